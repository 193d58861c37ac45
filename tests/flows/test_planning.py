"""Drivers, hierarchies, overrides and outside forecasts, from a planner's files to the warehouse and back."""

import openpyxl
import polars as pl
import pytest

from flows.cli import main
from lpf_core import InputError
from tests.processes import lpf_here
from tests.shops import FLAGS, SETTINGS, WEEKS, shop_rows
from tests.stores import CHEAP, assert_same_tables, latest_results, query, run_file, sales
from warehouse.store import Store


def saved(path, rows, **options):
    rows.write_csv(path, **options)
    return path


@pytest.mark.long
def test_drivers_survive_an_append_and_decide_whether_a_run_is_needed(tmp_path):
    settings = SETTINGS | {"holidays": "IT", "hierarchy": "Region"}
    whole = run_file(tmp_path / "whole", saved(tmp_path / "all.csv", shop_rows(60)), **settings)
    run_file(tmp_path / "parts", saved(tmp_path / "old.csv", shop_rows(55)), **settings)
    new = saved(tmp_path / "new.csv", shop_rows(60, since=55), separator=";", decimal_comma=True)
    parts = run_file(tmp_path / "parts", new, append=True, **settings)
    assert_same_tables(latest_results(whole), latest_results(parts))

    future = shop_rows(60).filter(pl.col("Units").is_null()).select("Week", "Item", "Region", price=pl.lit("1,50"))
    for _ in range(2):
        run_file(
            whole.path, tmp_path / "all.csv", future=saved(tmp_path / "future.csv", future, separator=";"), **settings
        )
    totals = query(whole, "SELECT sum(forecast) AS total FROM forecasts GROUP BY run_id ORDER BY run_id")["total"]
    assert len(totals) == 2
    assert totals[1] > 1.3 * totals[0]


def test_check_points_out_drivers_and_uses_none_unasked(tmp_path, capsys):
    assert not main(["check", str(saved(tmp_path / "sales.csv", shop_rows(60))), "--value", "Units"])
    printed = capsys.readouterr().out
    assert "--drivers Price,Promo would use them" in printed
    assert "Driver:" not in printed


def test_a_slip_in_a_driver_names_its_cell(tmp_path):
    rows = shop_rows(60).with_columns(
        Price=pl.when(pl.int_range(pl.len()) == 7).then(pl.lit("2,O0")).otherwise("Price")
    )
    with pytest.raises(InputError, match="row 9, column 'Price': '2,O0' is not a number"):
        run_file(tmp_path / "store", saved(tmp_path / "sales.csv", rows), **SETTINGS)


@pytest.mark.long
def test_export_edit_run_and_value_added(tmp_path, monkeypatch, env):
    monkeypatch.chdir(tmp_path)
    saved("sales.csv", shop_rows(60))
    run_file(tmp_path / "lpf_store", "sales.csv", hierarchy="Region", **SETTINGS)
    assert not main(["export", "plan.xlsx"])
    actuals = shop_rows(64).filter(pl.col("Week") == WEEKS[60])
    book = openpyxl.load_workbook("plan.xlsx")
    assert [cell.value for cell in book["overrides"][1]] == [
        "unique_id",
        "Region",
        "Item",
        "ds",
        "forecast",
        "value",
        "factor",
        "reason",
    ]
    for name, region, _, ds, _, value, factor, reason in book["overrides"].iter_rows(min_row=2):
        if (name.value, region.value, ds.value.date()) == (None, "=South", WEEKS[60]):
            value.value, reason.value = actuals.filter(Region="=South")["Units"].sum(), "a new customer"
        if (name.value, ds.value.date()) == ("North/001", WEEKS[61]):
            factor.value, reason.value = 5, "a hunch"
    book.save("plan.xlsx")
    team = actuals.select(
        "Region", "Item", source=pl.lit("sales team"), cutoff=WEEKS[59], ds="Week", forecast=pl.col("Units") + 1
    )
    files = ["--overrides", "plan.xlsx", "--outside-forecasts", saved("team.csv", team)]
    on_dask = ["--runner", "dask", "--workers", "2", "--batch-size", "3"]
    lpf_here("run", "sales.csv", *FLAGS, "--hierarchy", "Region", *files, *on_dask, env=env)

    store = Store.at(tmp_path / "lpf_store")
    assert not main(["export", "again.csv", "--tables", "overrides"])
    assert pl.read_csv("again.csv")["reason"].drop_nulls().to_list() == ["a new customer", "a hunch"]
    expected = latest_results(store)["forecasts"].sort(pl.all())
    run_file(
        store.path, "sales.csv", hierarchy="Region", overrides="again.csv", outside_forecasts="team.csv", **SETTINGS
    )
    assert latest_results(store)["forecasts"].sort(pl.all()).equals(expected)

    run_file(store.path, saved("sales.csv", shop_rows(64)), hierarchy="Region", overrides="plan.xlsx", **SETTINGS)
    record = query(store, "FROM forecast_value_added")
    assert record.filter(scope="reason", name="a hunch")["value_added"].item() < -100
    assert record.filter(scope="group", name="=South", stage="overridden")["value_added"].item() == pytest.approx(100)
    assert record.filter(scope="all", stage="sales team").select("points", "mae").row(0) == (6, 1)
    assert record.filter(scope="series", stage="lpf")["points"].to_list() == [4] * 6
    assert query(store, "FROM problems WHERE kind = 'override'").height == 2


def test_orders_from_files_raise_their_alerts_once(tmp_path):
    keys = shop_rows(60).select("Region", "Item").unique().sort("Item")
    stock = keys.with_columns(on_hand=pl.Series([0, 500, 500, 500, 500, 90_000]), unit_cost=2, pack_size=6)
    coming = keys.head(1).with_columns(Date=pl.lit(f"{WEEKS[61]:%d %b %Y}"), Quantity=12)
    files = {"items": saved(tmp_path / "items.csv", stock), "arrivals": saved(tmp_path / "coming.csv", coming)}
    settings = SETTINGS | files | {"lead_time": 3, "shortage": "lost", "shortage_cost": 5, "budget": 100}
    expected = [("excess", "=South/005"), ("run_out", "North/000"), ("expedite", "North/000")]
    for is_new in (True, False):
        store = run_file(tmp_path / "store", saved(tmp_path / "sales.csv", shop_rows(60)), force=True, **settings)
        alerts = query(store, "SELECT kind, unique_id, is_new FROM alerts").rows()
        assert alerts == [(kind, name, is_new) for kind, name in expected]
    assert query(store, "SELECT max(order_value), max(arrivals) FROM orders, stock_projections").row(0) == (96, 12)


def test_encoding_and_decimal_settle_what_a_side_file_leaves_open(tmp_path):
    rows = sales(1).with_columns(unique_id=pl.lit("Čaj"))
    (tmp_path / "sales.csv").write_bytes(rows.write_csv(separator=";", decimal_comma=True).encode("cp1250"))
    for encoding in ("cp1250", "utf-8"):
        (items := tmp_path / f"{encoding}.csv").write_bytes("unique_id;on_hand\nČaj;1.234\n".encode(encoding))
        settings = CHEAP | {"items": items, "encoding": "cp1250", "decimal": "comma"}
        store = run_file(tmp_path / encoding, tmp_path / "sales.csv", **settings)
        assert query(store, "SELECT unique_id, on_hand FROM orders").rows() == [("Čaj", 1234)]
