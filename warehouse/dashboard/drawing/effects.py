"""The page Effects, and the same for one series: what prices, promotions, holidays and events do to demand."""

import altair as alt
import polars as pl
import streamlit as st

from lpf_core.tables.drivers import BASELINE
from warehouse.dashboard.drawing import charts, downloads
from warehouse.dashboard.drawing.elements import kept, section
from warehouse.dashboard.drawing.tables import (
    CHANGE,
    ITEM,
    Heading,
    table,
)
from warehouse.dashboard.drawing.words import number_format
from warehouse.dashboard.queries import effects as queries
from warehouse.dashboard.queries.series import OneSeries
from warehouse.database.latest import LatestRun

_BORROWED = Heading(
    "borrowed", "Borrowed", "{:.0f}%", "How much of it comes from other series, and not from its own history."
)
_MEANING = Heading("meaning", "Effect")
_KINDS = {
    "elasticity": ("Prices", "The percent by which demand changes when the price rises by 1%.", "{:+.2f}", 1),
    "uplift": ("Promotions, holidays and events", "How much higher or lower demand is than otherwise.", CHANGE, 100),
    "uplift_per_unit": ("Other numbers", "How much higher or lower demand is for each unit more.", "{:+.2f}%", 100),
}
_COLOURS = (charts.ORANGE, charts.BLUE, charts.GREEN, "#8a5fb0", "#c9a227", "#b8455a", "#3fa7b5")


def draw(run: LatestRun) -> None:
    st.title("Effects", anchor=False)
    summary = queries.summary(run)
    if summary.is_empty():
        st.info("The last run had no drivers. `lpf run` takes them from `--drivers`, `--holidays` and `--events`.")
        return
    for kind, (title, explanation, number, factor) in _KINDS.items():
        if (rows := summary.filter(kind=kind)).height:
            section(title, explanation)
            headings = (
                Heading("driver", "Driver"),
                Heading("effect", "On a typical series", number),
                Heading("low", "From", number, "One series in ten has a lower figure."),
                Heading("high", "To", number, "One series in ten has a higher figure."),
                _BORROWED,
                Heading("series", "Series"),
            )
            table(rows.with_columns(pl.col("effect", "low", "high") * factor), headings)
    section("Where it is strongest")
    driver = st.selectbox("Driver", summary["driver"].to_list(), width=360, **kept("driver"))
    table(queries.strongest(run, driver), (ITEM, _MEANING, _BORROWED))
    downloads.buttons(run, "effects", "Effects")


def draw_series(series: OneSeries, parts: pl.DataFrame) -> None:
    section(
        "Baseline and uplifts", "The baseline is the forecast with no promotion, holiday or event, at the usual price."
    )
    drivers = [name for name in parts.filter(pl.col("value") != 0)["part"].unique().sort() if name != BASELINE]
    colours = {BASELINE: charts.GREY} | {name: _COLOURS[place % len(_COLOURS)] for place, name in enumerate(drivers)}
    rows = parts.filter(pl.col("part").is_in(list(colours))).with_columns(later=pl.col("part") != BASELINE)
    tips = [alt.Tooltip("period:N"), alt.Tooltip("part:N"), alt.Tooltip("value:Q", format=number_format(rows["value"]))]
    bars = charts.over_time(rows, series.run.freq).mark_bar()
    periods = alt.X(
        "period:O", title=None, sort=alt.EncodingSortField("ds", "min"), axis=alt.Axis(labelAngle=0, labelOverlap=True)
    )
    amounts = alt.Y("value:Q", title=None, axis=alt.Axis(format=",~r"))
    bars = bars.encode(x=periods, y=amounts, color=charts.colour_by("part", colours), order="later:O", tooltip=tips)
    charts.draw(bars, legend=colours)
    effects = series.rows("effects", "source IN ('holidays', 'events'), abs(effect) DESC, driver")
    table(
        effects.with_columns(borrowed=100 * pl.col("panel_share")),
        (Heading("driver", "Driver"), _MEANING, _BORROWED),
    )
