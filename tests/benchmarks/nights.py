"""Thirty nights from PostgreSQL and back to it under a real worker, while the worker, Prefect and the database die."""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import polars as pl
import psutil
import yaml
from adbc_driver_postgresql import dbapi

from tests.automations import DEPLOYMENTS, create_automations, webhook
from tests.benchmarks.model_scores import print_header, print_row
from tests.daily_shop import day, shop
from tests.postgresql import PASSWORD, postgresql
from tests.processes import PREFECT, call_api, environment, until
from tests.s3 import free_ports
from warehouse.store import Store

FAULTS = ("worker", "prefect", "database", "all")
TABLES = ("forecasts", "orders", "purchase_orders", "alerts", "runs")
SECONDS_DOWN = 3
SECONDS_UNTIL_STUCK = 90  # in the place of the automation's seven hours
ENDED = ("COMPLETED", "FAILED", "CRASHED")


class Service:
    """A process that is killed with all its children, as in a reboot."""

    def __init__(self, command, log, env):
        self.start = lambda: setattr(self, "process", self._started(command, log, env))
        self.start()

    def _started(self, command, log, env):
        with log.open("a") as file:
            return subprocess.Popen(command, env=env, stdout=file, stderr=file, cwd=log.parent)

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True) if self.process.poll() is None else []

    def kill(self):
        for child in self.children():
            with suppress(psutil.NoSuchProcess):
                child.kill()
        self.process.kill()
        self.process.wait()


@contextmanager
def reading(server):
    """Counts the snapshots of all tables by the runs that they show."""
    snapshots = Counter()
    stop = threading.Event()

    def read():
        while not stop.wait(0.1):
            with suppress(dbapi.Error), dbapi.connect(server.address) as connection, connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
                runs = [set(cursor.execute(f"SELECT run_id FROM lpf.{name}").fetchall()) for name in TABLES]
                is_whole = all(
                    found == runs[-1]
                    for name, found in zip(TABLES, runs, strict=True)
                    if found or name in ("forecasts", "orders")
                )
                snapshots[min(runs[-1])[0] if is_whole else "mixed"] += 1

    reader = threading.Thread(target=read)
    reader.start()
    try:
        yield snapshots
    finally:
        stop.set()
        reader.join()


def deploy(folder, server, env):
    project = yaml.safe_load((DEPLOYMENTS / "prefect.yaml").read_text().replace("/srv/lpf", str(folder)))
    [deployment] = project["deployments"]
    del deployment["schedules"]  # the benchmark is the clock
    address = server.address_without_password
    deployment["parameters"]["inputs"] = [address]
    deployment["parameters"]["settings"] |= {"table": "sales", "items": address, "publish_to": address}
    (folder / "prefect.yaml").write_text(json.dumps(project))
    for command in (["work-pool", "create", "lpf", "--type", "process"], ["--no-prompt", "deploy", "--all"]):
        subprocess.run([*PREFECT, *command], env=env, cwd=folder, capture_output=True, check=True)
    return call_api(env, "/deployments/filter")[0]["id"]


def is_up(env):
    with suppress(httpx.HTTPError):
        return httpx.get(f"{env['PREFECT_API_URL']}/health", trust_env=False).is_success


def schedule_run(env, deployment, night):
    """A server whose database is busy answers 503, and Prefect's own clients then ask again."""
    for _ in range(30):
        with suppress(httpx.HTTPError):
            return call_api(env, f"/deployments/{deployment}/create_flow_run", idempotency_key=f"night {night}")
        time.sleep(1)
    raise TimeoutError("Prefect takes no flow run.")


def state_of(env, flow_run):
    with suppress(httpx.HTTPError):
        return call_api(env, "/flow_runs/filter", flow_runs={"id": {"any_": [flow_run["id"]]}})[0]["state_type"]


def break_down(fault, worker, prefect, server, env):
    if fault in ("worker", "all"):
        worker.kill()
    if fault in ("prefect", "all"):
        prefect.kill()
    if fault in ("database", "all"):
        server.control("stop")  # at once, so that it recovers as from a crash
    time.sleep(SECONDS_DOWN)
    if fault in ("database", "all"):
        server.control("start")
    if fault in ("prefect", "all"):
        prefect.start()
        until(lambda: is_up(env), prefect.process)


