"""Purchasing: the audit of promises at length, and the time and memory of planning beside forecasting."""

import argparse
import resource
import subprocess
import sys
import tempfile
import warnings
from datetime import date, timedelta
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from lpf_core.pipeline import FORECAST
from tests import audit
from tests.benchmarks.model_scores import print_header, print_row

ITEMS_A_SUPPLIER, WEEKS, TODAY = 50, 104, date(2026, 1, 5)
ORDERING = ("learn corrections", "replay orders", "order", "project stock", "sum purchase orders")


def print_audit(title, rows, terms):
    print(f"\n{title}")
    print_header("term", "cycles", "real less stated chance", "service less target", "fill rate less target")
    figures = audit.by_term(rows, (*terms, "lost"))
    for term, cycles, *points in figures.rows():
        print_row(term, f"{cycles:,}", *("" if each is None else f"{each:+.1f}" for each in points))
    return figures["chance"].abs().max() <= 3 and min(figures["service"].min(), figures["fill_rate"].min()) >= -3


def promises():
    single = pl.concat(
        audit.one_order(100 + 2 * day + lost, 400, lost, day).with_columns(lost=lost)
        for lost in (False, True)
        for day in (0, 2, 3, 5)
    )
    # Each cycle is a single draw here, so a term needs some 800 of them. Two cheap models leave the time for that.
    weekly = pl.concat(
        audit.week_after_week(lost, 500, lost, 30, models=["ses", "historical_average"]).with_columns(lost=lost)
        for lost in (False, True)
    )
    holds = print_audit("One order, on 2,000 futures", single, audit.TERMS)
    holds &= print_audit(
        "Week after week", weekly, [term for term in audit.TERMS if term not in ("factor", "has_arrival")]
    )
    assert holds


def write_inputs(folder, count):
    """Weekly sales, and suppliers whose items lie all over the range of the ids."""
    random = np.random.default_rng(0)
    rates = random.lognormal(2, 1.2, count)
    ids = pl.select(unique_id=pl.int_range(count).cast(pl.String).str.zfill(7))
    weeks = pl.date_range(TODAY - timedelta(weeks=WEEKS), TODAY - timedelta(weeks=1), "1w", eager=True)
    season = 1 + 0.2 * np.sin(2 * np.pi * (np.arange(WEEKS) / 52 + random.random((count, 1))))
    sold = random.poisson(rates[:, None] * season * random.gamma(10, 0.1, (count, WEEKS)))
    ids.join(weeks.to_frame("ds"), how="cross").with_columns(y=sold.ravel()).write_parquet(folder / "sales.parquet")
    owners = random.permutation(count) // ITEMS_A_SUPPLIER
    costs = random.lognormal(1, 0.5, count).round(2)
    items = {
        "supplier": owners.astype(str),
        "on_hand": (rates * random.uniform(1, 9, count)).round(),
        "unit_cost": costs,
        "holding_cost": 0.015 * costs,
        "shortage_cost": 0.4 * costs,
        "pack_size": np.array([1, 6, 12, 24])[np.searchsorted([4, 12, 30], rates)],
    }
    ids.with_columns(**items).write_parquet(folder / "items.parquet")
    value = np.bincount(owners, rates * costs)
    suppliers = {
        "supplier": np.arange(len(value)).astype(str),
        "lead_days": random.integers(3, 25, len(value)),
        "order_days": random.choice(["Mon", "Mon, Thu", "Wed", ""], len(value)),
        "min_value": (value * random.choice([0, 1.5, 3, 5], len(value))).round(),
        "order_cost": (value * random.choice([0.01, 0.03, 0.1], len(value))).round(2),
    }
    pl.DataFrame(suppliers).write_parquet(folder / "suppliers.parquet")
    due = pl.Series([TODAY + timedelta(int(days)) for days in random.integers(0, 21, count)])
    ids.with_columns(ds=due, quantity=(2 * rates).round())[::3].write_parquet(folder / "arrivals.parquet")


def speed(count):
    """One run of the command. The steps' seconds of computing are those that it records."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(folder, count)
        tables = [f"--{table}={table}.parquet" for table in ("items", "suppliers", "arrivals")]
        command = [
            sys.executable,
            "-m",
            "flows.cli",
            "run",
            "sales.parquet",
            *tables,
            "--horizon=13",
            "--shortage=lost",
        ]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        with duckdb.connect(folder / "lpf_store" / "warehouse.duckdb", read_only=True) as warehouse:
            seconds = dict(warehouse.sql("SELECT stage, compute_seconds FROM stage_times").fetchall())
            [(sent, unfinished)] = warehouse.sql(
                "SELECT (SELECT count(*) FROM purchase_orders), count(*) FROM problems WHERE kind = 'time_limit'"
            ).fetchall()
    steps = pl.DataFrame({"step": [stage.partition(" (")[0] for stage in seconds], "seconds": list(seconds.values())})
    forecasting = steps.filter(pl.col("step").is_in([step.name for step in FORECAST]))["seconds"].sum()
    planning = steps.filter(pl.col("step").is_in(ORDERING))["seconds"].sum()
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    figures = (f"{forecasting:.0f}", f"{planning:.0f}", f"{planning / forecasting:.2f}", f"{peak:.2f}")
    print_row(f"{count:,}", f"{sent:,}", unfinished, *figures)


def main(arguments=()):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("promises", "speed"))
    parser.add_argument("--items", type=int, nargs="+", default=[10_000, 100_000])
    chosen = parser.parse_args(arguments)
    warnings.simplefilter("ignore")
    if chosen.only != "speed":
        promises()
    if chosen.only != "promises":
        print_header("items", "orders", "at their time limit", "forecast, s", "plan, s", "ratio", "largest process, GB")
        for count in sorted(chosen.items):
            speed(count)


if __name__ == "__main__":
    main(sys.argv[1:])
