import json
import re
from datetime import date
from pathlib import Path

import pytest
import yaml

from tests.odd_stores import SPIKED, keyed_sales, run_keyed
from tests.stores import query

FOLDER = Path(__file__).parents[3] / "deployments" / "dashboards"
PANELS = json.loads((FOLDER / "grafana-dashboard.json").read_text())["panels"]
# What Grafana's SQL plugins make of the macro.
TIME_FILTER = r"\1 >= '2023-01-01T00:00:00Z' AND \1 <= '2023-06-01T00:00:00Z'"


def test_the_panels_use_the_provisioned_source():
    [source] = yaml.safe_load((FOLDER / "grafana-datasource.yaml").read_text())["datasources"]
    assert all(panel["datasource"] == {"type": source["type"], "uid": source["uid"]} for panel in PANELS)


def test_every_panels_query_answers(tmp_path):
    run_keyed(tmp_path / "store", 39)
    store = run_keyed(tmp_path / "store", 40)
    answers = {
        panel["title"]: query(store, re.sub(r"\$__timeFilter\((\w+)\)", TIME_FILTER, panel["targets"][0]["rawSql"]))
        for panel in PANELS
    }
    assert all(answer.height for answer in answers.values())
    assert 0 <= answers["Hours since the last run"].item() < 1
    assert SPIKED in answers["Needs attention"]["unique_id"]
    assert answers["Runs"]["run_id"].to_list() == [2, 1]
    totals = answers["All series: actual and forecast"]
    assert totals["forecast"].is_null().to_list() == [True] * 4 + [False] * 2
    assert totals["actual"][3] == pytest.approx(keyed_sales().filter(ds=date(2023, 4, 1))["y"].sum())
