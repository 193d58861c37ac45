"""The page Orders: today's purchase orders by supplier, ready to send, and the open orders to move."""

from collections.abc import Mapping
from typing import Any

import polars as pl
import streamlit as st

from warehouse.dashboard.drawing import downloads, links, words
from warehouse.dashboard.drawing.choices import choose_linked
from warehouse.dashboard.drawing.elements import Figure, figures, kept, plain, section
from warehouse.dashboard.drawing.tables import ABC, DESCRIPTION, ITEM, MONEY, Heading, day, table
from warehouse.dashboard.editing import forms
from warehouse.dashboard.queries import MOST_ROWS
from warehouse.dashboard.queries import orders as queries
from warehouse.database import review
from warehouse.database.latest import LatestRun
from warehouse.database.purchase_orders import order_to_send, sent_order

NO_STOCK = "To get orders, give `lpf run --items FILE` your stock report."
_MOST_IN_THE_REVIEW = 5
_NO_SUPPLIER = "(no supplier)"
_SUPPLIERS = (
    Heading("name", "Supplier", link=links.to_supplier),
    Heading("state", "State"),
    Heading("lines", "Lines"),
    Heading("value", "Value", MONEY),
    Heading("min_value", "Minimum", MONEY),
    Heading("budget_cut", "Cut by the budget", MONEY),
    Heading("sent_value", "Sent today", MONEY),
    day("delivery_date", "Delivery"),
    day("next_order", "Next order"),
)
_LINES = (
    ITEM,
    DESCRIPTION,
    ABC,
    Heading("order_quantity", "Order"),
    Heading("order_value", "Value", MONEY),
    Heading("budget_cut", "Cut by the budget", help="In units."),
    day("delivery_date", "Delivery"),
    Heading("on_hand", "On hand"),
    Heading("on_order", "On order"),
    Heading("pack_size", "Pack"),
    Heading("min_order", "Least order"),
    Heading("explanation", "Why"),
)
_SENT = (
    ITEM,
    DESCRIPTION,
    Heading("quantity", "Quantity"),
    Heading("value", "Value", MONEY),
    day("order_date", "Ordered"),
    day("delivery_date", "Delivery"),
    Heading("status", "Counted as on order"),
)
_RESCHEDULES = (
    ITEM,
    DESCRIPTION,
    Heading("action", "Action"),
    Heading("quantity", "Quantity"),
    day("due_date", "Due"),
    day("needed_date", "Needed"),
)


def to_order(totals: review.OrderTotals) -> Figure:
    if not totals.items:
        return Figure("To order", words.NOT_KNOWN, "no stock on hand given")
    label = "To order" if totals.order_date is None else f"To order on {words.day(totals.order_date)}"
    items = words.counted(totals.lines, "item")
    sellers = f"from {words.counted(totals.suppliers, 'supplier')}" if totals.suppliers else f"of {totals.items:,}"
    if totals.value is None:
        return Figure(label, items, sellers)
    unpriced = f"; {totals.unpriced:,} without a cost" if totals.unpriced else ""
    return Figure(label, words.money(totals.value), f"{items} {sellers}{unpriced}")


def largest(run: LatestRun) -> None:
    """The largest purchase orders, each of which leads to this page."""
    rows = review.largest_orders(run, _MOST_IN_THE_REVIEW)
    rows = rows.select("lines", "value", "delivery_date", "row_count", name="supplier")
    if rows.height:
        section("Purchase orders to send")
        table(rows, [heading for heading in _SUPPLIERS if heading.column in rows.columns])


def draw(run: LatestRun) -> None:
    st.title("Orders", anchor=False)
    totals = review.order_totals(run)
    if not totals.items:
        st.info(NO_STOCK)
        return
    _headline(run, totals)
    suppliers = queries.suppliers(run).with_columns(name=pl.col("supplier").fill_null(_NO_SUPPLIER))
    if suppliers["supplier"].count():
        with st.container(key="choices"):  # site.css and tables.js know these two keys
            _suppliers(run, suppliers)
    with st.container(key="chosen"):
        name = choose_linked("Supplier", suppliers["name"].to_list(), links.SUPPLIER_PARAMETER)
        _supplier(run, suppliers.filter(name=name).row(0, named=True))
    if (moves := queries.reschedules(run)).height:
        section("Open orders to hurry or put off", "Of all suppliers.")
        table(moves.with_columns(pl.col("action").replace({"expedite": "Hurry", "defer": "Put off"})), _RESCHEDULES)


def _headline(run: LatestRun, totals: review.OrderTotals) -> None:
    shown = [to_order(totals)]
    if totals.sent_lines:
        shown.append(Figure("Sent today", words.money(totals.sent_value), words.counted(totals.sent_lines, "line")))
    for budget in queries.budgets(run).rows(named=True):
        note = f"{words.money(budget['wanted'])} wanted; 1 more would save {words.amount(budget['marginal_saving'])}"
        shown.append(Figure("Budget", words.money(budget["budget"]), note))
        if (over := round(budget["spent"] - budget["budget"], 2)) > 0:
            st.warning(
                f"With the quantities that were set or sent, the orders are {words.money(over)} over the budget."
            )
    figures(*shown)
    if queries.has_several_terms(run):
        st.caption(
            "These orders are for the shortest lead time and the lowest service level. Inventory has the others."
        )


def _suppliers(run: LatestRun, suppliers: pl.DataFrame) -> None:
    state = (
        pl.when(pl.col("lines") > 0, pl.col("value") < pl.col("min_value")).then(pl.lit("Under its minimum"))
        .when(pl.col("lines") > 0).then(pl.lit("To send"))
        .when(pl.col("sent_lines").is_not_null()).then(pl.lit("Sent"))
        .when(pl.col("budget_cut").is_not_null()).then(pl.lit("Cut to nothing"))
        .when(pl.col("order_date").is_null()).then(pl.lit("Takes no order today"))
        .otherwise(pl.lit("Nothing is due"))
    )  # fmt: skip
    next_order = pl.when(pl.col("lines") == 0).then("next_order")
    table(suppliers.with_columns(state=state, next_order=next_order, row_count=pl.len()).head(MOST_ROWS), _SUPPLIERS)
    if suppliers["lines"].sum():
        downloads.all_purchase_orders(run)


def _supplier(run: LatestRun, summed: Mapping[str, Any]) -> None:
    supplier = summed["supplier"]
    if summed["explanation"]:
        plain(summed["explanation"], "note")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        text = st.text_input("Find an item", placeholder="Any part of its name", width=260, **kept("find line"))
        shows_all = st.toggle("Show the items that need nothing", **kept("all lines"))
    lines = queries.lines(run, supplier, text)
    due = lines if shows_all or text else lines.filter("is_due")
    if due.height:
        table(due if due.height == lines.height else due.drop("row_count"), _LINES)
    else:
        st.info("No item matches." if text else "There is nothing to order from this supplier today.")
    if order := order_to_send(run, supplier):
        with st.container(horizontal=True):
            downloads.purchase_order(order, f"Download purchase order {order.number}")
            forms.mark_as_sent(run, order)
    forms.firm_order(run, lines.drop_nulls("order_date"))
    if (sent := queries.sent_lines(run, supplier)).height:
        section("Sent", "A line counts as on order until your open orders show it, or its date has passed.")
        table(sent.with_columns(pl.col("status").replace({"open": "By lpf", "shown": "By your files"})), _SENT)
        latest = sent_order(run, sent["edit_id"][0])
        downloads.purchase_order(latest, f"Download {latest.number} again")
