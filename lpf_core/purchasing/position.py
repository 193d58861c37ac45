"""The inventory position: what is on hand, owed and on order, from `items` and `arrivals`."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.ingest.extra_columns import place_in
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inventory.item_parameters import ItemTable, item_columns
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.panel import Panel
from lpf_core.purchasing.policies import Shelf

STOCK_COLUMNS = ("on_hand", "on_order", "backlog", "unit_cost")  # of `items`: they bear on today's order alone


@dataclass(frozen=True)
class Position:
    """The stock and open orders of some rows of items. `on_hand` and `net_stock` are NaN where no stock was given."""

    on_hand: Floats
    backlog: Floats
    net_stock: Floats  # on hand less backlog. Where sales are lost, only stock can be owed
    unit_cost: Floats
    receipts: Floats  # [row, step]
    due_in_time: Floats  # within the lead time
    on_order: Floats

    @staticmethod
    def of(items: ItemTable, stock: pl.DataFrame, open_orders: pl.DataFrame | None, steps: int) -> "Position":
        """What `on_order` has beyond the dated orders is taken to come evenly, before the new order does."""
        given = {name: column[items.series] for name, column in item_columns(items.ids, stock).items()}
        dated = np.zeros((len(items.ids), steps + 1))  # the last step stands for all later ones
        if open_orders is not None:
            series = open_orders["unique_id"].cast(pl.Enum(items.ids)).to_physical().to_numpy()
            due = open_orders["step"].to_numpy().clip(0, steps)
            np.add.at(dated, (series, due), open_orders["quantity"].to_numpy())
        dated = dated[items.series]
        undated = (np.nan_to_num(given["on_order"]) - dated.sum(axis=1)).clip(0)
        ahead = np.arange(steps)
        periods = (items.rows.lead_time - items.rows.review_period).clip(1)[:, None]
        in_time = np.where(ahead < items.rows.lead_time[:, None], dated[:, :-1], 0.0)
        backlog = np.nan_to_num(given["backlog"])
        net_stock = given["on_hand"] - backlog
        return Position(
            on_hand=given["on_hand"],
            backlog=backlog,
            net_stock=np.where(items.rows.lost_sales, net_stock.clip(0), net_stock),
            unit_cost=given["unit_cost"],
            receipts=dated[:, :-1] + np.where(ahead < periods, undated[:, None] / periods, 0.0),
            due_in_time=in_time.sum(axis=1) + undated,
            on_order=dated.sum(axis=1) + undated,
        )

    @property
    def is_known(self) -> Bools:
        return ~np.isnan(self.on_hand)

    def shelf(self, row: int) -> Shelf:
        return Shelf(float(self.net_stock[row]), self.receipts[row], float(self.due_in_time[row]))


def stock_rows(items: GivenTable | None) -> pl.DataFrame:
    """`unique_id` and the `STOCK_COLUMNS` of the items whose stock is given."""
    if items is None:
        return pl.DataFrame(schema={"unique_id": pl.String} | dict.fromkeys(STOCK_COLUMNS, pl.Float64))
    return items.frame.select("unique_id", *STOCK_COLUMNS).drop_nulls("on_hand").sort("unique_id")


def open_order_rows(arrivals: GivenTable, panel: Panel, lengths: Ints, stock: pl.DataFrame) -> pl.DataFrame:
    """The arrivals as `unique_id`, `quantity` and `step` from 0. `lengths` reach each series' first forecast."""
    ids = arrivals["unique_id"]
    series, positions = place_in(panel, arrivals.frame)
    steps = pl.Series(positions - lengths[series])
    first = panel.dates(series, lengths[series]).cast(pl.String)
    message = "ds lies in the past. Count it in on_hand if it has come, or else date it " + first + " or later."
    arrivals.refuse(steps < 0, message)
    arrivals.refuse(~ids.is_in(stock["unique_id"].implode()), "'" + ids + "' has no on_hand. Give it in the items.")
    return arrivals.frame.drop("ds").with_columns(step=steps).sort("unique_id", "step", "quantity")
