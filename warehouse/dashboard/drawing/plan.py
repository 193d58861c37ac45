"""The page Plan: demand, revenue, purchases and stock by month and beside last year, for any group."""

from collections.abc import Mapping

import altair as alt
import polars as pl
import streamlit as st

from lpf_core.errors import InputError
from warehouse.dashboard.drawing import charts, downloads, words
from warehouse.dashboard.drawing.choices import choose_group
from warehouse.dashboard.drawing.elements import Figure, figures, section
from warehouse.dashboard.drawing.tables import CHANGE, MONEY, PERCENT, Heading, table
from warehouse.dashboard.editing import forms
from warehouse.dashboard.queries import groups as queries
from warehouse.database.latest import LatestRun
from warehouse.database.monthly_plan import monthly_plan

_MONTHS = (
    Heading("month", "Month"),
    Heading("days", "Days", help="The days of the month that are forecast. Last year's figures are of the same days."),
    Heading("demand", "Demand"),
    Heading("last_year_demand", "Sold last year"),
    Heading("revenue", "Revenue", MONEY, "Demand at each item's unit price."),
    Heading("last_year_revenue", "Revenue last year", MONEY, "At the same prices."),
    Heading("growth", "Against last year", CHANGE),
    Heading("purchases", "Purchases", MONEY, "The orders placed in the month, at cost."),
    Heading("purchased_units", "Units bought"),
    Heading("stock", "Stock at the end", MONEY, "At cost."),
    Heading("stock_units", "Units in stock"),
)
_CLASSES = (
    Heading("abc_class", "Class"),
    Heading("items", "Items"),
    Heading("share", "Share of sales", PERCENT),
    Heading("stock", "Stock on hand", MONEY),
    Heading("to_order", "To order today", MONEY),
)


def draw(run: LatestRun) -> None:
    st.title("Plan", anchor=False)
    labels = choose_group(run)
    count, *lacking = queries.without_money(run, labels)
    if not count:
        st.info("No item has these labels.")
        return
    try:
        months = run.frame(monthly_plan(run, labels))
    except InputError as error:
        st.info(str(error))
    else:
        _months(months, count)
        _left_out(count, *lacking)
        downloads.by_month(run, labels)
    forms.override(run, labels)
    _purchases(run, labels)
    if (classes := queries.abc_classes(run, labels)).height:
        section("ABC classes", "A: the items that make up 80% of the value of the last year's sales. B: the next 15%.")
        table(classes, _CLASSES)


def _months(months: pl.DataFrame, count: int) -> None:
    has_prices = months["revenue"].count() > 0
    now, then = ("revenue", "last_year_revenue") if has_prices else ("demand", "last_year_demand")
    compared = months.drop_nulls([now, then]).select(pl.sum(now, then)).row(0)
    growth = f"{words.change(100 * (compared[0] / compared[1] - 1))} on last year" if compared[1] else "no last year"
    shown = [
        Figure(
            "Demand",
            words.amount(float(months["demand"].sum())),
            words.counted(count, "item") if has_prices else growth,
        )
    ]
    if has_prices:
        shown.append(Figure("Revenue", words.money(float(months["revenue"].sum())), growth))
    if months["purchases"].count():
        shown.append(
            Figure("Purchases", words.money(float(months["purchases"].sum())), "that arrive within the horizon")
        )
    if months["stock"].count():
        shown.append(Figure("Stock at the end", words.money(months["stock"].drop_nulls()[-1]), "at cost"))
    figures(*shown)
    bars = {now: (now.capitalize(), charts.BLUE), then: ("Last year", charts.LIGHT_BLUE)}
    if has_prices:
        bars |= {"purchases": ("Purchases", charts.ORANGE), "stock": ("Stock at the end", charts.GREY)}
    _bars(months, {column: bar for column, bar in bars.items() if months[column].count()})
    rows = months.with_columns(
        days=pl.format("{} to {}", pl.col("first_day").dt.day(), pl.col("last_day").dt.day()),
        growth=pl.when(pl.col(then) > 0).then(100 * (pl.col(now) / pl.col(then) - 1)),
    )
    table(rows, _MONTHS, "1mo")


def _bars(months: pl.DataFrame, bars: Mapping[str, tuple[str, str]]) -> None:
    colours = dict(bars.values())
    rows = months.select(pl.col("month").dt.strftime("%b %Y"), **{name: column for column, (name, _) in bars.items()})
    chart = alt.Chart(rows.unpivot(index="month", variable_name="line").drop_nulls()).mark_bar()
    chart = chart.encode(
        x=alt.X("month:O", title=None, sort=rows["month"].to_list(), axis=alt.Axis(labelAngle=0, labelOverlap=True)),
        xOffset=alt.XOffset("line:N", sort=list(colours)),
        y=alt.Y("value:Q", title=None, axis=alt.Axis(format=",~r")),
        color=charts.colour_by("line", colours),
        tooltip=["month:O", "line:N", alt.Tooltip("value:Q", format=",.2f")],
    )
    charts.draw(chart, 260, colours)


def _left_out(count: int, unpriced: int, uncosted: int, unstocked: int) -> None:
    said = []
    if unpriced:
        said.append(f"Revenue leaves out {words.counted(unpriced, 'item')} without a `unit_price`.")
    if uncosted and unstocked < count:
        said.append(f"Values at cost leave out {words.counted(uncosted, 'item')} without a `unit_cost`.")
    if unstocked:
        said.append(f"Purchases and stock leave out {words.counted(unstocked, 'item')} without a count of the stock.")
    if said:
        st.caption(" ".join(said))


def _purchases(run: LatestRun, labels: Mapping[str, str]) -> None:
    if (rows := queries.planned_purchases(run, labels)).is_empty():
        return
    measure, title = ("value", "Value ordered") if rows["value"].count() else ("quantity", "Units ordered")
    section(
        "Orders to come", "Today's orders and the later ones, by the day of the order, if demand comes as expected."
    )
    bars = charts.over_time(rows, "1d" if rows["ds"].dtype == pl.Date else run.freq).mark_bar(
        size=12, color=charts.BLUE
    )
    tips = [alt.Tooltip("period:N"), alt.Tooltip(f"{measure}:Q", format=",.2f"), "lines:Q"]
    charts.draw(bars.encode(y=alt.Y(f"{measure}:Q", title=title, axis=alt.Axis(format=",~r")), tooltip=tips), 220)
    downloads.buttons(
        run, "purchase_plan", "Orders to come", f"unique_id IN (SELECT unique_id FROM {run.items(labels)})"
    )
