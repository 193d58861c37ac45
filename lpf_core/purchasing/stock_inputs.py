"""The stock of the `items` and the open orders of the `arrivals`, checked."""

import numpy as np
import polars as pl

from lpf_core.ingest.ingested import Ingested
from lpf_core.ingest.period_lengths import days_a_period
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.report import in_figures, quoted
from lpf_core.inventory.item_parameters import ItemTable
from lpf_core.numeric.arrays import Floats
from lpf_core.purchasing.as_of import AsOf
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
    dates = {name: as_of.dates(as_of.moments_or_nan(arrivals[name])) for name in ("order_date", "ds")}
    rows = arrivals.frame.select("unique_id", "quantity", **dates, time=times)
    return rows.sort("unique_id", "time", "quantity", "ds", "order_date")


def _due_by_lead_time(lines: pl.DataFrame, items: GivenTable, parameters: ItemTable, as_of: AsOf) -> Floats:
    days = lines.join(items.frame, on="unique_id", how="left", maintain_order="left")["lead_days"].to_numpy()
    series = lines["unique_id"].cast(pl.Enum(parameters.ids)).to_physical().to_numpy()
    waits = (parameters.rows.lead_time - parameters.rows.review_period)[np.searchsorted(parameters.series, series)]
    by_periods = as_of.times_of(lines["order_date"]) + waits
    return np.where(np.isnan(days), by_periods, as_of.times_after(days, lines["order_date"]))
