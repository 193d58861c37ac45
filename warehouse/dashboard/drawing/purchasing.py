"""On the page Inventory: the orders to send, the open orders to move, and what the plan will cost."""

import altair as alt
import polars as pl

from warehouse.dashboard.drawing import charts, downloads, links
from warehouse.dashboard.drawing.elements import Heading, number_format, plain, section, table
from warehouse.dashboard.queries import purchasing as queries
from warehouse.database.latest import LatestRun
from warehouse.store import Store

_DAY = "%d %b %Y"


def _day(column: str, label: str, rows: pl.DataFrame) -> Heading:
    return Heading(column, label, _DAY if rows[column].dtype.is_temporal() else "%d")


def purchase_orders(store: Store, run: LatestRun) -> None:
    if (rows := queries.purchase_orders(run)).is_empty():
        return
    section("Purchase orders", "To send today, the largest first. Click a row for its reasons.")
    headings = (
        Heading("supplier", "Supplier"),
        _day("delivery_date", "Delivery", rows),
        Heading("lines", "Lines"),
        Heading("value", "Value", "%,.2f"),
    )
    row = table(rows, headings, key=f"purchase orders {run.run_id}", rows=6) or 0
    plain(f"{rows['supplier'][row]}: {rows['explanation'][row]}", "note")
    downloads.buttons(store, "purchase_orders", "Purchase orders")


def reschedules(run: LatestRun) -> None:
    if (rows := queries.reschedules(run)).is_empty():
        return
    section("Open orders to hurry or put off", "Click a row to open its series.")
    headings = (
        Heading("unique_id", "Series"),
        Heading("action", "Action"),
        Heading("quantity", "Quantity"),
        _day("due_date", "Due", rows),
        _day("needed_date", "Needed", rows),
    )
    shown = rows.with_columns(pl.col("action").replace({"expedite": "Hurry", "defer": "Put off"}))
    if (row := table(shown, headings, key=f"reschedules {run.run_id}", rows=5)) is not None:
        links.open_series(rows["unique_id"][row])


def plan(store: Store, run: LatestRun) -> None:
    if (rows := queries.planned_purchases(run)).is_empty():
        return
    measure, title = ("value", "Value ordered") if rows["value"].count() else ("quantity", "Units ordered")
    section(
        "The plan ahead", "Today's orders and the later ones, by the day of the order, if demand comes as expected."
    )
    bars = charts.over_time(rows, "1d" if rows["ds"].dtype == pl.Date else run.freq).mark_bar(
        size=12, color=charts.BLUE
    )
    tips = [alt.Tooltip("period:N"), alt.Tooltip(f"{measure}:Q", format=number_format(rows[measure])), "lines:Q"]
    charts.draw(bars.encode(y=alt.Y(f"{measure}:Q", title=title, axis=alt.Axis(format=",~r")), tooltip=tips), 220)
    downloads.buttons(store, "purchase_plan", "Plan")
