"""The Prefect flow.

    read > learn shared models > FIT > learn panel weights > COMBINE > calibrate > ASSESS > rank > publish > report

Capitals are a task for each batch of series.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from prefect import Task, flow
from prefect.logging.handlers import APILogHandler
from prefect.runtime import flow_run

from flows.runtime.errors import cause_of
from flows.runtime.progress import progress
from flows.runtime.run import Attempt, begin, record_refusal
from flows.runtime.runners import Workers, started_workers
from flows.settings import RunSettings
from lpf_core.errors import InputError
from tasks import alerts as publishing
from tasks import steps as stages
from warehouse.database.publishing import unpublished
from warehouse.store import Store
from warehouse.store.records import StageTime
from warehouse.store.workspace import Workspace

_STAGES = (
    stages.learn_models,
    stages.fit,
    stages.learn_weights,
    stages.combine,
    stages.calibrate,
    stages.assess,
    stages.rank,
)
_BY_BATCH = (stages.fit, stages.combine, stages.assess)
_DEFAULTS = RunSettings.parse({})

# `lpf run` checks the input before any server starts, and hands over what it has begun.
_begun: ContextVar[Attempt | None] = ContextVar("begun", default=None)

log = logging.getLogger("lpf")


@flow(name="lpf", persist_result=False)
def forecast(inputs: list[str], settings: RunSettings = _DEFAULTS) -> int | None:
    """Forecast the series of the input files and publish the results to the store's warehouse.

    Args:
        inputs: Files, folders or patterns to read.
        settings: The settings, named as in lpf.toml.

    Returns:
        The id of the run, or nothing if input, settings and version are those of the last run.
    """
    return _forecast(inputs, settings)  # Dask sends a flow's own code to the workers, with all that it names


def _forecast(inputs: list[str], settings: RunSettings) -> int | None:
    with ExitStack() as stack:
        stack.enter_context(_logging_to_prefect())
        try:
            attempt = _begun.get() or stack.enter_context(begin(inputs, settings))
        except InputError as fault:
            record_refusal(inputs, settings, fault)
            raise
        if attempt is None:
            return None
        if attempt.work:
            if (earlier := attempt.store.latest()) and earlier.report_due:
                _announce_late(attempt.store, earlier.run_id)
            series = attempt.record.dataset.series if attempt.record.dataset else 0
            with started_workers(settings, attempt.record.workers or 1, series) as workers:
                attempt.note(flow_run_id=flow_run.id, workers=workers.count, report_due=True)
                compute(attempt, attempt.work, workers)
        _announce(attempt.store, attempt.record.run_id)
        return attempt.record.run_id


def _announce(store: Store, run_id: int) -> None:
    """Publish the last completed run, unless that is done, and report it."""
    if run_id in {record.run_id for record in unpublished(store)}:
        publishing.publish(store.path)
    publishing.report(store.path)


def _announce_late(store: Store, run_id: int) -> None:
    """A run's alerts are new only until the next is published, so this is their last chance."""
    log.info(f"Run {run_id} stopped before its report. Reporting it first.")
    try:
        _announce(store, run_id)
    except Exception as fault:  # noqa: BLE001 (whatever stopped that run must not stop every later one)
        log.warning(f"The alerts of run {run_id} could not be sent: {cause_of(fault)}")


def carry_on(attempt: Attempt, inputs: list[str], settings: RunSettings) -> None:
    """Run the flow on a run that has begun."""
    token = _begun.set(attempt)
    try:
        forecast(inputs, settings)
    finally:
        _begun.reset(token)


def compute(attempt: Attempt, work: Workspace, workers: Workers) -> None:
    """Take every step that is not done yet, and commit the run."""
    batches = work.get("outline").batches
    for stage in _STAGES:
        if stage in _BY_BATCH:
            calls = [{"batch": batch} for batch in batches if not work.is_done(stage.name, batch)]
        else:
            calls = [] if work.is_done(stage.name) else [{}]
        attempt.timed(_run_stage(stage, [{"folder": work.path} | call for call in calls], workers))
    attempt.commit(work)


def _run_stage(stage: Task[..., float], calls: list[dict[str, Any]], workers: Workers) -> StageTime:
    start, computing = time.perf_counter(), 0.0
    with progress(stage.name, len(calls)) as advance:
        for seconds in workers.run(stage, calls):
            computing += seconds
            advance()
    seconds = time.perf_counter() - start
    if calls:
        log.info(f"{stage.name}: {f'{len(calls):,} batches in ' if len(calls) > 1 else ''}{seconds:.1f} s")
    return StageTime(stage=stage.name, seconds=seconds, compute_seconds=computing, tasks=len(calls))


@contextmanager
def _logging_to_prefect() -> Iterator[None]:
    handler, level = APILogHandler(), log.level
    log.addHandler(handler)
    log.setLevel(level or logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
