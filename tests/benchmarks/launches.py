"""Launches: how often the intervals of new items hold, and what new items add to the time of a run."""

import argparse
import runpy
import sys
import time
import warnings

import polars as pl

import lpf_core
from tests.benchmarks.model_scores import print_header, print_row
from tests.datasets import shared_file

SETS = ("online_retail", "intel", "favorita")


def coverage(scorer):
    print_header("set", "loss, new", "loss, young", "80% intervals of new items hold", "of young items")
    misses = []
    for name in SETS:
        rows = []

        def deciles(trial, rows=rows):
            found = scorer["lpf_deciles"](trial)
            bounds = found.group_by("unique_id", "ds").agg(low=pl.min("value"), high=pl.max("value"))
            rows.append(trial.actuals.join(bounds, on=["unique_id", "ds"]))
            return found

        losses = scorer["score"](scorer["trials"](name), deciles)
        held = dict(pl.concat(rows).group_by("kind").agg(pl.col("y").is_between("low", "high").mean()).rows())
        print_row(name, *(f"{losses[kind]:.3f}" for kind in losses), *(f"{held[kind]:.1%}" for kind in losses))
        misses.append(abs(held["new"] - 0.8))
    assert sum(misses) / len(misses) <= 0.07


def cost(scorer):
    """The same established items, alone and with so many new ones that those are a tenth of all."""
    print_header("set", "items", "without new items, s", "with them, s", "ratio")
    for name in ("favorita", "online_retail"):
        trial = scorer["trials"](name)[-1]
        old = trial.items.filter(pl.col("launch_date").is_null())
        first = trial.history["ds"].max()
        new = old.sample(old.height // 9, seed=0).with_columns(
            pl.col("unique_id") + " new", launch_date=pl.lit(first).dt.offset_by("2w")
        )
        given = {"items": pl.concat([old, new]), "attributes": old.columns[1:-1]}
        seconds = []
        lpf_core.forecast(trial.history.head(5_000), items=new.head(3), workers=1)  # loads the kernels
        for keywords in ({}, given, given, {}):
            start = time.process_time()
            lpf_core.forecast(trial.history, horizon=12, workers=1, **keywords)
            seconds.append(time.process_time() - start)
        without, beside = min(seconds[::3]), min(seconds[1:3])
        print_row(name, f"{old.height + new.height:,}", f"{without:.1f}", f"{beside:.1f}", f"{beside / without:.2f}")


def main(arguments=()):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("coverage", "cost"))
    chosen = parser.parse_args(arguments).only
    warnings.simplefilter("ignore")
    scorer = runpy.run_path(str(shared_file("launches.py")))
    if chosen != "cost":
        coverage(scorer)
    if chosen != "coverage":
        cost(scorer)


if __name__ == "__main__":
    main(sys.argv[1:])
