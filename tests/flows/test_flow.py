"""`lpf run` against a real Prefect server."""

import io
import resource
import subprocess
import sys
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lpf_core
from tests.kills import kill_and_recover
from tests.processes import CHEAP_FLAGS, LPF, call_api, lpf, started, until
from tests.stores import CHEAP, assert_same_tables, latest_results, query, run_frame, sales
from warehouse.database.publishing import unpublished
from warehouse.store import Store


def run(file, env, *flags, **options):
    return lpf("run", file, *CHEAP_FLAGS, *flags, env=env, **options)


def in_memory():
    return vars(lpf_core.forecast(sales(), **CHEAP))


def store_before_a_spike(sales_file):
    spiked = pl.when(unique_id="item 001", ds=date(2023, 4, 1)).then(pl.col("y") * 5).otherwise("y")
    sales().with_columns(y=spiked).write_csv(sales_file)
    return run_frame(sales_file.parent / "lpf_store", sales(months=39))


def outlier_events(store, env):
    wanted = {"event": {"name": ["lpf.alert.outlier"]}, "resource": {"labels": {"lpf.store": str(store.path)}}}
    return until(lambda: call_api(env, "/events/filter", filter=wanted)["events"], pause=0.5)


def test_a_run_shows_its_tasks_artifacts_and_alerts_in_prefect(sales_file, env):
    store = store_before_a_spike(sales_file)
    done = run(sales_file, env, "--batch-size", "1", "--workers", "3")
    assert done.returncode == 0, done.stderr
    assert "Run 2 forecast 6 series" in done.stdout
    assert "1 outlier" in done.stdout
    assert "Traceback" not in done.stderr

    printed = lpf("forecast", sales_file, *CHEAP_FLAGS, env=env).stdout
    stored = latest_results(store)["forecasts"]
    assert_frame_equal(pl.read_csv(io.StringIO(printed), try_parse_dates=True), stored, check_exact=True)

    this_run = {"id": {"any_": [store.latest().flow_run_id]}}
    fits = {f"fit batch {batch}" for batch in range(1, 7)}
    until(lambda: fits | {"ingest"} < {task["name"] for task in call_api(env, "/task_runs/filter", flow_runs=this_run)})
    artifacts = call_api(env, "/artifacts/filter", flow_runs=this_run)
    assert {artifact["key"] for artifact in artifacts} == {"lpf-summary", "lpf-leaderboard", "lpf-problems"}
    [event] = outlier_events(store, env)
    assert [alert["unique_id"] for alert in event["payload"]["alerts"]] == ["item 001"]


@pytest.mark.parametrize(("flags", "runs"), [((), 2), (("--force",), 3)])
def test_the_next_run_sends_the_alerts_of_one_that_died_before_its_report(sales_file, env, flags, runs):
    store = store_before_a_spike(sales_file)
    dies = "import os, flows.cli, tasks.alerts as p; p.latest_report = lambda _: os._exit(9); flows.cli.main()"
    assert subprocess.run([sys.executable, "-c", dies, "run", sales_file, *CHEAP_FLAGS], env=env).returncode == 9
    assert not unpublished(store)

    done = run(sales_file, env, *flags)
    assert done.returncode == 0, done.stderr
    assert [event["payload"]["run_id"] for event in outlier_events(store, env)] == [2]
    assert [record.report_due for record in store.completed()] == [False] * runs


def test_threads_with_their_own_processes_give_the_same_results(sales_file, env):
    sales(series=1000, months=20).write_csv(sales_file)
    done = run(sales_file, env, "--workers", "2")
    assert done.returncode == 0, done.stderr
    expected = vars(lpf_core.forecast(sales(series=1000, months=20), **CHEAP))
    assert_same_tables(latest_results(Store.at("lpf_store")), expected)


def test_two_dask_processes_give_the_results_of_threads(sales_file, env):
    done = run(sales_file, env, "--runner", "dask", "--workers", "2", "--batch-size", "1")
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert_same_tables(latest_results(Store.at("lpf_store")), in_memory())


def test_a_dask_scheduler_is_reached_by_its_address(sales_file, env):
    distributed = pytest.importorskip("distributed")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=3, env=env, **loopback) as cluster:
        done = run(sales_file, env, "--runner", "dask", "--scheduler", cluster.scheduler_address, "--batch-size", "2")
    assert done.returncode == 0, done.stderr
    assert Store.at("lpf_store").latest().workers == 3
    assert_same_tables(latest_results(Store.at("lpf_store")), in_memory())


def test_killed_runs_tear_nothing_and_lose_nothing(tmp_path, env):
    kills, _ = kill_and_recover(tmp_path, env, ["ingest", "combine", "publish"], seed=1)
    assert any(kill.resumed for kill in kills)


def test_a_failed_write_leaves_the_warehouse_whole_and_the_same_command_recovers(sales_file, env):
    store = run_frame(sales_file.parent / "lpf_store", sales(months=39))
    before, room = store.warehouse.read_bytes(), store.warehouse.stat().st_size // 2
    failed = run(sales_file, env, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert failed.returncode == 1
    assert "File too large" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert store.warehouse.read_bytes() == before
    assert run(sales_file, env).returncode == 0
    assert_same_tables(latest_results(store), in_memory())


def test_two_runs_at_once_take_turns(sales_file, env):
    command = [*LPF, "run", sales_file, *CHEAP_FLAGS, "--force"]
    logs = [sales_file.with_name(name) for name in ("one.log", "two.log")]
    with started(command, logs[0], env) as one, started(command, logs[1], env) as two:
        assert (one.wait(), two.wait()) == (0, 0)
    store = Store.at("lpf_store")
    assert query(store, "SELECT run_id, status FROM runs").rows() == [(1, "completed"), (2, "completed")]
    assert_same_tables(latest_results(store), in_memory())


def test_tasks_retry_a_passing_fault_and_nothing_else(env):
    script = """
import errno
from prefect import flow
from lpf_core import InputError
from tasks.retries import retried_task

@flow
def attempts(number: int):
    fault = [OSError(errno.ESTALE, "stale"), OSError(errno.ENOSPC, "full"), InputError("bad"), KeyError()][number]
    calls = []

    @retried_task("flaky")
    def flaky():
        calls.append(1)
        if len(calls) == 1:
            raise fault

    return flaky(return_state=True).name, len(calls)

print([attempts(number) for number in range(4)])
"""
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert done.stdout.strip() == str([("Completed", 2), *[("Failed", 1)] * 3]), done.stderr


def test_the_demo_fills_every_view_for_people(tmp_path, env):
    (tmp_path / "lpf.toml").write_text("horizon = 0  # the demo has its own settings")
    done = lpf("demo", env=env, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    store = Store.at(tmp_path / "lpf_demo")
    assert query(store, "FROM latest_series")["sector"].n_unique() == 3
    for name in ("latest_forecasts", "latest_safety_stock", "leaderboard", "forecast_vs_actual", "orders"):
        assert not query(store, f"FROM {name}").is_empty()


def test_piped_input_is_checked_first_and_then_ingested(sales_file, env):
    refused = run("-", env, input="unique_id,ds,y\na,2024-01-01,1\na,2024-02-01,x1\n")
    assert (refused.returncode, "standard input" in refused.stderr) == (2, True)
    assert not Store.at("lpf_store").exists
    done = run("-", env, input=sales_file.read_text())
    assert done.returncode == 0, done.stderr
    assert Store.at("lpf_store").latest().inputs == ("-",)
    assert_same_tables(latest_results(Store.at("lpf_store")), in_memory())
