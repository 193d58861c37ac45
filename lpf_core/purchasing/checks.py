"""Parameters of ordering that cannot go together."""

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inventory.item_parameters import COSTS, ItemTable
from lpf_core.numeric.arrays import Bools


def check_parameters(parameters: ItemTable, items: GivenTable) -> None:
    """Refuse what is wrong only once the items and the settings are seen together."""
    rows = parameters.rows
    too_long = _of_items(items, parameters, rows.review_period > rows.lead_time)
    _refuse(items, too_long, "review_period is longer than the lead time, which includes it. Raise lead_time.")
    _refuse(
        items,
        _of_items(items, parameters, (rows.target == COSTS) & (rows.holding_cost == 0)),
        "with a shortage_cost and a holding_cost of 0, no order is too large. Give a holding_cost above 0.",
    )


def check_budget(parameters: ItemTable, items: GivenTable | None) -> None:
    """Refuse items whose orders a budget cannot weigh."""
    if items is None or not items["on_hand"].count():
        raise InputError("A budget limits the orders, and there are none. Give items with on_hand and unit_cost.")
    stocked = items["on_hand"].is_not_null()
    _refuse(items, stocked & items["unit_cost"].is_null(), "unit_cost is empty, and the budget needs it. Fill it in.")
    _refuse(
        items,
        stocked & _of_items(items, parameters, np.diff(parameters.series, prepend=-1) == 0),
        "a budget needs one lead time and one service level for the item, and there are several.",
    )


def _of_items(items: GivenTable, parameters: ItemTable, marked: Bools) -> pl.Series:
    """For each row of the items, whether any row of its parameters is marked."""
    return items["unique_id"].is_in(parameters.ids.gather(parameters.series[marked]).implode())


def _refuse(items: GivenTable, wrong: pl.Series, message: str) -> None:
    positions = wrong.arg_true()
    if len(positions) > 1:
        message += f" {len(positions) - 1:,} more rows are the same."
    if len(positions):
        raise InputError(f"{items.place(positions[0])}: {message}")
