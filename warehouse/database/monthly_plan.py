"""The plan by calendar month: demand, revenue, purchases and stock, beside the sales of a year before."""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np
import polars as pl

from lpf_core.drivers.dates import period_days
from lpf_core.errors import InputError
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.calendar import Calendar
from warehouse.database.latest import LatestRun

MEANINGS = {
    "month": "The first day of the calendar month.",
    "first_day": "The first of its days that the run forecasts.",
    "last_day": "The last of those. A period that lies in two months is shared between them by its days.",
    "demand": "The expected demand on those days, in the units of y.",
    "last_year_demand": "The sales on the same days a year before, in the units of y.",
    "revenue": "`demand` at `unit_price`, in money. It leaves out the items that have none.",
    "last_year_revenue": "`last_year_demand` at the same prices, in money.",
    "purchases": "The orders placed in the month, at `unit_cost`. The plan has those that arrive within the horizon.",
    "purchased_units": "The same, in the units of y.",
    "stock": "The planned stock at the end of the period that is nearest to the month's end, at `unit_cost`.",
    "stock_units": "The same, in the units of y.",
}
_YEAR = timedelta(days=366)
_LONGEST_PERIOD = timedelta(days=371)


def monthly_plan(run: LatestRun, labels: Mapping[str, str], by: tuple[str, ...] = ()) -> str:
    """The query for the series with these labels: a row for each month, and for each value of the columns `by`."""
    calendar = run.calendar
    if calendar.kind == "number":
        raise InputError("The sales have period numbers and no dates, so they lie in no calendar month.")
    of_run = f"run_id = {run.run_id}"
    ahead = run.frame(f"SELECT DISTINCT ds FROM forecasts WHERE {of_run} AND ds > (SELECT last_ds FROM latest_run)")
    past = run.frame(
        f"SELECT DISTINCT ds FROM observations WHERE {of_run} AND CAST(ds AS DATE) >= $since",
        since=_day(period_days(calendar, calendar.ticks(ahead["ds"])).min()) - _YEAR - _LONGEST_PERIOD,
    )
    for name, rows in _shares(calendar, ahead["ds"].sort(), past["ds"].sort()).items():
        run.warehouse.register(name, rows.to_arrow())
    keys = "".join(f"{name}, " for name in by)
    items = f"(SELECT unique_id, unit_cost AS cost, unit_price AS price FROM {run.items(labels)})"
    return f"""
        WITH items AS MATERIALIZED {items},
        coming AS (
            SELECT {keys}month, sum(share * units) AS demand, sum(share * money) AS revenue
            FROM (
                SELECT {keys}ds, sum(coalesce(mean, forecast)) AS units, sum(coalesce(mean, forecast) * price) AS money
                FROM forecasts JOIN items USING (unique_id) WHERE {of_run} GROUP BY ALL
            ) JOIN month_shares USING (ds) GROUP BY ALL
        ),
        last_year AS (
            SELECT {keys}month, sum(share * units) AS last_year_demand, sum(share * money) AS last_year_revenue
            FROM (
                SELECT {keys}ds, sum(y) AS units, sum(y * price) AS money
                FROM observations JOIN items USING (unique_id)
                WHERE {of_run} AND ds IN (SELECT ds FROM last_year_shares) GROUP BY ALL
            ) JOIN last_year_shares USING (ds) GROUP BY ALL
        ),
        bought AS (
            SELECT
                {keys}CAST(date_trunc('month', order_date) AS DATE) AS month,
                sum(value) AS purchases, sum(quantity) AS purchased_units
            FROM (
                SELECT unique_id, order_date, quantity, value FROM purchase_plan WHERE {of_run}
                UNION ALL
                SELECT unique_id, order_date, quantity, value FROM sent_orders
                WHERE {of_run} AND order_date = (SELECT min(order_date) FROM orders WHERE {of_run})
            ) JOIN items USING (unique_id) GROUP BY ALL
        ),
        held AS (
            SELECT {keys}month, sum(units * cost) AS stock, sum(units) AS stock_units
            FROM (
                SELECT unique_id, month, coalesce(planned_stock, expected_stock) AS units
                FROM stock_projections JOIN month_ends USING (ds) WHERE {of_run}
                UNION ALL
                -- An item that has stopped selling has no projection, and keeps its stock.
                SELECT unique_id, months.month, on_hand + on_order FROM planned_orders, months
                WHERE {of_run} AND run_out_chance IS NULL
            ) JOIN items USING (unique_id) GROUP BY ALL
        )
        SELECT {keys}{", ".join(MEANINGS)}
        FROM coming FULL JOIN bought USING ({keys}month) LEFT JOIN last_year USING ({keys}month)
        LEFT JOIN held USING ({keys}month) LEFT JOIN months USING (month)
        ORDER BY {keys}month
    """


def _shares(calendar: Calendar, ahead: pl.Series, past: pl.Series) -> dict[str, pl.DataFrame]:
    """The tables that lead from the periods to the months."""
    periods = period_days(calendar, calendar.ticks(ahead))
    first = periods.min()
    end = periods.max()
    months = pl.date_range(_day(first).replace(day=1), _day(end - 1), "1mo", eager=True).alias("month")
    spans = np.column_stack([months.to_physical(), months.dt.offset_by("1mo").to_physical()]).clip(first, end)
    firsts, ends = (pl.Series(days).cast(pl.Int32).cast(pl.Date) for days in spans.T)
    lasts = ends.dt.offset_by("-1d")
    earlier = np.column_stack([days.dt.offset_by("-1y").to_physical() for days in (firsts, ends)])
    history = period_days(calendar, calendar.ticks(past))
    is_known = (earlier[:, 0] >= history.min(initial=end)) & (earlier[:, 1] <= first)
    # Of the periods within one day, the last is the nearest.
    distances = np.abs(periods[::-1, 1:] - spans[:, 1])
    return {
        "months": pl.DataFrame({"month": months, "first_day": firsts, "last_day": lasts}),
        "month_shares": _share_rows(ahead, months, _overlaps(periods, spans)),
        "last_year_shares": _share_rows(past, months, _overlaps(history, earlier) * is_known),
        "month_ends": pl.DataFrame({"month": months, "ds": ahead.reverse().gather(distances.argmin(axis=0))}),
    }


def _overlaps(periods: Ints, spans: Ints) -> Floats:
    """The share of each period's days that lies in each span, by [period, span]."""
    common = np.minimum(periods[:, 1:], spans[:, 1]) - np.maximum(periods[:, :1], spans[:, 0])
    return np.asarray(common.clip(0) / np.diff(periods))


def _share_rows(ds: pl.Series, months: pl.Series, shares: Floats) -> pl.DataFrame:
    periods, places = np.nonzero(shares)
    return pl.DataFrame({"ds": ds.gather(periods), "month": months.gather(places), "share": shares[periods, places]})


def _day(days: int) -> date:
    return date(1970, 1, 1) + timedelta(int(days))
