"""On the page Inventory: the items at risk, one item's stock to come, and what the rule would have saved."""

import altair as alt
import polars as pl
import streamlit as st

from warehouse.dashboard.drawing import charts, links, words
from warehouse.dashboard.drawing.elements import PERCENT, Heading, number_format, plain, section, table
from warehouse.dashboard.queries import inventory as queries
from warehouse.dashboard.queries.series import OneSeries
from warehouse.database.latest import LatestRun

_HELD = (Heading("unique_id", "Series"), Heading("on_hand", "On hand"), Heading("on_order", "On order"))
_RISKS = (
    ("run_out_chance", 0.5, "Likely to run out", "before an order can arrive", Heading("percent", "Chance", "%.0f%%")),
    ("excess_stock", 0.0, "Stock that will not sell", "within a year", Heading("excess_stock", "Excess")),
)
_RULES = {"published": "lpf's orders", "cover": "Periods of cover", "textbook": "Textbook safety stock"}
_OUTCOMES = (
    Heading("rule", "Rule"),
    Heading("cost", "Cost a period", help="Of holding, of shortage and of ordering, over all series."),
    Heading("extra", "Against lpf", "%+.1f%%"),
    Heading("stock", "Mean stock"),
    Heading("fill_rate", "Demand met", PERCENT),
)


def risks(run: LatestRun, target: queries.ServiceTarget | None) -> list[str]:
    """Draws the items at risk, and returns them."""
    found = [
        (queries.at_risk(run, column, least, target), title, when, heading)
        for column, least, title, when, heading in _RISKS
    ]
    found = [each for each in found if each[0].height]
    for place, (rows, title, when, heading) in zip(st.columns(len(found) or 1, gap="large"), found, strict=False):
        with place:
            section(title, f"{words.counted(rows['items'][0], 'item')}, {when}. Click a row to open its series.")
            shown = rows.with_columns(percent=100 * pl.col("run_out_chance"))
            if (row := table(shown, (*_HELD, heading), key=f"{title} {run.run_id}", rows=5)) is not None:
                links.open_series(rows["unique_id"][row])
    return [name for rows, *_ in found for name in rows["unique_id"]]


def projection(series: OneSeries) -> None:
    """An item's order in words, and its stock to come."""
    rows = series.rows("stock_projections", "ds")
    if rows.is_empty():
        return
    plain(series.rows("orders", "lead_time, service_level")["explanation"][0], "note")
    deliveries = pl.col("arrivals") + pl.col("order_arriving") + pl.col("planned_receipts").fill_null(0)
    rows = rows.with_columns(deliveries=deliveries)
    lines = {
        "Stock with the plan": "planned_stock",
        "Deliveries": "deliveries",
        "Stock with no later order": "expected_stock",
        "Demand then not met": "expected_short",
    }
    long = (
        rows.select("ds", "stock_out_chance", **lines)
        .unpivot(index=["ds", "stock_out_chance"], variable_name="line")
        .drop_nulls("value")
    )
    tips = [
        alt.Tooltip("period:N"),
        alt.Tooltip("line:N"),
        alt.Tooltip("value:Q", format=number_format(long["value"])),
        alt.Tooltip("stock_out_chance:Q", title="chance of a shortage with no later order", format=".0%"),
    ]
    colour = charts.legend(
        "line", dict(zip(lines, (charts.BLUE, charts.GREEN, charts.GREY, charts.ORANGE), strict=True))
    )
    amounts = alt.Y("value:Q", title="Expected units", axis=alt.Axis(format=",~r"))
    delivered = pl.col("line") == "Deliveries"
    courses = charts.over_time(long.filter(~delivered), series.run.freq).mark_line(point=True)
    bars = charts.over_time(long.filter(delivered), series.run.freq).mark_bar(size=12)
    charts.draw(alt.layer(*(each.encode(y=amounts, color=colour, tooltip=tips) for each in (bars, courses))), 280)


def rules(run: LatestRun, target: queries.ServiceTarget | None) -> None:
    if (rows := queries.rules(run, target)).height:
        section(
            "What these orders would have cost", "Each rule is replayed over your own history, on the items' terms."
        )
        extra = pl.when(pl.col("cost").first() > 0).then(100 * (pl.col("cost") / pl.col("cost").first() - 1))
        table(rows.with_columns(pl.col("rule").replace(_RULES), extra=extra), _OUTCOMES)
