"""Held-out coverage, interval width and service of the default run, with its accuracy, on twelve public sets."""

import argparse
import warnings

import numpy as np
import polars as pl

import lpf_core
from tests.benchmarks.model_scores import Holdout, print_header, print_row
from tests.datasets import M3_SETS, SETS, series_of

LEAD_TIME, SERVICE_LEVEL = 3, 0.95
MOSTLY_ZERO = ("carparts", "raf")
AGAINST_AUTO_ETS = (*M3_SETS, "hospital")
MOST_MSIS = {"m4_weekly": 19.5, "m4_hourly": 7.5}

Y = pl.col("y")


def interval_scores(holdout, forecasts):
    """Coverage in percent and MSIS, by series. Weekly MSIS is scaled by the plain naive, as in M4."""
    low, high = pl.col("lo_95"), pl.col("hi_95")
    scale = Y.diff(holdout.season if holdout.season <= 24 else 1).abs().mean()
    scales = holdout.train.group_by("unique_id").agg(scale=pl.when(scale > 0).then(scale))
    rows = holdout.test.drop_nulls("y").join(forecasts, on=["unique_id", "ds"]).join(scales, on="unique_id")
    return rows.group_by("unique_id").agg(
        cover_80=100 * Y.is_between(pl.col("lo_80"), pl.col("hi_80")).mean(),
        cover_95=100 * Y.is_between(low, high).mean(),
        under_hi_95=100 * (high >= Y).mean(),
        msis=((high - low + 40 * ((low - Y).clip(0) + (Y - high).clip(0))) / pl.col("scale")).mean(),
    )


def service(holdout, safety_stock, estimate):
    """The percentage of series whose lead-time demand was covered, and the mean stock in periods of mean demand."""
    first = Y.head(LEAD_TIME)
    demand = holdout.test.group_by("unique_id").agg(demand=pl.when(first.count() == LEAD_TIME).then(first.sum()))
    levels = holdout.train.group_by("unique_id").agg(level=pl.when(Y.mean() > 0).then(Y.mean()))
    rows = safety_stock.join(demand.drop_nulls(), on="unique_id").join(levels, on="unique_id")
    covered = pl.col("demand") <= pl.col("lead_time_forecast") + pl.col(estimate)
    return rows.select(100 * covered.mean(), (pl.col(estimate) / pl.col("level")).mean()).row(0)


def auto_ets_intervals(holdout):
    from statsforecast.models import AutoETS

    frames = []
    for name, values in series_of(holdout.train).items():
        with warnings.catch_warnings(action="ignore"):
            made = AutoETS(season_length=holdout.season).forecast(values.astype(float), holdout.horizon, level=[80, 95])
        frames.append(pl.DataFrame({key.replace("-", "_"): bound for key, bound in made.items()} | {"unique_id": name}))
    step = pl.int_range(pl.len()).over("unique_id").alias("step")
    periods = holdout.test.select("unique_id", "ds", step)
    return pl.concat(frames).with_columns(step).join(periods, on=["unique_id", "step"])


def measure(name, count, peer_count):
    holdout = Holdout.of(name, count)
    result = lpf_core.forecast(
        holdout.train,
        horizon=holdout.horizon,
        season_length=holdout.season,
        lead_time=LEAD_TIME,
        service_level=SERVICE_LEVEL,
    )
    ours = interval_scores(holdout, result.forecasts)
    row = {"set": name, "series": len(holdout)}
    for by_series in (ours, holdout.errors(result.forecasts)):
        row |= by_series.drop("unique_id").mean().row(0, named=True)
    row["backtest_95"] = result.coverage.filter(level=95)["coverage"].item()
    row["service"], row["stock"] = service(holdout, result.safety_stock, "safety_stock")
    row["textbook_service"], row["textbook_stock"] = service(holdout, result.safety_stock, "textbook_stock")
    if name in AGAINST_AUTO_ETS and peer_count != 0:
        few = Holdout.of(name, min(filter(None, (count, peer_count)), default=None))  # the same draw, so a subset
        both = ours.join(interval_scores(few, auto_ets_intervals(few)), on="unique_id", suffix="_peer")
        row["peer"] = (both.height, *both.select("msis", "msis_peer", "cover_95", "cover_95_peer").mean().row(0))
    return row


def print_targets(rows):
    regular = [row for row in rows if row["set"] not in MOSTLY_ZERO]

    def mean_miss(chosen, column, level):
        return np.mean([abs(row[column] - level) for row in chosen]) if chosen else None

    targets = [
        ("mean miss at 80%, without the mostly-zero sets", mean_miss(regular, "cover_80", 80), 3),
        ("mean miss at 95%, without the mostly-zero sets", mean_miss(regular, "cover_95", 95), 1.5),
        ("mean miss of the service level", mean_miss(rows, "service", 100 * SERVICE_LEVEL), 2),
    ]
    for row in rows:
        if row["set"] in MOSTLY_ZERO:
            targets.append((f"miss of 97.5% under hi_95, {row['set']}", abs(row["under_hi_95"] - 97.5), 2))
        if row["set"] in MOST_MSIS:
            targets.append((f"MSIS, {row['set']}", row["msis"], MOST_MSIS[row["set"]]))
        if "peer" in row:
            targets.append((f"MSIS over AutoETS's, {row['set']}", row["peer"][1] / row["peer"][2], 1))
    print_header("target", "measured", "at most", "met")
    for target, measured, most in targets:
        if measured is not None:
            print_row(target, f"{measured:.2f}", most, "yes" if measured <= most else "NO")


def print_tables(rows):
    print_header("set", "service", "stock", "textbook service", "textbook stock")
    for row in rows:
        pairs = ((row[f"{prefix}service"], row[f"{prefix}stock"]) for prefix in ("", "textbook_"))
        print_row(row["set"], *(cell for covered, stock in pairs for cell in (f"{covered:.1f}", f"{stock:.2f}")))
    print_header("set", "series", "MSIS", "AutoETS MSIS", "95% coverage", "AutoETS 95% coverage")
    for row in rows:
        if "peer" in row:
            print_row(row["set"], row["peer"][0], *(f"{figure:.2f}" for figure in row["peer"][1:]))
    print_header("set", "sMAPE", "MASE", "RMSSE")
    for row in rows:
        print_row(row["set"], *(f"{row[column]:.3f}" for column in ("smape", "mase", "rmsse")))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--series", type=int, help="a seeded sample of this many series a set")
    parser.add_argument("--peer-series", type=int, help="compare with AutoETS on this many of them; 0 for none")
    arguments = parser.parse_args()
    print_header("set", "series", "80%", "95%", "under hi_95", "95% in the backtest", "MSIS")
    rows = []
    for name in arguments.sets:
        rows.append(row := measure(name, arguments.series, arguments.peer_series))
        shares = (f"{row[column]:.1f}" for column in ("cover_80", "cover_95", "under_hi_95", "backtest_95"))
        print_row(name, row["series"], *shares, f"{row['msis']:.2f}")
    print_tables(rows)
    print_targets(rows)


if __name__ == "__main__":
    main()
