"""On the page Inventory: the items at risk, one item's stock to come, and what the rule would have saved."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import polars as pl
import streamlit as st

from warehouse.dashboard.drawing import charts, words
from warehouse.dashboard.drawing.elements import plain, section
from warehouse.dashboard.drawing.tables import (
    CHANGE,
    DESCRIPTION,
    ITEM,
    MONEY,
    PERCENT,
    Heading,
    table,
)
from warehouse.dashboard.drawing.words import number_format
from warehouse.dashboard.queries import inventory as queries
from warehouse.dashboard.queries.series import OneSeries
from warehouse.database.latest import LatestRun

_HELD = (ITEM, DESCRIPTION, Heading("on_hand", "On hand"), Heading("on_order", "On order"))
_RISKS = (
    ("run_out_chance", 0.5, "Likely to run out", "before an order can arrive", Heading("percent", "Chance", "{:.0f}%")),
    ("excess_stock", 0.0, "Stock that will not sell", "within a year", Heading("excess_stock", "Excess")),
)
_DELIVERIES = "Deliveries"
_RULES = {"published": "lpf's orders", "cover": "Periods of cover", "textbook": "Textbook safety stock"}
_OUTCOMES = (
    Heading("rule", "Rule"),
    Heading("cost", "Cost a period", MONEY, "Of holding, of shortage and of ordering, over all series."),
    Heading("extra", "Against lpf", CHANGE),
    Heading("stock", "Mean stock"),
    Heading("fill_rate", "Demand met", PERCENT),
)


def risks(run: LatestRun, terms: queries.Terms) -> list[str]:
    """Draws the items at risk, and returns them."""
    found = [
        (queries.at_risk(run, column, least, terms), title, when, heading)
        for column, least, title, when, heading in _RISKS
    ]
    found = [each for each in found if each[0].height]
    for place, (rows, title, when, heading) in zip(st.columns(len(found) or 1, gap="large"), found, strict=False):
        with place:
            section(title, f"{words.counted(rows['row_count'][0], 'item')}, {when}.")
            table(rows.with_columns(percent=100 * pl.col("run_out_chance")), (*_HELD, heading))
    return [name for rows, *_ in found for name in rows["unique_id"]]


def projection(series: OneSeries, order: Mapping[str, Any]) -> None:
    """An item's order in words, and its stock to come."""
    plain(order["explanation"] or "", "note")
    rows = series.rows("stock_projections", "ds")
    if order["is_planned"] is False:
        st.caption("The stock is projected only for the shortest lead time and the lowest service level.")
    if rows.is_empty() or order["is_planned"] is False:
        return
    # Past the next delivery, a shortage without any later order says nothing.
    is_covered = pl.col("step") <= order["lead_time"]
    if order["next_delivery_date"] is not None:
        is_covered = pl.col("ds").shift(-1) <= order["next_delivery_date"]
    lines = {
        "Stock at the period's end": pl.coalesce("planned_stock", pl.when(is_covered).then("expected_stock")),
        _DELIVERIES: pl.col("arrivals") + pl.col("order_arriving") + pl.col("planned_receipts").fill_null(0),
        "Demand not met": pl.when(is_covered).then("expected_short"),
    }
    long = rows.select("ds", **lines).unpivot(index="ds", variable_name="line").drop_nulls("value")
    colours = dict(zip(lines, (charts.BLUE, charts.GREEN, charts.ORANGE), strict=True))
    tips = [alt.Tooltip("period:N"), alt.Tooltip("line:N"), alt.Tooltip("value:Q", format=number_format(long["value"]))]
    amounts = alt.Y("value:Q", title="Expected units", axis=alt.Axis(format=",~r"))
    delivered = pl.col("line") == _DELIVERIES
    courses = charts.over_time(long.filter(~delivered), series.run.freq, rows["ds"]).mark_line(point=True)
    bars = charts.over_time(long.filter(delivered), series.run.freq, rows["ds"]).mark_bar(size=12)
    layers = (each.encode(y=amounts, color=charts.colour_by("line", colours), tooltip=tips) for each in (bars, courses))
    charts.draw(alt.layer(*layers), 280, colours)


def rules(run: LatestRun, terms: queries.Terms) -> None:
    if (rows := queries.rules(run, terms)).height:
        section(
            "What these orders would have cost", "Each rule is replayed over your own history, on the items' terms."
        )
        extra = pl.when(pl.col("cost").first() > 0).then(100 * (pl.col("cost") / pl.col("cost").first() - 1))
        table(rows.with_columns(pl.col("rule").replace(_RULES), extra=extra), _OUTCOMES)
