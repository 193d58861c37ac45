"""The CPU time and the error of a default run with four drivers, as ratios to the same run without them."""

import argparse
import time
import warnings

import polars as pl

import lpf_core
from tests.benchmarks.model_scores import print_header, print_row
from tests.datasets import load

DRIVERS, HORIZON = ["price", "rival_price", "deal", "feature"], 8


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2, help="the least time of so many runs counts")
    arguments, rows = parser.parse_args(), load("orange_juice")
    cut = rows["ds"].unique().sort()[-HORIZON]
    train, test = rows.filter(pl.col("ds") < cut), rows.filter(pl.col("ds") >= cut)
    cases = {"without": {}, "with four drivers": {"drivers": DRIVERS, "future": test.drop("y")}}
    seconds, errors = {name: [] for name in cases}, {}
    warnings.simplefilter("ignore", UserWarning)  # some shops lack some weeks
    lpf_core.forecast(train.head(5_000), horizon=HORIZON, **cases["with four drivers"])  # loads the kernels
    for _ in range(arguments.repeats):
        for name, settings in cases.items():
            start = time.process_time()
            forecasts = lpf_core.forecast(train, horizon=HORIZON, workers=1, **settings).forecasts
            seconds[name].append(time.process_time() - start)
            errors[name] = (
                test.join(forecasts, on=["unique_id", "ds"])
                .select((pl.col("y") - pl.col("forecast")).abs().mean())
                .item()
            )
    print_header("run", "CPU seconds", "ratio", "MAE", "ratio")
    for name in cases:
        least, error = min(seconds[name]), errors[name]
        print_row(
            name,
            f"{least:.1f}",
            f"{least / min(seconds['without']):.2f}",
            f"{error:.0f}",
            f"{error / errors['without']:.2f}",
        )


if __name__ == "__main__":
    main()
