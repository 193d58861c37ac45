"""The Prefect server for a command: the configured one, or one of our own on loopback."""

import logging
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Literal

import httpx
from filelock import FileLock
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogHandler, APILogWorker
from prefect.settings import (
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    Settings,
    get_current_settings,
    temporary_settings,
)

from flows.runtime.errors import ServerLostError, ServiceError
from lpf_core.errors import InputError

Kind = Literal["temporary", "scheduling"]

_SECONDS_TO_START = 600
_SECONDS_TO_STOP = 10
_SERVER_SETTINGS: dict[Kind, dict[str, str]] = {
    # Records runs and events for later viewing, and does nothing else.
    "temporary": {"PREFECT_SERVER_UI_ENABLED": "false", "PREFECT_API_BLOCKS_REGISTER_ON_START": "false"},
    "scheduling": {},
}
_of_commands: list[Settings] = []  # Prefect's settings inside `prefect_server`: a copy, which is ours to change

log = logging.getLogger("lpf")


@contextmanager
def prefect_server(kind: Kind, port: int = 0) -> Iterator[str]:
    """Gives the address of the API. `kind` and `port` are for a server of our own; port 0 is any free one."""
    with ExitStack() as stack:
        if url := get_current_settings().api.url:
            if error := _health_error():
                raise ServiceError(
                    f"The Prefect server at {url} does not answer ({error}). "
                    "Start it, or unset PREFECT_API_URL to use a temporary one."
                )
        else:
            url = stack.enter_context(local_server(kind, port))
            stack.enter_context(_exported(url))
        _of_commands.append(stack.enter_context(temporary_settings({PREFECT_API_URL: url})))
        stack.callback(_of_commands.pop)
        try:
            yield url
        except Exception as error:
            require_server()
            if isinstance(error, httpx.HTTPStatusError):
                raise ServiceError(
                    f"The Prefect server at {url} answered {error.response.status_code} "
                    f"{error.response.reason_phrase}. Its log says why. Nothing is lost: give the same command again."
                ) from error
            raise
        finally:
            # What these still hold would otherwise be sent at exit, to a server that has gone.
            if not _health_error():
                EventsWorker.drain_all(timeout=60)
                APILogWorker.drain_all(timeout=60)


def require_server(patience: float = 0.0) -> None:
    """Raise ServerLostError unless the server answers within so many seconds."""
    url = get_current_settings().api.url
    deadline = time.monotonic() + patience
    if error := url and _health_error():
        if patience:
            log.warning(f"The Prefect server does not answer. Waiting {patience:g} seconds for it.")
        while error and time.monotonic() < deadline:
            time.sleep(1)
            error = _health_error()
    if error:
        for settings in _of_commands:
            settings.client.max_retries = 0  # or Prefect would try for six minutes to record the failure
        raise ServerLostError(
            f"The Prefect server at {url} stopped answering ({error}). Nothing is lost: `lpf runs` shows how far the "
            "run came. With the server back, the same command finishes it and sends its alerts."
        )


@contextmanager
def local_server(kind: Kind, port: int = 0) -> Iterator[str]:
    home = Path(get_current_settings().home)
    home.mkdir(parents=True, exist_ok=True)
    log.info(
        f"Starting a {'temporary' if kind == 'temporary' else 'local'} Prefect server, as PREFECT_API_URL is not set."
    )
    with TemporaryFile() as errors:
        # Two first starts at once would both create the tables of Prefect's database.
        starting = FileLock(home / "lpf-server-start.lock")
        starting.acquire()
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", "flows.runtime.server_process", kind, str(port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=_environment(kind, home),
            start_new_session=True,  # Ctrl-C is for us: the server must outlive the flow, to record its end
        )
        try:
            url = _wait_for(server, errors)
            starting.release()
            yield url
        finally:
            starting.release()
            _stop(server)


@contextmanager
def logging_to_prefect() -> Iterator[None]:
    """Send lpf's log to the flow run as well."""
    handler = APILogHandler()
    level = log.level
    log.addHandler(handler)
    log.setLevel(level or logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def log_bad_input_once() -> None:
    """Of an InputError, leave in Prefect's log only the message of the failed flow run.

    It stays in force, since a worker's process logs the error again once the flow has ended.
    """
    for name in ("prefect.task_runs", "prefect.flow_runs", "prefect.engine", "prefect.flow_engine"):
        logging.getLogger(name).addFilter(_is_no_echo_of_bad_input)


def _is_no_echo_of_bad_input(record: logging.LogRecord) -> bool:
    if record.exc_info and isinstance(record.exc_info[1], InputError):
        return False
    return record.name != "prefect.task_runs" or InputError.__name__ not in record.getMessage()


def _wait_for(server: "subprocess.Popen[bytes]", errors: IO[bytes]) -> str:
    assert server.stdout
    url = server.stdout.readline().decode().strip()
    try:
        # The socket listens already, so this request waits until the server is up, or fails when it dies.
        httpx.get(f"{url}/health", timeout=_SECONDS_TO_START, trust_env=False)
    except httpx.HTTPError as error:
        _stop(server)
        errors.seek(0)
        last_words = "\n".join(errors.read().decode(errors="replace").strip().splitlines()[-5:])
        raise ServiceError(f"The local Prefect server did not start. {last_words or error}") from error
    return url


def _stop(server: "subprocess.Popen[bytes]") -> None:
    try:
        server.communicate(timeout=_SECONDS_TO_STOP)  # closes its input, which it takes as the sign to end
    except (subprocess.TimeoutExpired, ValueError):
        pass
    finally:
        server.kill()
        server.wait()


def _health_error() -> Exception | None:
    with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}), get_client(sync_client=True) as client:
        return client.api_healthcheck()


def _environment(kind: Kind, home: Path) -> dict[str, str]:
    """A temporary server gets a database of its own for each release of Prefect, so that it migrates nobody's."""
    environment = _SERVER_SETTINGS[kind] | dict(os.environ) | {"PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
    if kind == "temporary":
        database = home / f"lpf-temporary-{version('prefect')}.db"
        names = ("PREFECT_SERVER_DATABASE_CONNECTION_URL", "PREFECT_API_DATABASE_CONNECTION_URL")
        environment |= dict.fromkeys(names, f"sqlite+aiosqlite:///{database}")
    return environment


@contextmanager
def _exported(url: str) -> Iterator[None]:
    """Put the server's address in the environment of the processes that we start. No proxy can reach it."""
    direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"]))
    changes = {"PREFECT_API_URL": url, "no_proxy": direct}
    before = {name: os.environ[name] for name in changes if name in os.environ}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name in changes:
            del os.environ[name]
        os.environ.update(before)
