"""`lpf run` against a real Prefect server."""

import errno
import io
import resource
import threading
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from prefect import flow
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

import lpf_core
from lpf_core.runner import resources
from tasks.report import report
from tasks.retries import retried_task
from tests.kills import break_and_recover, fill_disk, kill
from tests.processes import CHEAP_FLAGS, LPF, call_api, client_of, lpf, lpf_here, started, until
from tests.stores import CHEAP, assert_same_tables, latest_results, query, run_frame, sales
from warehouse.database.publishing import unpublished
from warehouse.store import Store


def run(file, env, *flags, **options):
    return lpf("run", file, *CHEAP_FLAGS, *flags, env=env, **options)


def run_here(file, env, *flags):
    return lpf_here("run", file, *CHEAP_FLAGS, *flags, env=env)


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
    printed = run_here(sales_file, env, "--batch-size", "1", "--workers", "3")
    assert "Run 2 forecast 6 series" in printed
    assert "1 outlier" in printed

    printed = lpf_here("forecast", sales_file, *CHEAP_FLAGS, env=env)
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
@pytest.mark.long
def test_the_next_run_sends_the_alerts_of_one_that_died_before_its_report(sales_file, env, monkeypatch, flags, runs):
    store = store_before_a_spike(sales_file)
    with monkeypatch.context() as patch:
        patch.setattr("tasks.report.latest_report", lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            run_here(sales_file, env)
    assert not unpublished(store)

    run_here(sales_file, env, *flags)
    assert [event["payload"]["run_id"] for event in outlier_events(store, env)] == [2]
    assert [record.report_due for record in store.completed()] == [False] * runs


def test_an_alert_that_is_not_delivered_stays_due(sales_file, env):
    class RefusingEvents(BaseHTTPRequestHandler):
        """Stands before the real server."""

        def do_POST(self):
            body, answer = self.rfile.read(int(self.headers.get("Content-Length", 0))), httpx.Response(503)
            if "/events" not in self.path:
                url, kind = env["PREFECT_API_URL"] + self.path, {"Content-Type": "application/json"}
                answer = httpx.request(self.command, url, content=body, headers=kind, trust_env=False)
            self.send_response(answer.status_code)
            self.end_headers()
            self.wfile.write(answer.content)

        do_GET = do_POST

    store = run_frame(store_before_a_spike(sales_file).path, pl.read_csv(sales_file, try_parse_dates=True))
    store.save(store.latest().changed(report_due=True))
    with ThreadingHTTPServer(("127.0.0.1", 0), RefusingEvents) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        with (
            client_of(env | {"PREFECT_API_URL": f"http://127.0.0.1:{proxy.server_port}"}),
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            pytest.raises(httpx.HTTPStatusError, match="503"),
        ):
            report.fn(store.path)
        proxy.shutdown()
    assert store.latest().report_due
    with client_of(env):
        report.fn(store.path)
    assert (len(outlier_events(store, env)), store.latest().report_due) == (1, False)


@pytest.mark.long
def test_threads_with_their_own_processes_give_the_same_results(sales_file, env, monkeypatch):
    expected = in_memory()
    monkeypatch.setattr(resources, "_VALUES_FOR_A_PROCESS", 1)
    run_here(sales_file, env, "--workers", "2", "--batch-size", "3")
    assert_same_tables(latest_results(Store.at("lpf_store")), expected)


@pytest.mark.long
def test_a_dask_scheduler_is_reached_by_its_address(sales_file, env):
    distributed = pytest.importorskip("distributed")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=3, env=env, **loopback) as cluster:
        run_here(sales_file, env, "--runner", "dask", "--scheduler", cluster.scheduler_address, "--batch-size", "2")
    assert Store.at("lpf_store").latest().workers == 3
    assert_same_tables(latest_results(Store.at("lpf_store")), in_memory())


@pytest.mark.long
def test_a_kill_and_a_full_disk_tear_nothing_and_lose_nothing(tmp_path, env):
    outcomes, _ = break_and_recover(tmp_path, env, [(fill_disk, "combine"), (kill, "publish")], seed=1)
    assert outcomes[0].resumed


@pytest.mark.long
def test_a_failed_write_leaves_the_warehouse_whole_and_the_same_command_recovers(sales_file, env):
    store = run_frame(sales_file.parent / "lpf_store", sales(months=39))
    before, room = store.warehouse.read_bytes(), store.warehouse.stat().st_size // 2
    failed = run(sales_file, env, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert failed.returncode == 1
    assert "File too large" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert store.warehouse.read_bytes() == before
    run_here(sales_file, env)
    assert_same_tables(latest_results(store), in_memory())


@pytest.mark.long
def test_two_runs_at_once_take_turns(sales_file, env):
    store, log = Store.at("lpf_store"), sales_file.with_name("log")
    with started([*LPF, "run", sales_file, *CHEAP_FLAGS, "--force"], log, env) as first:
        until(lambda: any(store.work.glob("*/claimed-by")), first, pause=0.01)
        run_here(sales_file, env, "--force")
        assert first.wait() == 0
    assert query(store, "SELECT run_id, status FROM runs").rows() == [(1, "completed"), (2, "completed")]
    assert_same_tables(latest_results(store), in_memory())


def test_tasks_retry_a_passing_fault_and_nothing_else(env):
    @flow
    def attempts(number: int):
        fault = [OSError(errno.ESTALE, "stale"), OSError(errno.ENOSPC, "full"), lpf_core.InputError("bad"), KeyError()]
        calls = []

        @retried_task("flaky")
        def flaky():
            calls.append(1)
            if len(calls) == 1:
                raise fault[number]

        return flaky(return_state=True).name, len(calls)

    with client_of(env):
        assert [attempts(number) for number in range(4)] == [("Completed", 2), *[("Failed", 1)] * 3]


@pytest.mark.long
def test_the_demo_fills_every_view_for_people(tmp_path, env, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lpf.toml").write_text("horizon = 0  # the demo has its own settings")
    lpf_here("demo", env=env)
    store = Store.at(tmp_path / "lpf_demo")
    assert query(store, "FROM latest_series")["sector"].n_unique() == 3
    for name in ("latest_forecasts", "latest_safety_stock", "leaderboard", "forecast_vs_actual", "orders"):
        assert not query(store, f"FROM {name}").is_empty()


@pytest.mark.long
def test_piped_input_is_checked_first_and_then_ingested(sales_file, env):
    refused = run("-", env, input="unique_id,ds,y\na,2024-01-01,1\na,2024-02-01,x1\n")
    assert (refused.returncode, "standard input" in refused.stderr) == (2, True)
    assert not Store.at("lpf_store").exists
    done = run("-", env, input=sales_file.read_text())
    assert done.returncode == 0, done.stderr
    assert Store.at("lpf_store").latest().inputs == ("-",)
    assert_same_tables(latest_results(Store.at("lpf_store")), in_memory())
