"""On the page Inventory: stock against service, and the methods by how stock fares, over the backtest."""

import altair as alt
import polars as pl
import streamlit as st

from lpf_core.backtest.cube import AUTO, BENCHMARK
from warehouse.dashboard.drawing import charts, words
from warehouse.dashboard.drawing.elements import kept, section
from warehouse.dashboard.drawing.tables import (
    PERCENT,
    RATIO,
    Heading,
    table,
)
from warehouse.dashboard.queries import inventory as queries
from warehouse.dashboard.queries.inventory import Terms
from warehouse.database.latest import LatestRun

_RANKING = (
    Heading("rank", "Rank"),
    Heading("method", "Method"),
    Heading("rms", "Score (RMS)", RATIO, "The root mean square of the three ratios beside it."),
    Heading("stock_ratio", "Stock", RATIO, "Mean stock over that of the average method."),
    Heading("order_variance_ratio", "Order swings", RATIO, "Order variance over that of the average method."),
    Heading("availability_ratio", "Shortages", RATIO, "The average method's availability over this one's."),
    Heading("first", "Best in", PERCENT, "The share of 1,000 other weightings of the three in which it is best."),
)
_POLICIES = {"order_up_to": "Order up to a level", "min_max": "Min-max (s,S)", "fixed_lot": "Fixed lots (r,nQ)"}
_CURVES = {
    (AUTO, "calibrated"): ("Published", charts.BLUE),
    (AUTO, "textbook"): ("Textbook", charts.GREY),
    (AUTO, "normal"): ("Normal, backtest", charts.GREEN),
    (BENCHMARK, "normal"): ("Benchmark forecast", charts.ORANGE),
}


def draw(run: LatestRun, terms: Terms) -> None:
    curves = queries.tradeoffs(run)
    ranking = queries.ranking(run)
    if ranking.is_empty():
        section("Stock against service")
        st.info("Stock is simulated over the backtest. This run has none, or one too short for the lead time.")
        return
    simulated = sorted(set(ranking.select("lead_time", "service_level").rows()))
    lead_time, level = min(simulated, key=lambda own: (own[0] != terms.lead_time, own[1] != terms.service_level))
    policies = [policy for policy in _POLICIES if policy in ranking["policy"]]
    policy = policies[0]
    if len(policies) > 1:
        policy = st.radio(
            "Ordering rule", policies, format_func=_POLICIES.__getitem__, horizontal=True, **kept("policy")
        )
    wait = words.periods(lead_time, run.freq)
    left, right = st.columns(2, gap="large")
    with left:
        section("Stock against service", f"Simulated with a lead time of {wait}. The upper left is best.")
        _curves(curves.filter(policy=policy, lead_time=lead_time))
    with right:
        section(
            "Methods by how stock fares", f"For {wait} at {words.target(None, level)}. 1 is average; lower is better."
        )
        rows = ranking.filter(policy=policy, lead_time=lead_time, service_level=level)
        table(words.with_method_names(rows.with_columns(first=100 * pl.col("first_share"))), _RANKING)


def _curves(points: pl.DataFrame) -> None:
    # Over one period the textbook stock is the normal one, whose curve would hide it.
    points = points.filter((pl.col("estimate") != "textbook") | (pl.col("lead_time") > 1))
    rows = pl.concat(
        points.filter(method=method, estimate=estimate).with_columns(line=pl.lit(name))
        for (method, estimate), (name, _) in _CURVES.items()
    )
    if rows.is_empty():
        st.info("No curve was simulated for this rule and lead time.")
        return
    colours = {name: colour for name, colour in _CURVES.values() if name in rows["line"]}
    chart = alt.Chart(rows).mark_line(point=True)
    charts.draw(
        chart.encode(
            x=alt.X("stock_periods:Q", title="Mean stock, in periods of demand", scale=alt.Scale(zero=False)),
            y=alt.Y("availability:Q", title="Periods without a shortage", scale=alt.Scale(zero=False)).axis(format="%"),
            color=charts.colour_by("line", colours),
            tooltip=[
                "line:N",
                alt.Tooltip("service_level:Q", title="service aimed at", format=".1%"),
                alt.Tooltip("availability:Q", title="service reached", format=".1%"),
                alt.Tooltip("stock_periods:Q", title="stock", format=".2f"),
            ],
        ),
        340,
        colours,
    )
