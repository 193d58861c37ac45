"""A run whose forecast would be that of the last one makes only the plan."""

import shutil
from importlib.metadata import version
from pathlib import Path

import polars as pl
import pytest

from flows.cli import main
from tests.flows.runtime.test_resuming import FailingAt
from tests.processes import lpf_here
from tests.shops import FLAGS, SETTINGS, WEEKS, shop_rows
from tests.stores import assert_same_tables, latest_results, query, run_file
from warehouse.store import Store, records, stored_forecast
from warehouse.store.pruning import find_expired, sizes_of
from warehouse.store.retention import Retention

USUAL = SETTINGS | {"hierarchy": "Region", "items": "items.csv", "lead_time": 2, "shortage_cost": 4}
KEYS = shop_rows(60).select("Region", "Item").unique().sort("Item")


def count_stock(on_hand):
    KEYS.with_columns(on_hand=on_hand).write_csv("items.csv")


def run(executor=None, store="store", file="sales.csv", **settings):
    return run_file(Path(store), file, executor, **USUAL | settings)


def kinds(store):
    return query(store, "SELECT kind FROM runs ORDER BY run_id")["kind"].to_list()


def bytes_in(folder):
    return sum({path.stat().st_ino: path.stat().st_size for path in folder.rglob("*.parquet")}.values())


def stages(store):
    return query(store, "SELECT stage FROM stage_times SEMI JOIN latest_run USING (run_id)")["stage"].to_list()


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("fitted"))
        shop_rows(60).write_csv("sales.csv")
        count_stock(10)
        KEYS.head(1).with_columns(ds=WEEKS[61], quantity=30).write_csv("arrivals.csv")
        pl.DataFrame({"Region": "North", "ds": WEEKS[60], "factor": 2, "reason": "a fair"}).write_csv("overrides.csv")
        run(workers=1)
    return folder


@pytest.fixture
def store(fitted, tmp_path, monkeypatch):
    """A store after one run, in the folder of its files."""
    monkeypatch.chdir(shutil.copytree(fitted, tmp_path / "shop"))
    return Store.at("store")


@pytest.mark.long
def test_stock_open_orders_and_overrides_need_only_a_plan(store, env):
    count_stock(50)
    run()
    assert stages(store) == ["ingest", "order", "project stock", "publish"]
    run(arrivals="arrivals.csv")
    files = ["--items", "items.csv", "--arrivals", "arrivals.csv", "--overrides", "overrides.csv"]
    flags = [*FLAGS, "--hierarchy", "Region", "--lead-time", "2", "--shortage-cost", "4", "--store", "store"]
    lpf_here("run", "sales.csv", *flags, *files, env=env)
    assert kinds(store) == ["fit", "plan", "plan", "plan"]
    assert "fit" not in stages(store)
    whole = run(store="whole", arrivals="arrivals.csv", overrides="overrides.csv")
    assert_same_tables(latest_results(store), latest_results(whole))
    assert " plan " in lpf_here("runs", "--store", "store", env=env)

    kept = [path for path in store.path.rglob("*") if path.is_file() and "demand_forecast" in path.parts]
    assert {path.suffix for path in kept} == {".parquet", ".json"}
    assert all(store.folder(4) in path.parents for path in kept)
    before = bytes_in(store.path / "runs")
    freed = sum(sizes_of(find_expired(store, Retention(keep_runs=1, keep_details=1))))
    assert not main(["prune", "--store", "store", "--keep-runs", "1", "--keep-details", "1"])
    assert bytes_in(store.path / "runs") == before - freed < before
    assert not main(["rebuild", "--store", "store"])
    assert_same_tables(latest_results(store), latest_results(whole))


@pytest.mark.long
def test_a_second_week_is_fitted_and_then_planned_from(store):
    shop_rows(61, since=60).write_csv("week.csv")
    run(file="week.csv", append=True)
    count_stock(70)
    run(file="week.csv", append=True)
    assert kinds(store) == ["fit", "fit", "plan"]
    shop_rows(61).write_csv("all.csv")
    assert_same_tables(latest_results(store), latest_results(run(store="whole", file="all.csv")))


def a_corrected_value(store, monkeypatch):
    shop_rows(60).with_columns(pl.col("Units") + (pl.int_range(pl.len()) == 5)).write_csv("sales.csv")


def another_future_price(store, monkeypatch):
    shop_rows(60).with_columns(pl.col("Price") + (pl.col("Week") == WEEKS[62])).write_csv("sales.csv")


def a_damaged_forecast(store, monkeypatch):
    file = next((store.folder(1) / "demand_forecast" / "demand_forecast").glob("*.parquet"))
    file.write_bytes(file.read_bytes()[::-1])


def a_lost_table(store, monkeypatch):
    shutil.rmtree(store.folder(1) / "accuracy")


def no_stored_forecast(store, monkeypatch):
    shutil.rmtree(store.folder(1) / "demand_forecast")


def other_code(store, monkeypatch):
    monkeypatch.setattr(stored_forecast, "_code", lambda: "other")


@pytest.mark.parametrize(
    "change",
    [a_corrected_value, another_future_price, a_damaged_forecast, a_lost_table, no_stored_forecast, other_code],
)
@pytest.mark.long
def test_where_the_stored_forecast_cannot_serve_the_run_is_whole(store, monkeypatch, change):
    change(store, monkeypatch)
    count_stock(50)
    assert kinds(run()) == ["fit", "fit"]


@pytest.mark.parametrize("library", ["holidays", "lightgbm"])
def test_so_is_it_after_the_upgrade_of_a_library_that_shapes_the_forecast(store, monkeypatch, library):
    monkeypatch.setattr(records, "version", lambda name: "999" if name == library else version(name))
    monkeypatch.setattr(stored_forecast, "_code", stored_forecast._code.__wrapped__)
    count_stock(50)
    assert kinds(run()) == ["fit", "fit"]


@pytest.mark.parametrize("settings", [{"force": True}, {"outliers": "keep"}, {"lead_time": 4, "shortage": "lost"}])
@pytest.mark.long
def test_so_is_it_under_settings_that_reach_the_forecast(store, settings):
    count_stock(50)
    assert kinds(run(**settings)) == ["fit", "fit"]


@pytest.mark.long
def test_a_plan_that_fails_is_resumed(store):
    count_stock(50)
    with pytest.raises(OSError, match="No space"):
        run(FailingAt("project stock", 1))
    run()
    assert query(store, "SELECT kind, resumed_from FROM latest_run").row(0) == ("plan", 2)
    assert_same_tables(latest_results(store), latest_results(run(store="whole")))
