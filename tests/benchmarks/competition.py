"""The VN2 inventory competition, replayed on spans of eight weeks: lpf's orders beside the organiser's rule."""

import argparse
import warnings
from datetime import timedelta
from statistics import fmean

import numpy as np
import polars as pl

import lpf_core
from tests.benchmarks.model_scores import print_header, print_row
from tests.datasets import load

HOLDING_COST = 0.2
SHORTAGE_COST = 1.0
SPAN = 8
WEEKS_IN_TRANSIT = 2
RECENT_WEEKS = 13
WEEKS_OF_COVER = 4


def organisers_orders(history, stock, in_transit):
    """Up to four weeks of the recent mean, adjusted by the whole range's index for each week of the year."""
    rows = history.with_columns(pl.when("in_stock").then("y").alias("y"), week=pl.col("ds").dt.week())
    indices = dict(rows.group_by("ds", "week").agg(pl.mean("y")).group_by("week").agg(pl.mean("y")).rows())
    adjusted = pl.col("y") / pl.col("week").replace_strict(indices)
    levels = rows.group_by("unique_id", maintain_order=True).agg(adjusted.tail(RECENT_WEEKS).mean())["y"]
    coming = (history["ds"].max() + timedelta(weeks=week + 1) for week in range(WEEKS_OF_COVER))
    target = levels.fill_null(0).to_numpy() * sum(indices.get(day.isocalendar().week, 0) for day in coming)
    return np.round(np.maximum(target - stock - sum(in_transit), 0))


def lpf_orders(history, stock, in_transit):
    ids = history.select(pl.col("unique_id").unique(maintain_order=True))
    arrivals = [
        ids.with_columns(ds=history["ds"].max() + timedelta(weeks=week), quantity=quantities)
        for week, quantities in enumerate(in_transit, 1)
    ]
    result = lpf_core.forecast(
        history,
        items=ids.with_columns(on_hand=stock, pack_size=1),
        arrivals=pl.concat(arrivals),
        in_stock="in_stock",
        horizon=WEEKS_IN_TRANSIT + 1,
        lead_time=WEEKS_IN_TRANSIT + 1,
        shortage="lost",
        holding_cost=HOLDING_COST,
        shortage_cost=SHORTAGE_COST,
    )
    return result.orders.sort("unique_id")["order_quantity"].to_numpy()


def cost_of(policy, sales):
    """The cost of the last weeks that the policy's orders can change. It starts with three weeks of supply."""
    weeks = sales["ds"].unique().sort().to_list()
    demand = sales["y"].to_numpy().reshape(-1, len(weeks))
    start = len(weeks) - SPAN
    stock = demand[:, start - RECENT_WEEKS : start].mean(axis=1).round()
    in_transit = [stock] * WEEKS_IN_TRANSIT
    cost = 0.0
    for week in range(start, len(weeks)):
        if week + WEEKS_IN_TRANSIT < len(weeks):
            in_transit.append(policy(sales.filter(pl.col("ds") < weeks[week]), stock, in_transit))
        available = stock + in_transit.pop(0)
        stock = np.maximum(available - demand[:, week], 0)
        lost = np.maximum(demand[:, week] - available, 0)
        if week >= start + WEEKS_IN_TRANSIT:
            cost += HOLDING_COST * stock.sum() + SHORTAGE_COST * lost.sum()
    return cost


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weeks-back", type=int, nargs="+", default=[0, 8, 16, 24, 32])
    warnings.simplefilter("ignore")
    sales = load("vn2").select("unique_id", "ds", "y", "in_stock").sort("unique_id", "ds")
    ratios = []
    print_header("weeks from the span to the end of the data", "cost of lpf's orders", "cost of the rule's", "ratio")
    for back in parser.parse_args().weeks_back:
        span = sales.filter(pl.col("ds") <= sales["ds"].max() - timedelta(weeks=back))
        ours = cost_of(lpf_orders, span)
        theirs = cost_of(organisers_orders, span)
        ratios.append(ours / theirs)
        print_row(back, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ratios[-1]:.3f}")
    print_row("mean", "", "", f"{fmean(ratios):.3f}")


if __name__ == "__main__":
    main()
