"""The error of reconciled forecasts over all levels of four public hierarchies."""

import argparse
import warnings
from statistics import fmean

import polars as pl

import lpf_core
from tests.benchmarks import peers
from tests.benchmarks.model_scores import Holdout, print_header, print_row
from tests.datasets import load

# name: (season length, horizon, hierarchy)
SETS = {
    "tourism_large": (12, 12, "state/zone/region * purpose"),
    "wiki2": (7, 7, "language/access/agent/article"),
    "pasta": (7, 28, "brand/item"),
    "m5_tiny": (7, 28, "state/store * category/department/item"),
}


def levels_of(hierarchy):
    """The keys of each level. The first has none, and the last has all."""
    levels = [[]]
    for chain in hierarchy.split(" * "):
        keys = chain.split("/")
        levels = [level + keys[:depth] for level in levels for depth in range(len(keys) + 1)]
    return levels


def summed(rows, keys, column):
    group = pl.concat_str(pl.lit(""), *keys, separator="/").alias("unique_id")
    return rows.group_by(group, "ds").agg(pl.sum(column)).sort("unique_id", "ds")


def measure(name):
    """The mean over the levels of the RMSSE, and of the share of the groups' values inside their 80% interval."""
    season, horizon, hierarchy = SETS[name]
    levels = levels_of(hierarchy)
    holdout = Holdout.by_date(load(name).select("unique_id", "ds", "y", *levels[-1]), season, horizon)
    result = lpf_core.forecast(holdout.train, horizon=horizon, season_length=season, hierarchy=hierarchy)
    rows = holdout.test.join(result.forecasts, on=["unique_id", "ds"], validate="1:1")
    assert rows.height == holdout.test.height
    errors = []
    for keys in levels:
        level = Holdout(summed(holdout.train, keys, "y"), summed(rows, keys, "y"), season, horizon)
        errors.append(level.errors(summed(rows, keys, "forecast"))["rmsse"].mean())
    shares = []
    for keys in levels[:-1]:
        groups = result.group_forecasts.filter(level="/".join(keys) or "total")
        actuals = rows.group_by(*keys, "ds").agg(pl.sum("y")).join(groups, on=[*keys, "ds"])
        shares.append(actuals["y"].is_between(actuals["lo_80"], actuals["hi_80"]).mean())
    return fmean(errors), fmean(shares)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    warnings.simplefilter("ignore")
    print_header("set", "hierarchy", "RMSSE", "peer's", "ratio", "groups inside the 80% interval")
    for name in parser.parse_args().sets:
        error, inside = measure(name)
        peer = peers.RECONCILED[name]
        print_row(name, f"`{SETS[name][2]}`", f"{error:.3f}", f"{peer:.3f}", f"{error / peer:.2f}", f"{inside:.0%}")


if __name__ == "__main__":
    main()
