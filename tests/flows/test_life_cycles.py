"""Launches, successors and ends from files: through the flow and its runners, week after week, and on to the export."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from flows.cli import main
from tests import ranges
from tests.ranges import rows, sunday, week, weekly
from tests.stores import CHEAP, assert_same_tables, latest_results, query, run_file

SETTINGS = {"horizon": 8, "models": ["ses", "theta"], "batch_size": 3, "workers": 2, "drivers": ["price"]}
TERMS = {"lead_time": 2, "on_hand": 0, "unit_cost": 4.0}
ITEMS = rows(
    {"unique_id": "A", **TERMS},
    {"unique_id": "B", **TERMS, "end_date": sunday(6), "on_hand": 2_000},
    {"unique_id": "Old", **TERMS, "on_hand": 300},
    {"unique_id": "=Next", **TERMS, "replaces": "Old", "launch_date": week(1)},
    {"unique_id": "=New", **TERMS, "like": "A", "launch_date": week(1)},
    {"unique_id": "Late", **TERMS, "launch_date": week(4)},
)


def sales_until(number):
    """Every row, with the prices that are planned. Sales are known before a week."""
    parts = [
        *(weekly(name, last=16) for name in "ABCD"),
        weekly("Old", last=1),
        weekly("=Next", first=1, last=16),
        weekly("=New", 60, first=1, last=16),
        weekly("Late", 30, first=4, last=16),
    ]
    price = pl.when(pl.col("ds").dt.week() % 5 == 0).then(8.0).otherwise(10.0)
    sold = pl.when(pl.col("ds") < week(number)).then((pl.col("y") * (10 / price) ** 2).round())
    return pl.concat(parts).with_columns(price=price, y=sold, in_stock=pl.when(pl.col("ds") < week(number)).then(1.0))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("runner", ["threads", "dask"])
@pytest.mark.long
def test_each_week_gives_what_python_does_as_new_items_start_to_sell(tmp_path, monkeypatch, runner):
    monkeypatch.chdir(tmp_path)
    ITEMS.write_csv("items.csv")
    sales_until(0).write_csv("sales.csv")
    settings = SETTINGS | {"in_stock": "in_stock"}
    run_file(tmp_path / "store", "sales.csv", items="items.csv", **settings)
    for number in (1, 2, 3):
        sales = sales_until(number)
        sales.filter(ds=week(number - 1)).write_csv("new.csv")
        store = run_file(tmp_path / "store", "new.csv", append=True, runner=runner, items="items.csv", **settings)
        assert_same_tables(latest_results(store), vars(ranges.run(sales, items=ITEMS, **settings)))

    assert not main(["export", "out", "--format=parquet", f"--store={store.path}"])
    assert pl.read_parquet("out/launch_likes.parquet").filter("named").select("unique_id", "like").rows() == [
        ("=New", "A")
    ]
    assert query(store, "SELECT unique_id FROM alerts WHERE kind = 'left_over'").rows() == [("B",)]


@pytest.mark.filterwarnings("ignore")
def test_an_inherited_history_is_not_stored_as_sales(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ITEMS.write_csv("items.csv")
    sales = sales_until(3).drop_nulls("y").select("unique_id", "ds", "y")
    sales.filter(pl.col("ds") < week(2)).write_csv("sales.csv")
    sales.filter(ds=week(2)).write_csv("new.csv")
    first = run_file(tmp_path / "store", "sales.csv", items="items.csv", **CHEAP)
    assert latest_results(first)["observations"]["inherited"].sum() == sales.filter(unique_id="Old")["y"].sum()
    second = run_file(tmp_path / "store", "new.csv", append=True, **CHEAP)
    assert_frame_equal(latest_results(second)["observations"].select(sales.columns), sales, check_row_order=False)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "change", "kind"),
    [
        ("=New", {"on_hand": 500}, "plan"),
        ("Old", {"on_hand": 900}, "plan"),
        ("B", {"end_date": sunday(3)}, "plan"),
        ("Late", {"launch_date": week(2)}, "plan"),
        ("=New", {"like": "C"}, "fit"),
        ("=Next", {"replaces": "D"}, "fit"),
    ],
)
@pytest.mark.long
def test_a_changed_item_gives_what_a_first_run_does(tmp_path, monkeypatch, name, change, kind):
    monkeypatch.chdir(tmp_path)
    sales = sales_until(0)
    sales.write_csv("sales.csv")
    changed = rows(*(row | change if row["unique_id"] == name else row for row in ITEMS.to_dicts()))
    for items in (ITEMS, changed):
        items.write_csv("items.csv")
        store = run_file(tmp_path / "store", "sales.csv", items="items.csv", **SETTINGS)
    assert_same_tables(latest_results(store), vars(ranges.run(sales, items=changed, **SETTINGS)))
    assert query(store, "SELECT kind FROM latest_run").item() == kind
