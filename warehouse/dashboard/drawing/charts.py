"""The kinds of chart that the pages share."""

import html
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import altair as alt
import polars as pl
import streamlit as st

from warehouse.dashboard.drawing import words
from warehouse.dashboard.drawing.words import number_format

BLUE = "#1f5fa8"
LIGHT_BLUE = "#9fc0e6"
PALE_BLUE = "#dbe8f6"
DARK = "#2b2f36"
GREY = "#9aa1ab"
ORANGE = "#d9731a"
GREEN = "#2e8b6b"
_BAR_HEIGHT = 26
_MOST_TICKS = 10


def draw(chart: Any, height: int = 300, legend: Mapping[str, str] | None = None) -> None:
    """The legend is HTML, as a chart's own does not wrap on a narrow screen."""
    if legend:
        keys = (
            f'<span><i style="background: {colour}"></i>{html.escape(name)}</span>' for name, colour in legend.items()
        )
        st.html(f'<div class="lpf-legend">{"".join(keys)}</div>')
    st.altair_chart(chart.properties(height=height), width="stretch")


def colour_by(field: str, colours: Mapping[str, str]) -> alt.Color:
    return alt.Color(f"{field}:N", scale=alt.Scale(domain=list(colours), range=list(colours.values())), legend=None)


def by_role(methods: pl.Expr) -> pl.Expr:
    """The colour of a method."""
    return methods.replace_strict(dict(zip(words.METHODS, (BLUE, ORANGE), strict=True)), default=GREY).alias("colour")


def own_colour() -> alt.Color:
    return alt.Color("colour:N", scale=None)


def over_time(frame: pl.DataFrame, freq: str, span: pl.Series | None = None) -> alt.Chart:
    """A chart with `ds` along the bottom. The rows gain `period`, which is `ds` in words.

    `span` has the periods of all layers, where there are several.
    """
    if frame["ds"].dtype.is_integer():
        axis = alt.X("ds:Q", title="Period", scale=alt.Scale(zero=False, nice=False))
        return alt.Chart(frame.with_columns(period=pl.col("ds").cast(pl.String))).encode(
            x=axis.axis(format="d", tickMinStep=1, grid=False)
        )
    rows = frame.with_columns(_epochs(frame["ds"]), period=frame["ds"].dt.strftime(words.period_format(freq)))
    # The ticks are periods of the data. Those of the chart's own choice would be Sundays.
    ticks = (frame["ds"] if span is None else span).unique().sort()
    ticks = ticks.gather_every(max(-(-len(ticks) // _MOST_TICKS), 1))
    labels = alt.Axis(
        format=words.period_format(freq),
        values=list(map(_tick, ticks.cast(pl.Datetime) if ticks.dtype == pl.Date else ticks)),
        labelOverlap="greedy",
        labelSeparation=8,
    )
    return alt.Chart(rows).encode(x=alt.X("ds:T", title=None, scale=alt.Scale(type="utc"), axis=labels))


def _tick(ds: datetime) -> alt.DateTime:
    clock = {"hours": ds.hour, "minutes": ds.minute, "seconds": ds.second}
    return alt.DateTime(year=ds.year, month=ds.month, date=ds.day, utc=True, **clock)


def _epochs(ds: pl.Series) -> pl.Series:
    """The local times as if they were UTC, so that no browser moves a date to the day before."""
    local = ds.cast(pl.Datetime("ms")) if ds.dtype == pl.Date else ds.dt.replace_time_zone(None)
    return local.dt.epoch("ms").cast(pl.Float64)


def amounts(field: str) -> alt.Y:
    return alt.Y(f"{field}:Q", title=None, scale=alt.Scale(zero=False), axis=alt.Axis(format=",~r"))


def lines_over_time(frame: pl.DataFrame, freq: str, colours: Mapping[str, str]) -> None:
    """A line chart. `frame` has `ds`, and a column for each of the lines."""
    rows = frame.unpivot(list(colours), index="ds", variable_name="line").drop_nulls("value")
    tips = [alt.Tooltip("period:N"), alt.Tooltip("line:N"), alt.Tooltip("value:Q", format=number_format(rows["value"]))]
    lines = over_time(rows, freq).mark_line(point=True)
    draw(lines.encode(y=amounts("value"), color=colour_by("line", colours), tooltip=tips), legend=colours)


def bars(frame: pl.DataFrame, label: str, value: str, title: str, number: str | None = None) -> None:
    """A bar a row, in the order of the rows, with its value beside it. `frame` may have a `colour`."""
    rows = frame if "colour" in frame.columns else frame.with_columns(colour=pl.lit(BLUE))
    number = number or number_format(rows[value])
    base = alt.Chart(rows.select(label, value, "colour").with_columns(end=pl.col(value).clip(0))).encode(
        y=alt.Y(f"{label}:N", sort=None, title=None, axis=alt.Axis(labelLimit=260, labelOverlap=False))
    )
    drawn = base.mark_bar(tooltip=False).encode(
        x=alt.X(f"{value}:Q", title=title, axis=alt.Axis(format="~%" if "%" in number else ",~r", tickCount=5)),
        color=own_colour(),
    )
    values = base.mark_text(align="left", dx=4, tooltip=False).encode(
        x="end:Q", text=alt.Text(f"{value}:Q", format=number)
    )
    draw(drawn + values, rows_height(rows.height))


def rows_height(rows: int) -> int:
    return _BAR_HEIGHT * rows + 70
