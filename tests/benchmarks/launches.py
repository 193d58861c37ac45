"""Launches: the loss and the intervals of new and young items, and what new items add to the time of a run."""

import argparse
import sys
import time
import warnings
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import fmean, geometric_mean
from zlib import crc32

import polars as pl

import lpf_core
from tests.benchmarks import peers
from tests.benchmarks.model_scores import DECILES, print_header, print_row, with_pinball_loss
from tests.datasets import load

HORIZON = 12
NEW_WITHIN = timedelta(weeks=4)
YOUNG_FOR = timedelta(weeks=6)
# name: (attributes, the cutoffs among its weeks)
SETS = {
    "online_retail": (["description", "price"], slice(24, 39, 7)),
    "intel": (["family"], slice(60, -HORIZON, 4)),
    "favorita": (["store", "item"], slice(-40, -13, 26)),
}


@dataclass(frozen=True)
class Cutoff:
    """What is known at the end of a week, and the later sales of the items that are new or young then."""

    history: pl.DataFrame
    items: pl.DataFrame
    actuals: pl.DataFrame

    @staticmethod
    def of(sales, attributes, week):
        sold = sales.filter(pl.col("y") > 0)
        items = sold.group_by("unique_id").agg(*map(pl.first, attributes), launch_date=pl.min("ds")).sort("unique_id")
        items = items.filter(pl.col("launch_date") <= week + NEW_WITHIN)
        weeks = pl.date_range(sales["ds"].min(), week + timedelta(weeks=HORIZON), "1w", eager=True).to_frame("ds")
        rows = items.select("unique_id", "launch_date").join(weeks, how="cross")
        rows = rows.filter(pl.col("ds") >= pl.col("launch_date"))
        rows = rows.join(sales.select("unique_id", "ds", "y"), on=["unique_id", "ds"], how="left").fill_null(0)
        is_new = pl.col("launch_date") > week
        ahead = rows.filter(pl.col("ds") > week, pl.col("launch_date") > week - YOUNG_FOR)
        return Cutoff(
            history=rows.filter(pl.col("ds") <= week).drop("launch_date").sort("unique_id", "ds"),
            items=items.with_columns(launch_date=pl.when(is_new).then("launch_date")),
            actuals=ahead.select("unique_id", "ds", "y", is_new=is_new),
        )


def listed_late(sales, week):
    """The sales, with one series in seven starting from five weeks before this week to four after it."""

    def start(unique_id):
        offset, choice = divmod(crc32(f"{unique_id}{week}".encode()), 7)
        return date.min if choice else week + timedelta(weeks=offset % 10 - 5)

    starts = pl.DataFrame(
        [(each, start(each)) for each in sales["unique_id"].unique()], ["unique_id", "start"], orient="row"
    )
    return sales.join(starts, on="unique_id", maintain_order="left").filter(pl.col("ds") >= pl.col("start"))


def cutoffs(name):
    sales = load(name)
    attributes, chosen = SETS[name]
    weeks = pl.date_range(sales["ds"].min(), sales["ds"].max(), "1w", eager=True).to_list()[chosen]
    return [Cutoff.of(listed_late(sales, week) if name == "favorita" else sales, attributes, week) for week in weeks]


def accuracy():
    print_header("set", "attributes", "new", "peer's", "young", "peer's", "new items inside the 80% interval")
    ratios = []
    misses = []
    for name, (attributes, _) in SETS.items():
        scored = []
        for cutoff in (each for each in cutoffs(name) if each.actuals.height):
            settings = {"items": cutoff.items, "attributes": attributes, "horizon": HORIZON, "quantiles": DECILES}
            rows = with_pinball_loss(cutoff.actuals, lpf_core.forecast(cutoff.history, **settings).quantiles)
            inside = pl.col("y").is_between(pl.min("value"), pl.max("value")).over("unique_id", "ds")
            scored.append(rows.with_columns(inside=inside))
        kinds = pl.concat(scored).group_by("is_new").agg(pl.sum("loss") / pl.sum("y"), pl.mean("inside"))
        kinds = kinds.sort("is_new", descending=True)
        pairs = list(zip(kinds["loss"], peers.LAUNCHES[name], strict=True))
        losses = (f"{loss:.3f}" for pair in pairs for loss in pair)
        print_row(name, ", ".join(attributes), *losses, f"{kinds['inside'][0]:.0%}")
        ratios += [ours / theirs for ours, theirs in pairs]
        misses.append(abs(kinds["inside"][0] - 0.8))
    print(f"\nThe geometric mean of the six ratios is {geometric_mean(ratios):.3f}.")
    assert fmean(misses) <= 0.07


def cost():
    """The same established items, alone and with so many new ones that those are a tenth of all."""
    print_header("set", "items", "without new items, s", "with them, s", "ratio")
    for name in ("favorita", "online_retail"):
        cutoff = cutoffs(name)[-1]
        old = cutoff.items.filter(pl.col("launch_date").is_null())
        first = cutoff.history["ds"].max()
        new = old.sample(old.height // 9, seed=0).with_columns(
            pl.col("unique_id") + " new", launch_date=pl.lit(first).dt.offset_by("2w")
        )
        given = {"items": pl.concat([old, new]), "attributes": old.columns[1:-1]}
        seconds = []
        lpf_core.forecast(cutoff.history.head(5_000), items=new.head(3), workers=1)  # loads the kernels
        for keywords in ({}, given, given, {}):
            start = time.process_time()
            lpf_core.forecast(cutoff.history, horizon=12, workers=1, **keywords)
            seconds.append(time.process_time() - start)
        without, beside = min(seconds[::3]), min(seconds[1:3])
        print_row(name, f"{old.height + new.height:,}", f"{without:.1f}", f"{beside:.1f}", f"{beside / without:.2f}")


def main(arguments=()):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("accuracy", "cost"))
    chosen = parser.parse_args(arguments).only
    warnings.simplefilter("ignore")
    if chosen != "cost":
        accuracy()
    if chosen != "accuracy":
        cost()


if __name__ == "__main__":
    main(sys.argv[1:])
