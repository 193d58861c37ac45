"""The forms that draft an edit. They are drawn only for one who may edit."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from functools import partial

import polars as pl
import streamlit as st

from lpf_core.judgement.edits import Correction, FirmOrder, Override, Snooze, Undo
from lpf_core.tables.hierarchy import NO_LABEL
from warehouse.dashboard.drawing import words
from warehouse.dashboard.editing.confirmation import propose
from warehouse.dashboard.editing.drafts import sent_order_of
from warehouse.dashboard.sign_in import editor
from warehouse.database.latest import ABC_CLASS, LatestRun
from warehouse.database.purchase_orders import PurchaseOrder

_SHOW = "Show the effect"
_BY_PERCENT = "Change by a percentage"
_LONGEST_SNOOZE = 365  # days


def override(run: LatestRun, labels: Mapping[str, str]) -> None:
    """For a series, named by its `unique_id`, or for a group."""
    if not editor():
        return
    if ABC_CLASS in labels or NO_LABEL in labels.values():
        st.caption("To override a group, choose it by labels of your own. Its ABC class may change from run to run.")
        return
    series = labels.get("unique_id")
    periods = run.frame(
        f"""
        SELECT DISTINCT ds FROM forecasts WHERE run_id = {run.run_id}
            AND {"unique_id = $id" if series is not None else "ds > (SELECT last_ds FROM latest_run)"}
        ORDER BY ds
        """,
        **({} if series is None else {"id": series}),
    )["ds"].to_list()
    named = partial(words.period, freq=run.freq)
    whose = "item" if series is not None else "group" if labels else "total"
    with st.expander(f"Override the forecast of this {whose}"), st.form("override", border=False):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            start = st.selectbox("From", periods, format_func=named, width=170)
            end = st.selectbox("To", periods, format_func=named, width=170)
            how = st.selectbox("How", (_BY_PERCENT, "Set each period to"), width=230)
            number = st.number_input("Figure", value=None, format="%g", placeholder="Such as 20", width=170)
        if not st.form_submit_button(_SHOW):
            return
        if number is None or number < (-100 if how == _BY_PERCENT else 0):
            st.error("Give a figure: a change of -100 percent or more, or a forecast of zero or more.")
        elif end < start:
            st.error("To lies before From. Choose a later period for it.")
        elif how == _BY_PERCENT:
            propose(run, Override(labels=dict(labels), start=start, end=end, factor=round(1 + number / 100, 12)))
        else:
            propose(run, Override(labels=dict(labels), start=start, end=end, value=number))


def correction(run: LatestRun, unique_id: str, history: pl.DataFrame) -> None:
    own = history.filter(pl.col("y").is_not_null().cum_max())  # earlier periods are its predecessors'
    if not editor() or own.is_empty():
        return
    recorded = dict(own.reverse().select("ds", "y").rows())

    def named(ds: datetime) -> str:
        return f"{words.period(ds, run.freq)}: {'no value' if recorded[ds] is None else words.amount(recorded[ds])}"

    with st.expander("Correct a past value"), st.form("correction", border=False):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            ds = st.selectbox("Period", list(recorded), format_func=named, width=260, key="corrected period")
            value = st.number_input("Its real demand", min_value=0.0, value=None, format="%g", width=170)
        if not st.form_submit_button(_SHOW):
            return
        if value is None:
            st.error("Give the demand of that period.")
        else:
            propose(run, Correction(unique_id=unique_id, ds=ds, value=value))


def firm_order(run: LatestRun, lines: pl.DataFrame) -> None:
    """For one of these rows of `orders`."""
    if not editor() or lines.is_empty():
        return
    rows = {row["unique_id"]: row for row in lines.rows(named=True)}

    def named(unique_id: str) -> str:
        return " · ".join(filter(None, (unique_id, rows[unique_id]["description"])))

    with st.expander("Change a quantity"), st.form("firm order", border=False):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            row = rows[st.selectbox("Item", list(rows), format_func=named, width=340, key="firm item")]
            quantity = st.number_input("Quantity to order", min_value=0.0, value=None, format="%g", width=170)
        if not st.form_submit_button(_SHOW):
            return
        if quantity is None:
            st.error("Give the quantity. 0 takes the item off the order.")
        else:
            dates = {name: row[name] for name in ("order_date", "delivery_date")}
            propose(run, FirmOrder(unique_id=row["unique_id"], quantity=quantity, **dates))


def mark_as_sent(run: LatestRun, order: PurchaseOrder) -> None:
    # With the number in its key, a click on an order that has since changed does nothing.
    if editor() and st.button("Mark as sent", key=f"send {order.number}", type="primary"):
        propose(run, sent_order_of(run, order), f"Sent as {order.number}")


def snooze(run: LatestRun, alerts: pl.DataFrame) -> None:
    if not editor():
        return
    rows = alerts.select("unique_id", "kind", "message").rows()
    choices = {f"{unique_id or 'All'}: {message}": (unique_id, kind) for unique_id, kind, message in rows}
    with st.expander("Put off an alert"), st.form("snooze", border=False):
        unique_id, kind = choices[st.selectbox("Alert", list(choices), key="alert")]
        days = st.number_input("For how many days", 1, _LONGEST_SNOOZE, 7, width=170)
        if st.form_submit_button("Put it off"):
            propose(run, Snooze(alert=kind, unique_id=unique_id, until=datetime.now(UTC) + timedelta(days=days)))


def undo(run: LatestRun, edits: pl.DataFrame) -> None:
    if not editor() or edits.is_empty():
        return
    choices = {f"{edit_id}: {what}": edit_id for edit_id, what in edits.select("edit_id", "description").rows()}
    with st.expander("Undo an edit"), st.form("undo", border=False):
        edit_id = choices[st.selectbox("Edit", list(choices), key="edit")]
        if st.form_submit_button(_SHOW):
            propose(run, Undo(undoes=edit_id))
