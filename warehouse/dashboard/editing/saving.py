"""Saving a draft, and keeping the plan ready for the next."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache

import polars as pl

from lpf_core.errors import InputError
from lpf_core.judgement.edits import Correction, Edit, SentOrder, Undo
from warehouse.dashboard.editing.drafts import Draft, drafted
from warehouse.database.current import connect_current
from warehouse.database.latest import LatestRun
from warehouse.database.purchase_orders import order_to_send
from warehouse.store import Store
from warehouse.store.edited_plan import edited_plan, keep
from warehouse.store.edits import append_edit, edits_locked, read_edits

_BACKGROUND = ThreadPoolExecutor(1)  # a failure there shows in the first draft


def save(store: Store, draft: Draft, made_by: str, reason: str) -> Edit:
    """The edit as the record now has it. Raises InputError if another planner's edit has overtaken it."""
    with edits_locked(store):
        since = read_edits(store)[draft.edit.edit_id - 1 :]
        if isinstance(draft.edit, Undo) and any(
            isinstance(each, Undo) and each.undoes == draft.edit.undoes for each in since
        ):
            raise InputError("Another planner has just undone that edit.")
        if isinstance(draft.edit, SentOrder) and since:
            _check_unchanged(store, draft.edit)
        return append_edit(store, draft.edit.model_copy(update={"made_by": made_by, "reason": reason}))


def prepare(store: Store, run_id: int) -> None:
    """Save the plan under the edits for other readers, and load in the background what a first draft would wait for."""
    if edits := read_edits(store):
        with suppress(OSError):  # any reader can make it again
            keep(store, edited_plan(store, run_id, edits))
    _warm_up_once(store, run_id)


def _check_unchanged(store: Store, edit: SentOrder) -> None:
    with connect_current(store) as warehouse:
        run = LatestRun.of(store, warehouse)
        order = run and order_to_send(run, edit.supplier)
    lines = [(line.unique_id, line.quantity) for line in edit.lines]
    if not order or order.lines.select("unique_id", "quantity").rows() != lines:
        raise InputError("Another planner has just changed or sent this order. Cancel, and look at it again.")


@cache
def _warm_up_once(store: Store, run_id: int) -> None:
    _BACKGROUND.submit(_warm_up, store)


def _warm_up(store: Store) -> None:
    """A correction that changes nothing takes every step that a draft can."""
    with connect_current(store) as warehouse:
        run = LatestRun.of(store, warehouse)
        assert run
        last = run.frame(f"""
            SELECT unique_id, series.last_ds AS ds FROM series LEFT JOIN planned_orders USING (run_id, unique_id)
            WHERE run_id = {run.run_id} AND series.length > 0 ORDER BY planned_orders.on_hand IS NULL, unique_id LIMIT 1
        """)
        drafted(run, Correction(**last.with_columns(value=pl.lit(0.0)).row(0, named=True)))
