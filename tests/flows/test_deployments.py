import json
import subprocess
from pathlib import Path

import httpx
import pytest
import yaml
from prefect.workers.process import ProcessWorker

from flows.cli import main
from tests.processes import PATIENCE, PREFECT, call_api, served, started, until
from tests.stores import CHEAP, query
from warehouse.store import Store

DEPLOYMENTS = Path(__file__).parents[2] / "deployments"


@pytest.fixture
def env(tmp_path_factory):
    """A server that starts scheduled runs, which keeps it too busy to share."""
    with served(tmp_path_factory.mktemp("prefect")) as environment:
        yield environment


@pytest.mark.long
def test_a_worker_runs_the_deployment_on_schedule_in_a_project_with_flows_of_its_own(sales_file, env):
    folder = sales_file.parent
    for package in ("flows", "tasks"):
        (folder / package).mkdir()
        (folder / package / "__init__.py").touch()
    (folder / "incoming").mkdir()
    sales_file.rename(folder / "incoming" / "sales.csv")
    project = yaml.safe_load((DEPLOYMENTS / "prefect.yaml").read_text().replace("/srv/lpf", str(folder)))
    [deployment] = project["deployments"]
    deployment["schedules"][0]["cron"] = "* * * * * */5"
    deployment["parameters"]["settings"] |= CHEAP
    (folder / "prefect.yaml").write_text(json.dumps(project))
    call_api(
        env, "/work_pools/", name="lpf", type="process", base_job_template=ProcessWorker.get_default_base_job_template()
    )
    command = [*PREFECT, "--no-prompt", "deploy", "--prefect-file", "prefect.yaml", "--all"]
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stdout + done.stderr
    [deployed] = call_api(env, "/deployments/filter", deployments={"name": {"any_": ["nightly"]}})
    settings = deployed["parameter_openapi_schema"]["definitions"]["RunSettings"]["properties"]
    assert settings["runner"]["enum"] == ["threads", "dask"]

    store = Store.at(folder / "store")
    with started([*PREFECT, "worker", "start", "--pool", "lpf"], folder / "log", env) as worker:
        until(store.warehouse.exists, worker)
        address = f"{env['PREFECT_API_URL']}/deployments/{deployed['id']}"
        until(lambda: httpx.delete(address, timeout=PATIENCE, trust_env=False).is_success)  # 503 while SQLite is locked
    assert query(store, "SELECT DISTINCT lead_time, service_level FROM latest_safety_stock").rows() == [(3, 0.95)]


def test_the_example_settings_work(sales_file, capsys):
    assert main(["forecast", str(sales_file), "--config", str(DEPLOYMENTS / "lpf.toml")]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 1 + 6 * 12
