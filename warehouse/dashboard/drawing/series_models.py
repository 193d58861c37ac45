"""Where a series' forecast comes from: members, pools, weights and coefficients."""

import altair as alt
import polars as pl
import streamlit as st

from lpf_core.backtest.cube import AUTO
from lpf_core.tables.forecasting import CONSTANT_MEMBER
from warehouse.dashboard.drawing import charts, words
from warehouse.dashboard.drawing.elements import kept, section
from warehouse.dashboard.drawing.tables import (
    PERCENT,
    Heading,
    table,
)
from warehouse.dashboard.drawing.words import number_format
from warehouse.dashboard.queries.series import OneSeries

_MOST_MEMBERS = 20
_LINES = {"Published": charts.BLUE, "Models": charts.GREY}
_LP_MODELS = ("lp_ar", "goal_ar")
_METHODS = (
    Heading("method", "Method"),
    Heading("share", "Weight", PERCENT, "Its weight in the published forecast."),
    Heading("total", "Total forecast"),
    Heading("error", "Error", PERCENT, f"In the backtest. {words.ERROR_HELP}"),
)
_RISKS = (
    Heading("method", "Method"),
    Heading("risk_measure", "Risk measure", PERCENT, "The sMAPE of a bad forecast, as on Methods: mean plus spread."),
    Heading("lead_time", "Lead time"),
    Heading("service", "Service level", "{:g}%"),
    Heading("textbook_stock", "Textbook safety stock", help="From the fitted one-step errors and the normal curve."),
    Heading("out_of_sample_stock", "Safety stock from the backtest", help="From its errors over whole lead times."),
)
_POOLS = (
    Heading("pool", "Pool"),
    Heading("member", "Model"),
    Heading("included", "In the pool"),
    Heading(
        "criterion_value",
        "Score",
        help="Smaller is better: the backtest's mean squared error, AICc, or for auto 1 over the weight.",
    ),
    Heading("reason", "Why not"),
)
_WEIGHTS = (Heading("method", "Combination"), Heading("member", "Model"), Heading("weight", "Weight", "{:.3f}"))
_PROBLEMS = (Heading("method", "Method"), Heading("kind", "Problem"), Heading("message", "What happened"))


def draw_members(series: OneSeries, methods: pl.DataFrame) -> None:
    members = methods.filter(pl.col("weight") != 0, pl.col("method") != CONSTANT_MEMBER).head(_MOST_MEMBERS)
    left, right = st.columns(2, gap="large")
    with left:
        section("Weights", "The published forecast is a weighted mean of these models.")
        if members.is_empty():
            st.info("No weights were recorded for this series.")
        else:
            charts.bars(members, "method", "weight", "Share of the forecast", ".1%")
        for constant in methods.filter(method=CONSTANT_MEMBER)["weight"]:
            st.caption(f"A constant of {words.amount(constant)} is added.")
    with right:
        section("What each model forecasts", "Where they spread, the models disagree.")
        _member_forecasts(series, members["method"].to_list())
    section("All methods on this series")
    rows = methods.filter(pl.col("method") != CONSTANT_MEMBER).with_columns(share=100 * pl.col("weight"))
    table(words.with_method_names(rows), _METHODS)
    if (risks := series.risks()).height:
        section("Risk and safety stock by method", "From the backtest of this series alone.")
        table(words.with_method_names(risks), _RISKS)
    _pools(series)
    if (problems := series.rows("problems")).height:
        section("Problems")
        table(problems, _PROBLEMS)


def _member_forecasts(series: OneSeries, members: list[str]) -> None:
    rows = series.rows("method_forecasts").filter(pl.col("method").is_in([AUTO, *members]))
    line = pl.when(method=AUTO).then(pl.lit("Published")).otherwise(pl.lit("Models"))
    chart = charts.over_time(rows.with_columns(line=line), series.run.freq).encode(
        y=charts.amounts("forecast"),
        color=charts.colour_by("line", _LINES),
        detail="method:N",
        tooltip=["method:N", "period:N", alt.Tooltip("forecast:Q", format=number_format(rows["forecast"]))],
    )
    models = chart.transform_filter(alt.datum.line == "Models").mark_line(strokeWidth=1, point={"size": 10})
    published = chart.transform_filter(alt.datum.line == "Published").mark_line(strokeWidth=3, point=True)
    charts.draw(models + published, legend=_LINES)


def _pools(series: OneSeries) -> None:
    pools = series.rows("pools", "pool, included DESC, criterion_value NULLS LAST, member")
    if pools.is_empty():
        return
    weights = series.rows("weights", "method, weight DESC, member").filter(
        pl.col("method") != AUTO, pl.col("weight") != 0
    )
    left, right = st.columns(2, gap="large")
    with left:
        section("Pools", "A pool keeps the models that did best on this series. Combinations draw on it.")
        table(pools, _POOLS)
    if weights.height:
        with right:
            section("Weights of the other combinations", "Named pool:rule. They compete on the leaderboard.")
            table(weights, _WEIGHTS)


def draw_parameters(series: OneSeries) -> None:
    parameters = series.rows("parameters", "method, length(parameter), parameter")
    if parameters.is_empty():
        st.info("No model with parameters was fitted to this series.")
        return
    forms = dict(parameters.select("method", "form").rows())
    models = sorted(forms, key=lambda name: _LP_MODELS.index(name) if name in _LP_MODELS else len(_LP_MODELS))
    model = st.selectbox(
        "Model",
        models,
        format_func=lambda name: f"{name}: {forms[name]}" if forms[name] else name,
        width=400,
        **kept("model"),
    )
    own = parameters.filter(method=model).with_columns(
        lag=pl.col("parameter").str.extract(r"^lag_(\d+)$").cast(pl.Int64)
    )
    left, right = st.columns(2, gap="large")
    with left:
        section("Parameters", "Fitted to the whole history.")
        table(own, (Heading("parameter", "Parameter"), Heading("value", "Value", "{:,.4f}")))
    if (lags := own.drop_nulls("lag")).height:
        with right:
            section("Weight of each past period", "The model forecasts a period as this weighted sum of those before.")
            chart = alt.Chart(lags.select("lag", "value")).mark_bar(color=charts.BLUE)
            charts.draw(
                chart.encode(
                    x=alt.X("lag:O", title="Periods back", axis=alt.Axis(labelAngle=0, labelOverlap=True)),
                    y=alt.Y("value:Q", title="Coefficient"),
                    tooltip=["lag:O", alt.Tooltip("value:Q", format=".4f")],
                )
            )
