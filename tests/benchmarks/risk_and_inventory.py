"""Three published studies, rerun through lpf: risk on M3, inventory, and error distributions."""

import argparse

import numpy as np
import polars as pl

import lpf_core
from lpf_core.risk import risk_measure
from lpf_core.risk.steps import distribution_fit_rows
from tests.benchmarks.model_scores import Holdout, print_header, print_row
from tests.datasets import M3_SETS, data_file, load

# Spiliotis, Nikolopoulos and Assimakopoulos: mean, standard deviation and risk measure of sMAPE.
PUBLISHED_RISK = {
    "naive": (15.70, 17.20, 27.40), "naive2": (14.70, 16.60, 25.40), "ses": (13.44, 13.84, 23.33),
    "holt": (14.82, 19.11, 25.84), "damped": (13.06, 15.27, 22.99), "shd": (12.93, 14.91, 22.71),
    "theta": (12.82, 14.28, 22.50), "ets": (13.07, 14.68, 23.17), "bagged_ets": (12.95, 14.69, 22.94),
    "arima": (13.60, 16.04, 24.06), "mapa": (13.05, 14.12, 22.99),
}  # fmt: skip
PUBLISHED_KS = {"normal": 0.188, "lognormal": 0.035, "exponential": 0.053, "gamma": 0.050}
# Petropoulos, Wang and Disney: MPE, sMAPE, MASE and RMS.
PUBLISHED_INVENTORY = {
    "naive2": (-2.530, 12.824, 0.945, 1.819), "ses": (-2.718, 11.759, 0.865, 0.976),
    "holt": (-3.059, 13.544, 0.961, 1.134), "damped": (-2.769, 12.140, 0.883, 0.986),
    "holt_winters": (-3.728, 13.444, 0.960, 1.183), "theta": (-2.845, 11.923, 0.862, 0.952),
    "ets": (-2.653, 11.819, 0.851, 0.991), "arima": (-3.661, 12.211, 0.880, 1.004),
    "mapa": (-3.108, 11.322, 0.832, 0.930), "shd": (-2.849, 12.248, 0.884, 0.980),
    "ets_arima": (-3.157, 11.499, 0.827, 0.962),
}  # fmt: skip
FIRST_ORIGIN = 36
# Barrow and Kourentzes: their models, and their 95% safety stock by the textbook, in sample and out of sample.
BASE_MODELS = ["naive", "ets", "ar", "arima", "theta", "mapa"]
COMBINERS = ["mean", "median", "optimal", "optimal_restricted", "regression", "outperformance", "bates_1"]
PUBLISHED_STOCK = (0.99, 1.10, 1.13)
TEST_WEEKS = 50  # the same two fifths of each series as theirs


def beside(ours, published, digits):
    return (f"{mine:.{digits}f} ({theirs:.{digits}f})" for mine, theirs in zip(ours, published, strict=True))


def risk_study(count):
    holdouts, smapes = [Holdout.of(name, count) for name in M3_SETS], {}
    print_header("model", "mean", "sd", "risk measure", "lambda", "KS p", "p75", "p90", "p95", "p99")
    for model, published in PUBLISHED_RISK.items():
        parts = [holdout.errors(holdout.forecast(model)[0].forecasts)["smape"] for holdout in holdouts]
        smapes[model] = errors = pl.concat(parts).to_numpy()
        risk, percentiles = risk_measure(errors), np.percentile(errors, [75, 90, 95, 99])
        ours = beside((errors.mean(), errors.std(ddof=1), risk.value), published, 2)
        test = f"{risk.box_cox_lambda:.3f}", f"{risk.ks_p_value:.3f}"
        print_row(model, *ours, *test, *(f"{value:.2f}" for value in percentiles))
    print_header("distribution for ets", "KS statistic", "AIC", "scale", "shape")
    for row in distribution_fit_rows("ets", smapes["ets"]):
        distance = beside([row["ks_statistic"]], [PUBLISHED_KS[row["law"]]], 3)
        shape = "" if np.isnan(row["shape"]) else f"{row['shape']:.2f}"
        print_row(row["law"], *distance, f"{row['aic']:.0f}", f"{row['scale']:.2f}", shape)


