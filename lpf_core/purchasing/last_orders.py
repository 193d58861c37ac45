"""The end of an item's sale: its last order, and the stock that is left or handed on to its successor."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.inventory.item_parameters import COSTS, HIGHEST_LEVEL, SERVICE_LEVEL, ItemParameters
from lpf_core.numeric.arrays import Bools, Floats, ratio
from lpf_core.purchasing.cycle_figures import largest_needs
from lpf_core.purchasing.cycles import Cycles
from lpf_core.tables.problems import LEFT_OVER, problem_rows

_NOTABLE = 0.1  # of the demand until the end. Less stock beyond that is within the forecast's error


def last_order_levels(records: Any, terms: pl.DataFrame) -> Floats:
    """The critical ratio of each row's last order; NaN without a unit cost, or if a successor uses up the stock.

    A lost sale costs the shortage cost, or else the margin. Without either, it costs as much as a unit left over.
    """
    costs = terms["unit_cost"].to_numpy()
    margins = (terms["unit_price"].to_numpy() - costs).clip(0)
    lost = np.where(records["target"] == COSTS, records["shortage_cost"], np.where(np.isnan(margins), costs, margins))
    left = costs + np.where(records["target"] == COSTS, records["holding_cost"], 0.0)
    levels = ratio(lost, lost + left).clip(1 - HIGHEST_LEVEL, HIGHEST_LEVEL)
    return np.where(terms["hands_on"].to_numpy() | ~(costs > 0), np.nan, levels)


def with_last_orders(records: Any, levels: Floats, is_last: Bools) -> Any:
    """The parameters, where a last order aims at its critical ratio."""
    records = records.copy()
    chosen = is_last & ~np.isnan(levels)
    records["target"][chosen] = SERVICE_LEVEL
    records["target_level"][chosen] = levels[chosen]
    return records


def without_last_pack(item: ItemParameters, cycles: Cycles, order: float) -> float:
    """A last order, less its last pack or its minimum if too little of that is likely to sell."""
    less = order - item.pack_size if order - item.pack_size >= max(item.min_order, item.pack_size) else 0.0
    if not order or less == order:
        return order
    sold = ((largest_needs(cycles, cycles.ends[0]) - less) / (order - less)).clip(0, 1).mean()
    return less if sold < 1 - item.target_level else order


def demand_to_the_end(forecasts: Iterable[DemandForecast], ending: pl.DataFrame, now: float) -> pl.DataFrame:
    """The `demand` that each of some series is expected to have from a time until its `end`."""
    found = [pl.DataFrame(schema={"unique_id": pl.String, "demand": pl.Float64})]
    for forecast in forecasts:
        series = np.flatnonzero(forecast.ids.is_in(ending["unique_id"].implode()))
        if len(series):
            own = forecast.take(series)
            ends = own.ids.to_frame("unique_id").join(ending, on="unique_id", maintain_order="left")["end"].to_numpy()
            means = own.today.means()[:, 0].clip(0)
            demand = (means * (np.arange(own.steps) + 1 - now).clip(0, 1)).sum(axis=1)
            demand += means.mean(axis=1) * (ends - own.steps).clip(0) + own.last_expected() * max(-now, 0.0)
            found.append(pl.DataFrame({"unique_id": own.ids, "demand": demand * (ends > now)}))
    return pl.concat(found)


def stock_at_the_end(ending: pl.DataFrame, successions: pl.DataFrame) -> pl.DataFrame:
    """The stock that each item inherits, and what it is left with. `ending` has each one's `supply` and `demand`."""
    surplus = dict(ending.select("unique_id", pl.col("supply") - pl.col("demand")).rows())
    hands_on = set(ending.filter("hands_on")["unique_id"])
    inherited = dict[str, float]()
    for successor, replaced, share in successions.select("unique_id", "other", 1 / pl.len().over("other")).rows():
        if replaced in hands_on:
            left = max(surplus[replaced] + inherited.get(replaced, 0.0), 0.0)
            inherited[successor] = inherited.get(successor, 0.0) + share * left
    handed = pl.DataFrame(list(inherited.items()), {"unique_id": pl.String, "inherited": pl.Float64}, orient="row")
    rows = ending.join(handed, on="unique_id", how="full", coalesce=True).with_columns(pl.col("inherited").fill_null(0))
    left_over = (pl.col("supply") + pl.col("inherited") - pl.col("demand")).clip(0) * ~pl.col("hands_on")
    return rows.select("unique_id", "inherited", "demand", left_at_end=left_over).sort("unique_id")


def left_over_problems(rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.filter(pl.col("left_at_end") >= 1, pl.col("left_at_end") > _NOTABLE * pl.col("demand"))
    messages = [
        f"About {left:,.0f} will be left at its end_date, as only {demand:,.0f} more are expected to sell. Cancel "
        "what is on order, or mark it down."
        for left, demand in rows.select("left_at_end", "demand").rows()
    ]
    return problem_rows(rows["unique_id"], None, LEFT_OVER, messages)
