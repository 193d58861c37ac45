"""The items that share an order, as their supplier has a minimum value or a cost for each order."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lpf_core.inventory.item_parameters import COSTS, ItemTable
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.purchasing.supplier_program import Supplier
from lpf_core.purchasing.suppliers import SupplierTerms
from lpf_core.settings import MAX_LEAD_TIME

JOINT_SUPPLIER = "joint_suppliers"  # the name of the input, and of its column that keys the batches
MOST_YEARS = 2  # of demand beyond the need that packs or a minimum may buy without a review
# Over the cycle of steady demand: the longest cycle that is tried, and what of it is forecast
LONGEST_OF_USUAL = 1.5
_FORECAST_OF_USUAL = 1.25
_LEAST_HOLDING = 1e-6  # of a unit's cost, so that stock which is free to hold still fills up in the order of its sale


class JointOrder(NamedTuple):
    """The rows of a table of items that share an order."""

    name: str
    rows: Ints
    supplier: Supplier


def joint_rows(
    items: pl.DataFrame, terms: Mapping[str, SupplierTerms], parameters: ItemTable, rates: Floats, year: float
) -> pl.DataFrame | None:
    """The items with stock that share an order, with their supplier's figures and the `periods` that bear on it.

    `rates` are each series' recent sales. They say how long an order will last, before there is a forecast.
    """
    figures = [(name, each.min_value, each.order_cost) for name, each in terms.items() if each.is_joint]
    suppliers = pl.DataFrame(
        figures, {"supplier": pl.String, "min_value": pl.Float64, "order_cost": pl.Float64}, orient="row"
    )
    rows = items.drop_nulls("on_hand").join(suppliers, on="supplier", maintain_order="left")
    if rows.is_empty():
        return None
    rows = rows.select(
        "unique_id",
        "unit_cost",
        "has_holding_cost",
        "min_value",
        "order_cost",
        pl.col("supplier").alias(JOINT_SUPPLIER),
    )
    periods = {}
    spans = parameters.spans
    for order in joint_orders(parameters, parameters.rows, np.zeros(len(parameters)), rows):
        cycle = _FORECAST_OF_USUAL * usual_cycle(order.supplier, rates[parameters.series[order.rows]], year)
        periods[order.name] = min(int(spans[order.rows].max() + np.ceil(cycle)), MAX_LEAD_TIME)
    return rows.with_columns(periods=pl.col(JOINT_SUPPLIER).replace_strict(periods, return_dtype=pl.Int64))


def joint_orders(
    items: ItemTable, records: Any, most_surplus: Floats, joint: pl.DataFrame | None
) -> Iterator[JointOrder]:
    """The joint orders among some rows. `records` are their parameters, as a kernel takes them."""
    if joint is None:
        return
    owners = items.row_ids.to_frame("unique_id").with_row_index("row")
    columns = owners.join(joint, on="unique_id").sort("row").with_columns(pl.col("unit_cost").fill_null(0.0))
    for (name,), members in columns.group_by(JOINT_SUPPLIER, maintain_order=True):
        rows = members["row"].to_numpy().astype(np.int64)
        prices = members["unit_cost"].to_numpy(writable=True)
        own = records[rows]
        own["holding_cost"] = _holding_costs(own, prices, members["has_holding_cost"].to_numpy())
        supplier = Supplier(own, prices, most_surplus[rows], members["min_value"][0], members["order_cost"][0])
        yield JointOrder(name, rows, supplier)


def replayed_periods(items: ItemTable, joint: pl.DataFrame | None) -> Ints:
    """The periods that bear on each row's order in the replay."""
    if joint is None:
        return items.spans
    owners = items.row_ids.to_frame("unique_id")
    periods = owners.join(joint, on="unique_id", how="left", maintain_order="left")["periods"]
    return periods.fill_null(pl.Series(items.spans)).to_numpy()


def _holding_costs(records: Any, prices: Floats, is_given: Any) -> Floats:
    """One default cost for every unit would fill a minimum with the dearest item, so it is spread by their prices."""
    is_spread = ~is_given & (records["target"] != COSTS) & (prices > 0)
    costs = np.maximum(records["holding_cost"], _LEAST_HOLDING * prices)
    if is_spread.any():
        costs[is_spread] *= prices[is_spread] / prices[is_spread].mean()
    return np.asarray(costs)


def usual_cycle(supplier: Supplier, rates: Floats, year: float) -> float:
    """The periods between orders under steady demand: the economic ones, or those that the minimum lasts for."""
    sales = supplier.prices @ rates
    holding = supplier.items["holding_cost"] @ rates
    to_minimum = supplier.min_value / sales if sales else 0.0
    economic = np.sqrt(2 * supplier.order_cost / holding) if holding else 0.0
    return float(min(max(to_minimum, economic), year, MAX_LEAD_TIME / 2))


def longest_cycle(supplier: Supplier, rates: Floats, year: float) -> float:
    return min(LONGEST_OF_USUAL * usual_cycle(supplier, rates, year), year)
