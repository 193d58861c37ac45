"""Stores for tests and benchmarks, filled by the flow's own steps without a Prefect server."""

from datetime import date

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from flows.runtime.run import begin, is_due
from flows.runtime.steps import run_steps
from flows.settings import RunSettings
from tasks.ingest import ingest
from tasks.publish import publish
from warehouse.database import schema
from warehouse.database.sql import connect
from warehouse.store import Store

CHEAP = {"models": ["naive", "drift", "seasonal_naive"], "horizon": 3, "origins": 6}


def sales(series=6, months=40, seed=0):
    """Seasonal monthly sales. More months extend the same series."""
    frames = []
    for index in range(series):
        noise = np.random.default_rng([seed, index]).normal(0, 0.05, months)
        time = np.arange(months)
        values = 100 * (1 + index) * (1 + 0.2 * np.sin(time * np.pi / 6 + index) + 0.002 * time + noise)
        ds = (np.datetime64(date(2020, 1, 1), "M") + time).astype("M8[D]")
        frames.append(pl.DataFrame({"unique_id": f"item {index:03d}", "ds": ds, "y": values.round(1)}))
    return pl.concat(frames)


class InThisThread:
    """Workers that call each task's plain function."""

    processes = 0

    def run(self, chains):
        return (self.take(task, **call) for chain in chains for task, call in chain)

    def take(self, task, **call):
        return task.fn(**call)


def run_file(store_path, file, executor=None, **settings):
    """The store after a run on this file, as `lpf run` would make it."""
    inputs, checked = [str(file)], RunSettings.parse({"store": store_path} | settings)
    if is_due(inputs, checked):
        with begin(inputs, checked, ingest.fn) as run:
            if run and run.work:
                run_steps(run, run.work, executor or InThisThread())
            if run:
                publish.fn(run.store.path)
    return Store.at(store_path)


def run_frame(store_path, frame, executor=None, **settings):
    """The store after a run of cheap models on these rows, which are saved beside it."""
    file = store_path.parent / "input.parquet"
    frame.write_parquet(file)
    return run_file(store_path, file, executor, **CHEAP | settings)


def query(store, sql):
    with connect(store) as warehouse:
        return warehouse.sql(sql).pl()


def latest_results(store):
    """Each result table of the last completed run, without run_id."""
    latest = "WHERE run_id = (SELECT run_id FROM latest_run)"
    with connect(store) as warehouse:
        return {
            table.name: warehouse.sql(f"SELECT * EXCLUDE run_id FROM {table.name} {latest}").pl()
            for table in schema.RESULTS
        }


def assert_same_tables(one, other):
    """The same rows, to the bit. A table has no order: DuckDB may move rows when old runs are deleted."""
    assert one.keys() == other.keys()
    assert not one["forecasts"].is_empty()
    for name in one:
        assert_frame_equal(one[name], other[name], check_exact=True, check_row_order=False)