def inventory_study(count):
    ids = pl.read_csv(data_file("m3_series.csv")).filter(frequency="monthly", domain="industry")["unique_id"]
    ids = ids.sample(min(count or len(ids), len(ids)), seed=0)
    frame = load("m3_monthly").filter(pl.col("unique_id").is_in(ids.implode()))
    models, accuracy, simulations = list(PUBLISHED_INVENTORY), [], []
    # Origins are counted from the end, so series of one length run together.
    for (length,), part in frame.group_by(pl.len().over("unique_id")):
        result = lpf_core.forecast(
            part,
            models=models,
            combiners=["mean"],
            horizon=12,
            season_length=12,
            origins=length - FIRST_ORIGIN,
            refit_every=1,
            lead_time=range(1, 13),
            service_level=[0.9, 0.95, 0.99],
            returns=True,
            studied_methods="all",
        )
        accuracy.append(result.accuracy)
        simulations.append(result.inventory_simulations.filter(pl.col("method").is_in(models)))

    # The product's own RMS has `auto` among its methods, and the study has not.
    def over_mean(column):
        return pl.col(column) / pl.col(column).mean().over("unique_id", "lead_time", "service_level")

    squares = over_mean("mean_stock") ** 2 + over_mean("order_variance") ** 2 + over_mean("availability") ** -2
    outcomes = pl.concat(simulations).with_columns(rms=(squares / 3).sqrt())
    print_header("model", "MPE", "sMAPE", "MASE", "RMS", "availability at 95%")
    for model, published in PUBLISHED_INVENTORY.items():
        errors = pl.concat(accuracy).filter(method=model).select("mpe", "smape", "mase").mean().row(0)
        own = outcomes.filter(method=model)
        reached = own.filter(service_level=0.95)["availability"].mean()
        print_row(model, *beside((*errors, own["rms"].mean()), published, 3), f"{reached:.1%}")


def error_study(count):
    holdout = Holdout.of("jewelry", count)
    frame = pl.concat([holdout.train, holdout.test])
    settings = {"models": BASE_MODELS, "pools": ["all"], "horizon": 5, "season_length": 1, "origins": TEST_WEEKS}
    combiners = [{"name": name, "combiner": name, "train": "in_sample"} for name in COMBINERS[2:]]
    settings |= {"combiners": [*COMBINERS[:2], *combiners], "refit_every": TEST_WEEKS}
    result = lpf_core.forecast(frame, studied_methods="all", error_steps=[1, 3, 5], **settings)
    print_header("method", "sME", "sRMSE", "normal in", "normal t+1", "t+3", "t+5", "variance ratio t+1", "t+3", "t+5")
    errors = result.accuracy.group_by("method").agg(pl.mean("sme"), pl.mean("smse").sqrt()).sort("smse")
    for method, bias, size in errors.filter(~pl.col("method").is_in(["auto", "naive2"])).iter_rows():
        rows = result.error_summaries.filter(method=method)
        shares = (f"{share:.0%}" for share in rows["normal_share"])
        ratios = (f"{ratio:.2f}" for ratio in rows["median_variance_ratio"].drop_nulls())
        print_row(method, f"{bias:.3f}", f"{size:.3f}", *shares, *ratios)

    settings |= {"combiners": ["median"], "published_method": "all:median"}
    stocks = lpf_core.forecast(frame, service_level=[0.95, 0.99], **settings).safety_stock
    stocks = stocks.join(frame.group_by("unique_id").agg(pl.mean("y")), on="unique_id")
    columns = "textbook_stock", "in_sample_stock", "out_of_sample_stock"
    print_header("safety stock of the median, over mean demand", "textbook", "in sample", "out of sample")
    for level in (0.95, 0.99):
        ours = stocks.filter(service_level=level).select(pl.col(columns) / pl.col("y")).mean().row(0)
        cells = beside(ours, PUBLISHED_STOCK, 2) if level == 0.95 else (f"{stock:.2f}" for stock in ours)
        print_row(f"{level:.0%}", *cells)


STUDIES = {"risk": risk_study, "inventory": inventory_study, "errors": error_study}


def main():
    parser = argparse.ArgumentParser(description=__doc__ + " Published figures are in brackets.")
    parser.add_argument("--only", choices=STUDIES)
    parser.add_argument("--series", type=int, help="a seeded sample of this many series a set")
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else STUDIES:
        STUDIES[name](arguments.series)


if __name__ == "__main__":
    main()
