"""Two Dask workers on hosts of their own finish a run through S3, also when one is killed. Needs root and iproute2.

Each host is a network namespace, and the workers have an empty folder mounted over the store.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.benchmarks.model_scores import print_header, print_row
from tests.benchmarks.nights import is_up
from tests.processes import LPF, PREFECT, environment, lpf, started, until
from tests.s3 import BUCKET, s3_server
from tests.stores import assert_same_tables, latest_results, sales
from warehouse.readers.locations import Location
from warehouse.store import Store

HEAD = "10.213.0.1"  # on a bridge that only these namespaces have
SCHEDULER = f"tcp://{HEAD}:8786"
DASK = [sys.executable, "-m", "dask"]
FLAGS = ["--horizon", "6", "--batch-size", "30"]


def ip(*arguments):
    subprocess.run(["ip", *map(str, arguments)], check=True)


@contextmanager
def hosts():
    """The names of three namespaces on one bridge. The first is the head's."""
    names = [f"lpf-{os.getpid()}-{number}" for number in range(3)]
    with ExitStack() as stack:
        for name in names:
            ip("netns", "add", name)
            stack.callback(ip, "netns", "delete", name)
            ip("-n", name, "link", "set", "lo", "up")
        head = names[0]
        ip("-n", head, "link", "add", "bridge0", "up", "type", "bridge")
        ip("-n", head, "address", "add", f"{HEAD}/24", "dev", "bridge0")
        for number, name in enumerate(names[1:], 2):
            ip("-n", head, "link", "add", f"port{number}", "type", "veth", "peer", "name", "eth0", "netns", name)
            ip("-n", head, "link", "set", f"port{number}", "master", "bridge0", "up")
            ip("-n", name, "address", "add", f"10.213.0.{number}/24", "dev", "eth0")
            ip("-n", name, "link", "set", "eth0", "up")
        yield names


def worker_command(host, hidden):
    hiding = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o ro none "$0" && exec "$@"', hidden]
    options = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--interface", "eth0"]
    return ["ip", "netns", "exec", host, *hiding, *DASK, "worker", SCHEDULER, *options]


def on_the_head(worker_hosts):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stores = folder / "stores"
        stores.mkdir()
        stack.enter_context(s3_server(HEAD))
        env = environment(folder / "prefect", f"http://{HEAD}:4200/api") | {
            "no_proxy": f"{HEAD},127.0.0.1",
            "OPENBLAS_NUM_THREADS": "1",
        }
        server = stack.enter_context(
            started([*PREFECT, "server", "start", "--host", HEAD, "--no-ui"], folder / "prefect.log", env)
        )
        scheduler = [*DASK, "scheduler", "--host", HEAD, "--dashboard-address", "127.0.0.1:0"]
        stack.enter_context(started(scheduler, folder / "scheduler.log", env))
        workers = [
            stack.enter_context(started(worker_command(host, stores), folder / f"{host}.log", env))
            for host in worker_hosts
        ]
        until(lambda: is_up(env), server)
        until(lambda: (folder / "scheduler.log").read_text().count("Register worker") == len(workers))
        source = f"s3://{BUCKET}/sales.csv"
        Location.of(source).write(sales(240, 60).write_csv().encode())
        lpf("run", source, *FLAGS, "--store", stores / "local", env=env).check_returncode()
        expected = latest_results(Store.at(stores / "local"))
        work = f"s3://{BUCKET}/work"
        print_header("run", "seconds", "tables equal to a local run's")
        for name in ("two workers", "one of them killed"):
            store = Store.at(stores / name)
            command = [*LPF, "run", source, *FLAGS, "--runner", "dask", "--scheduler", SCHEDULER, "--work-dir", work]
            start = time.monotonic()
            with started([*command, "--store", store.path], folder / "run.log", env) as run:
                if "killed" in name:
                    until(lambda: sum("/fit-" in file for file in Location.of(work).names()) >= 2, run)
                    workers[0].kill()
                assert run.wait() == 0, (folder / "run.log").read_text()
            assert_same_tables(latest_results(store), expected)
            print_row(name, f"{time.monotonic() - start:.0f}", f"all {len(expected)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", nargs="+", help=argparse.SUPPRESS)
    if worker_hosts := parser.parse_args().workers:
        on_the_head(worker_hosts)
        return
    with hosts() as (head, *others):
        ip("netns", "exec", head, sys.executable, "-m", "tests.benchmarks.cluster", "--workers", *others)


if __name__ == "__main__":
    main()
