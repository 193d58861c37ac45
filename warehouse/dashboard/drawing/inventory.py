"""The page Inventory: what to order, how much safety stock to hold, and what it buys."""

import altair as alt
import polars as pl
import streamlit as st

from lpf_core.backtest.cube import AUTO, BENCHMARK
from warehouse.dashboard.drawing import charts, downloads, links, purchasing, stock, words
from warehouse.dashboard.drawing.elements import PERCENT, RATIO, Figure, Heading, figures, section, table
from warehouse.dashboard.queries import inventory as queries
from warehouse.dashboard.queries.inventory import ServiceTarget
from warehouse.dashboard.queries.series import OneSeries
from warehouse.database.latest import LatestRun
from warehouse.store import Store

_TERMS = (
    Heading("lead_time", "Lead time", help="In periods, the review period included."),
    Heading("aim", "Target", help="What sets the stock: a service level, a fill rate, or the costs' critical ratio."),
)
_ORDER_UP_TO = Heading("order_up_to", "Order up to", help="The forecast over the lead time, plus safety stock.")
_ORDERS = (
    Heading("unique_id", "Series"),
    Heading("supplier", "Supplier"),
    Heading("order_quantity", "Order", help="The need in whole packs, with what a minimum adds or the budget takes."),
    Heading("order_value", "Value"),
    Heading("on_hand", "On hand"),
    Heading("on_order", "On order"),
    Heading("backlog", "Backlog"),
    _ORDER_UP_TO,
    Heading("pack_size", "Pack"),
    *_TERMS,
)
_ESTIMATES = (
    Heading("safety_stock", "Safety stock", help="The published one, calibrated on the backtest errors of all series."),
    Heading("textbook_stock", "Textbook", help="z times the root of the lead time times the fit's one-step error."),
    Heading("normal_stock", "Normal, backtest", help="z times the typical backtest error over the lead time."),
    Heading("in_sample_stock", "Quantile, fit", help="The quantile of the fit's errors over the lead time."),
    Heading("out_of_sample_stock", "Quantile, backtest", help="The quantile of the series' own backtest errors."),
)
_ESTIMATE_NAMES = {heading.column: heading.label for heading in _ESTIMATES} | {"safety_stock": "Published"}
_STOCKS = (
    Heading("unique_id", "Series"),
    *_TERMS,
    Heading("lead_time_forecast", "Forecast"),
    _ORDER_UP_TO,
    *_ESTIMATES,
)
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


def draw(store: Store, run: LatestRun) -> None:
    st.title("Inventory", anchor=False)
    target = None
    if choices := queries.alternative_targets(run):
        target = st.selectbox("Lead time and service", choices, format_func=lambda own: _said(own, run), width=320)
    _orders(store, run, target)
    stock.rules(run, target)
    _safety_stock(store, run, target)
    _simulation(run, target)


def _said(target: ServiceTarget, run: LatestRun) -> str:
    lead_time = words.periods(target.lead_time, run.freq)
    return lead_time if target.service_level is None else f"{lead_time} at {words.target(None, target.service_level)}"


def _with_targets(rows: pl.DataFrame) -> pl.DataFrame:
    aims = [words.target(*row) for row in rows.select("target", "service_level").rows()]
    return rows.with_columns(aim=pl.Series(aims, dtype=pl.String))


def _series_table(rows: pl.DataFrame, headings: tuple[Heading, ...], key: str) -> None:
    if (row := table(_with_targets(rows), headings, key=key, rows=8)) is not None:
        links.open_series(rows["unique_id"][row])
    if rows.height == queries.MOST_ROWS:
        st.caption(f"These are the {queries.MOST_ROWS} largest. The download has all.")


