"""`lpf serve`"""

import argparse
import asyncio
import logging
import socket
from contextlib import suppress
from difflib import get_close_matches
from hashlib import sha256
from pathlib import Path
from typing import Any, cast
from zoneinfo import available_timezones

from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from flows.cli.configuration import EVERYTHING, add_inputs, add_settings, settings_from
from flows.forecasting import forecast
from flows.runtime.errors import Terminated
from flows.runtime.passwords import load_password
from flows.runtime.server import prefect_server
from flows.settings import RunSettings
from lpf_core.errors import InputError
from warehouse.readers.addresses import is_remote
from warehouse.store import Store
from warehouse.store.input import check_input

_USUAL_PORT = 4200

log = logging.getLogger("lpf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    parser.add_argument("--cron", required=True, help='When to run, such as "30 2 * * *" for 02:30 every night.')
    parser.add_argument("--timezone", default="UTC", help="The schedule's zone, such as Europe/Oslo. Default: UTC.")
    parser.add_argument("--name", help="The deployment's name in Prefect. Default: from the store's path.")
    parser.add_argument(
        "--port", type=int, help=f"The port of a local Prefect server. Default: {_USUAL_PORT}, or any if that is taken."
    )
    add_settings(parser, EVERYTHING)


def run(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments)
    load_password(arguments.inputs, settings)
    store = Store.at(settings.store)
    if arguments.port is not None and not 0 <= arguments.port < 2**16:
        raise InputError(f"There is no port {arguments.port}. Give one from 1 to 65535.")
    schedule = _schedule(arguments.cron, arguments.timezone)
    name = arguments.name or _name_of(store)
    if set(name) & set("/%&><"):
        raise InputError("Prefect allows none of / % & > < in a name. Give another --name.")
    _check_input(arguments.inputs, settings, store)
    # The deployment outlives this process, and must not depend on its working folder.
    files: dict[str, Any] = {}
    for table, given in settings.side_files.items():
        absolute = tuple(each.absolute() if isinstance(each, Path) else each for each in given)
        files[table] = absolute if len(absolute) > 1 else absolute[0]
    settings = settings.model_copy(update={"store": store.path, **files})
    inputs = [name if is_remote(name) else str(Path(name).expanduser().absolute()) for name in arguments.inputs]
    with prefect_server("scheduling", _free_port() if arguments.port is None else arguments.port) as url:
        log.info(f"Serving lpf/{name} at {arguments.cron!r} ({arguments.timezone}) through {url}. Ctrl-C stops it.")
        deployment = forecast.to_deployment(
            name,
            schedule=schedule,
            parameters={"inputs": inputs, "settings": settings.model_dump(mode="json", exclude_defaults=True)},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        asyncio.run(_serve(name, cast(RunnerDeployment, deployment)))
    raise Terminated  # the runner takes SIGTERM itself, and returns only then


async def _serve(name: str, deployment: RunnerDeployment) -> None:
    deployment.entrypoint = "lpforecast.forecast"
    runner = Runner(name=name, limit=1)
    await runner.aadd_deployment(deployment)
    with suppress(SystemExit):
        await runner.start()


def _schedule(cron: str, timezone: str) -> Schedule:
    zones = available_timezones()
    if timezone not in zones:
        nearest = [*get_close_matches(timezone, zones, n=1), "Europe/Oslo"][0]
        raise InputError(f"Unknown time zone {timezone!r}. Give an IANA name, such as {nearest}.")
    try:
        return Cron(cron, timezone=timezone)
    except ValueError:
        raise InputError(
            f'{cron!r} is no cron schedule. Give minute, hour, day, month and weekday, as in "30 2 * * *".'
        ) from None


def _check_input(inputs: list[str], settings: RunSettings, store: Store) -> None:
    """Where earlier runs have worked, tonight's file may yet be put right: a restart must not end the schedule."""
    if "-" in inputs:
        raise InputError("A schedule cannot read standard input. Name a file, a folder or a pattern.")
    try:
        for note in check_input(inputs, settings, store).notes:
            log.info(note)
    except InputError as error:
        if store.latest() is None:
            raise
        log.warning(f"Warning: runs will fail while the input is as it is now. {error}")


def _name_of(store: Store) -> str:
    readable = "".join(letter if letter.isalnum() else "_" for letter in store.path.name)
    return f"{readable}-{sha256(bytes(store.path)).hexdigest()[:6]}"


def _free_port() -> int:
    try:
        with socket.create_server(("127.0.0.1", _USUAL_PORT)):
            return _USUAL_PORT
    except OSError:
        return 0
