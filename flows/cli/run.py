"""`lpf run`"""

import argparse
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from flows.cli.configuration import EVERYTHING, add_inputs, add_settings, settings_from
from flows.cli.summary import summarise
from flows.runtime.errors import ServiceError, cause_of
from flows.runtime.passwords import load_password
from flows.runtime.run import is_due
from flows.runtime.time_limit import time_limit
from flows.settings import RunSettings
from lpf_core.errors import InputError
from warehouse.readers.databases import keeping_answers
from warehouse.readers.sources import rereadable
from warehouse.store import Store

log = logging.getLogger("lpf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    add_settings(parser, EVERYTHING)


def run(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments)
    with time_limit(settings.timeout_minutes), ExitStack() as stack:
        inputs = arguments.inputs
        try:
            load_password(inputs, settings)
            stack.enter_context(keeping_answers())
            inputs = stack.enter_context(rereadable(inputs))
            if not is_due(inputs, settings):
                return
        except InputError as error:
            _alert_refusal(error, settings)
            raise
        except OSError as error:  # the flow tries again, and records and reports a failure
            log.warning(f"{cause_of(error)} Trying again.")
        with quiet_server():
            from flows.forecasting import forecast

            run_id = forecast(inputs, settings)
    if run_id:
        summarise(settings)


def _alert_refusal(error: InputError, settings: RunSettings) -> None:
    """Tell a lasting Prefect server, if no person is at the terminal and the store has had runs."""
    store = Store.at(settings.store)
    if sys.stderr.isatty() or not store.exists:
        return
    from prefect.settings import get_current_settings

    from tasks.alerts import send_refusal

    if get_current_settings().api.url:
        with suppress(ServiceError), quiet_server():
            send_refusal(store, str(error))


@contextmanager
def quiet_server() -> Iterator[None]:
    """A Prefect server, to which alone Prefect's own log of every task goes."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")  # or each event that is lost is printed whole
    from flows.runtime.server import prefect_server

    with prefect_server("temporary"):
        yield
