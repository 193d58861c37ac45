"""The inventory position: what is on hand, owed and on order."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.inventory.item_parameters import ItemTable, item_columns
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.purchasing.cycles import Shelf
from lpf_core.purchasing.demand import INSTANT


@dataclass(frozen=True)
class Position:
    """The stock and open orders of some rows of items. `on_hand` is NaN where no stock was given."""

    on_hand: Floats
    backlog: Floats
    unit_cost: Floats
    on_order: Floats
    inherited: Floats  # the stock that its predecessors will leave it
    undated: Floats  # what `on_order` has beyond the dated orders
    lines: Ints  # [row, 2]; where the row's dated orders start and end in `due` and `quantities`
    due: Floats
    quantities: Floats

    @staticmethod
    def of(items: ItemTable, stock: pl.DataFrame, open_orders: pl.DataFrame | None, inherited: Floats) -> "Position":
        given = {name: column[items.series] for name, column in item_columns(items.ids, stock).items()}
        dated = pl.DataFrame(schema={"series": pl.Int64, "time": pl.Float64, "quantity": pl.Float64})
        if open_orders is not None:
            dated = items.ids.to_frame("unique_id").with_row_index("series").join(open_orders, on="unique_id")
            dated = dated.sort("series", "time", "quantity")
        owners = dated["series"].to_numpy().astype(np.int64)
        quantities = dated["quantity"].to_numpy(writable=True)
        totals = np.bincount(owners, quantities, len(items.ids))[items.series]
        undated = (np.nan_to_num(given["on_order"]) - totals).clip(0)
        return Position(
            on_hand=given["on_hand"],
            backlog=np.nan_to_num(given["backlog"]),
            unit_cost=given["unit_cost"],
            on_order=totals + undated,
            inherited=inherited,
            undated=undated,
            lines=np.searchsorted(owners, np.column_stack([items.series, items.series + 1])),
            due=dated["time"].to_numpy(writable=True),
            quantities=quantities,
        )

    def dated(self, row: int) -> Shelf:
        """The shelf with only the open orders that have a date."""
        lines = slice(*self.lines[row])
        return Shelf(
            float(self.on_hand[row] + self.inherited[row] - self.backlog[row]), self.due[lines], self.quantities[lines]
        )

    def shelf(self, row: int, now: float, delivery: float) -> Shelf:
        """The whole shelf. What has no date is taken to come evenly, once a period, before the new order does."""
        shelf = self.dated(row)
        if not self.undated[row]:
            return shelf
        times = np.arange(now, max(delivery - INSTANT, now + INSTANT))
        return with_orders(shelf, times, np.full(len(times), self.undated[row] / len(times)))


def with_orders(shelf: Shelf, due: Floats | float, quantities: Floats | float) -> Shelf:
    return Shelf(shelf.net_stock, np.append(shelf.due, due), np.append(shelf.quantities, quantities))
