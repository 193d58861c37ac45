"""The inventory position: what is on hand, owed and on order, from `items` and `arrivals`."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.report import in_figures, quoted
from lpf_core.inputs.units import days_a_period
from lpf_core.inventory.item_parameters import ItemTable, item_columns
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.purchasing.as_of import AsOf
from lpf_core.purchasing.cycles import Shelf
from lpf_core.purchasing.demand import INSTANT
from lpf_core.tables.problems import DOUBTFUL, OVERDUE

_STOCK: dict[str, pl.DataType] = {
    **dict.fromkeys(("unique_id", "supplier"), pl.String()),
    **dict.fromkeys(
        ("on_hand", "on_order", "backlog", "unit_cost", "unit_price", "lead_days", "own_review"), pl.Float64()
    ),
}
_UNEDITED = {"firm_quantity": pl.lit(None, pl.Float64), "is_sent": pl.lit(False)}
_FAR_DAYS = 3 * 365
_SOON = "It is expected at once."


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


def stock_rows(items: GivenTable | None, sales: Ingested, ends: pl.DataFrame) -> pl.DataFrame:
    """The items whose stock is given, with what bears on today's order alone. `ends` says how each series ends."""
    if items is None:
        return pl.DataFrame(schema=_STOCK | {"is_stale": pl.Boolean()} | dict(ends.schema)).with_columns(**_UNEDITED)
    is_stale = pl.col("unique_id").is_in(sales.panel.ids.filter(sales.stale).implode())
    rows = items.frame.drop_nulls("on_hand").select(*_STOCK, is_stale=is_stale, **_UNEDITED)
    return rows.join(ends, on="unique_id", maintain_order="left")


def open_order_rows(
    arrivals: GivenTable, items: GivenTable, parameters: ItemTable, sales: Ingested, as_of: AsOf
) -> pl.DataFrame:
    """The arrivals, with the `time` at which they are expected."""
    stocked = items["unique_id"].filter(items["on_hand"].is_not_null())
    is_unstocked = ~arrivals["unique_id"].is_in(stocked.implode())
    fault = quoted(arrivals["unique_id"]) + " has no on_hand that can be used. Give it in the items."
    arrivals.set_aside(
        DOUBTFUL, is_unstocked & arrivals["unique_id"].is_first_distinct(), fault, "Its lines are not used."
    )
    arrivals = arrivals.filter(~is_unstocked)
    ids = arrivals["unique_id"]
    series = ids.cast(pl.Enum(sales.panel.ids)).to_physical().to_numpy().astype(np.int64)
    times = as_of.times_of(arrivals["ds"])
    is_late = as_of.has_passed(arrivals["ds"])
    by_lead_time = (arrivals["ds"].is_null() & arrivals["order_date"].is_not_null()).to_numpy()
    if by_lead_time.any():
        times[by_lead_time] = _due_by_lead_time(arrivals.frame.filter(by_lead_time), items, parameters, as_of)
        is_late |= pl.Series(by_lead_time & (times < as_of.time))
        arrivals.report.say_rows(
            "Due after the item's lead time, as they have no date of delivery", arrivals.places.filter(by_lead_time)
        )
    order = "the order of " + in_figures(arrivals["quantity"]) + " for " + quoted(ids)
    due = (" was due on " + arrivals["ds"].cast(pl.String)).fill_null(" is past its lead time")
    arrivals.set_aside(OVERDUE, is_late, order + due + ". Date it anew, or delete it if it has come.", _SOON)
    arrivals.set_aside(DOUBTFUL, pl.Series(np.isnan(times)), order + " has no date. Give one.", _SOON)
    is_far = pl.Series(times > as_of.time + _FAR_DAYS / (days_a_period(as_of.calendar.freq) or np.nan))
    arrivals.warn(DOUBTFUL, is_far, order + " is due in over three years. Check its date.")
    if as_of.calendar.kind == "number":  # each series counts from its own end
        times += as_of.next_tick - (sales.panel.starts + sales.lengths)[series]
    times = np.fmax(times, as_of.time)
    rows = arrivals.frame.select("unique_id", "quantity", "order_date", "ds", time=times)
    return rows.sort("unique_id", "time", "quantity", "ds", "order_date")


def _due_by_lead_time(lines: pl.DataFrame, items: GivenTable, parameters: ItemTable, as_of: AsOf) -> Floats:
    days = lines.join(items.frame, on="unique_id", how="left", maintain_order="left")["lead_days"].to_numpy()
    series = lines["unique_id"].cast(pl.Enum(parameters.ids)).to_physical().to_numpy()
    waits = (parameters.rows.lead_time - parameters.rows.review_period)[np.searchsorted(parameters.series, series)]
    by_periods = as_of.times_of(lines["order_date"]) + waits
    return np.where(np.isnan(days), by_periods, as_of.times_after(days, lines["order_date"]))
