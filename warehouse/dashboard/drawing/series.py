"""The page Series: one series' history and forecast, and how its earlier forecasts did."""

import altair as alt
import polars as pl
import streamlit as st

from lpf_core.backtest.cube import AUTO
from warehouse.dashboard.drawing import charts, effects, launches, series_models, stock, words
from warehouse.dashboard.drawing.elements import Figure, Heading, figures, number_format, plain, section, table
from warehouse.dashboard.drawing.series_search import choose_series
from warehouse.dashboard.queries.series import OneSeries
from warehouse.database.latest import LatestRun
from warehouse.store import Store

_COLOURS = {
    "Actual": charts.DARK,
    "Forecast": charts.BLUE,
    "80% range": charts.LIGHT_BLUE,
    "95% range": charts.PALE_BLUE,
}
_FORECASTS = (
    Heading("ds", "Period"),
    Heading("forecast", "Forecast"),
    Heading("mean", "Expected", help="The mean of the demand. Add up this column, and not the forecast."),
    Heading("lo_80", "80% from"),
    Heading("hi_80", "80% to"),
    Heading("lo_95", "95% from"),
    Heading("hi_95", "95% to"),
)
_EARLIER = (
    Heading("ds", "Period"),
    Heading("run_id", "Run", "%d"),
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
_INHERITED = "Items that it replaces"
_ADJUSTED = "As the models saw it"
_ADJUSTMENTS = (
    Heading("ds", "Period"),
    Heading("kind", "Why"),
    Heading("recorded", "Recorded"),
    Heading("used", "Used"),
)
_LEAST_RECENT = 48
_FEW_POINTS = 60


def draw(store: Store, run: LatestRun) -> None:
    if (unique_id := choose_series(run)) is None:
        return
    series = OneSeries(run, unique_id)
    forecasts = series.forecasts()
    methods = series.methods()
    plain(f"{run.keys[0]} {unique_id}" if len(run.keys) == 1 and unique_id.isdigit() else unique_id, "heading")
    _facts(series)
    for message in series.rows("alerts", "rank")["message"]:
        st.warning(message)
    _headline(series, forecasts, methods.filter(method=AUTO))
    fan(run, series.history(), forecasts)
    names = ["Forecast", "Earlier forecasts", "Why this forecast", "Coefficients"]
    ahead, earlier, why, coefficients = st.tabs(names, key="tab", on_change="rerun")
    with ahead:
        if (overridden := series.rows("overridden_forecasts", "ds")).height:
            section("Overrides")
            table(overridden, _OVERRIDDEN, run.freq, rows=6)
        if (parts := series.rows("forecast_parts", "ds, part")).height:
            effects.draw_series(series, parts)
        table(forecasts, _FORECASTS, run.freq)
        launches.likes(series)
        if series.rows("stock_projections").height:
            section("Stock and order")
            stock.projection(series)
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
    table(wide, [_FORECASTS[0], *(Heading(level, f"{100 * float(level):g}%") for level in wide.columns[1:])], freq)


def _facts(series: OneSeries) -> None:
    run = series.run
    facts = series.rows("series").row(0, named=True)
    history = ["New, with no sales yet"]
    if facts["length"]:
        span = f"{words.period(facts['first_ds'], run.freq)} to {words.period(facts['last_ds'], run.freq)}"
        kind = words.CLASSES.get(facts["class"], facts["class"])
        history = [kind, f"{words.periods(facts['length'], run.freq)} of history, {span}"]
    parts = [
        *(f"{key}: {facts[key]}" for key in run.keys if facts[key] is not None),
        *history,
        *([f"{words.counted(facts['gaps_filled'], 'gap')} filled"] if facts["gaps_filled"] else []),
    ]
    plain(" · ".join(parts), "note")


def _headline(series: OneSeries, forecasts: pl.DataFrame, published: pl.DataFrame) -> None:
    freq = series.run.freq
    first = forecasts.row(0, named=True)
    smape, ratio = published.select("smape", "rel_mae").row(0) if published.height else (None, None)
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
            "Average error",
            words.percent(smape),
            "no backtest" if smape is None else f"against benchmark: {words.against_benchmark(ratio).lower()}",
            f"{words.ERROR_HELP} {words.BACKTEST_HELP} {words.BENCHMARK_HELP}",
        ),
    ]
    for held in series.rows("safety_stock").head(1).rows(named=True):
        terms = f"{words.periods(held['lead_time'], freq)} at {words.target(held['target'], held['service_level'])}"
        shown.append(Figure("Safety stock", words.amount(held["safety_stock"]), terms))
    figures(*shown)


def fan(run: LatestRun, history: pl.DataFrame, forecasts: pl.DataFrame) -> None:
    recent = max(_LEAST_RECENT, 4 * run.horizon, 2 * run.season_length)
    place = st.container()
    if history.height > recent and not st.toggle("Show earlier history", key="whole history"):
        history = history.tail(recent)
    # The fan opens from the last actual.
    shown = [part for part in _FORECASTS[1:] if part.column in forecasts.columns]
    start = history.tail(1).select("ds", *(pl.col("y").alias(part.column) for part in shown)).drop_nulls()
    ahead = pl.concat([start, forecasts.select(start.columns)])
    adjusted = history.drop_nulls("kind").with_columns(pl.col("kind").replace(words.ADJUSTMENTS))
    inherited = history.drop_nulls("inherited") if "inherited" in history.columns else None
    colours = _COLOURS | ({_ADJUSTED: charts.ORANGE} if adjusted.height else {})
    colours |= {_INHERITED: charts.GREY} if inherited is not None and inherited.height else {}
    colour = charts.legend("line", colours)
    number = number_format(ahead["forecast"])

    def layer(rows: pl.DataFrame, name: str) -> alt.Chart:
        return charts.over_time(rows.with_columns(line=pl.lit(name)), run.freq).encode(color=colour)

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
        )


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
    table(published.reverse(), _EARLIER, series.run.freq, rows=6)


def _backtest(series: OneSeries) -> None:
    section("In the backtest", words.BACKTEST_HELP)
    backtest = series.backtest()
    freq = series.run.freq
    if backtest.is_empty():
        st.info(words.NO_BACKTEST)
        return
    steps = backtest["step"].unique().sort().to_list()
    step = st.selectbox("Forecast made", steps, format_func=lambda n: f"{words.periods(n, freq)} before", width=260)
    _against_actuals(backtest.filter(step=step), freq)


def _against_actuals(rows: pl.DataFrame, freq: str) -> None:
    colours = {"Actual": charts.DARK, "Forecast": charts.BLUE}
    charts.lines_over_time(rows.select("ds", Actual="y", Forecast="forecast"), freq, colours)
