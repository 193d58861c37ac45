"""The default forecast on five tasks of the fev-bench leaderboard, by that benchmark's scaled quantile loss."""

import argparse
import warnings
from dataclasses import dataclass
from datetime import date
from statistics import fmean, geometric_mean

import polars as pl

import lpf_core
from tests.benchmarks import peers
from tests.benchmarks.model_scores import DECILES, print_header, print_row, with_pinball_loss
from tests.datasets import load

ROHLIK_CUTOFF = date(2023, 5, 1)


@dataclass(frozen=True)
class Task:
    horizon: int
    windows: int
    season: int
    first_cutoff: date | None = None
    drivers: tuple[str, ...] = ()


TASKS = {
    "hierarchical_sales_1D": Task(28, 10, 7),
    "hierarchical_sales_1W": Task(13, 10, 1),
    "hospital": Task(12, 4, 12),
    "rohlik_orders_1D": Task(
        61, 5, 7, ROHLIK_CUTOFF, ("holiday", "shops_closed", "winter_school_holidays", "school_holidays")
    ),
    "rohlik_orders_1W": Task(8, 5, 1, ROHLIK_CUTOFF),
}


def windows(rows, task):
    """Each window's history and held-out rows, of the series that have both in full."""
    rows = rows.sort("unique_id", "ds").with_columns(
        position=pl.int_range(pl.len()).over("unique_id"), length=pl.len().over("unique_id").cast(pl.Int64)
    )
    first = pl.col("length") - task.windows * task.horizon
    if task.first_cutoff:
        first = (pl.col("ds") <= task.first_cutoff).sum().over("unique_id").cast(pl.Int64)
    for window in range(task.windows):
        cut = rows.with_columns(seen=first + window * task.horizon)
        cut = cut.filter(pl.col("seen") > 0, pl.col("seen") + task.horizon <= pl.col("length"))
        ahead = pl.col("position") - pl.col("seen")
        yield cut.filter(ahead < 0), cut.filter(ahead >= 0, ahead < task.horizon)


def forecast(history, held_out, task):
    """A history may end in empty periods, and the forecast then starts in the first of those."""
    last_value = pl.col("ds").filter(pl.col("y").is_not_null()).max().over("unique_id")
    empty_end = history.filter(pl.col("ds") > last_value)
    columns = ("unique_id", "ds", *task.drivers)
    if task.drivers:
        future = pl.concat([empty_end, held_out]).select(columns)
        settings = {"horizon": task.horizon, "drivers": list(task.drivers), "future": future}
    else:
        longest = empty_end["unique_id"].unique_counts().max() or 0
        settings = {"horizon": task.horizon + min(longest, task.horizon)}
    return lpf_core.forecast(history.select(*columns, "y"), quantiles=DECILES, **settings).quantiles


def window_loss(history, held_out, task):
    scales = history.group_by("unique_id").agg(scale=pl.col("y").diff(task.season).abs().mean())
    rows = with_pinball_loss(held_out, forecast(history, held_out, task)).join(scales, on="unique_id")
    return rows.filter(pl.col("scale") > 0).select((pl.col("loss") / pl.col("scale")).mean()).item()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    warnings.simplefilter("ignore")
    ratios = []
    print_header("task", "loss", "Chronos-2's", "the best published")
    for name in parser.parse_args().tasks:
        task = TASKS[name]
        loss = fmean(window_loss(*window, task) for window in windows(load(f"leaderboard/{name}"), task))
        chronos, best = peers.LEADERBOARD[name]
        ratios.append(loss / chronos)
        print_row(name, f"{loss:.3f}", f"{chronos:.3f}", f"{best:.3f}")
    print(f"\nOver Chronos-2's loss, the geometric mean is {geometric_mean(ratios):.3f}.")


if __name__ == "__main__":
    main()
