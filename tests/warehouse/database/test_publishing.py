import json
import os
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import duckdb
import polars as pl
import psutil
import pytest

import lpf_core
from lpf_core.errors import InputError
from tests.stores import CHEAP, assert_same_tables, latest_results, query, run_frame, sales
from warehouse.database import publishing, schema
from warehouse.database.publishing import publish, rebuild
from warehouse.database.sql import connect
from warehouse.durable import flush
from warehouse.store import FORMAT, Store

OLD_DUCKDB = Path(sys.prefix) / "duckdb-1.1"
RELATIONS = [relation.name for relation in schema.RELATIONS]


@pytest.fixture(scope="module")
def three_runs(tmp_path_factory):
    path = tmp_path_factory.mktemp("it's [a] store*?") / "run_id=7"
    for months in (38, 39, 40):
        spiked = pl.when(unique_id="item 001", ds=pl.date(2023, 4, 1)).then(pl.col("y") * 5).otherwise("y")
        store = run_frame(path, sales(months=months).with_columns(y=spiked), keep_details=2)
    return store


@pytest.fixture
def store(three_runs, tmp_path):
    return Store.at(shutil.copytree(three_runs.path, tmp_path / "store"))


def everything(store):
    return {name: query(store, f"FROM {name}") for name in RELATIONS}


@pytest.mark.parametrize("batch_size", [1, 4, None])
def test_the_warehouse_equals_the_run_in_memory_for_any_batch_size_and_row_order(tmp_path, batch_size):
    frame = sales()
    store = run_frame(tmp_path / "store", frame.sample(fraction=1, shuffle=True, seed=1), batch_size=batch_size)
    assert_same_tables(latest_results(store), vars(lpf_core.forecast(frame, **CHEAP)))


@pytest.mark.long
def test_a_rebuilt_warehouse_equals_the_original(store):
    original = everything(store)
    store.warehouse.unlink()
    with store.locked():
        rebuild(store)
    assert_same_tables(everything(store), original)


def test_every_table_view_and_column_has_a_comment(three_runs):
    relations = "SELECT table_name, comment FROM duckdb_tables() UNION SELECT view_name, comment FROM duckdb_views"
    comments = dict(query(three_runs, relations).rows())
    assert comments.keys() == set(RELATIONS)
    assert all(comments.values())
    bare = "SELECT table_name, column_name FROM duckdb_columns WHERE coalesce(comment, '') = ''"
    assert query(three_runs, bare).rows() == []


def test_declared_keys_are_unique(three_runs):
    for relation in schema.RELATIONS:
        if relation.keys:
            assert query(three_runs, f"FROM {relation.name}").select(relation.keys).is_unique().all(), relation.name


@pytest.mark.skipif(not OLD_DUCKDB.exists(), reason=f"needs: pip install --target {OLD_DUCKDB} duckdb==1.1.3")
def test_duckdb_1_1_reads_every_table_and_view(three_runs):
    script = """
import json, sys
sys.path.insert(0, sys.argv[1])
import duckdb
assert duckdb.__version__.startswith("1.1.")
warehouse = duckdb.connect(sys.argv[2], read_only=True)
print(json.dumps({name: len(warehouse.sql(f"FROM {name}").fetchall()) for name in sys.argv[3:]}))
"""
    old = subprocess.run(
        [sys.executable, "-c", script, OLD_DUCKDB, three_runs.warehouse, *RELATIONS], capture_output=True, text=True
    )
    assert old.returncode == 0, old.stderr
    counts = json.loads(old.stdout)
    assert counts == {name: frame.height for name, frame in everything(three_runs).items()}
    assert all(counts[view.name] for view in schema.DERIVED if view.name not in ("latest_orders", "planned_orders"))


def test_a_reader_keeps_its_state_and_blocks_nobody(store):
    with duckdb.connect(store.warehouse, read_only=True) as reader:
        run_frame(store.path, sales(months=41))
        assert reader.sql("SELECT DISTINCT run_id FROM latest_forecasts").fetchall() == [(3,)]
        assert query(store, "SELECT DISTINCT run_id FROM latest_forecasts").rows() == [(4,)]


def test_further_columns_may_have_any_name_and_differ_between_runs(tmp_path):
    odd = ['a "b"; DROP', "Größe", "select"]
    frame = sales().rename({"unique_id": odd[0]}).with_columns(**{name: pl.lit("x'y") for name in odd[1:]})
    run_frame(tmp_path / "store", sales(), levels=[99.5])
    store = run_frame(tmp_path / "store", frame, id=odd)
    assert query(store, "FROM latest_series").select(odd).row(0) == ("item 000", "x'y", "x'y")
    forecasts = query(store, "FROM forecasts")
    [upper] = [name for name in forecasts.columns if name.startswith("hi_99")]
    assert (forecasts[upper].is_null() == (forecasts["run_id"] == 2)).all()


