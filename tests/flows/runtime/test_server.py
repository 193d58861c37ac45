"""Commands that start a Prefect server of their own."""

import re
import signal
from contextlib import contextmanager

import psutil
import pytest

from tests.processes import CHEAP_FLAGS, LPF, PATIENCE, environment, lpf, started, until
from tests.stores import query, sales
from warehouse.store import Store


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return environment(tmp_path_factory.mktemp("own-prefect"))


@contextmanager
def leaving_nothing_behind(process):
    children = psutil.Process(process.pid).children(recursive=True)
    listening = {link.laddr.ip for child in children for link in child.net_connections() if link.status == "LISTEN"}
    assert listening == {"127.0.0.1"}
    yield
    process.wait(PATIENCE)
    until(lambda: not any(_is_alive(child) for child in children))


def _is_alive(child):
    try:
        return child.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_stopped_runs_leave_no_server_and_the_next_one_resumes(sales_file, alone):
    sales(series=150).write_csv(sales_file)
    arguments, log, store = (
        ["run", sales_file, *CHEAP_FLAGS, "--batch-size", "3"],
        sales_file.with_name("log"),
        Store.at("lpf_store"),
    )

    def batches_done():
        return len(list(store.work.glob("*/*.done")))

    for sign, status in ((signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)):
        enough = batches_done() + 4
        with started([*LPF, *arguments], log, alone) as process:
            until(lambda enough=enough: batches_done() >= enough, process, pause=0.01)
            with leaving_nothing_behind(process):
                process.send_signal(sign)
        assert process.returncode == status
        assert "Traceback" not in log.read_text()
    listed = lpf("runs", env=alone).stdout.splitlines()[2:]
    assert [
        ("failed" in line, cause in line) for line, cause in zip(listed, ["Ctrl-C", "SIGTERM", "killed"], strict=True)
    ] == [(True, True)] * 3

    done = lpf(*arguments, env=alone)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert query(store, "SELECT status FROM runs")["status"].to_list() == [*["failed"] * 3, "completed"]
    assert store.latest().resumed_from == 3


def test_serve_runs_on_its_schedule_and_stops_its_server(sales_file, alone):
    log, store = sales_file.with_name("log"), Store.at("lpf_store")
    sales_file.with_name("tasks.py").write_text("raise ImportError('the tasks of the user, not of lpf')")
    schedule = ["--cron", "* * * * * */15", "--timezone", "Asia/Tokyo", "--port", "0"]
    with started([*LPF, "serve", sales_file.name, *schedule, *CHEAP_FLAGS], log, alone) as process:
        until(lambda: re.search("nothing was added|Traceback", log.read_text()), process, pause=0.5)
        assert "Traceback" not in log.read_text()
        with leaving_nothing_behind(process):
            process.terminate()
    assert query(store, "SELECT run_id, status, horizon FROM runs").rows() == [(1, "completed", 3)]
    assert query(store, "FROM latest_forecasts").height == 18
