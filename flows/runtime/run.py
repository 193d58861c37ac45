"""A run's life in the store: begun under the lock, then committed, or recorded as failed. Prefect is not needed."""

import json
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import Any

from flows.runtime.errors import STORAGE_ERRORS, cause_of
from flows.runtime.time_limit import at_expiry
from flows.settings import RunSettings
from lpf_core.errors import InputError
from lpf_core.inputs import INPUT_TABLES
from lpf_core.pipeline import STEPS
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.selection import Provenance
from lpf_core.runner.wiring import INGEST
from warehouse.database.publishing import publish, unpublished
from warehouse.delivery.due import due_targets, held_note, reason_to_hold
from warehouse.durable import move
from warehouse.readers.sources import given_name
from warehouse.store import Store
from warehouse.store.input import check_input
from warehouse.store.pruning import discard
from warehouse.store.records import Dataset, RunRecord, StageTime, library_versions
from warehouse.store.remote_workspace import RemoteWorkspace
from warehouse.store.stored_forecast import drop_earlier, write_manifest
from warehouse.store.workspace import FileWorkspace

# These say what to do with a run, not what it is.
_NOT_OF_THE_RUN = {
    "store",
    "force",
    "append",
    "keep_runs",
    "keep_details",
    "prune",
    "timeout_minutes",
    "password_secret",
    *INPUT_TABLES,
}
_NOT_OF_THE_WORK = _NOT_OF_THE_RUN | {"workers", "runner", "scheduler", "publish_to"}

Ingest = Callable[[Sequence[str], RunSettings, Path, bool], tuple[Dataset, tuple[str, ...], Pipeline]]

log = logging.getLogger("lpf")


@dataclass
class Run:
    """A run that holds the store's lock. `work` is None once it is committed, when publishing and its report remain."""

    store: Store
    record: RunRecord
    work: FileWorkspace | None = None
    pipeline: Pipeline | None = None
    resumes: bool = False

    def note(self, **fields: Any) -> None:
        self.record = self.record.changed(**fields)
        self.store.save(self.record)

    def timed(self, *stages: StageTime) -> None:
        self.note(stages=(*self.record.stages, *stages))

    def move_work(self, work_dir: Path | str) -> None:
        assert self.work
        self.work = RemoteWorkspace.of(self.work, work_dir, self.resumes)

    def commit(self, work: FileWorkspace, provenance: Provenance) -> None:
        local = FileWorkspace(work.path)
        if isinstance(work, RemoteWorkspace):
            work.bring_results(local)
        write_manifest(local, provenance)
        held = reason_to_hold(self.store, self.record)
        record = self.record.changed(status="completed", finished_at=datetime.now(UTC), held=held)
        self.store.commit(local.results, record)
        self.record = record
        self.work = None
        discard(self.store, work.path)
        drop_earlier(self.store)
        if isinstance(work, RemoteWorkspace):
            with suppress(OSError):  # the next run removes what is left
                work.remove()

    def fail(self, cause: str) -> None:
        if self.record.status == "running":
            self.note(status="failed", cause=cause, finished_at=datetime.now(UTC), report_due=True)


def is_due(inputs: Sequence[str], settings: RunSettings) -> bool:
    """Whether the flow has anything to do. Bad input raises InputError, and leaves the store untouched."""
    store = Store.at(settings.store)
    checked = check_input(inputs, settings, store)
    for note in checked.notes:
        log.info(note)
    record = _new_record(store, inputs, settings).changed(dataset=checked.dataset)
    if not _repeated(store, record, settings) or store.outbox.exists():
        return True
    with store.locked():
        latest = _repeated(store, record, settings)
        return latest is None or not _settle(store, latest, settings)