@pytest.mark.parametrize("zone", [None, "Europe/Oslo", "numbers"])
def test_times_and_period_numbers_land_as_they_are(tmp_path, zone):
    hours = pl.Series([datetime(2024, 3, 30, tzinfo=UTC) + timedelta(hours=hour) for hour in range(60)])
    ds = (
        range(60)
        if zone == "numbers"
        else hours.dt.convert_time_zone(zone)
        if zone
        else hours.dt.replace_time_zone(None)
    )
    frame = pl.DataFrame({"unique_id": "a", "ds": ds, "y": [float(hour % 7) for hour in range(60)]})
    store = run_frame(tmp_path / "store", frame)
    assert query(store, "SELECT ds FROM observations")["ds"].to_list() == frame["ds"].to_list()
    assert query(store, "SELECT last_ds FROM runs").item() == frame["ds"][-1]


@pytest.mark.long
def test_a_damaged_warehouse_is_built_anew(store):
    original = everything(store)
    store.warehouse.write_bytes(b"torn" * 5000)
    with store.locked():
        publish(store)
    assert_same_tables(everything(store), original)


def test_the_warehouse_of_another_store_lends_no_rows(store, tmp_path):
    other = run_frame(tmp_path / "other", sales(series=2))
    shutil.copyfile(store.warehouse, other.warehouse)
    with other.locked():
        publish(other)
    assert query(other, "SELECT count(*) FROM series").item() == 2


def test_runs_that_lack_tables_and_columns_of_a_later_release_still_load(store):
    shutil.rmtree(store.folder(2) / "parameters")
    for part in store.parts(2, "forecasts"):
        pl.read_parquet(part).drop("lo_80").write_parquet(part)
    with duckdb.connect(store.warehouse) as older:
        older.execute("DROP TABLE parameters; ALTER TABLE forecasts DROP COLUMN lo_80")
    with store.locked():
        publish(store)
    assert query(store, "SELECT DISTINCT run_id FROM parameters").rows() == [(3,)]
    assert query(store, "SELECT DISTINCT run_id FROM forecasts WHERE lo_80 IS NULL").rows() == [(2,)]
    with connect(store) as warehouse, pytest.raises(duckdb.Error, match="read-only"):
        warehouse.execute("DELETE FROM forecasts")


def test_a_newer_format_is_refused(store):
    (store.path / "store.json").write_text(json.dumps({"format": FORMAT + 1, "keep_runs": "a new kind of value"}))
    with pytest.raises(InputError, match="newer release"):
        run_frame(store.path, sales())


def test_a_folder_of_other_things_is_not_taken_over(tmp_path):
    (tmp_path / "mine" / "work").mkdir(parents=True)
    with pytest.raises(InputError, match="not an lpf store"):
        run_frame(tmp_path / "mine", sales())
    assert [path.name for path in (tmp_path / "mine").iterdir()] == ["work"]


def test_a_store_holds_one_frequency(store):
    with pytest.raises(InputError, match="one frequency"):
        run_frame(store.path, sales(), freq="1q")
    assert len(store.records()) == 3


@pytest.mark.parametrize("spellings", [("Région", "RÉGION"), ("shop", "Shop"), ("Run_ID", "run_id")])
@pytest.mark.long
def test_an_id_column_may_change_its_case_between_runs(tmp_path, spellings):
    for heading in spellings:
        rows = sales(series=2).rename({"unique_id": "item"}).with_columns(pl.lit("north").alias(heading))
        store = run_frame(tmp_path / "store", rows, id=[heading, "item"], origins=0)
    with store.locked():
        rebuild(store)
    assert [row.count("north") for row in query(store, "FROM series").rows()] == [1] * 4


def test_a_draft_is_closed_before_it_is_flushed_as_windows_needs(store, monkeypatch):
    held = []
    monkeypatch.setattr(
        publishing, "flush", lambda _: held.append([each.path for each in psutil.Process().open_files()])
    )
    with store.locked():
        publish(store)
    assert [[path for path in paths if str(store.work) in path] for paths in held] == [[]]


def test_a_file_is_flushed_in_binary_mode_where_the_system_has_one(store, monkeypatch):
    flags, opened = [], os.open
    monkeypatch.setattr(os, "O_BINARY", os.O_NONBLOCK, raising=False)
    monkeypatch.setattr(os, "open", lambda path, mode: flags.append(mode) or opened(path, mode))
    flush(store.warehouse)
    assert flags[0] & os.O_BINARY
