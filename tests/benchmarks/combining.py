"""Two published studies of combination, rerun through lpf: python -m tests.benchmarks.combining [lp|pooling|speed]"""

import argparse
import time

import numpy as np
import polars as pl

from lpf_core.backtest.fitting import run_backtest
from lpf_core.backtest.steps import learn_shared_models
from lpf_core.combine.combinations import combined_forecasts
from lpf_core.combine.registry import build_combinations
from lpf_core.ingest.to_panel import ingest
from lpf_core.runner.specification import specify
from lpf_core.settings import ForecastSettings
from tests.datasets import data_file, frame_of, load, series_of
from tests.lpf_core.cubes import equal_weights

# name: (options, published MAPE)
THESIS_MEMBERS = {
    "naive": ({}, 10.19),
    "moving_average": ({"window": 4}, 10.02),
    "ses": ({"alpha": 0.2, "adjust": False}, 10.26),
    "holt": ({"alpha": 0.2, "beta": 0.1, "adjust": False}, 10.30),
    "holt_winters": ({"alpha": 0.2, "beta": 0.1, "gamma": 0.8}, 11.22),
    "adaptive_smoothing": ({"beta": 0.9}, 10.17),
    "ar": ({"model": "ols_ar", "order": 6, "season_length": 1}, 8.69),
    "seasonal_ar": ({"model": "ols_ar", "order": 6, "season_length": 12}, 7.39),
}
THESIS_COMBINERS = {
    "mean": 8.99, "inverse_mae": 8.31, "inverse_mse": 7.63, "outperformance": 7.53,
    "lp_sad": 7.28, "lp_sape": 7.30, "lp_max": 7.51, "lp_average": 7.20, "lp_goal": 7.23,
}  # fmt: skip
POOLING = {
    "all:select_aicc": 1.000, "all:select": 0.991, "all:best_subset": 0.991, "all:mean": 1.033,
    "all:akaike": 0.981, "top_25_aicc:akaike": 0.981, "top_50_aicc:akaike": 0.981,
    "islands_aicc:akaike": 0.981, "islands:akaike": 0.982,
    "all:inverse_mse": 0.955, "top_25:inverse_mse": 0.966, "top_50:inverse_mse": 0.958,
    "islands_aicc:inverse_mse": 0.967, "islands:inverse_mse": 0.967,
}  # fmt: skip


def backtest(series, **settings):
    panel = ingest(frame_of(series)).panel
    spec = specify(panel, ForecastSettings.parse({"season_length": 12} | settings))
    members = learn_shared_models([panel], None, spec)
    return run_backtest(panel, spec, members).cube.select([member.name for member in spec.pooled]), spec


def with_combinations(cube, spec, names=None):
    combinations = [one for one in build_combinations(spec.settings, spec.pooled) if not names or one.name in names]
    combined = combined_forecasts(cube, combinations, equal_weights(cube), spec)
    return cube.with_methods(
        [combination.name for combination in combinations], combined.forecasts, combined.fitted, combined.untrained
    )


def spread(series, count):
    ids = list(series)
    return {ids[index]: series[ids[index]] for index in np.linspace(0, len(ids) - 1, min(count, len(ids)), dtype=int)}


def thesis_mapes(series, seasonal):
    """Fitted and weighted once, then one step ahead over the last 18 values. As in the thesis, the seasonal
    autoregression has its seasonal terms on the seasonal series only."""
    models = [{"name": name, "model": name} | options for name, (options, _) in THESIS_MEMBERS.items()]
    models[-1]["season_length"] = 12 if seasonal else 1
    combiners = [{"combiner": name} | ({} if name == "mean" else {"train": "in_sample"}) for name in THESIS_COMBINERS]
    settings = {"models": models, "pools": ["all"], "combiners": combiners}
    cube = with_combinations(*backtest(series, horizon=1, origins=18, refit_every=18, **settings))
    errors = np.abs(1 - cube.forecasts[:, :, :-1, 0] / cube.actuals()[:, None, :-1, 0])
    return pl.DataFrame(100 * errors.mean(2), schema=list(cube.methods), orient="row")


def combination_by_lp(_):
    marks, monthly = pl.read_csv(data_file("m3_series.csv")), series_of(load("m3_monthly"))
    groups = {name: marks.filter(lp_sample=name)["unique_id"] for name in ("smooth", "hard", "seasonal")}
    mapes = pl.concat(thesis_mapes({i: monthly[i] for i in ids}, name == "seasonal") for name, ids in groups.items())
    published = {name: mape for name, (_, mape) in THESIS_MEMBERS.items()}
    published |= {f"all:{name}": mape for name, mape in THESIS_COMBINERS.items()}
    print("| method | published MAPE | lpf | series |\n|---|---|---|---|")
    for name, mape in published.items():
        found = mapes[name].drop_nans()
        print(f"| `{name}` | {mape:.2f} | {found.mean():.2f} | {len(found)} |")


def pooling(count):
    """72 origins, each refitted; the 19 that start in the last 36 periods and end within them are scored."""
    series = spread({i: y for i, y in series_of(load("m3_monthly")).items() if len(y) >= 120}, count)
    selection = {"name": "select_aicc", "combiner": "select", "criterion": "aicc"}
    pools = list(dict.fromkeys(name.split(":")[0] for name in POOLING))
    combiners = ["mean", "select", selection, "akaike", "inverse_mse", "best_subset"]
    ids, maes = list(series), []
    for first in range(0, len(ids), 20):
        part = {i: series[i] for i in ids[first : first + 20]}
        cube, spec = backtest(
            part, horizon=18, origins=72, refit_every=1, models=["ets_forms"], pools=pools, combiners=combiners
        )
        cube = with_combinations(cube, spec, POOLING).select(list(POOLING))
        maes.append(np.abs(cube.forecasts[:, :, 36:55] - cube.actuals()[:, None, 36:55]).mean((2, 3)))
    logs = np.log(np.concatenate(maes) / np.concatenate(maes)[:, :1])
    print(f"| method | published AvgRelMAE | lpf, {len(ids):,} series | standard error |\n|---|---|---|---|")
    for (name, published), column in zip(POOLING.items(), logs.T, strict=True):
        print(f"| `{name}` | {published:.3f} | {np.exp(column.mean()):.3f} | {column.std() / len(ids) ** 0.5:.3f} |")


def speed(count):
    print("| preset | series | members | combinations | CPU ms a series |")
    print("|---|---|---|---|---|")
    for preset, series in (("default", min(count, 200)), ("full", min(count, 20))):
        sample = spread(series_of(load("m3_monthly")), series)
        cube, spec = backtest(sample, horizon=18, preset=preset)
        for part in (cube.take(np.arange(min(series, 2))), cube):  # the first round loads the kernels
            start = time.process_time()
            combined = with_combinations(part, spec)
        each = 1e3 * (time.process_time() - start) / series
        print(
            f"| {preset} | {series} | {len(cube.methods)} | {len(combined.methods) - len(cube.methods)} | {each:.2f} |"
        )


def main():
    studies = {"lp": combination_by_lp, "pooling": pooling, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", choices=list(studies), help="default: all")
    parser.add_argument("--series", type=int, default=1020, help="an even sample of this many, for pooling and speed")
    given = parser.parse_args()
    for name in [given.study] if given.study else studies:
        studies[name](given.series)
        print()


if __name__ == "__main__":
    main()
