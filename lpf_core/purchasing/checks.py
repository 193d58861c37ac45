"""What is wrong with the items and the open orders only once the sales and the settings are seen beside them."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.period_lengths import days_a_period
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.report import quoted
from lpf_core.inventory.item_parameters import COSTS, ItemTable
from lpf_core.numeric.arrays import Bools
from lpf_core.panel.panel import Panel
from lpf_core.purchasing.suppliers import SupplierTerms
from lpf_core.settings import MAX_LEAD_TIME, PlanSettings
from lpf_core.tables.problems import DOUBTFUL


def with_review_periods(items: GivenTable, terms: Mapping[str, SupplierTerms]) -> GivenTable:
    """The items with their `own_review`, and as `review_period` that or their supplier's in whole periods."""
    theirs = {name: float(max(round(own), 1)) for name, each in terms.items() if (own := each.calendar.review_period)}
    whole = items["supplier"].replace_strict(theirs, default=None, return_dtype=pl.Float64)
    return items.with_columns(own_review=items["review_period"], review_period=items["review_period"].fill_null(whole))


def with_holding_costs(items: GivenTable, terms: Mapping[str, SupplierTerms], settings: PlanSettings) -> GivenTable:
    """The items with whether each `has_holding_cost`. The cost of an order means little beside a default one."""
    is_given = items["holding_cost"].is_not_null() | ("holding_cost" in settings.model_fields_set)
    has_order_cost = items["supplier"].is_in([name for name, each in terms.items() if each.order_cost])
    if count := (~is_given & has_order_cost & items["on_hand"].is_not_null()).sum():
        items.report.doubt(
            f"{count:,} items have a supplier with an order_cost, and no holding_cost. Holding a unit for a period is "
            f"taken to cost {settings.holding_cost:g}, which decides how often to order. Give their holding_cost."
        )
    return items.with_columns(has_holding_cost=is_given)


def with_lead_times(items: GivenTable, panel: Panel, launches: pl.Series, settings: PlanSettings) -> GivenTable:
    """The items with a `lead_time` for those that give days: the nearest whole periods, and the review period."""
    period = days_a_period(panel.calendar.freq)
    if period is None and items["lead_days"].count():
        raise InputError(
            "The items give lead times in days, and the sales have period numbers. Say how long a period is, as with "
            "--freq 1w, or give lead_time in periods."
        )
    of_days = (items["lead_days"] / (period or 1.0)).round() + items["review_period"].fill_null(1.0)
    too_long = (of_days > MAX_LEAD_TIME).fill_null(False)
    fault = "lead_days of " + quoted(items["unique_id"]) + f" is over {MAX_LEAD_TIME:,} periods. Sum to longer ones."
    lead_times = items["lead_time"].fill_null(of_days.set(too_long, None))
    items = items.without_orders(too_long, fault).with_columns(lead_time=lead_times)
    too_short = (items["review_period"] > lead_times.fill_null(min(settings.lead_time))).fill_null(False)
    items = items.without_orders(
        too_short, "review_period is longer than the lead time, which includes it. Raise lead_time."
    )
    items = items.with_columns(review_period=items["review_period"].set(too_short, None))
    names = quoted(items["unique_id"])
    if lead_times.count() and "lead_time" not in settings.model_fields_set:
        fault = names + " has no lead time, though others have. Give one, or a default with --lead-time."
        is_lacking = lead_times.is_null() & items["on_hand"].is_not_null()
        items.set_aside(DOUBTFUL, is_lacking, fault, "Its order is for one period, delivered at once.")
    lengths = items["unique_id"].replace_strict(panel.ids, panel.lengths, return_dtype=pl.Int64)
    lead_times = lead_times.fill_null(max(settings.lead_time)).cast(pl.Int64)
    message = (
        "the lead time of " + names + ", " + lead_times.cast(pl.String) + " periods, is longer than its history of "
        + lengths.cast(pl.String) + ". Check its unit: the order rests on little."
    )  # fmt: skip
    items.warn(DOUBTFUL, (lead_times > lengths) & ~items["unique_id"].is_in(launches.implode()), message)
    return items


def with_costs(items: GivenTable | None) -> GivenTable:
    """The items, without orders for those whose cost a budget does not know."""
    if items is None or not items["on_hand"].count():
        raise InputError("A budget limits the orders, and there are none. Give items with on_hand and unit_cost.")
    unpriced = items["on_hand"].is_not_null() & items["unit_cost"].is_null()
    fault = "unit_cost is empty, and the budget needs it. Fill it in."
    if unpriced.sum() == items["on_hand"].count():
        _refuse(items, unpriced, fault)
    return items.without_orders(unpriced, fault)


def check_parameters(
    parameters: ItemTable, items: GivenTable, has_budget: bool, terms: Mapping[str, SupplierTerms]
) -> None:
    """Refuse parameters that cannot go together."""
    rows = parameters.rows
    _refuse(
        items,
        _of_items(items, parameters, (rows.target == COSTS) & (rows.holding_cost == 0)),
        "with a shortage_cost and a holding_cost of 0, no order is too large. Give a holding_cost above 0.",
    )
    has_several = items["on_hand"].is_not_null() & _of_items(
        items, parameters, np.diff(parameters.series, prepend=-1) == 0
    )
    one = "needs one lead time and one service level for the item, and there are several."
    if has_budget:
        _refuse(items, has_several, f"a budget {one}")
    _refuse(items, has_several & items["supplier"].is_in(list(terms)).fill_null(False), f"a supplier's order {one}")


def _of_items(items: GivenTable, parameters: ItemTable, marked: Bools) -> pl.Series:
    """For each row of the items, whether any row of its parameters is marked."""
    return items["unique_id"].is_in(parameters.ids.gather(parameters.series[marked]).implode())


def _refuse(items: GivenTable, wrong: pl.Series, message: str) -> None:
    positions = wrong.arg_true()
    if len(positions) > 1:
        message += f" {len(positions) - 1:,} more rows are the same."
    if len(positions):
        raise InputError(f"{items.place(positions[0])}: {message}")
