"""The page Totals: from the total down to the series, and what the overrides have changed and earned."""

from dataclasses import replace

import polars as pl
import streamlit as st

from lpf_core.settings import Settings
from warehouse.dashboard.drawing import downloads, words
from warehouse.dashboard.drawing.choices import choose_within
from warehouse.dashboard.drawing.elements import Figure, figures, plain, section
from warehouse.dashboard.drawing.fan import fan
from warehouse.dashboard.drawing.tables import (
    CHANGE,
    ITEM,
    Heading,
    table,
)
from warehouse.dashboard.editing import forms
from warehouse.dashboard.queries import totals as queries
from warehouse.database.latest import LatestRun

_AMOUNTS = (Heading("forecast", "Forecast over the horizon"), Heading("change", "Of which overrides"))
_OVERRIDES = (
    Heading("target", "Series or group"),
    Heading("ds", "Period"),
    Heading("reason", "Reason"),
    Heading("before", "Before"),
    Heading("after", "After"),
    Heading("status", "Status"),
    Heading("source", "From"),
)
_RECORD = (
    Heading("what", "Forecast"),
    Heading("points", "Forecasts scored"),
    Heading("mae", "Average miss"),
    Heading("earlier_mae", "Miss without it"),
    Heading("value_added", "Value added", CHANGE, "How much smaller the miss was. Below 0 it did harm."),
)


def draw(run: LatestRun) -> None:
    st.title("Totals", anchor=False)
    if chains := Settings.parse({"hierarchy": run.settings.get("hierarchy")}).hierarchy_chains:
        _drill(run, chains)
    else:
        st.info("The last run had no hierarchy. `lpf run --hierarchy region/shop` makes totals that add up.")
    section(
        "Overrides",
        "They come from edits, or from a file. The download is a form to fill in and give as `--overrides`.",
    )
    if (overrides := queries.overrides(run)).height:
        table(overrides, _OVERRIDES, run.freq)
    downloads.buttons(run, "overrides", "Overrides")
    if (record := queries.value_added(run)).height:
        section("Did they help?", "lpf is set against repeating the last value, and all others against lpf.")
        names = {"lpf": "lpf", "overridden": "All overrides"}
        what = pl.when(scope="reason").then("Overrides: " + pl.col("name")).otherwise(pl.col("stage").replace(names))
        table(record.with_columns(what=what), _RECORD)


def _drill(run: LatestRun, chains: tuple[tuple[str, ...], ...]) -> None:
    keys = tuple(key for chain in chains for key in chain)
    labels = dict[str, str]()
    below = []
    places = dict(zip(keys, st.columns(max(len(keys), 3)), strict=False))
    for chain in chains:
        for key in chain:
            with places[key]:
                chosen = choose_within(run, key, labels, f"total {key}")
            if not chosen:
                below.append(key)
                break
            labels |= chosen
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
        fan(run, history, forecasts)
    forms.override(run, labels)
    for place, key in zip(st.columns(len(below) + 1), [*below, "unique_id"], strict=True):
        with place:
            parts = group.parts(key)
            plain("Its series" if key == "unique_id" else f"By {key}", "note")
            label = replace(ITEM, column="label") if key == "unique_id" else Heading("label", "Label")
            table(parts, (label, *_AMOUNTS[: 1 + (parts["change"] != 0).any()]))
