"""The Prefect flow: ingest, the steps of `lpf_core.pipeline`, publish, and report."""

import logging
from functools import partial
from typing import Any

from prefect import Flow, get_run_logger
from prefect.runtime import flow_run

from flows.runtime.errors import cause_of
from flows.runtime.passwords import load_password
from flows.runtime.run import begin
from flows.runtime.runners import started_workers
from flows.runtime.server import logging_to_prefect, require_server
from flows.runtime.steps import run_steps
from flows.settings import RunSettings
from tasks.alerts import report
from tasks.ingest import ingest
from tasks.publish import publish
from warehouse.database.publishing import unpublished
from warehouse.readers.addresses import without_password
from warehouse.store import Store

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
        inputs: Files, folders, patterns or addresses of databases to read.
        settings: The settings, named as in lpf.toml.

    Returns:
        The id of the run, or nothing if input, settings and version are those of the last run.
    """
    return _forecast(inputs, settings)  # Dask sends a flow's own code to the workers, with all that it names


def _forecast(inputs: list[str], settings: RunSettings) -> int | None:
    inputs = load_password(inputs, settings)
    with logging_to_prefect(), begin(inputs, settings, ingest) as run:
        if run is None:
            return None
        if run.work and run.pipeline:
            get_run_logger().info("\n".join(run.record.notes))
            if (earlier := run.store.latest()) and earlier.report_due:
                _announce_late(run.store, earlier.run_id)
            with started_workers(settings, run.pipeline) as workers:
                run.note(flow_run_id=flow_run.id, workers=workers.count, report_due=True)
                run_steps(run, run.work, workers)
        _announce(run.store, run.record.run_id)
        return run.record.run_id


def _announce(store: Store, run_id: int) -> None:
    """Publish the last completed run, unless that is done, and report it."""
    if run_id in {record.run_id for record in unpublished(store)}:
        publish(store.path)
    require_server(_SECONDS_FOR_A_RESTART)
    report(store.path)


def _announce_late(store: Store, run_id: int) -> None:
    """A run's alerts are new only until the next is published, so this is their last chance."""
    log.info(f"Run {run_id} stopped before its report. Reporting it first.")
    try:
        _announce(store, run_id)
    except Exception as error:  # noqa: BLE001 (whatever stopped that run must not stop every later one)
        log.warning(f"The alerts of run {run_id} could not be sent: {cause_of(error)}")


def _without_passwords(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_passwords(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_without_passwords(each) for each in value]
    return without_password(value) if isinstance(value, str) else value