def wait_for_the_end(flow_run, worker, env):
    """Until the flow run has ended, or nothing works on it any more. A worker that has died is started again."""
    busy_at = time.monotonic()
    deadline = busy_at + 600
    while (state := state_of(env, flow_run)) not in ENDED or worker.children():
        if worker.process.poll() is not None:
            worker.start()
        if state in (None, "SCHEDULED") or worker.children():
            busy_at = time.monotonic()
        if time.monotonic() - busy_at > 2 * SECONDS_DOWN:
            return state
        assert time.monotonic() < deadline, f"The night is blocked in the state {state}."
        time.sleep(0.5)
    return state


def outcome(flow_run, store, messages):
    """A delivery counts only if the reader saw it before the next night."""
    runs = [record.run_id for record in store.records() if record.flow_run_id == flow_run["id"]]
    marks = [
        flow_run["name"],
        *(f"lpf.alert.{kind}: 1 in run {run} " for run in runs for kind in ("failed", "undelivered")),
    ]
    if any(run in flow_run["seen_by_morning"] for run in runs):
        return "delivered"
    return "alerted" if any(mark in message for message in messages for mark in marks) else "lost"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    draw = random.Random(arguments.seed)
    rows = shop(40, 200 + arguments.nights).select("unique_id", "ds", "y")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(postgresql())
        server.load(
            "items", rows.select(pl.col("unique_id").unique(), on_hand=500, supplier=pl.lit("Miller"), unit_cost=2.0)
        )
        [port] = free_ports(1)
        env = environment(folder / "prefect", f"http://127.0.0.1:{port}/api") | {"PGPASSWORD": PASSWORD}
        prefect = Service([*PREFECT, "server", "start", "--port", str(port), "--no-ui"], folder / "prefect.log", env)
        stack.callback(prefect.kill)
        until(lambda: is_up(env), prefect.process)
        deployment = deploy(folder, server, env)
        url, messages = stack.enter_context(webhook([200]))
        create_automations(env, url, within=SECONDS_UNTIL_STUCK)
        worker = Service([*PREFECT, "worker", "start", "--pool", "lpf"], folder / "worker.log", env)
        stack.callback(worker.kill)
        snapshots = stack.enter_context(reading(server))
        nights = []
        seconds = 0.0
        for night in range(arguments.nights):
            server.load("sales", rows.filter(pl.col("ds") <= day(night)))
            # The first two nights show how long one takes, and the last whether all is well again.
            fault = draw.choice(FAULTS) if 1 < night < arguments.nights - 1 and draw.random() < 0.7 else None
            start = time.monotonic()
            flow_run = schedule_run(env, deployment, night)
            if fault:
                time.sleep(seconds * draw.uniform(0.1, 0.9))
                break_down(fault, worker, prefect, server, env)
            state = wait_for_the_end(flow_run, worker, env)
            seconds = seconds if fault else time.monotonic() - start
            time.sleep(1)  # for the reader
            nights.append((fault or "none", flow_run | {"seen_by_morning": set(snapshots)}))
            print(f"night {night + 1}: {fault or 'no fault'}, {state}", file=sys.stderr, flush=True)
        store = Store.at(folder / "store")
        deadline = time.monotonic() + 2 * SECONDS_UNTIL_STUCK
        while time.monotonic() < deadline and any(outcome(run, store, messages) == "lost" for _, run in nights):
            time.sleep(1)
        counts = Counter((fault, outcome(run, store, messages)) for fault, run in nights)
        print_header("killed", "delivered", "alerted, and not delivered", "neither")
        for fault in ("none", *FAULTS):
            print_row(fault, *(counts[fault, kind] for kind in ("delivered", "alerted", "lost")))
        kinds = Counter(record.kind for record in store.completed())
        print(f"\nRuns: {dict(kinds)}. Of {snapshots.total():,} snapshots, {snapshots['mixed']} mixed two runs.")
        is_sound = not snapshots["mixed"] and all(
            kind == "delivered" or (kind == "alerted" and fault != "none") for fault, kind in counts
        )
        if not is_sound:
            sys.exit((folder / "worker.log").read_text()[-20_000:])


if __name__ == "__main__":
    main()
