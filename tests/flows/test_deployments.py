import json
import subprocess
from pathlib import Path

import yaml

from flows.cli import main
from tests.processes import PATIENCE, PREFECT, call_api, started, until
from tests.stores import CHEAP, query
from warehouse.store import Store

DEPLOYMENTS = Path(__file__).parents[2] / "deployments"


def test_a_worker_starts_the_deployed_flow_on_its_schedule(sales_file, env):
    folder = sales_file.parent
    project = yaml.safe_load((DEPLOYMENTS / "prefect.yaml").read_text().replace("/srv/lpf", str(folder)))
    [deployment] = project["deployments"]
    deployment["schedules"][0]["cron"] = "* * * * * */15"
    deployment["parameters"]["settings"] |= CHEAP
    (folder / "prefect.yaml").write_text(json.dumps(project))
    for arguments in ("work-pool create lpf --type process", "--no-prompt deploy --prefect-file prefect.yaml --all"):
        done = subprocess.run([*PREFECT, *arguments.split()], env=env, capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode == 0, done.stdout + done.stderr
    [deployed] = call_api(env, "/deployments/filter", deployments={"name": {"any_": ["nightly"]}})
    settings = deployed["parameter_openapi_schema"]["definitions"]["RunSettings"]["properties"]
    assert settings["runner"]["enum"] == ["threads", "dask"]

    store = Store.at(folder / "store")
    with started([*PREFECT, "worker", "start", "--pool", "lpf"], folder / "log", env) as worker:
        until(store.warehouse.exists, worker)  # the first run finds no input
        (folder / "incoming").mkdir()
        sales_file.rename(folder / "incoming" / "sales.csv")
        until(lambda: query(store, "FROM latest_forecasts").height == 18, worker, pause=1)
    assert "sales.csv" in query(store, "SELECT cause FROM run_history WHERE run_id = 1").item()


def test_the_example_settings_work(sales_file, capsys):
    assert main(["forecast", str(sales_file), "--config", str(DEPLOYMENTS / "lpf.toml")]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 1 + 6 * 12
