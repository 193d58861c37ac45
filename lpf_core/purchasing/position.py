"""The inventory position: what is on hand, owed and on order, from `items` and `arrivals`."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.ingest.to_panel import Ingested
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.report import in_figures, quoted
from lpf_core.inputs.units import days_a_period
from lpf_core.inventory.item_parameters import ItemTable, item_columns
from lpf_core.numeric.arrays import Bools, Floats
from lpf_core.purchasing.as_of import AsOf
from lpf_core.purchasing.policies import Shelf
from lpf_core.purchasing.timing import OrderSteps
from lpf_core.tables.problems import DOUBTFUL, OVERDUE

STOCK_COLUMNS = ("on_hand", "on_order", "backlog", "unit_cost")  # of `items`: they bear on today's order alone
_FAR_DAYS = 3 * 365
_SOON = "It is expected at once."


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
    def of(
        items: ItemTable, stock: pl.DataFrame, open_orders: pl.DataFrame | None, order_steps: OrderSteps, steps: int
    ) -> "Position":
        """What `on_order` has beyond the dated orders is taken to come evenly, before the new order does."""
        given = {name: column[items.series] for name, column in item_columns(items.ids, stock).items()}
        dated = np.zeros((len(items), steps + 1))  # the last step stands for all later ones
        if open_orders is not None:
            owners = items.ids.gather(items.series).to_frame("unique_id").with_row_index("row")
            lines = open_orders.join(owners, on="unique_id", maintain_order="left_right")
            rows = lines["row"].to_numpy().astype(np.int64)
            due = order_steps.holding(lines["time"].to_numpy(), rows).clip(0, steps)
            np.add.at(dated, (rows, due), lines["quantity"].to_numpy())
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


def stock_rows(items: GivenTable | None, as_of: AsOf) -> pl.DataFrame:
    """The items whose stock is given: `unique_id`, the `STOCK_COLUMNS`, and the time of `delivery` by `lead_days`."""
    if items is None:
        return pl.DataFrame(schema={"unique_id": pl.String} | dict.fromkeys((*STOCK_COLUMNS, "delivery"), pl.Float64))
    rows = items.frame.drop_nulls("on_hand")
    return rows.select("unique_id", *STOCK_COLUMNS, delivery=as_of.times_after(rows["lead_days"].to_numpy()))


def deliveries_by_days(items: ItemTable, stock: pl.DataFrame) -> Floats:
    """Each row's time of delivery in `stock`, or NaN."""
    rows = items.ids.to_frame("unique_id").join(stock, on="unique_id", how="left", maintain_order="left")
    return rows["delivery"].to_numpy()[items.series]


def open_order_rows(
    arrivals: GivenTable, items: GivenTable, parameters: ItemTable, sales: Ingested, as_of: AsOf
) -> pl.DataFrame:
    """The arrivals as `unique_id`, `quantity` and the `time` at which they are expected."""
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
    # A series that ended early is forecast from its own end.
    ends = (sales.panel.starts + sales.lengths * as_of.calendar.stride)[series]
    times = np.fmax(times + (as_of.next_tick - ends) / as_of.calendar.stride, as_of.time)
    return arrivals.frame.select("unique_id", "quantity", time=times).sort("unique_id", "time", "quantity")


def _due_by_lead_time(lines: pl.DataFrame, items: GivenTable, parameters: ItemTable, as_of: AsOf) -> Floats:
    days = lines.join(items.frame, on="unique_id", how="left", maintain_order="left")["lead_days"].to_numpy()
    series = lines["unique_id"].cast(pl.Enum(parameters.ids)).to_physical().to_numpy()
    waits = (parameters.rows.lead_time - parameters.rows.review_period)[np.searchsorted(parameters.series, series)]
    by_periods = as_of.times_of(lines["order_date"]) + waits
    return np.where(np.isnan(days), by_periods, as_of.times_after(days, lines["order_date"]))
