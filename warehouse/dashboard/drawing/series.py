"""The page Series: one series' history and forecast, and how its earlier forecasts did."""

import polars as pl
import streamlit as st

from lpf_core.backtest.cube import AUTO, BENCHMARK
from warehouse.dashboard.drawing import charts, effects, launches, series_models, stock, words
from warehouse.dashboard.drawing.elements import Figure, figures, kept, plain, section
from warehouse.dashboard.drawing.fan import FORECASTS, fan
from warehouse.dashboard.drawing.series_search import choose_series
from warehouse.dashboard.drawing.tables import (
    Heading,
    table,
)
from warehouse.dashboard.editing import forms
from warehouse.dashboard.queries.series import OneSeries
from warehouse.database.latest import LatestRun
from warehouse.database.review import with_figures

_EARLIER = (
    Heading("ds", "Period"),
    Heading("run_id", "Run", "{}"),
    Heading("forecast", "Forecast"),
    Heading("y", "Actual"),
    Heading("error", "Actual less forecast"),
    Heading("within_95", "Inside the 95% range"),
)
_OVERRIDDEN = (
    Heading("ds", "Period"),
    Heading("reason", "Reason"),
    Heading("before_overrides", "Before"),
    Heading("forecast", "After"),
)
_ADJUSTMENTS = (
    Heading("ds", "Period"),
    Heading("kind", "Why"),
    Heading("recorded", "Recorded"),
    Heading("used", "Used"),
)


def draw(run: LatestRun) -> None:
    if (unique_id := choose_series(run)) is None:
        return
    series = OneSeries(run, unique_id)
    forecasts = series.forecasts()
    methods = series.methods()
    _facts(series)
    with st.container():
        for message in with_figures(series.rows("alerts", "rank"))["message"]:
            plain(message, "warning")
    _headline(series, forecasts, dict(methods.select("method", "error").rows()))
    history = series.history()
    fan(run, history, forecasts)
    forms.override(run, {"unique_id": unique_id})
    forms.correction(run, unique_id, history)
    names = ["Forecast", "Earlier forecasts", "Why this forecast", "Coefficients"]
    ahead, earlier, why, coefficients = st.tabs(names, key="tab", on_change="rerun")
    with ahead:
        if (overridden := series.rows("overridden_forecasts", "ds")).height:
            section("Overrides")
            table(overridden, _OVERRIDDEN, run.freq)
        if (parts := series.rows("forecast_parts", "ds, part")).height:
            effects.draw_series(series, parts)
        section("By period")
        table(forecasts, FORECASTS, run.freq)
        launches.likes(series)
        if series.rows("stock_projections").height:
            section("Stock and order")
            stock.projection(series, series.rows("planned_orders").row(0, named=True))
        if (quantiles := series.rows("quantiles", "ds, quantile")).height:
            _quantiles(quantiles, run.freq)
        if (adjustments := series.rows("adjustments", "ds DESC")).height:
            section("Adjusted history", "The models saw these periods otherwise than they were recorded.")
            table(adjustments.with_columns(pl.col("kind").replace(words.ADJUSTMENTS)), _ADJUSTMENTS, run.freq)
    # Only the open tab is drawn, as each reads large tables.
    if earlier.open:
        with earlier:
            _published_earlier(series)
            _backtest(series)
    if why.open:
        with why:
            series_models.draw_members(series, methods)
    if coefficients.open:
        with coefficients:
            series_models.draw_parameters(series)


def _quantiles(rows: pl.DataFrame, freq: str) -> None:
    section("Quantiles", "Demand is at or under each figure with the chance in its heading.")
    wide = rows.pivot("quantile", index="ds", values="value")
    table(wide, [FORECASTS[0], *(Heading(level, f"{100 * float(level):g}%") for level in wide.columns[1:])], freq)


def _facts(series: OneSeries) -> None:
    run = series.run
    facts = series.rows("series").row(0, named=True)
    item = series.item()
    named = (f"{key} {series.unique_id}" for key in run.keys if facts[key] == series.unique_id)
    name = next(named, series.unique_id) if series.unique_id.isdigit() else series.unique_id
    plain(" · ".join(dict.fromkeys(filter(None, (name, item["description"])))), "heading")
    history = ["New, with no sales yet"]
    if facts["length"]:
        span = f"{words.period(facts['first_ds'], run.freq)} to {words.period(facts['last_ds'], run.freq)}"
        kind = words.CLASSES.get(facts["class"], facts["class"])
        history = [kind, f"{words.periods(facts['length'], run.freq)} of history, {span}"]
    parts = [
        *(f"{key}: {facts[key]}" for key in run.keys if facts[key] not in (None, series.unique_id)),
        *([f"ABC class {item['abc_class']}"] if item["abc_class"] else []),
        *history,
        *([f"{words.counted(facts['gaps_filled'], 'gap')} filled"] if facts["gaps_filled"] else []),
    ]
    plain(" · ".join(parts), "note")


def _headline(series: OneSeries, forecasts: pl.DataFrame, errors: dict[str, float | None]) -> None:
    freq = series.run.freq
    first = forecasts.row(0, named=True)
    shown = [
        Figure(
            f"Forecast for {words.period(first['ds'], freq)}",
            words.amount(first["forecast"]),
            f"80% range {words.amount(first['lo_80'])} to {words.amount(first['hi_80'])}",
        ),
        Figure(
            f"Next {words.periods(forecasts.height, freq)}",
            words.amount(float(forecasts["mean"].sum())),
            f"expected, up to {words.period(forecasts['ds'][-1], freq)}",
        ),
        Figure(
            "Error in the backtest",
            words.percent(errors.get(AUTO)),
            f"benchmark {words.percent(errors.get(BENCHMARK))}",
            f"{words.ERROR_HELP} {words.BACKTEST_HELP} {words.BENCHMARK_HELP}",
        ),
    ]
    for held in series.rows("safety_stock", "lead_time, service_level").head(1).rows(named=True):
        terms = f"{words.periods(held['lead_time'], freq)} at {words.target(held['target'], held['service_level'])}"
        shown.append(Figure("Safety stock", words.amount(held["safety_stock"]), terms))
    figures(*shown)


def _published_earlier(series: OneSeries) -> None:
    section(
        "Published by earlier runs", "For each period, the last forecast that was published before its actual came."
    )
    published = series.published_earlier()
    if published.is_empty():
        st.info("No published forecast of this series has its actual yet.")
        return
    if published.height > 2:
        _against_actuals(published, series.run.freq)
    table(published.reverse(), _EARLIER, series.run.freq)


def _backtest(series: OneSeries) -> None:
    section("In the backtest", words.BACKTEST_HELP)
    backtest = series.backtest()
    freq = series.run.freq
    if backtest.is_empty():
        st.info(words.NO_BACKTEST)
        return
    steps = backtest["step"].unique().sort().to_list()
    step = st.selectbox(
        "Forecast made", steps, format_func=lambda n: f"{words.periods(n, freq)} before", width=260, **kept("step")
    )
    _against_actuals(backtest.filter(step=step), freq)


def _against_actuals(rows: pl.DataFrame, freq: str) -> None:
    colours = {"Actual": charts.DARK, "Forecast": charts.BLUE}
    charts.lines_over_time(rows.select("ds", Actual="y", Forecast="forecast"), freq, colours)
