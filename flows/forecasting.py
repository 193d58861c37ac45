"""The Prefect flow: ingest, the steps of `lpf_core.pipeline`, publish, deliver, and report."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from httpx import HTTPError
from prefect import Flow, get_run_logger
from prefect.context import SettingsContext, get_settings_context
from prefect.runtime import flow_run
from prefect.states import Failed

from flows.runtime.errors import STORAGE_ERRORS, ServerLostError, cause_of
from flows.runtime.passwords import load_password
from flows.runtime.run import begin
from flows.runtime.runners import started_workers
from flows.runtime.server import log_bad_input_once, logging_to_prefect, require_server
from flows.runtime.steps import run_steps
from flows.runtime.time_limit import at_expiry, time_limit
from flows.settings import RunSettings
from tasks.alerts import end_flow_run, send_due
from tasks.deliver import deliver
from tasks.ingest import ingest
from tasks.publish import publish
from tasks.report import report
from warehouse.database.publishing import unpublished
from warehouse.delivery.deliver import DeliveryError
from warehouse.delivery.due import due_targets, held_note
from warehouse.readers.addresses import without_password
from warehouse.store import Store
from warehouse.store.outbox import Alert, add_to_outbox, unreported_failures
from warehouse.store.pruning import find_expired, remove

_DEFAULTS = RunSettings.parse({})
_SECONDS_FOR_A_RESTART = 10

log = logging.getLogger("lpf")


class _FlowWithoutPasswords(Flow[..., int | None]):
    """A flow whose parameters Prefect records without the passwords in them."""

    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        return _without_passwords(super().serialize_parameters(parameters))


@partial(_FlowWithoutPasswords, name="lpf", persist_result=False)
def forecast(inputs: list[str], settings: RunSettings = _DEFAULTS) -> int | None:
    """Forecast the series of the input files and publish the results to the store's warehouse.

    Args:
        inputs: Files, folders, patterns, or addresses in S3 or of databases to read.
        settings: The settings, named as in lpf.toml.

    Returns:
        The id of the run, or nothing if input, settings and version are those of the last run.
    """
    return _forecast(inputs, settings)  # Dask sends a flow's own code to the workers, with all that it names


def _forecast(inputs: list[str], settings: RunSettings) -> int | None:
    flow_run_id = str(flow_run.id)
    log_bad_input_once()
    with (
        logging_to_prefect(),
        at_expiry(partial(_time_out, flow_run_id, get_settings_context())),
        time_limit(settings.timeout_minutes),
        _due_alerts_sent(Store.at(settings.store)),
    ):
        inputs = load_password(inputs, settings)
        with begin(inputs, settings, ingest, flow_run_id) as run:
            if run is None:
                return None
            if run.work and run.pipeline:
                get_run_logger().info("\n".join(run.record.notes))
                if (earlier := run.store.latest()) and earlier.report_due:
                    _announce_late(run.store, earlier.run_id)
                if settings.work_dir:
                    run.move_work(settings.work_dir)
                with started_workers(settings, run.pipeline) as workers:
                    run.note(workers=workers.count, report_due=True)
                    run_steps(run, run.work, workers)
            _announce(run.store, run.record.run_id, settings.prune)
            return run.record.run_id


def _time_out(flow_run_id: str, prefect_settings: SettingsContext, cause: str) -> None:
    with prefect_settings.model_copy():  # a new thread would not know the server
        end_flow_run(flow_run_id, Failed(name="TimedOut", message=cause))


def _announce(store: Store, run_id: int, prunes: bool = False) -> None:
    """Publish, deliver and report the last completed run, as far as that is not done."""
    if run_id in {record.run_id for record in unpublished(store)}:
        publish(store.path)
    if prunes:
        remove(store, find_expired(store, store.retention()))
    record = store.completed()[-1]
    if record.held:
        log.warning(held_note(record))
    try:
        if due_targets(record):
            deliver(store.path)
    except DeliveryError as error:
        add_to_outbox(store, [Alert.about_run(record, "undelivered", str(error))])
        raise
    finally:
        if record.report_due:
            require_server(_SECONDS_FOR_A_RESTART)
            report(store.path)


@contextmanager
def _due_alerts_sent(store: Store) -> Iterator[None]:
    """Send what is left on leaving, however the run ends. If another run has the lock, that one will."""
    try:
        yield
    finally:
        if store.exists and (store.outbox.exists() or unreported_failures(store)):
            with suppress(ServerLostError, HTTPError, *STORAGE_ERRORS), store.locked(wait=False):
                require_server()
                send_due(store)


def _announce_late(store: Store, run_id: int) -> None:
    """A run's alerts are new only until the next is published, so this is their last chance."""
    log.info(f"Run {run_id} stopped before its report. Reporting it first.")
    try:
        _announce(store, run_id)
    except DeliveryError as error:
        log.warning(error)
    except Exception as error:  # noqa: BLE001 (whatever stopped that run must not stop every later one)
        log.warning(f"The alerts of run {run_id} could not be sent: {cause_of(error)}")


def _without_passwords(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_passwords(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_without_passwords(each) for each in value]
    return without_password(value) if isinstance(value, str) else value
