"""The time to publish, night after night, with the default retention. Each night is a real run on one more day."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from tests.stores import run_frame

FIRST_DAYS = 365
# Cheap models leave few details, which cost the same every night; so what grows weighs more here than in a default run.
SETTINGS = {"models": ["naive", "seasonal_naive"], "horizon": 14, "origins": 14}


def daily_sales(series, days):
    random = np.random.default_rng(0)
    means = random.lognormal(4, 0.5, (series, 1)) * np.resize([1, 1, 1, 1, 1.2, 1.5, 0.6], days)
    return pl.DataFrame(
        {
            "unique_id": np.repeat([f"item{number}" for number in range(series)], days),
            "ds": np.tile(np.datetime64("2024-01-01") + np.arange(days), series),
            "y": random.poisson(means).ravel().astype(float),
        }
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=500)
    parser.add_argument("--nights", type=int, default=100)
    parser.add_argument("--against", type=int, default=40, help="the night to compare the last with")
    arguments = parser.parse_args()
    whole = daily_sales(arguments.series, FIRST_DAYS + arguments.nights)
    seconds, sizes = [], []
    with tempfile.TemporaryDirectory() as scratch:
        for day in whole["ds"].unique().sort().tail(arguments.nights):
            store = run_frame(Path(scratch) / "store", whole.filter(pl.col("ds") <= day), **SETTINGS)
            seconds.append(store.latest().stages[-1].seconds)
            sizes.append(store.warehouse.stat().st_size)

    def typical(night):
        return np.median(seconds[max(0, night - 5) : night])

    print("| night | seconds to publish | median of the last five nights | warehouse MB |\n|---:|---:|---:|---:|")
    for night in sorted({1, arguments.against, arguments.nights, *range(20, arguments.nights, 20)}):
        print(f"| {night} | {seconds[night - 1]:.2f} | {typical(night):.2f} | {sizes[night - 1] / 1e6:.0f} |")
    print(
        f"\nNight {arguments.nights} takes {seconds[-1] / seconds[arguments.against - 1]:.2f} times as long as night "
        f"{arguments.against}; by the medians, {typical(arguments.nights) / typical(arguments.against):.2f} times."
    )


if __name__ == "__main__":
    main()
