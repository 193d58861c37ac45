"""The page Inventory: what to order, how much safety stock to hold, and what it buys."""

from functools import partial

import polars as pl
import streamlit as st

from warehouse.dashboard.drawing import charts, downloads, links, simulation, stock, words
from warehouse.dashboard.drawing.elements import Figure, figures, kept, section
from warehouse.dashboard.drawing.orders import NO_STOCK
from warehouse.dashboard.drawing.tables import (
    DESCRIPTION,
    ITEM,
    MONEY,
    Heading,
    table,
)
from warehouse.dashboard.queries import inventory as queries
from warehouse.dashboard.queries.inventory import Terms
from warehouse.dashboard.queries.series import OneSeries
from warehouse.database.latest import LatestRun
from warehouse.database.review import order_totals

_TERMS = (
    Heading("lead_time", "Lead time", help="In periods, the review period included."),
    Heading("aim", "Target", help="What sets the stock: a service level, a fill rate, or the costs' critical ratio."),
)
_ORDER_UP_TO = Heading("order_up_to", "Order up to", help="The forecast over the lead time, plus safety stock.")
_ORDERS = (
    ITEM,
    DESCRIPTION,
    Heading("supplier", "Supplier", link=links.to_supplier),
    Heading("order_quantity", "Order", help="The need in whole packs, with what a minimum adds or the budget takes."),
    Heading("order_value", "Value", MONEY),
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
    ITEM,
    DESCRIPTION,
    *_TERMS,
    Heading("lead_time_forecast", "Forecast"),
    _ORDER_UP_TO,
    *_ESTIMATES,
)


def draw(run: LatestRun) -> None:
    st.title("Inventory", anchor=False)
    terms = _choose_terms(run)
    _orders(run, terms)
    stock.rules(run, terms)
    _safety_stock(run, terms)
    simulation.draw(run, terms)


def _choose_terms(run: LatestRun) -> Terms:
    lead_times, levels = (run.settings.get(name) or () for name in ("lead_time", "service_level"))
    lead_time = None
    level = None
    with st.container(horizontal=True):
        if len(lead_times) > 1:
            in_words = partial(words.periods, freq=run.freq)
            lead_time = st.selectbox("Lead time", lead_times, format_func=in_words, width=200, **kept("lead time"))
        if len(levels) > 1:
            level = st.selectbox(
                "Service level", levels, format_func=partial(words.target, None), width=200, **kept("service level")
            )
    if lead_time or level:
        st.caption("Every item is counted once. One that has a lead time or a target of its own keeps that.")
    return Terms(lead_time, level)


def _with_targets(rows: pl.DataFrame) -> pl.DataFrame:
    aims = [words.target(*row) for row in rows.select("target", "service_level").rows()]
    return rows.with_columns(aim=pl.Series(aims, dtype=pl.String))


def _orders(run: LatestRun, terms: Terms) -> None:
    totals = order_totals(run, queries.under(run, terms))
    if not totals.items:
        st.info(NO_STOCK)
        return
    shown = [
        Figure("Items to order", f"{totals.lines:,}", f"of {totals.items:,} with stock on hand given"),
        Figure("Units to order", words.amount(totals.quantity), "over all items"),
    ]
    if totals.value is not None:
        shown.append(Figure("Order value", words.money(totals.value), "where a unit cost is given"))
    figures(*shown)
    at_risk = stock.risks(run, terms)
    orders = queries.orders(run, terms)
    if totals.lines:
        section("Orders of all suppliers", "Largest first.")
        table(_with_targets(orders), _ORDERS)
        downloads.buttons(run, "orders", "Orders", f"order_quantity > 0 AND {queries.under(run, terms)}")
    else:
        st.success("There is nothing to order.")
    if names := list(dict.fromkeys([*at_risk, *orders["unique_id"]])):
        section("Why this order", "The stock to come, with this order and the later ones of the plan.")
        unique_id = st.selectbox("Item", names, width=320, **kept("explained item"))
        stock.projection(OneSeries(run, unique_id), queries.order_of(run, terms, unique_id))


def _safety_stock(run: LatestRun, terms: Terms) -> None:
    section("Safety stock", "The published safety stock, beside simpler estimates of it.")
    totals = queries.stock_by_estimate(run, terms).drop_nulls()
    if totals.height > 1:
        rows = totals.with_columns(
            pl.col("estimate").replace(_ESTIMATE_NAMES),
            colour=pl.when(estimate="safety_stock").then(pl.lit(charts.BLUE)).otherwise(pl.lit(charts.GREY)),
        )
        charts.bars(rows, "estimate", "total", f"Units, summed over {totals['series'][0]:,} series")
    text = (
        st.text_input("Find a series", placeholder="Any part of the name", width=320, **kept("find stock"))
        if run.series_count > 1
        else ""
    )
    if (stocks := queries.safety_stocks(run, terms, text)).is_empty():
        st.info("No series matches.")
    else:
        table(_with_targets(stocks), _STOCKS)
    downloads.buttons(run, "safety_stock", "Safety stock", queries.under(run, terms))
