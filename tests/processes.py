"""The `lpf` command and a Prefect server, as real processes with a Prefect home of their own."""

import io
import os
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout

import httpx

PATIENCE = 600  # seconds; a crowded machine is slow, and only a hang should fail
LPF = [sys.executable, "-P", "-m", "flows.cli"]
PREFECT = [sys.executable, "-m", "prefect"]
CHEAP_FLAGS = ["--models", "naive,drift,seasonal_naive", "--horizon", "3", "--origins", "6"]


def environment(home, url=None):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    own = {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "DO_NOT_TRACK": "1",
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        "PREFECT_WORKER_QUERY_SECONDS": "1",
        "no_proxy": "127.0.0.1",
    }
    return inherited | own | ({"PREFECT_API_URL": url} if url else {})


@contextmanager
def served(home, kind="scheduling"):
    """The environment of a client of a new server."""
    command = [sys.executable, "-m", "flows.runtime.server_process", kind, "0"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=environment(home), text=True, **pipes) as server:
        url = server.stdout.readline().strip()
        httpx.get(f"{url}/health", timeout=PATIENCE, trust_env=False).raise_for_status()
        yield environment(home, url)


def call_api(env, path, **body):
    answer = httpx.post(env["PREFECT_API_URL"] + path, json=body, timeout=PATIENCE, trust_env=False)
    return answer.raise_for_status().json()


def lpf(*arguments, env, **options):
    command = [*LPF, *map(str, arguments)]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=PATIENCE, **options)


@contextmanager
def client_of(env):
    """Point this process's Prefect at the server."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    os.environ["no_proxy"] = env["no_proxy"]
    with temporary_settings({PREFECT_API_URL: env["PREFECT_API_URL"]}):
        yield


def lpf_here(*arguments, env):
    """What a command prints that must succeed. It runs in this process, which spares it five seconds of imports."""
    from flows.cli import main

    with (
        client_of(env),
        redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as printed,
        redirect_stderr(io.StringIO()) as notes,
    ):
        status = main(list(map(str, arguments)))
    assert (status, "Traceback" in notes.getvalue()) == (0, False), notes.getvalue()
    return printed.buffer.getvalue().decode()


@contextmanager
def started(command, log, env, **options):
    """A process that writes to `log`, and is ended on leaving."""
    with log.open("w") as file:
        process = subprocess.Popen(list(map(str, command)), env=env, stdout=file, stderr=file, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(60)
        finally:
            process.kill()


def until(condition, alive=None, pause=0.1):
    """The first true value of `condition`. Gives up if the process `alive` ends first."""
    deadline = time.monotonic() + PATIENCE
    while True:
        ended = alive is not None and alive.poll() is not None
        if found := condition():
            return found
        assert not ended, f"the process ended with status {alive.returncode}"
        assert time.monotonic() < deadline, "timed out"
        time.sleep(pause)
