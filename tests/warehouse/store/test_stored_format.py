"""Stores as earlier releases wrote them."""

import shutil
import tarfile

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from flows.cli import main
from lpf_core.tables import RESULT_TABLES
from tests.dashboard_pages import drawn, errors
from tests.planners import current
from tests.stores import assert_same_tables, latest_results, query, run_frame
from tests.warehouse.store.stored_format import FOLDER, ITEM, ITEMS, OTHER, PLANNING, SETTINGS, month, stored_sales
from warehouse.dashboard.drawing.site import TITLES
from warehouse.database.reports import latest_report
from warehouse.database.schema import RELATIONS
from warehouse.store import FORMAT, Store


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_each_format_has_a_store(number):
    assert list(FOLDER.glob(f"format-{number}-*.tar.xz"))


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.tar.xz")), ids=lambda file: file.name)
def test_a_released_store_can_be_queried_added_to_and_rebuilt(tmp_path, file):
    with tarfile.open(file) as archive:
        archive.extractall(tmp_path, filter="data")
    store = Store.existing(tmp_path / "store")
    assert query(store, "SELECT status FROM run_history")["status"].to_list() == ["completed", "failed", "completed"]
    old_forecasts = "SELECT run_id, unique_id, ds, forecast, lo_50 FROM forecasts WHERE run_id <= 3 ORDER BY ALL"
    stored = query(store, old_forecasts)
    assert stored.height == 2 * 3 * 3
    assert main(["export", str(tmp_path / "plan.xlsx"), "--store", str(store.path)]) == 0
    every = ",".join(relation.name for relation in RELATIONS)
    assert main(["export", str(tmp_path / "all.xlsx"), "--tables", every, "--store", str(store.path)]) == 0
    assert latest_report(store).leaderboard.rows
    for title in TITLES:
        assert not errors(drawn(store, title))
    before = {name: query(store, f"FROM {name} ORDER BY ALL") for name in RESULT_TABLES if store.parts(3, name)}

    settings = PLANNING if store.latest().settings.get("drivers") else SETTINGS
    whole = stored_sales(32, settings)
    new = whole.filter(pl.col("ds") >= pl.col("ds").filter(pl.col("y").is_not_null()).max())
    run_frame(store.path, new, append=True, **settings)
    assert query(store, "SELECT kind FROM runs WHERE status = 'completed'")["kind"].to_list() == ["fit"] * 3
    (tmp_path / "fresh").mkdir()
    if store.edits.exists():
        shutil.copy(store.edits, tmp_path / "fresh")
    assert_same_tables(latest_results(store), latest_results(run_frame(tmp_path / "fresh", whole, **settings)))

    assert main(["rebuild", "--store", str(store.path)]) == 0
    assert query(store, old_forecasts).equals(stored)
    for name, rows in before.items():
        assert_frame_equal(query(store, f"FROM {name} WHERE run_id <= 3")[rows.columns], rows, check_row_order=False)
    assert query(store, "FROM forecast_vs_actual").height == 3 * (2 + 1)


def test_new_stock_on_a_released_store_gets_a_whole_run_and_then_plans(tmp_path):
    with tarfile.open(FOLDER / "format-1-release-0.3.0.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    for on_hand in (60, 70):
        (tmp_path / "items.csv").write_text(f"shop,item,on_hand\nnorth,item 000,{on_hand}\n")
        store = run_frame(tmp_path / "store", stored_sales(31, PLANNING), items=tmp_path / "items.csv", **PLANNING)
    runs = query(store, "SELECT kind, on_hand FROM runs JOIN orders USING (run_id) ORDER BY run_id")
    assert runs.rows() == [("fit", 50), ("fit", 50), ("fit", 60), ("plan", 70)]


def test_the_edits_of_a_released_store_are_listed_and_hold(tmp_path):
    with tarfile.open(FOLDER / "format-1-release-0.4.0.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    store = Store.existing(tmp_path / "store")
    kinds = ["override", "override", "undo", "correction", "firm_order", "sent_order", "snooze", "firm_order"]
    assert current(store, "FROM edits ORDER BY edit_id")["kind"].to_list() == kinds
    orders = "SELECT unique_id, on_order, order_quantity FROM latest_orders ORDER BY unique_id"
    before = current(store, orders)
    (tmp_path / "items.csv").write_text(ITEMS)
    run_frame(store.path, stored_sales(31, PLANNING), items=tmp_path / "items.csv", force=True, **PLANNING)
    for rows in (before, query(store, orders)):
        assert (rows.row(0)[:2], rows.row(1)) == ((ITEM, 444), (OTHER, 0, 77))
    october = query(store, "FROM latest_forecasts").filter(ds=month(10))["forecast"]
    assert (october.sum(), october.min() > 1) == (pytest.approx(900), True)
    assert query(store, "SELECT used FROM adjustments WHERE run_id = 4 AND kind = 'correction'").item() == 123
    assert query(store, f"FROM alerts WHERE kind = 'run_out' AND unique_id = '{OTHER}'").is_empty()
    assert query(store, f"FROM findings WHERE run_id = 4 AND kind = 'run_out' AND unique_id = '{OTHER}'").height
