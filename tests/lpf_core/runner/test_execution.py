"""The list of steps, and what the steps may not depend on."""

from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
import polars as pl
import pytest

import lpf_core
from lpf_core import api
from lpf_core.backtest.cube import Cube, ForecastStage
from lpf_core.dataflow import TableRows
from lpf_core.pipeline import STEPS
from lpf_core.runner import resources, specification
from lpf_core.runner.process_pool import process_pool
from lpf_core.runner.step import Step
from lpf_core.runner.workspace import MemoryWorkspace, Place
from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.problems import problem_rows
from tests.lpf_core.steps import steps_with
from tests.processes import until
from tests.shops import SETTINGS, WEEKS, shop_rows
from tests.stores import CHEAP, InThisThread, assert_same_tables, latest_results, query, run_file, run_frame, sales


def run(**settings):
    return vars(lpf_core.forecast(sales(40), batch_size=16, **CHEAP | settings))


def with_step(monkeypatch, before, *steps):
    monkeypatch.setattr(api, "STEPS", steps_with(before, *steps))


def test_each_table_has_a_step_or_is_an_input():
    values = [*STEPS.inputs, *(value for wired in STEPS.wired for value in wired.outputs)]
    assert {value.name for value in values if value.place == Place.RESULT} == RESULT_TABLES.keys()


def test_the_order_of_stored_rows_changes_nothing(monkeypatch):
    items = pl.DataFrame({"unique_id": ["item 001", "item 007"], "lead_time": [2, 5], "on_hand": [10, 20]})
    expected, put = run(items=items), MemoryWorkspace.put

    def put_shuffled(self, key, value):
        put(self, key, value.sample(fraction=1, shuffle=True, seed=0) if isinstance(value, pl.DataFrame) else value)

    monkeypatch.setattr(MemoryWorkspace, "put", put_shuffled)
    assert_same_tables(run(items=items), expected)


def test_the_place_of_auto_among_the_methods_changes_nothing(monkeypatch):
    def auto_first(cube: Cube) -> Annotated[Cube, "cube"]:
        return cube.select(["auto", *(name for name in cube.methods if name != "auto")])

    expected = run()
    with_step(monkeypatch, "calibrate", Step("reorder", auto_first))
    assert_same_tables(run(), expected)


def test_later_steps_read_what_a_step_rewrites_unless_it_is_not_needed(monkeypatch):
    def doubled(cube: Cube) -> Annotated[Cube, "cube"]:
        return replace(cube, forecasts=2 * cube.forecasts)

    plain = run()["forecasts"]["forecast"]
    step = Step("double", doubled, when=lambda spec: bool(spec.settings.quantiles))
    with_step(monkeypatch, "calibrate", step)
    np.testing.assert_array_equal(run(quantiles=0.5)["forecasts"]["forecast"], 2 * plain)
    np.testing.assert_array_equal(run()["forecasts"]["forecast"], plain)


class ByRegion(NamedTuple):
    problems: TableRows
    cube: Cube


@pytest.mark.parametrize("batch_size", [1, 3, 7, 100])
def test_a_step_can_ask_for_batches_of_whole_groups(monkeypatch, batch_size):
    def share_out(cube: Cube, keys: pl.DataFrame) -> ByRegion:
        assert keys["unique_id"].equals(cube.panel.ids)
        sizes = keys.select(pl.len().over("region").cast(pl.String)).to_series()
        assert len(cube) <= batch_size or keys["region"].n_unique() == 1
        return ByRegion(problem_rows(cube.panel.ids, None, "size", sizes), cube)

    number = pl.col("unique_id").str.tail(2).cast(pl.Int64)
    rows = sales(11).with_columns(region=pl.when(number < 9).then(number % 4).otherwise(0).cast(pl.String))
    expected = vars(lpf_core.forecast(rows, hierarchy="region", **CHEAP))
    with_step(monkeypatch, "combine", Step("share out", share_out, batched_by="Region"))
    found = vars(lpf_core.forecast(rows, hierarchy="region", batch_size=batch_size, workers=2, **CHEAP))
    assert found["problems"]["message"].cast(pl.Int64).to_list() == [5, 2, 2, 2, 5, 2, 2, 2, 5, 5, 5]
    assert_same_tables(found | {"problems": expected["problems"]}, expected)
    with pytest.raises(lpf_core.InputError, match="needs each series' Region"):
        lpf_core.forecast(rows, **CHEAP)


def test_a_stage_of_the_forecast_cannot_come_before_an_earlier_one(monkeypatch):
    def too_early(cube: Cube) -> Annotated[Cube, "cube"]:
        return cube.at_stage(ForecastStage.OVERRIDDEN, cube.of("auto"))

    with_step(monkeypatch, "calibrate means", Step("too early", too_early))
    with pytest.raises(ValueError, match="cannot become RECONCILED after COMBINED, OVERRIDDEN"):
        lpf_core.forecast(sales().with_columns(all=1), hierarchy="all", **CHEAP)


def test_ingest_comes_first_and_a_step_with_nothing_to_do_is_no_task(tmp_path):
    store = run_frame(tmp_path / "store", sales(), origins=0)
    assert query(store, "SELECT stage FROM stage_times ORDER BY position")["stage"].to_list() == [
        "ingest", "clean", "fit", "learn panel weights", "combine", "calibrate", "record", "store forecast",
        "add intervals", "order", "publish",
    ]  # fmt: skip


def test_other_processes_give_the_results_of_threads(monkeypatch):
    expected = run(workers=2)
    monkeypatch.setattr(resources, "_VALUES_FOR_A_PROCESS", 1)

    @contextmanager
    def ready_pool(processes):  # or so small a run would be over before they start
        with process_pool(processes) as ready:
            until(ready)
            yield ready

    monkeypatch.setattr("lpf_core.runner.in_memory.process_pool", ready_pool)
    assert_same_tables(run(workers=2), expected)


@pytest.mark.parametrize(
    ("more", "apart"),
    [
        ({"shortage_cost": 5, "budget": 90}, True),
        ({"overrides": "changes.csv"}, True),
        ({"hierarchy": "Region"}, False),
    ],
)
@pytest.mark.long
def test_a_sample_that_goes_first_changes_no_result_and_leaves_one_cube_at_a_time(tmp_path, monkeypatch, more, apart):
    class CountingCubes(InThisThread):
        most = 0

        def take(self, task, **call):
            self.most = max(self.most, len(list(call["work"].path.glob("cube-0*[!)].pickle"))))
            return task.fn(**call)

    monkeypatch.chdir(tmp_path)
    pl.DataFrame({"Region": "North", "ds": WEEKS[61], "value": 900, "reason": "a fair"}).write_csv("changes.csv")
    shop_rows(60).write_csv(tmp_path / "sales.csv")
    items = shop_rows(60).select("Region", "Item").unique().with_columns(on_hand=0, unit_cost=1)
    items.write_csv(tmp_path / "items.csv")
    settings = SETTINGS | more | {"batch_size": 2, "items": tmp_path / "items.csv"}
    monkeypatch.setattr(specification, "_LARGEST_SAMPLE", 3)
    expected = latest_results(run_file(tmp_path / "one", tmp_path / "sales.csv", **settings))
    monkeypatch.setattr(resources, "_SAMPLES_TO_GO_FIRST", 2)
    store = run_file(tmp_path / "other", tmp_path / "sales.csv", cubes := CountingCubes(), **settings)
    assert_same_tables(latest_results(store), expected)
    assert cubes.most == (1 if apart else 3)
