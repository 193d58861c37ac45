import errno
import shutil
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest

from flows.cli import main
from tests.stores import CHEAP, InThisThread, assert_same_tables, latest_results, query, run_file, run_frame, sales


class FailingAt(InThisThread):
    """Workers whose disk is full by a given batch of a stage."""

    def __init__(self, stage, batch=0):
        self.at = (stage, batch)

    def take(self, task, **call):
        if (task.name, call["batch"]) == self.at:
            raise OSError(errno.ENOSPC, "No space left on device")
        return task.fn(**call)


@pytest.mark.parametrize(
    ("stage", "batch", "tasks_left"), [("fit", 3, [1, 3, 3]), ("combine", 2, [0, 2, 3]), ("rank", 0, [0, 0, 0])]
)
@pytest.mark.long
def test_a_failed_run_is_recorded_and_the_next_resumes_it(tmp_path, stage, batch, tasks_left):
    store = run_frame(tmp_path / "store", sales(months=39))
    before = latest_results(store)
    with pytest.raises(OSError, match="No space"):
        run_frame(store.path, sales(), FailingAt(stage, batch), batch_size=2)
    assert_same_tables(latest_results(store), before)
    assert "No space left" in query(store, "SELECT cause FROM run_history WHERE status = 'failed'").item()

    run_frame(store.path, sales(), batch_size=2, workers=5)
    assert query(store, "SELECT run_id, resumed_from FROM latest_run").row(0) == (3, 2)
    tasks = dict(query(store, "SELECT stage, tasks FROM stage_times WHERE run_id = 3").rows())
    assert [tasks["fit"], tasks["combine"], tasks["assess"]] == tasks_left
    assert_same_tables(latest_results(store), latest_results(run_frame(tmp_path / "unbroken", sales())))
    assert not list(store.work.iterdir())


def test_work_on_other_input_is_not_resumed(tmp_path):
    with pytest.raises(OSError, match="No space"):
        run_frame(tmp_path / "store", sales(seed=1), FailingAt("rank"))
    store = run_frame(tmp_path / "store", sales())
    assert_same_tables(latest_results(store), latest_results(run_frame(tmp_path / "unbroken", sales())))
    assert not list(store.work.iterdir())


def test_a_finished_run_that_was_not_published_is_published_by_the_same_command(tmp_path, capsys):
    store = run_frame(tmp_path / "store", sales(months=39))
    older = shutil.copyfile(store.warehouse, tmp_path / "older.duckdb")
    run_frame(store.path, sales())
    older.replace(store.warehouse)
    main(["runs", "--store", str(store.path)])
    assert "lpf publish" in capsys.readouterr().out
    run_frame(store.path, sales())
    assert query(store, "SELECT run_id, status FROM run_history").rows() == [(2, "completed"), (1, "completed")]


def test_two_appends_at_once_both_land(tmp_path):
    def append(name):
        (tmp_path / name).mkdir()
        sales().filter(unique_id=name).write_parquet(tmp_path / name / "new.parquet")
        return run_file(tmp_path / "store", tmp_path / name / "new.parquet", append=True, **CHEAP)

    with ThreadPoolExecutor(2) as threads:
        store, _ = threads.map(append, ["item 000", "item 001"])
    assert query(store, "SELECT run_id, series_count FROM runs").rows() == [(1, 1), (2, 2)]


def test_the_steps_read_the_parquet_of_ingest_and_not_the_input(tmp_path):
    class WithoutTheInput(InThisThread):
        def take(self, task, **call):
            if (task.name, call["batch"]) == ("clean", 1):
                (tmp_path / "input.parquet").unlink()
                for path in call["work"].path.glob("results/observations/*.parquet"):
                    pl.read_parquet(path).with_columns(y=7.0).reverse().write_parquet(path)
            return task.fn(**call)

    store = run_frame(tmp_path / "store", sales(), WithoutTheInput(), batch_size=4)
    assert set(query(store, "FROM forecasts")["forecast"].round(9)) == {7}


def test_a_task_that_outlives_its_run_writes_nothing(tmp_path):
    class LeavingOneBehind(InThisThread):
        def take(self, task, **call):
            if task.name == "fit":
                self.task, self.call = task, call
                raise KeyboardInterrupt
            return task.fn(**call)

    with pytest.raises(KeyboardInterrupt):
        run_frame(tmp_path / "store", sales(), left := LeavingOneBehind())
    before = set((tmp_path / "store").rglob("*"))
    with pytest.raises(RuntimeError, match="Run 1 has ended"):
        left.task.fn(**left.call)
    assert set((tmp_path / "store").rglob("*")) == before