def _orders(store: Store, run: LatestRun, target: ServiceTarget | None) -> None:
    totals = queries.order_totals(run, target)
    if not totals.with_stock:
        section("Orders")
        st.info("To get orders, give `lpf run --items FILE` your stock report.")
        return
    shown = [
        Figure("Series to order", f"{totals.to_order:,}", f"of {totals.with_stock:,} with stock on hand given"),
        Figure("Units to order", words.amount(totals.quantity), "over all series"),
    ]
    if totals.value is not None:
        shown.append(Figure("Order value", words.amount(totals.value), "where a unit cost is given"))
    for budget in queries.budget(run).rows(named=True):
        limit, wanted, saving = (words.amount(budget[name]) for name in ("budget", "wanted", "marginal_saving"))
        shown.append(Figure("Budget", limit, f"of {wanted} wanted; 1 more would save {saving}"))
    figures(*shown)
    purchasing.purchase_orders(store, run)
    at_risk = stock.risks(run, target)
    purchasing.reschedules(run)
    orders = queries.orders(run, target)
    if totals.to_order:
        section("Orders", "Largest first. Click a row to open its series.")
        attributes = (Heading(name, name) for name in run.attributes if name in orders.columns)
        _series_table(orders, (*_ORDERS, *attributes), f"orders {run.run_id}")
        downloads.buttons(store, "orders", "Orders", queries.due_under(target))
    else:
        st.success("There is nothing to order.")
    if names := list(dict.fromkeys([*at_risk, *orders["unique_id"]])):
        section("Why this order", "The stock to come, with this order alone and with the later ones of the plan.")
        stock.projection(OneSeries(run, st.selectbox("Item", names, width=320)))
    purchasing.plan(store, run)


def _safety_stock(store: Store, run: LatestRun, target: ServiceTarget | None) -> None:
    section("Safety stock", "The published safety stock, beside simpler estimates of it.")
    totals = queries.stock_by_estimate(run, target).drop_nulls()
    if totals.height > 1:
        rows = totals.with_columns(
            pl.col("estimate").replace(_ESTIMATE_NAMES),
            colour=pl.when(estimate="safety_stock").then(pl.lit(charts.BLUE)).otherwise(pl.lit(charts.GREY)),
        )
        charts.bars(rows, "estimate", "total", f"Units, summed over {totals['series'][0]:,} series")
    text = st.text_input("Find a series", placeholder="Any part of the name", width=320) if run.series_count > 1 else ""
    if (stocks := queries.safety_stocks(run, target, text)).is_empty():
        st.info("No series matches.")
    else:
        _series_table(stocks, _STOCKS, f"stocks {run.run_id}")
    downloads.buttons(store, "safety_stock", "Safety stock", queries.under(target))


def _simulation(run: LatestRun, target: ServiceTarget | None) -> None:
    curves = queries.tradeoffs(run)
    ranking = queries.ranking(run)
    if ranking.is_empty():
        section("Stock against service")
        st.info("Stock is simulated over the backtest. This run has none, or one too short for the lead time.")
        return
    simulated = [ServiceTarget(*row) for row in sorted(set(ranking.select("lead_time", "service_level").rows()))]
    alike = [each for each in simulated if target and each.lead_time == target.lead_time] or simulated
    chosen = target if target and target in alike else alike[0]
    policies = [policy for policy in _POLICIES if policy in ranking["policy"]]
    policy = policies[0]
    if len(policies) > 1:
        policy = st.radio("Ordering rule", policies, format_func=_POLICIES.__getitem__, horizontal=True)
    left, right = st.columns(2, gap="large")
    with left:
        lead_time = words.periods(chosen.lead_time, run.freq)
        section("Stock against service", f"Simulated with a lead time of {lead_time}. The upper left is best.")
        _curves(curves.filter(policy=policy, lead_time=chosen.lead_time))
    with right:
        section("Methods by how stock fares", f"For {_said(chosen, run)}. 1 is average; lower is better.")
        rows = ranking.filter(policy=policy, lead_time=chosen.lead_time, service_level=chosen.service_level)
        table(words.with_method_names(rows.with_columns(first=100 * pl.col("first_share"))), _RANKING, rows=9)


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
    chart = alt.Chart(rows).mark_line(point=True)
    charts.draw(
        chart.encode(
            x=alt.X("stock_periods:Q", title="Mean stock, in periods of demand", scale=alt.Scale(zero=False)),
            y=alt.Y("availability:Q", title="Periods without a shortage", scale=alt.Scale(zero=False)).axis(format="%"),
            color=charts.legend("line", {name: colour for name, colour in _CURVES.values() if name in rows["line"]}),
            tooltip=[
                "line:N",
                alt.Tooltip("service_level:Q", title="service aimed at", format=".1%"),
                alt.Tooltip("availability:Q", title="service reached", format=".1%"),
                alt.Tooltip("stock_periods:Q", title="stock", format=".2f"),
            ],
        ),
        340,
    )
