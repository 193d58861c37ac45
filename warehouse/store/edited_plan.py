"""The last run's plan under the edits that were made since. It stands until the next run applies them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache, partial
from threading import RLock
from typing import TYPE_CHECKING

import polars as pl

from lpf_core.errors import InputError
from lpf_core.judgement.edits import Correction, Edit, Override, Snooze, Undo
from lpf_core.tables.table import Tables
from warehouse.durable import replacing
from warehouse.store.edits import read_edits
from warehouse.store.folder import Store
from warehouse.store.value_files import decoded, encoded

if TYPE_CHECKING:
    from lpf_core.runner.partial_plan import PartialPlan, StoredPlan

MOST_REPLANNED = 3_000  # series, for an override. They take about ten seconds
WHOLE_TABLES = ("applied_edits", "applied_overrides", "budgets", "sent_orders")  # of the others it has some rows

_PLANNING = RLock()  # the pages of all planners share one stored plan


class NoStoredPlanError(InputError):
    """The error for a run whose plan cannot be made again. The message says why."""


@dataclass(frozen=True)
class EditedPlan:
    """The rows that take the place of a run's for some series, after so many `edits`, of which some are `waiting`."""

    run_id: int
    started_at: str  # of the run, as a store that is made anew has the same numbers
    edits: int
    waiting: tuple[int, ...]  # for the next run
    ids: pl.Series
    tables: Tables

    def orders(self, store: Store) -> pl.LazyFrame:
        dataset = store.record(self.run_id).dataset
        assert dataset
        rows = store.scan(self.run_id, "orders", dataset.calendar.dtype)
        rows = rows.filter(~pl.col("unique_id").is_in(self.ids.implode()))
        return pl.concat([rows, self.tables["orders"].lazy()], how="diagonal") if "orders" in self.tables else rows

    def with_rows(self, newer: "PartialPlan") -> "EditedPlan":
        tables = dict(self.tables)
        for name, rows in newer.tables.items():
            earlier = tables.get(name, rows.clear())
            if name == "purchase_orders":
                earlier = earlier.join(newer.tables["orders"], on="supplier", how="anti")
            elif name not in WHOLE_TABLES:
                earlier = earlier.filter(~pl.col("unique_id").is_in(newer.ids.implode()))
            else:
                earlier = rows.clear()
            tables[name] = pl.concat([earlier, rows], how="diagonal")
        return replace(self, ids=pl.concat([self.ids, newer.ids]).unique().sort(), tables=tables)


def edited_plan(store: Store, run_id: int, edits: Sequence[Edit]) -> EditedPlan:
    """The plan under all of the store's edits. It is read if the store has it, and else made. Nothing is written."""
    try:
        return _edited_plan(store, run_id, store.record(run_id).started_at, len(edits))
    except NoStoredPlanError:
        plan = _kept_plan(store, run_id)
        return replace(plan, waiting=(*plan.waiting, *(edit.edit_id for edit in edits[plan.edits :])))


def keep(store: Store, plan: EditedPlan) -> None:
    """Save the plan, so that no other program has to make it."""
    if _kept_plan(store, plan.run_id).edits < plan.edits:
        with replacing(store.edited_plan) as file:
            file.write(encoded(vars(plan)).getbuffer())


def replanned(
    store: Store, plan: EditedPlan, edits: Sequence[Edit], changed: Sequence[Edit], factors: Mapping[str, float]
) -> "PartialPlan":
    """The plan of the series that the `changed` edits bear on. Raises NoStoredPlanError."""
    from warehouse.store.stored_forecast import DamagedError

    taken = [edit for edit in edits if edit.edit_id not in plan.waiting]
    with _PLANNING:
        try:
            return stored_plan(store, plan.run_id).replan(taken, changed, plan.orders(store), factors)
        except DamagedError as error:
            raise NoStoredPlanError(_why_not(store, plan.run_id)) from error


def must_wait(store: Store, run_id: int, edit: Edit) -> bool:
    """Whether only a run can take the edit in: it changes the forecast itself, or a large part of the plan."""
    if isinstance(edit, Override):
        return stored_plan(store, run_id).series_bound_by(edit) > MOST_REPLANNED
    return isinstance(edit, Correction)


def subject_of(edit: Edit, edits: Sequence[Edit]) -> Edit:
    """The edit itself, or the one that it undoes."""
    return edits[edit.undoes - 1] if isinstance(edit, Undo) else edit


def stored_plan(store: Store, run_id: int) -> "StoredPlan":
    with _PLANNING:
        return _stored_plan(store, run_id, store.record(run_id).started_at)


@lru_cache(maxsize=1)
def _edited_plan(store: Store, run_id: int, started_at: datetime, count: int) -> EditedPlan:
    edits = read_edits(store)[:count]
    plan = _kept_plan(store, run_id)
    changed = []
    for edit in edits[plan.edits :]:
        subject = subject_of(edit, edits)
        if must_wait(store, run_id, subject):
            plan = replace(plan, waiting=(*plan.waiting, edit.edit_id))
        elif not isinstance(subject, Snooze):
            changed.append(subject)
    if changed:
        plan = plan.with_rows(replanned(store, plan, edits, changed, {}))
    return replace(plan, edits=max(count, plan.edits))


def _kept_plan(store: Store, run_id: int) -> EditedPlan:
    """The plan that the store has for this run, or else the run's own."""
    record = store.record(run_id)
    started_at = record.started_at.isoformat()
    with suppress(OSError, ValueError, TypeError, KeyError, pl.exceptions.PolarsError):  # it can be made again
        plan = EditedPlan(**decoded(store.edited_plan.read_bytes()))
        if (plan.run_id, plan.started_at) == (run_id, started_at):
            return plan
    taken = record.dataset.edits if record.dataset else 0
    return EditedPlan(run_id, started_at, taken, (), pl.Series("unique_id", dtype=pl.String), {})


@lru_cache(maxsize=1)
def _stored_plan(store: Store, run_id: int, started_at: datetime) -> "StoredPlan":
    # These take a second to import, which a reader of a kept plan is spared.
    from lpf_core.runner.partial_plan import StoredPlan
    from warehouse.store.stored_forecast import PLAN_INPUTS, DamagedError, read_by_name, read_manifest, read_stored

    folder = store.folder(run_id)
    manifest = read_manifest(folder)
    if manifest is None:
        raise NoStoredPlanError(_why_not(store, run_id))
    try:
        inputs = read_stored(folder, manifest, PLAN_INPUTS)
        return StoredPlan(inputs, partial(read_by_name, folder, manifest), manifest.provenance.batch_size)
    except DamagedError as error:
        raise NoStoredPlanError(_why_not(store, run_id)) from error


def _why_not(store: Store, run_id: int) -> str:
    if store.completed()[-1].run_id > run_id:
        return "A newer run is being published. Try again when it shows. If it does not, `lpf publish` finishes it."
    return f"The stored forecast of run {run_id} is damaged or from another release. `lpf run --force` makes it anew."
