"""A run's life in the store: begun under the lock, then committed, or recorded as failed. Prefect is not needed."""

import json
import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha256
from importlib.metadata import version
from typing import Any

from flows.intake import check_calendar, take_in
from flows.runtime.errors import STORAGE_FAULTS, cause_of
from flows.settings import RunSettings
from tasks.staging import STAGED, stage_input
from warehouse.database.publishing import publish, unpublished
from warehouse.store import Store
from warehouse.store.pruning import discard
from warehouse.store.records import RunRecord, StageTime
from warehouse.store.workspace import Workspace

_LIBRARIES = ("lpforecast", "duckdb", "highspy", "numba", "numpy", "polars", "prefect", "scipy")
# These say what to do with a run, not what it is.
_NOT_OF_THE_RUN = {"store", "force", "append", "items", "keep_runs", "keep_details"}
_NOT_OF_THE_WORK = _NOT_OF_THE_RUN | {"workers", "runner", "scheduler"}

log = logging.getLogger("lpf")


@dataclass
class Attempt:
    """`work` is None where the run is committed, and only its publishing or its report is left."""

    store: Store
    record: RunRecord
    work: Workspace | None

    def note(self, **fields: Any) -> None:
        self.record = self.record.changed(**fields)
        self.store.save(self.record)

    def timed(self, stage: StageTime) -> None:
        self.note(stages=(*self.record.stages, stage))

    def commit(self, work: Workspace) -> None:
        record = self.record.changed(status="completed", finished_at=datetime.now(UTC))
        self.store.commit(work.results, record)
        self.record, self.work = record, None
        discard(self.store, work.path)


@contextmanager
def begin(inputs: Sequence[str], settings: RunSettings) -> Iterator[Attempt | None]:
    """Check the input, lock the store and lay out the work. Gives None if the last run was this very run.

    Bad input raises InputError and leaves the store untouched.
    """
    started_at, start = datetime.now(UTC), time.perf_counter()
    store = Store.at(settings.store)
    seen = store.latest()
    intake = take_in(inputs, settings, store, seen)
    read_seconds = time.perf_counter() - start
    with store.locked():
        latest = store.latest()
        if settings.append and latest and (seen is None or seen.run_id != latest.run_id):
            log.info(f"Run {latest.run_id} has added to the history meanwhile. Reading again.")
            intake = take_in(inputs, settings, store, latest)
        check_calendar(intake.dataset.calendar, store, latest)
        retained = _keep_retention(store, settings)
        record = _new_record(store, inputs, settings, started_at).changed(
            dataset=intake.dataset,
            notes=intake.notes,
            workers=intake.plan.workers,
            stages=(StageTime(stage="read", seconds=read_seconds),),
        )
        if latest and not settings.force and _identity(latest) == _identity(record):
            del intake
            yield _repeat(store, latest, retained)
            return
        work = Workspace(store.work / _work_key(record))
        attempt = Attempt(store, record, work)
        with _failure_recorded(attempt):
            start = time.perf_counter()
            resumed = _clear_other_work(store, work)
            attempt.note(resumed_from=_last_try(store, record) if resumed else None)
            if not resumed:
                stage_input(work, intake.ingested, intake.items, intake.plan)
            del intake  # from here on, memory does not grow with the panel
            attempt.timed(StageTime(stage=STAGED, seconds=time.perf_counter() - start, tasks=int(not resumed)))
            yield attempt


def record_refusal(inputs: Sequence[str], settings: RunSettings, fault: Exception) -> None:
    """Note a scheduled run that failed on its input: nobody is there to read the message."""
    store = Store.at(settings.store)
    with store.locked():
        _fail(store, _new_record(store, inputs, settings, datetime.now(UTC)), fault)


def _new_record(store: Store, inputs: Sequence[str], settings: RunSettings, started_at: datetime) -> RunRecord:
    return RunRecord(
        run_id=store.next_run_id(),
        started_at=started_at,
        inputs=tuple(name.encode(errors="replace").decode() for name in inputs),
        settings=settings.model_dump(mode="json", exclude={"store"}),
        versions={name: version(name) for name in _LIBRARIES},
    )


def _keep_retention(store: Store, settings: RunSettings) -> bool:
    """Whether the retention is as it was."""
    stored = store.retention()
    if settings.retention(stored) == stored:
        return True
    store.set_retention(settings.retention(stored))
    return False


def _repeat(store: Store, latest: RunRecord, retained: bool) -> Attempt | None:
    pending = [record.run_id for record in unpublished(store)]
    if latest.run_id in pending:
        log.info(f"Run {latest.run_id} has this input and these settings, and was not published. Publishing it.")
        return Attempt(store, latest, None)
    if pending or not retained:
        publish(store)
    if latest.report_due:
        log.info(f"Run {latest.run_id} has this input and these settings, and stopped before its report. Reporting it.")
        return Attempt(store, latest, None)
    log.info(
        f"Input, settings and version are unchanged since run {latest.run_id}, so nothing was added. "
        "--force runs all the same."
    )
    return None


def _clear_other_work(store: Store, work: Workspace) -> bool:
    """Remove what failed runs left, unless this run can go on from it. Says whether it can."""
    resumable = work.is_done(STAGED) and work.results.exists()
    for folder in list(store.work.iterdir()):
        if folder != work.path or not resumable:
            discard(store, folder)
    return resumable


def _last_try(store: Store, record: RunRecord) -> int | None:
    tries = [earlier.run_id for earlier in store.records() if _work_key(earlier) == _work_key(record)]
    log.info("Resuming from the finished batches of a run that failed.")
    return max(tries, default=None)


@contextmanager
def _failure_recorded(attempt: Attempt) -> Iterator[None]:
    try:
        yield
    except BaseException as fault:
        if attempt.record.status == "running":
            _fail(attempt.store, attempt.record, fault)
        raise


def _fail(store: Store, record: RunRecord, fault: BaseException) -> None:
    try:
        store.save(record.changed(status="failed", cause=cause_of(fault), finished_at=datetime.now(UTC)))
        publish(store)
    except STORAGE_FAULTS as second:
        log.warning(f"The failure could not be published to run_history: {cause_of(second)}")


def _identity(record: RunRecord) -> str:
    return _digest(record, _NOT_OF_THE_RUN, record.versions.get("lpforecast"))


def _work_key(record: RunRecord) -> str:
    # Unfinished work is pickled, so it holds only for the libraries that wrote it.
    return _digest(record, _NOT_OF_THE_WORK, record.versions)[:16]


def _digest(record: RunRecord, ignored: set[str], versions: object) -> str:
    settings = {name: value for name, value in record.settings.items() if name not in ignored}
    parts = [record.dataset and record.dataset.digest, settings, versions]
    return sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
