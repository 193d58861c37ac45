"""Daily data through a year of monthly cutoffs: its four-week totals beside those by weeks, and its intervals."""

import argparse
import warnings

import numpy as np
import polars as pl

import lpf_core
from tests.benchmarks.model_scores import print_header, print_row
from tests.datasets import load

CUTOFFS = 12
DAYS = 28
MONTH = 30.4


def windows(name):
    """The history and the next four weeks at each cutoff, with days numbered back from it."""
    frame = load(name).select("unique_id", "ds", "y")
    days = frame["ds"].unique().sort()
    for number in range(CUTOFFS):
        cutoff = days[len(days) - DAYS - round(number * MONTH)]
        rows = frame.with_columns(day=(pl.col("ds").to_physical() - pl.lit(cutoff).to_physical()).cast(int))
        yield rows.filter(pl.col("day") < 0), rows.filter(pl.col("day").is_between(0, DAYS - 1))


def by_weeks(history):
    weeks = history.group_by("unique_id", week=pl.col("day") // 7).agg(pl.min("ds"), pl.sum("y"), pl.len())
    return weeks.filter(len=7).select("unique_id", "ds", "y")


def total_errors(forecasts, test):
    """The absolute error of each series' total, summed: of the expected demand, and of the published forecast."""
    sums = forecasts.group_by("unique_id").agg(pl.sum("mean", "forecast"))
    rows = test.group_by("unique_id").agg(pl.sum("y")).join(sums, on="unique_id")
    return rows.select((pl.col("mean", "forecast") - pl.col("y")).abs().sum()).row(0)


def measure(name):
    coverages = []
    daily = []
    weekly = []
    for history, test in windows(name):
        forecasts = lpf_core.forecast(history.drop("day"), horizon=DAYS, season_length=7, workers=1).forecasts
        rows = test.drop_nulls("y").join(forecasts, on=["unique_id", "ds"])
        coverages.append(100 * rows.select(pl.col("y").is_between("lo_80", "hi_80").mean()).item())
        if name != "nn5":  # its gaps leave no whole weeks
            weeks = lpf_core.forecast(by_weeks(history), horizon=DAYS // 7, workers=1).forecasts
            both = test.filter(pl.col("unique_id").is_in(weeks["unique_id"].implode()))
            daily.append(total_errors(forecasts, both))
            weekly.append(total_errors(weeks, both))
    ratios = [f"{each:.3f}" for each in np.sum(daily, axis=0) / np.sum(weekly, axis=0)] if daily else ["", ""]
    miss = np.abs(np.array(coverages) - 80).mean()
    print_row(name, *ratios, f"{miss:.1f}", f"{min(coverages):.0f}% to {max(coverages):.0f}%")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=["bakery", "nn5", "pasta", "m5_tiny"])
    names = parser.parse_args().sets
    print_header("set", "error of `mean`, days over weeks", "of `forecast`", "points from 80%", "coverage")
    with warnings.catch_warnings(action="ignore"):
        for name in names:
            measure(name)


if __name__ == "__main__":
    main()
