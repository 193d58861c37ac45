"""A step, or an input table and its step, that is added to its list runs everywhere with no other edit."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lpf_core
from tests.processes import CHEAP_FLAGS, call_api, lpf, until
from tests.stores import CHEAP, query
from warehouse.store import Store

STEP = """
import os
import signal
from pathlib import Path
from typing import Annotated

from lpf_core.backtest.cube import Cube
from lpf_core.dataflow import TableRows
from lpf_core.tables.problems import problem_rows


def count_methods(cube: Cube) -> Annotated[TableRows, "problems"]:
    if "item 003" in cube.panel.ids and Path("kill").exists():
        Path("kill").unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    with Path("calls").open("a") as calls:
        print(cube.panel.ids[0], file=calls)
    return problem_rows(cube.panel.ids, None, "counted", f"{len(cube.methods)} methods")
"""
TABLE_AND_STEP = """
from typing import Annotated

import polars as pl

from lpf_core.dataflow import TableRows
from lpf_core.inputs.declaration import POSITIVE, SERIES, Field, InputTable
from lpf_core.tables.problems import problem_rows

UNITS = Field("units", "number", "The units called back.", POSITIVE)
RECALLS = InputTable("recalled_lots", "recalled lots", (SERIES, UNITS))


def note_recalls(recalled_lots: pl.DataFrame) -> Annotated[TableRows, "problems"]:
    '''Note each recall.'''
    return problem_rows(recalled_lots["unique_id"], None, "recall", recalled_lots["units"].cast(pl.String))
"""


@pytest.fixture
def source(sales_file):
    """A copy of lpf_core."""
    return shutil.copytree(Path(lpf_core.__file__).parent, sales_file.parent / "source" / "lpf_core")


@pytest.fixture
def edited(source, env):
    """The environment of that copy."""
    paths = [source.parent, Path(lpf_core.__file__).parent.parent]
    return env | {"PYTHONPATH": os.pathsep.join(map(str, paths))}


def listed(file, imported, entry, before):
    file.write_text(f"{imported}\n" + file.read_text().replace(before, f"{entry}, {before}"))


@pytest.mark.long
def test_a_table_works_in_python_as_a_flag_under_prefect_and_in_the_manual(sales_file, source, edited):
    (source / "inputs" / "recalls.py").write_text(TABLE_AND_STEP)
    listed(
        source / "inputs" / "__init__.py",
        "from lpf_core.inputs.recalls import RECALLS",
        "RECALLS",
        "purchasing_tables.ITEMS",
    )
    entry = 'Step("note recalls", note_recalls, when="recalled_lots")'
    listed(source / "pipeline.py", "from lpf_core.inputs.recalls import note_recalls", entry, 'Step("order"')
    Path("recalls.csv").write_text('Unique ID,Units\nitem 001,"1,200.5"\nitem 004,7\n')
    expected = [("item 001", "1200.5"), ("item 004", "7.0")]

    program = f"""
import lpf_core, polars as pl
from docs.generate import pages
recalls = pl.DataFrame({{"unique_id": ["item 001", "item 004"], "units": [1200.5, 7]}})
result = lpf_core.forecast(pl.read_csv("sales.csv", try_parse_dates=True), recalled_lots=recalls, **{CHEAP})
print(result.problems.select("unique_id", "message").rows())
try:
    lpf_core.replan(result, recalled_lots=recalls.with_columns(units=0))
except lpf_core.InputError as error:
    print(error)
print(*pages().values())
"""
    printed = subprocess.check_output([sys.executable, "-c", program], env=edited, text=True)
    assert printed.startswith(f"{expected}\nRecalled lots row 1: units is '0'. Give a number above zero")
    assert "| `units` | The units called back. | a number above zero |" in printed
    assert "| [`recalled_lots`](input-tables.md#recalled_lots) |  | A file of recalled lots. |" in printed
    assert "| note recalls | by batch | Note each recall. | `recalled_lots` | `problems` |" in printed

    done = lpf("run", sales_file, *CHEAP_FLAGS, "--batch-size", "3", "--recalled-lots", "recalls.csv", env=edited)
    assert done.returncode == 0, done.stderr
    store = Store.at("lpf_store")
    assert query(store, "SELECT unique_id, message FROM problems ORDER BY ALL").rows() == expected
    this_run = {"id": {"any_": [store.latest().flow_run_id]}}
    until(lambda: "note recalls batch 2" in str(call_api(edited, "/task_runs/filter", flow_runs=this_run)))


@pytest.mark.long
def test_a_step_runs_in_memory_and_under_prefect_and_resumes_after_a_kill(sales_file, source, edited):
    (source / "accuracy" / "counting.py").write_text(STEP)
    entry = 'Step("count methods", count_methods)'
    listed(source / "pipeline.py", "from lpf_core.accuracy.counting import count_methods", entry, 'Step("record"')
    program = f"""
import lpf_core, polars as pl
result = lpf_core.forecast(pl.read_csv("sales.csv", try_parse_dates=True), **{CHEAP})
print(result.problems.filter(kind="counted")["message"].to_list())
"""
    assert subprocess.check_output([sys.executable, "-c", program], env=edited, text=True) == f"{['8 methods'] * 6}\n"

    Path("calls").unlink()
    Path("kill").touch()
    arguments = ["run", sales_file, *CHEAP_FLAGS, "--batch-size", "1", "--workers", "1"]
    assert lpf(*arguments, env=edited).returncode == -9
    done = lpf(*arguments, env=edited)
    assert done.returncode == 0, done.stderr

    store = Store.at("lpf_store")
    assert sorted(Path("calls").read_text().splitlines()) == [f"item {index:03d}" for index in range(6)]
    assert query(store, "FROM problems WHERE kind = 'counted'")["message"].to_list() == ["8 methods"] * 6
    tasks = dict(query(store, "SELECT stage, tasks FROM stage_times WHERE run_id = 2").rows())
    assert [tasks["ingest"], tasks["fit"], tasks["count methods"] < 6, tasks["rank"]] == [1, 0, True, 1]
    this_run = {"id": {"any_": [store.latest().flow_run_id]}}
    wanted = {"ingest", "count methods batch 6"}
    until(lambda: wanted < {task["name"] for task in call_api(edited, "/task_runs/filter", flow_runs=this_run)})
