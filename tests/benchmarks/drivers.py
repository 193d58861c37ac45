"""Drivers: the errors on four sets with prices, promotions or holidays, and the CPU time that drivers add."""

import argparse
import time
import warnings

import polars as pl

import lpf_core
from tests.benchmarks import peers
from tests.benchmarks.model_scores import DECILES, Holdout, print_header, print_row
from tests.datasets import load

# name: (season length, horizon, drivers, holidays)
SETS = {
    "orange_juice": (52, 8, ["price", "rival_price", "deal", "feature"], None),
    "pasta": (7, 28, ["promo"], "IT"),
    "rohlik": (7, 28, ["shops_closed", "school_holidays"], "country"),
    "m5_tiny": (7, 28, ["price", "snap", "event"], None),
}
REPEATS = 2


def accuracy():
    print_header("set", "RMSSE", "peer's", "quantile loss", "Chronos-2's", "bias", "inside the 80% interval")
    for name, (season, horizon, drivers, holidays) in SETS.items():
        holdout = Holdout.by_date(load(name), season, horizon)
        settings = {"horizon": horizon, "season_length": season, "drivers": drivers, "holidays": holidays}
        result = lpf_core.forecast(holdout.train, future=holdout.test.drop("y"), quantiles=DECILES, **settings)
        rows = holdout.test.drop_nulls("y").join(result.forecasts, on=["unique_id", "ds"])
        inside = rows.group_by("unique_id").agg(pl.col("y").is_between("lo_80", "hi_80").mean())["y"].mean()
        rmsse = holdout.errors(result.forecasts)["rmsse"].mean()
        peer_rmsse, peer_loss = peers.WITH_DRIVERS[name]
        errors = (rmsse, peer_rmsse, holdout.quantile_loss(result.quantiles), peer_loss)
        bias = rows["mean"].sum() / rows["y"].sum() - 1
        print_row(name, *(f"{error:.3f}" for error in errors), f"{bias:+.1%}", f"{inside:.0%}")


def cost():
    """A default run on `orange_juice` with its drivers, beside the same without them."""
    season, horizon, drivers, _ = SETS["orange_juice"]
    holdout = Holdout.by_date(load("orange_juice"), season, horizon)
    cases = {"without": {}, "with four drivers": {"drivers": drivers, "future": holdout.test.drop("y")}}
    lpf_core.forecast(holdout.train, horizon=horizon, **cases["with four drivers"])  # loads the kernels
    seconds = dict.fromkeys(cases, float("inf"))
    errors = {}
    for name in [*cases] * REPEATS:
        start = time.process_time()
        forecasts = lpf_core.forecast(holdout.train, horizon=horizon, workers=1, **cases[name]).forecasts
        seconds[name] = min(seconds[name], time.process_time() - start)
        rows = holdout.test.join(forecasts, on=["unique_id", "ds"])
        errors[name] = (rows["y"] - rows["forecast"]).abs().mean()
    print_header("run", "CPU seconds", "ratio", "MAE", "ratio")
    for name in cases:
        times = (f"{seconds[name]:.1f}", f"{seconds[name] / seconds['without']:.2f}")
        print_row(name, *times, f"{errors[name]:.0f}", f"{errors[name] / errors['without']:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("accuracy", "cost"))
    chosen = parser.parse_args().only
    warnings.simplefilter("ignore")  # some shops lack some weeks
    if chosen != "cost":
        accuracy()
    if chosen != "accuracy":
        cost()


if __name__ == "__main__":
    main()
