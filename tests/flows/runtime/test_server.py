"""Commands that start a Prefect server of their own."""

import os
import signal
from contextlib import contextmanager, nullcontext

import psutil
import pytest

from tests.postgresql import PASSWORD_CORE, postgresql
from tests.processes import CHEAP_FLAGS, LPF, PATIENCE, environment, lpf_here, started, until
from tests.stores import query, sales
from warehouse.store import Store


@pytest.fixture
def alone(tmp_path):
    return environment(tmp_path / "prefect")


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


@pytest.mark.long
def test_stopped_runs_and_a_lost_server_leave_nothing_behind_and_the_next_run_resumes(sales_file, alone, env):
    sales(series=24).write_csv(sales_file)
    arguments, log = ["run", sales_file, *CHEAP_FLAGS, "--batch-size", "3"], sales_file.with_name("log")
    store = Store.at("lpf_store")

    def steps_done():  # unlike `Path.glob`, a walk bears a folder that the run removes meanwhile
        return sum(name.endswith(".done") for _, _, names in os.walk(store.work) for name in names)

    def stopped(how, env):
        enough = steps_done() + 2
        with started([*LPF, *arguments], log, env) as process:
            until(lambda: steps_done() >= enough, process, pause=0.005)
            with leaving_nothing_behind(process) if env is alone else nullcontext():
                how(process)
                process.wait(PATIENCE)
        assert "Traceback" not in log.read_text()
        return process.returncode

    assert stopped(lambda process: process.send_signal(signal.SIGINT), env) == 130
    assert stopped(lambda process: process.terminate(), env) == 143
    assert stopped(lambda process: process.kill(), alone) == -9
    assert stopped(lambda process: psutil.Process(process.pid).children()[0].kill(), alone) == 1
    assert "stopped answering" in log.read_text()
    assert "EventsWorker" not in log.read_text()
    assert not sales_file.with_name("prefect").joinpath("prefect.db").exists()  # the user's own database

    listed = lpf_here("runs", env=env).splitlines()[2:5]
    for line, cause in zip(listed, ["Ctrl-C", "SIGTERM", "killed"], strict=True):
        assert "failed" in line
        assert cause in line
    lpf_here(*arguments, env=env)
    assert query(store, "SELECT status FROM runs")["status"].to_list() == [*["failed"] * 3, "completed"]
    assert (store.latest().resumed_from, store.latest().report_due) == (3, False)


@pytest.mark.long
def test_a_scheduled_run_outlives_a_restart_of_postgresql_and_leaves_no_password(sales_file, alone):
    log, store = sales_file.with_name("log"), Store.at("lpf_store")
    sales_file.with_name("tasks.py").write_text("raise ImportError('the tasks of the user, not of lpf')")
    schedule = ["--cron", "* * * * * */5", "--timezone", "Asia/Tokyo", "--port", "0"]
    with postgresql() as server:
        server.load("sales", sales(series=20))
        command = [*LPF, "serve", server.address, "--query", server.stalling("sales"), *schedule, *CHEAP_FLAGS]
        with started(command, log, alone) as process:
            until(lambda: "Starting a local Prefect server" in log.read_text(), process)  # the input has been checked
            server.restart_in_mid_read(process)
            until(lambda: (run := store.exists and store.latest()) and not run.report_due, process)
            with leaving_nothing_behind(process):
                process.terminate()
    assert process.returncode == 143
    assert "Reading it again from the start" in log.read_text()
    assert query(store, "SELECT run_id, status, horizon, observation_count FROM latest_run").rows() == [
        (1, "completed", 3, 800)
    ]

    files = [path for path in sales_file.parent.rglob("*") if path.is_file()]
    assert {"log", "prefect.db", "run.json", "warehouse.duckdb"} < {path.name for path in files}
    assert [path for path in files if PASSWORD_CORE.encode() in path.read_bytes()] == []
    assert PASSWORD_CORE not in str(query(store, "FROM runs").rows())
