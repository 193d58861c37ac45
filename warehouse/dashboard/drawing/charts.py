"""The kinds of chart that the pages share."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import polars as pl
import streamlit as st

from warehouse.dashboard.drawing import words
from warehouse.dashboard.drawing.elements import number_format, on_the_clock

BLUE = "#1f5fa8"
LIGHT_BLUE = "#9fc0e6"
PALE_BLUE = "#dbe8f6"
DARK = "#2b2f36"
GREY = "#9aa1ab"
ORANGE = "#d9731a"
GREEN = "#2e8b6b"
_BAR_HEIGHT = 26


def draw(chart: Any, height: int = 300) -> None:
    st.altair_chart(chart.properties(height=height), width="stretch")


def legend(field: str, colours: Mapping[str, str]) -> alt.Color:
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    return alt.Color(f"{field}:N", scale=scale, legend=alt.Legend(title=None, orient="top", labelLimit=0))


def by_role(methods: pl.Expr) -> pl.Expr:
    """The colour of a method."""
    return methods.replace_strict(dict(zip(words.METHODS, (BLUE, ORANGE), strict=True)), default=GREY).alias("colour")


def own_colour() -> alt.Color:
    return alt.Color("colour:N", scale=None)


def over_time(frame: pl.DataFrame, freq: str) -> alt.Chart:
    """A chart with `ds` along the bottom. The rows gain `period`, which is `ds` in words."""
    if frame["ds"].dtype.is_integer():
        axis = alt.X("ds:Q", title="Period", scale=alt.Scale(zero=False, nice=False))
        return alt.Chart(frame.with_columns(period=pl.col("ds").cast(pl.String))).encode(
            x=axis.axis(format="d", tickMinStep=1, grid=False)
        )
    # Drawn as UTC, so that no browser moves a date to the day before.
    ds = pl.col("ds").cast(pl.Datetime("ms"))
    rows = on_the_clock(frame).with_columns(
        ds.dt.epoch("ms").cast(pl.Float64), period=ds.dt.strftime(words.period_format(freq))
    )
    ticks = alt.Axis(format=words.period_format(freq), tickCount=min(8, frame["ds"].n_unique()), labelOverlap=True)
    return alt.Chart(rows).encode(x=alt.X("ds:T", title=None, scale=alt.Scale(type="utc"), axis=ticks))


def amounts(field: str) -> alt.Y:
    return alt.Y(f"{field}:Q", title=None, scale=alt.Scale(zero=False), axis=alt.Axis(format=",~r"))


def lines_over_time(frame: pl.DataFrame, freq: str, colours: Mapping[str, str]) -> None:
    """A line chart. `frame` has `ds`, and a column for each of the lines."""
    rows = frame.unpivot(list(colours), index="ds", variable_name="line").drop_nulls("value")
    tips = [alt.Tooltip("period:N"), alt.Tooltip("line:N"), alt.Tooltip("value:Q", format=number_format(rows["value"]))]
    lines = over_time(rows, freq).mark_line(point=True)
    draw(lines.encode(y=amounts("value"), color=legend("line", colours), tooltip=tips))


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
