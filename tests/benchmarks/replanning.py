"""What a new plan costs beside the whole call that it equals, in CPU time."""

import argparse
import tempfile
import time
from pathlib import Path

import polars as pl

import lpf_core
from tests.benchmarks.model_scores import print_header, print_row
from tests.benchmarks.scale import write_series

TARGETS = {"a service level": {}, "lost sales under costs": {"shortage": "lost", "shortage_cost": 5}}
MOST_SHARE = 0.15


def timed(function, *arguments, **keywords):
    start = time.process_time()
    return function(*arguments, **keywords), time.process_time() - start


def changes(sales, items):
    coming = items.select("unique_id", ds=pl.lit(sales["ds"].max()).dt.offset_by("2mo"))
    return {
        "stock": {"items": items.with_columns(pl.col("on_hand") // 2)},
        "open orders": {"arrivals": coming.with_columns(quantity=10)},
        "an override": {"overrides": coming.head(1).with_columns(factor=2, reason=pl.lit("a fair"))},
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=2_000)
    with tempfile.TemporaryDirectory() as folder:
        write_series(Path(folder) / "series.parquet", parser.parse_args().series)
        sales = pl.read_parquet(Path(folder) / "series.parquet")
    items = sales.group_by("unique_id", maintain_order=True).agg(on_hand=2 * pl.mean("y").round())
    few = sales.filter(pl.col("unique_id").is_in(items["unique_id"].head(40).implode()))
    print_header("orders by", "change of", "whole call, s", "`replan`, s", "share")
    shares = []
    for target, own in TARGETS.items():
        settings = {"lead_time": 3, "workers": 1, **own}
        lpf_core.forecast(few, items=items.head(40), **settings)  # loads the kernels
        first = lpf_core.forecast(sales, items=items, **settings)
        for name, change in changes(sales, items).items():
            planned, seconds = timed(lpf_core.replan, first, **change)
            whole, whole_seconds = timed(lpf_core.forecast, sales, **{"items": items, **settings, **change})
            assert all(table.equals(getattr(planned, each)) for each, table in vars(whole).items())
            shares.append(seconds / whole_seconds)
            print_row(target, name, f"{whole_seconds:.1f}", f"{seconds:.2f}", f"{shares[-1]:.1%}")
    print(f"\nThe largest share is {max(shares):.1%}; the aim is {MOST_SHARE:.0%} at most.")


if __name__ == "__main__":
    main()
