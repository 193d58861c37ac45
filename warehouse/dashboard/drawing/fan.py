"""The chart of a history, and of its forecast with the ranges around it."""

import altair as alt
import polars as pl
import streamlit as st

from warehouse.dashboard.drawing import charts, words
from warehouse.dashboard.drawing.elements import kept
from warehouse.dashboard.drawing.tables import (
    Heading,
)
from warehouse.dashboard.drawing.words import number_format
from warehouse.database.latest import LatestRun

_COLOURS = {
    "Actual": charts.DARK,
    "Forecast": charts.BLUE,
    "80% range": charts.LIGHT_BLUE,
    "95% range": charts.PALE_BLUE,
}
FORECASTS = (
    Heading("ds", "Period"),
    Heading("forecast", "Forecast"),
    Heading("mean", "Expected", help="The mean of the demand. Add up this column, and not the forecast."),
    Heading("lo_80", "80% from"),
    Heading("hi_80", "80% to"),
    Heading("lo_95", "95% from"),
    Heading("hi_95", "95% to"),
)
_INHERITED = "Items that it replaces"
_ADJUSTED = "As the models saw it"
_LEAST_RECENT = 48
_FEW_POINTS = 60


def fan(run: LatestRun, history: pl.DataFrame, forecasts: pl.DataFrame) -> None:
    recent = max(_LEAST_RECENT, 4 * run.horizon, 2 * run.season_length)
    place = st.container()
    if history.height > recent and not st.toggle("Show earlier history", **kept("whole history")):
        history = history.tail(recent)
    # The fan opens from the last actual.
    shown = [part for part in FORECASTS[1:] if part.column in forecasts.columns]
    start = history.tail(1).select("ds", *(pl.col("y").alias(part.column) for part in shown)).drop_nulls()
    ahead = pl.concat([start, forecasts.select(start.columns)])
    adjusted = history.drop_nulls("kind").with_columns(pl.col("kind").replace(words.ADJUSTMENTS))
    inherited = history.drop_nulls("inherited") if "inherited" in history.columns else None
    colours = _COLOURS | ({_ADJUSTED: charts.ORANGE} if adjusted.height else {})
    colours |= {_INHERITED: charts.GREY} if inherited is not None and inherited.height else {}
    colour = charts.colour_by("line", colours)
    span = pl.concat([history["ds"], forecasts["ds"]])
    number = number_format(ahead["forecast"])

    def layer(rows: pl.DataFrame, name: str) -> alt.Chart:
        return charts.over_time(rows.with_columns(line=pl.lit(name)), run.freq, span).encode(color=colour)

    ranges = [
        layer(ahead, f"{level}% range")
        .mark_area(opacity=1, tooltip=False)
        .encode(y=charts.amounts(f"lo_{level}"), y2=f"hi_{level}:Q")
        for level in (95, 80)
    ]
    line = layer(ahead, "Forecast").mark_line(tooltip=False).encode(y=charts.amounts("forecast"))
    tips = [alt.Tooltip(f"{part.column}:Q", title=part.label, format=number) for part in shown]
    when = alt.Tooltip("period:N", title="Period")
    points = layer(forecasts, "Forecast").mark_circle(size=35, opacity=1)
    dots = alt.OverlayMarkDef(size=18, opacity=int(history.height <= _FEW_POINTS))
    actuals = layer(history, "Actual").mark_line(strokeWidth=1.6, point=dots)
    actual = alt.Tooltip("y:Q", title="Actual", format=number_format(history["y"]))
    used = alt.Tooltip("used:Q", title="Used", format=number_format(history["y"]))
    marks = layer(adjusted.with_columns(at=pl.coalesce("used", "y")), _ADJUSTED).mark_point(
        size=55, strokeWidth=2, opacity=1
    )
    earlier = []
    if inherited is not None:
        theirs = layer(inherited, _INHERITED).mark_line(strokeWidth=1.6)
        earlier.append(theirs.encode(y=charts.amounts("inherited"), tooltip=[when, "inherited:Q"]))
    with place:
        charts.draw(
            alt.layer(
                *ranges,
                *earlier,
                line,
                points.encode(y=charts.amounts("forecast"), tooltip=[when, *tips]),
                actuals.encode(y=charts.amounts("y"), tooltip=[when, actual]),
                marks.encode(y=charts.amounts("at"), tooltip=[when, alt.Tooltip("kind:N", title="Why"), actual, used]),
            ),
            340,
            colours,
        )