@contextmanager
def begin(
    inputs: Sequence[str], settings: RunSettings, ingest: Ingest, flow_run_id: str | None = None
) -> Iterator[Run | None]:
    """Lock the store and ingest the input. Gives None if the last run was this very run, and is complete."""
    store = Store.at(settings.store)
    with store.locked():
        run = Run(store, _new_record(store, inputs, settings).changed(flow_run_id=flow_run_id))
        fresh = store.work / INGEST
        with _failure_recorded(run), at_expiry(run.fail):
            store.save(run.record)
            discard(store, fresh)
            start = time.perf_counter()
            dataset, notes, run.pipeline = ingest(inputs, settings, fresh, not settings.force)
            versions = run.record.versions | dataset.model_versions
            run.note(
                dataset=dataset, notes=notes, versions=versions, kind=run.pipeline.kind, workers=run.pipeline.workers
            )
            run.timed(StageTime(stage=INGEST, seconds=time.perf_counter() - start))
            if not (latest := _repeated(store, run.record, settings)):
                store.set_retention(settings.retention(store.retention()))
                if run.record.kind == "plan":
                    log.info("The forecast of the last run still holds, so only the plan is made again.")
                _take_up_work(run, fresh)
                yield run
                return
        store.withdraw(run.record.run_id)
        discard(store, fresh)
        if _settle(store, latest, settings):
            yield None
        else:
            log.info(f"Run {latest.run_id} has this input and these settings, and stopped early. Finishing it.")
            yield Run(store, latest)


def _new_record(store: Store, inputs: Sequence[str], settings: RunSettings) -> RunRecord:
    return RunRecord(
        run_id=store.next_run_id(),
        started_at=datetime.now(UTC),
        inputs=tuple(given_name(name).encode(errors="replace").decode() for name in inputs),
        settings=settings.model_dump(mode="json", exclude={"store"}),
        versions=library_versions(),
    )


def _repeated(store: Store, record: RunRecord, settings: RunSettings) -> RunRecord | None:
    """The last completed run, if this one would only repeat it."""
    latest = store.latest()
    return latest if latest and not settings.force and _identity(latest) == _identity(record) else None


def _settle(store: Store, latest: RunRecord, settings: RunSettings) -> bool:
    """Apply a new retention, and publish failed runs. Returns whether the last run went out and was reported."""
    pending = [record.run_id for record in unpublished(store)]
    stored = store.retention()
    if changed := settings.retention(stored) != stored:
        store.set_retention(settings.retention(stored))
    if latest.run_id in pending or due_targets(latest):
        return False
    if pending or changed:
        publish(store)
    if not latest.report_due:
        log.info(
            f"Input, settings and version are unchanged since run {latest.run_id}, so nothing was added. "
            "--force runs all the same."
        )
        if latest.held:
            log.warning(held_note(latest))
    return not latest.report_due


def _take_up_work(run: Run, fresh: Path) -> None:
    """Go on from the work of a failed run like this one, or else from the fresh input. All other work is removed."""
    store = run.store
    key = _work_key(run.record)
    run.work = FileWorkspace(store.work / key, run.record.run_id)
    if run.work.results.exists():
        log.info("Resuming from the finished batches of a run that failed.")
        tries = [earlier.run_id for earlier in store.records() if earlier.cause and _work_key(earlier) == key]
        run.note(resumed_from=max(tries, default=None))
        run.resumes = True
    else:
        discard(store, run.work.path)
        move(fresh, run.work.path)
    for folder in set(store.work.iterdir()) - {run.work.path}:
        discard(store, folder)


@contextmanager
def _failure_recorded(run: Run) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if run.work:
            with suppress(OSError, InputError):  # `work_dir` may be what failed
                run.work.release()
        if run.record.status == "running":
            _fail(run, error)
        raise


def _fail(run: Run, error: BaseException) -> None:
    try:
        run.fail(cause_of(error))
        publish(run.store)
    except STORAGE_ERRORS as second:
        log.warning(f"The failure could not be published to run_history: {cause_of(second)}")


def _identity(record: RunRecord) -> str:
    return _digest(record, _NOT_OF_THE_RUN, record.versions.get("lpforecast"))


def _work_key(record: RunRecord) -> str:
    # Unfinished work holds only for the libraries and the steps that wrote it.
    steps = [(wired.name, wired.sources, wired.outputs) for wired in STEPS.wired]
    return _digest(record, _NOT_OF_THE_WORK, [record.versions, record.kind, steps])[:16]


def _digest(record: RunRecord, ignored: set[str], versions: object) -> str:
    settings = {name: value for name, value in record.settings.items() if name not in ignored}
    parts = [record.dataset and record.dataset.digest, settings, versions]
    return sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
