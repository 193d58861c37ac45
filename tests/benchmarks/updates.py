"""Updates beside whole runs: their cost on 2,000 daily series, and their accuracy after six in a row."""

import argparse
import resource
import tempfile
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

import lpf_core
from tests.benchmarks.model_scores import print_header, print_row
from tests.datasets import load
from tests.processes import environment, lpf
from warehouse.store import Store

UPDATES = 6
DECILES = [tenth / 10 for tenth in range(1, 10)]
SETS = {"m5_tiny": (7, 28), "bakery": (7, 28), "favorita": (52, 12)}


def sales(name):
    return load(name).select("unique_id", "ds", "y").sort("unique_id", "ds")


def many_daily_series(count):
    """The series of m5_tiny, and copies of them with the days put back by whole weeks."""
    rows = sales("m5_tiny")
    copies = [
        rows.with_columns(pl.col("y").shift(7 * copy).over("unique_id"), unique_id=pl.col("unique_id") + f" {copy}")
        for copy in range(-(-count // rows["unique_id"].n_unique()))
    ]
    rows = pl.concat(copies).drop_nulls("y")
    return rows.filter(pl.col("unique_id").rank("dense") <= count)


def cost_table(count, nights):
    rows = many_daily_series(count)
    days = rows["ds"].unique().sort()[-nights - 1 :]
    print_header("run", "kind", "computing, s", "of the fit's", "CPU of the command, s", "of the fit's")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        env = environment(folder / "prefect")
        flags = ["--horizon", 28, "--season-length", 7, "--retrain-after", UPDATES + 1]
        rows.filter(pl.col("unique_id").rank("dense") <= 40).write_parquet(folder / "few.parquet")
        lpf("run", "few.parquet", *flags, "--store", "warm", env=env, cwd=folder).check_returncode()
        costs = []
        for day in days:
            rows.filter(pl.col("ds") <= day).write_parquet(folder / "sales.parquet")
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            done = lpf("run", "sales.parquet", *flags, env=env, cwd=folder)
            assert done.returncode == 0, done.stderr
            run = Store.at(folder / "lpf_store").latest()
            computing = sum(stage.compute_seconds for stage in run.stages)
            costs.append(np.array([computing, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before]))
            cells = zip(costs[-1], costs[-1] / costs[0], strict=True)
            print_row(run.run_id, run.kind, *(text for own, share in cells for text in (f"{own:.1f}", f"{share:.1%}")))


def quantile_loss(result, rows, history, season):
    scales = history.group_by("unique_id").agg(scale=pl.col("y").diff(season if season < 52 else 1).abs().mean())
    scored = result.quantiles.join(rows.drop_nulls("y"), on=["unique_id", "ds"]).join(scales, on="unique_id")
    error = pl.col("y") - pl.col("value")
    loss = 2 * pl.max_horizontal(pl.col("quantile") * error, (pl.col("quantile") - 1) * error) / pl.col("scale")
    return scored.filter(pl.col("scale") > 0).select(loss.mean()).item()


def movement(results):
    """The mean absolute change of a period's forecast from one night to the next, over the mean forecast."""
    nights = (one.forecasts.join(two.forecasts, on=["unique_id", "ds"]) for one, two in pairwise(results))
    change = (pl.col("forecast") - pl.col("forecast_right")).abs().mean() / pl.col("forecast").mean()
    return pl.concat(nights).select(change).item()


def accuracy_row(name):
    season, horizon = SETS[name]
    rows = sales(name)
    settings = {"horizon": horizon, "season_length": season, "quantiles": DECILES, "retrain_after": UPDATES + 1}
    ends = rows["ds"].unique().sort()[-horizon - UPDATES - 1 : -horizon]
    histories = [rows.filter(pl.col("ds") <= end) for end in ends]
    whole = [lpf_core.forecast(history, **settings) for history in histories]
    updated = whole[:1]
    for history in histories[1:]:
        updated.append(lpf_core.update(updated[-1], history, **settings))
    kept = sum(each.backtests.equals(whole[0].backtests) for each in updated[1:])
    losses = [quantile_loss(each[-1], rows, histories[-1], season) for each in (whole, updated)]
    moves = (f"{movement(each):.2%}" for each in (whole, updated))
    print_row(name, kept, *(f"{loss:.4f}" for loss in losses), f"{losses[1] / losses[0] - 1:+.2%}", *moves)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["cost", "accuracy"])
    parser.add_argument("--series", type=int, default=2_000)
    parser.add_argument("--nights", type=int, default=UPDATES, help="the updates whose cost is measured")
    parser.add_argument("--sets", nargs="+", default=list(SETS))
    arguments = parser.parse_args()
    if arguments.only != "accuracy":
        cost_table(arguments.series, arguments.nights)
    if arguments.only != "cost":
        print_header("set", "updates", "loss, whole run", "update", "change", "movement, whole runs", "updates")
        with warnings.catch_warnings(action="ignore"):
            for name in arguments.sets:
                accuracy_row(name)


if __name__ == "__main__":
    main()
