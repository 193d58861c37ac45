"""Saving a draft, and keeping the plan ready for the next."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache

import polars as pl

from lpf_core.errors import InputError
from lpf_core.judgement.edits import Correction, Edit, FirmOrder, SentOrder, Undo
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
        if _is_overtaken(store, draft, since):
            raise InputError("Another planner has just changed or sent this order. Cancel, and look again.")
        return append_edit(store, draft.edit.model_copy(update={"made_by": made_by, "reason": reason}))


def prepare(store: Store, run_id: int) -> None:
    """Save the plan under the edits for other readers, and load in the background what a first draft would wait for."""
    if edits := read_edits(store):
        with suppress(OSError):  # any reader can make it again
            keep(store, edited_plan(store, run_id, edits))
    _warm_up_once(store, run_id)


def _is_overtaken(store: Store, draft: Draft, since: Sequence[Edit]) -> bool:
    edit = draft.edit
    sent_to = {each.supplier for each in since if isinstance(each, SentOrder)}
    if isinstance(edit, FirmOrder) and sent_to:
        with _latest_run(store) as run:
            own = f"SELECT supplier FROM planned_orders WHERE run_id = {run.run_id} AND unique_id = $id"
            return not sent_to.isdisjoint(run.frame(own, id=edit.unique_id)["supplier"])
    if isinstance(edit, SentOrder):
        with _latest_run(store) as run:
            if run.run_id != draft.run_id and not since:  # it has gone out as it was, whatever the new run proposes
                return False
            order = order_to_send(run, edit.supplier)
        lines = [(line.unique_id, line.quantity) for line in edit.lines]
        return not order or order.lines.select("unique_id", "quantity").rows() != lines
    return False


@contextmanager
def _latest_run(store: Store) -> Iterator[LatestRun]:
    with connect_current(store) as warehouse:
        run = LatestRun.of(store, warehouse)
        assert run
        yield run


@cache
def _warm_up_once(store: Store, run_id: int) -> None:
    _BACKGROUND.submit(_warm_up, store)


def _warm_up(store: Store) -> None:
    """A correction that changes nothing takes every step that a draft can."""
    with _latest_run(store) as run:
        last = run.frame(f"""
            SELECT unique_id, series.last_ds AS ds FROM series LEFT JOIN planned_orders USING (run_id, unique_id)
            WHERE run_id = {run.run_id} AND series.length > 0 ORDER BY planned_orders.on_hand IS NULL, unique_id LIMIT 1
        """)
        drafted(run, Correction(**last.with_columns(value=pl.lit(0.0)).row(0, named=True)))
