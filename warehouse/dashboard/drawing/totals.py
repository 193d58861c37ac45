"""The page Totals: from the total down to the series, and what the overrides have changed and earned."""

import polars as pl
import streamlit as st

from lpf_core.settings import Settings
from warehouse.dashboard.drawing import downloads, links, series, words
from warehouse.dashboard.drawing.elements import Figure, Heading, figures, plain, section, table
from warehouse.dashboard.queries import totals as queries
from warehouse.database.latest import LatestRun
from warehouse.store import Store

_AMOUNTS = (Heading("forecast", "Forecast over the horizon"), Heading("change", "Of which overrides"))
_OVERRIDES = (
    Heading("target", "Series or group"),
    Heading("ds", "Period"),
    Heading("reason", "Reason"),
    Heading("before", "Before"),
    Heading("after", "After"),
    Heading("status", "Status"),
)
_RECORD = (
    Heading("what", "Forecast"),
    Heading("points", "Forecasts scored"),
    Heading("mae", "Average miss"),
    Heading("earlier_mae", "Miss without it"),
    Heading("value_added", "Value added", "%+.1f%%", "How much smaller the miss was. Below 0 it did harm."),
)


def draw(store: Store, run: LatestRun) -> None:
    st.title("Totals", anchor=False)
    if chains := Settings.parse({"hierarchy": run.settings.get("hierarchy")}).hierarchy_chains:
        _drill(run, chains)
    else:
        st.info("The last run had no hierarchy. `lpf run --hierarchy region/shop` makes totals that add up.")
    section("Overrides", "The export's sheet `overrides` is the form for them. Edit it, and give it as `--overrides`.")
    if (overrides := queries.overrides(run)).height:
        table(overrides, _OVERRIDES, run.freq, rows=8)
    downloads.buttons(store, "overrides", "Overrides")
    if (record := queries.value_added(run)).height:
        section("Did they help?", "lpf is set against repeating the last value, and all others against lpf.")
        names = {"lpf": "lpf", "overridden": "All overrides"}
        what = pl.when(scope="reason").then("Overrides: " + pl.col("name")).otherwise(pl.col("stage").replace(names))
        table(record.with_columns(what=what), _RECORD, rows=8)


def _drill(run: LatestRun, chains: tuple[tuple[str, ...], ...]) -> None:
    keys = tuple(key for chain in chains for key in chain)
    labels = dict[str, str]()
    below = []
    places = dict(zip(keys, st.columns(max(len(keys), 3)), strict=False))
    for chain in chains:
        for key in chain:
            choices = queries.Group(run, keys, labels).parts(key)["label"].sort()
            with places[key]:
                plain(key, "label")
                label = st.selectbox(
                    "Label", choices, None, key=f"label {key}", placeholder="All", label_visibility="collapsed"
                )
            if label is None:
                below.append(key)
                break
            labels = labels | {key: label}
    group = queries.Group(run, keys, labels)
    if (forecasts := group.forecasts()).height:
        first = forecasts.row(0, named=True)
        total = float(forecasts["forecast"].sum())
        ranges = f"80% range {words.amount(first['lo_80'])} to {words.amount(first['hi_80'])}"
        figures(
            Figure(f"Forecast for {words.period(first['ds'], run.freq)}", words.amount(first["forecast"]), ranges),
            Figure(f"Next {words.periods(forecasts.height, run.freq)}", words.amount(total), "the sum of its series"),
            Figure(
                "Of which overrides", words.amount(total - float(forecasts["before_overrides"].sum())), "listed below"
            ),
        )
        history = group.history().with_columns(kind=pl.lit(None, pl.String), used=pl.lit(None, pl.Float64))
        series.fan(run, history, forecasts)
    for place, key in zip(st.columns(len(below) + 1), [*below, "unique_id"], strict=True):
        with place:
            parts = group.parts(key)
            is_series = key == "unique_id"
            plain("Its series; click one to open it" if is_series else f"By {key}", "note")
            headings = (
                Heading("label", "Series" if is_series else "Label"),
                *_AMOUNTS[: 1 + (parts["change"] != 0).any()],
            )
            if (row := table(parts, headings, key=f"series {labels}" if is_series else None, rows=8)) is not None:
                links.open_series(parts["label"][row])
