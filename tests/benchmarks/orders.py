"""Orders: the fill rate that they reach on held-out demand, the time that they add, and that of a large budget."""

import time

import numpy as np
import polars as pl

import lpf_core
from lpf_core.purchasing.budget import spend
from tests.benchmarks.model_scores import print_header, print_row
from tests.datasets import load, split

FILL_RATE, LEAD_TIME, CUTOFFS = 0.95, 2, (3, 6, 12)  # shortages come in lumps, so a few periods say little
BUDGET_ITEMS, INCREMENTS = 100_000, 8


def history_of(name):
    rows = load(name)
    return rows.select("unique_id", "ds", "y", "in_stock") if name == "vn2" else rows


def fill_rates(name):
    """The share of demand met in the last period of the lead time, from the level to order up to, by `CUTOFFS`."""
    short, demand = np.zeros((2, max(CUTOFFS)))
    for back in range(max(CUTOFFS)):
        train, test = split(split(history_of(name), back * LEAD_TIME)[0], LEAD_TIME)
        stocked = {"in_stock": "in_stock"} if name == "vn2" else {}
        levels = lpf_core.forecast(train, horizon=3, lead_time=LEAD_TIME, fill_rate=FILL_RATE, **stocked).safety_stock
        sums = test.group_by("unique_id").agg(whole=pl.sum("y"), last=pl.last("y")).join(levels, on="unique_id")
        short[back] = sums.select((pl.col("whole") - pl.col("order_up_to")).clip(0, pl.col("last")).sum()).item()
        demand[back] = sums["last"].sum()
    return [100 * (1 - short[:count].sum() / demand[:count].sum()) for count in CUTOFFS]


def seconds(history, **settings):
    start = time.process_time()
    lpf_core.forecast(history, horizon=3, lead_time=3, in_stock="in_stock", workers=1, **settings)
    return time.process_time() - start


def budget_seconds():
    random, shape = np.random.default_rng(0), (BUDGET_ITEMS, INCREMENTS)
    packs, costs = random.choice([1.0, 6, 12], (BUDGET_ITEMS, 1)), random.lognormal(1, 1, (BUDGET_ITEMS, 1))
    units = packs * random.integers(1, 4, shape)
    after = np.arange(INCREMENTS) * (random.random((BUDGET_ITEMS, 1)) < 0.2)
    is_minimum = (np.arange(INCREMENTS) == 0) & after.any(axis=1, keepdims=True)
    columns = {
        "price": units * costs,
        "saving": units * -np.sort(-random.random(shape)),
        "packs": np.where(is_minimum, 1.0, units / packs),
        "after": after,
    }
    increments = pl.DataFrame({name: values.ravel() for name, values in columns.items()})
    budget, start = (units * costs).sum() / 3, time.process_time()
    spent = spend(increments, budget).shares @ increments["price"].to_numpy()
    assert 0.9999 * budget < spent <= budget
    return time.process_time() - start


def main():
    history = history_of("vn2")
    items = history.group_by("unique_id").agg(on_hand=2 * pl.col("y").tail(13).mean().round())
    costs = {"items": items, "shortage": "lost", "holding_cost": 0.2, "shortage_cost": 1.0}
    seconds(history.head(157 * 40), **costs | {"items": None})  # loads the kernels
    plain, ordering = np.min([[seconds(history), seconds(history, **costs)] for _ in range(2)], axis=0)
    budget = budget_seconds()
    print_header("work", "CPU seconds", "ratio")
    print_row("a run on vn2 with orders by cost, over one without", f"{ordering:.1f}", f"{ordering / plain:.2f}")
    print_row(
        "a budget over 100,000 items, over forecasting them",
        f"{budget:.1f}",
        f"{budget / (plain / items.height * BUDGET_ITEMS):.4f}",
    )
    print_header("set", *(f"fill rate over the last {count} lead times" for count in CUTOFFS))
    for name in ("hospital", "carparts", "vn2"):
        print_row(name, *(f"{rate:.1f}" for rate in fill_rates(name)))


if __name__ == "__main__":
    main()
