"""A run that nobody watches must end, and someone must hear of it if it went wrong."""

import json
import threading
import time
from pathlib import Path

import pytest
import yaml
from adbc_driver_postgresql import dbapi

from flows.cli import main
from tasks import alerts as alerts_task
from tasks.deliver import deliver
from tests.automations import DEPLOYMENTS, create_automations, webhook
from tests.postgresql import postgresql
from tests.processes import CHEAP_FLAGS, LPF, call_api, client_of, lpf, lpf_here, served, started, until
from tests.stores import run_frame, sales
from warehouse.store import Store


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    """A lasting server, which acts on automations."""
    with served(tmp_path_factory.mktemp("prefect")) as environment:
        yield environment


@pytest.fixture(scope="module")
def server():
    with postgresql() as running:
        running.load("sales", sales())
        yield running


def status_of(*arguments, env):
    with client_of(env):
        return main([*map(str, arguments), *CHEAP_FLAGS])


def alerts(env, store, kind):
    wanted = {"event": {"name": [f"lpf.alert.{kind}"]}, "resource": {"labels": {"lpf.store": str(store.path)}}}
    return until(lambda: call_api(env, "/events/filter", filter=wanted)["events"], pause=0.5)


def flow_run(env, record):
    return call_api(env, "/flow_runs/filter", flow_runs={"id": {"any_": [record.flow_run_id]}})[0]


def test_the_deployment_holds_no_slot_that_a_dead_run_could_keep():
    [deployment] = yaml.safe_load((DEPLOYMENTS / "prefect.yaml").read_text())["deployments"]
    assert deployment["concurrency_limit"] is None


@pytest.mark.long
def test_a_run_that_hangs_is_stopped_and_the_next_one_reports_it_and_a_killed_one(server, env, tmp_path):
    store = Store.at(tmp_path / "store")
    settings = {"store": str(store.path), "table": "sales", "timeout_minutes": 0.05}
    script = "import lpforecast, json, sys; lpforecast.forecast([sys.argv[1]], json.loads(sys.argv[2]))"
    with dbapi.connect(server.address) as other, other.cursor() as cursor:
        cursor.execute("LOCK sales")
        command = [LPF[0], "-c", script, server.address]
        with started([*command, json.dumps(settings)], tmp_path / "log", env) as hanging:
            assert hanging.wait(100) == 1
        with started([*command, json.dumps(settings | {"timeout_minutes": 9})], tmp_path / "log", env) as killed:
            until(lambda: len(store.records()) == 2, killed)
            killed.kill()
    stopped, _ = store.records()
    assert "raise timeout_minutes" in stopped.cause
    assert flow_run(env, stopped)["state_name"] == "TimedOut"

    lpf_here("run", server.address, "--table", "sales", *CHEAP_FLAGS, "--store", store.path, env=env)
    assert flow_run(env, store.records()[1])["state_name"] == "Crashed"
    until(lambda: {event["payload"]["run_id"] for event in alerts(env, store, "failed")} == {1, 2})


def test_a_cluster_without_workers_is_not_waited_for_for_ever(sales_file, env, monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("flows.runtime.runners.SECONDS_WITHOUT_WORKERS", 1.0)
    loopback = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", **loopback) as cluster:
        assert status_of("run", sales_file, "--runner", "dask", "--scheduler", cluster.scheduler_address, env=env) == 1
    assert "has had no worker" in capsys.readouterr().err


@pytest.mark.long
def test_from_cron_a_database_that_is_down_is_tried_again_and_bad_input_is_alerted(server, env, tmp_path, capsys):
    store = Store.at(tmp_path / "store")
    server.control("stop")
    restart = threading.Thread(target=lambda: until(store.records) and server.control("start"))
    restart.start()
    assert status_of("run", server.address, "--table", "sales", "--store", store.path, env=env) == 0
    restart.join()
    assert "cannot be reached" in capsys.readouterr().err

    assert status_of("run", server.address, "--table", "sails", "--store", store.path, env=env) == 2
    assert "sails" in alerts(env, store, "failed")[0]["payload"]["alerts"][0]["message"]
    assert len(store.records()) == 1


@pytest.mark.long
def test_a_failed_delivery_is_alerted_and_made_by_the_next_run_which_prunes(sales_file, env, monkeypatch):
    monkeypatch.setattr("flows.forecasting.deliver", deliver.with_options(retries=0))
    store = run_frame(Path("lpf_store").absolute(), sales(months=39))
    Path("out").touch()
    command = ["run", sales_file, "--publish-to", "out", "--prune", "--keep-details", 1]
    assert status_of(*command, env=env) == 1
    assert alerts(env, store, "undelivered")
    Path("out").unlink()
    assert status_of(*command, env=env) == 0
    assert (Path("out/forecasts.parquet").exists(), store.latest().run_id) == (True, 2)
    assert not store.parts(1, "observations")


@pytest.mark.long
def test_bad_input_in_a_flow_run_logs_one_message_and_no_traceback(sales_file, env):
    script = "import lpforecast, contextlib\nwith contextlib.suppress(ValueError): lpforecast.forecast(['none.csv'])"
    with started([LPF[0], "-c", script], Path("log"), env) as process:
        process.wait(100)
    printed = Path("log").read_text()
    assert (printed.count("There is no file none.csv"), "Traceback" in printed) == (1, False), printed


def test_the_summary_leads_with_the_orders(sales_file, env):
    Path("items.csv").write_text("unique_id,on_hand,supplier,unit_cost\nitem 000,0,Miller,2\n")
    lpf_here("run", sales_file, *CHEAP_FLAGS, "--items", "items.csv", env=env)
    this_run = {"id": {"any_": [Store.at("lpf_store").latest().flow_run_id]}}
    [summary] = call_api(env, "/artifacts/filter", flow_runs=this_run, artifacts={"key": {"any_": ["lpf-summary"]}})
    assert summary["data"].startswith("## Orders\n\nTo order on 2023-05-01: 1 of")
    assert "    Miller: 1 line" in summary["data"]


@pytest.mark.long
def test_an_alert_that_the_webhook_missed_is_sent_again_by_the_next_run(sales_file, env):
    store = run_frame(Path("lpf_store").absolute(), sales(series=12))
    answers = [503]
    with webhook(answers) as (url, accepted):
        create_automations(env, url)
        lpf_here("run", sales_file, *CHEAP_FLAGS, env=env)
        time.sleep(alerts_task._TIME_TO_ACT.seconds)
        assert not accepted
        answers[0] = 200
        assert "unchanged" in lpf("run", sales_file, *CHEAP_FLAGS, env=env).stderr
        until(lambda: any("lpf.alert.shrunk: 1 in run 2" in body for body in accepted))
        assert store.latest().run_id == 2
        time.sleep(alerts_task._TIME_TO_ACT.seconds)
        lpf_here("run", sales_file, *CHEAP_FLAGS, env=env)
        assert not store.outbox.exists()

        with pytest.MonkeyPatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr("flows.forecasting.run_steps", lambda *_: 1 / 0)
            lpf_here("run", sales_file, *CHEAP_FLAGS, "--force", env=env)
        until(lambda: any("prefect.flow-run.Failed" in body for body in accepted))
