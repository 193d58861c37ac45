"""`publish_to`, and the runs that are held back from it."""

import json
from datetime import date, timedelta

import polars as pl
import pytest
from adbc_driver_postgresql import dbapi
from polars.testing import assert_frame_equal

from flows.cli import main
from lpf_core import InputError
from tests.postgresql import PASSWORD_CORE, postgresql
from tests.stores import query, run_frame, sales
from warehouse.delivery import postgresql_target
from warehouse.delivery.deliver import DeliveryError, deliver

TABLES = ("forecasts", "orders", "purchase_orders", "alerts", "runs")
ODD_NAME = 'Brand"; DROP TABLE x; --' + "é" * 30
ITEMS = pl.DataFrame(
    {
        "unique_id": ["item 000", "item 001"],
        "on_hand": 0,
        "lead_time": 3,
        "supplier": "O'Neil",
        "unit_cost": 2.0,
        ODD_NAME: "x",
    }
)


@pytest.fixture(scope="module")
def running():
    with postgresql() as server:
        yield server


@pytest.fixture
def server(running):
    running.sql("DROP SCHEMA IF EXISTS lpf CASCADE")
    return running


@pytest.fixture
def night(tmp_path):
    ITEMS.write_csv(tmp_path / "items.csv")
    return lambda rows, **settings: run_frame(tmp_path / "store", rows, items=tmp_path / "items.csv", **settings)


def run_ids(cursor):
    return {run for table in TABLES for (run,) in cursor.execute(f"SELECT DISTINCT run_id FROM lpf.{table}").fetchall()}


def test_postgresql_and_a_folder_get_the_rows_of_the_warehouse(server, night, tmp_path):
    for months in (38, 39, 40):
        store = night(sales(months=months), publish_to=[server.address, tmp_path / "out"])
        deliver(store)
    with dbapi.connect(server.address) as connection, connection.cursor() as cursor:
        for table in TABLES:
            expected = query(store, f"FROM {table} WHERE run_id = 3")
            assert expected.height
            found = cursor.execute(f"SELECT * FROM lpf.{table}").fetch_polars()
            assert sorted(found.rows(), key=str) == sorted(expected.rows(), key=str) or table == "runs"
            assert_frame_equal(pl.read_parquet(tmp_path / "out" / f"{table}.parquet"), expected, check_row_order=False)
    pointer = json.loads((tmp_path / "out" / "_latest.json").read_text())
    assert pl.read_parquet(tmp_path / "out" / pointer["folder"] / "orders.parquet")["run_id"].unique().to_list() == [3]
    assert sorted(folder.name for folder in (tmp_path / "out" / "_runs").iterdir()) == ["000002", "000003"]
    assert not any(PASSWORD_CORE.encode() in file.read_bytes() for file in tmp_path.rglob("*") if file.is_file())


def test_a_reader_keeps_its_run_and_its_views_and_a_broken_delivery_changes_nothing(server, night, monkeypatch):
    deliver(night(sales(months=39), publish_to=server.address))
    server.sql("CREATE VIEW lpf.mine AS SELECT unique_id, order_quantity FROM lpf.orders")
    store = night(sales(), publish_to=server.address)
    replace_rows = postgresql_target._replace_rows
    with monkeypatch.context() as patch:
        patch.setattr(
            postgresql_target,
            "_replace_rows",
            lambda *given: (
                server.control("restart") or replace_rows(*given) if given[1] == "alerts" else replace_rows(*given)
            ),
        )
        with pytest.raises(DeliveryError, match="stays due"):
            deliver(store)
    with dbapi.connect(server.address, autocommit=True) as connection, connection.cursor() as cursor:
        cursor.executescript("BEGIN ISOLATION LEVEL REPEATABLE READ")
        assert run_ids(cursor) == {1}
        assert main(["publish", "--store", str(store.path)]) == 0
        assert run_ids(cursor) == {1}
        cursor.executescript("COMMIT")
        assert run_ids(cursor) == {2}
    assert server.sql("SELECT count(*) FROM lpf.mine")[0][0] > 0


def test_one_place_that_fails_does_not_stop_another(night, tmp_path):
    (tmp_path / "taken").touch()
    store = night(sales(), publish_to=[tmp_path / "taken", tmp_path / "out"])
    with pytest.raises(DeliveryError, match="taken"):
        deliver(store)
    assert store.latest().delivered_to == (str(tmp_path / "out"),)


@pytest.mark.long
def test_shrunken_input_is_held_every_night_until_it_is_accepted(night, tmp_path):
    def delivered(series, months):
        store = night(sales(series, months), publish_to=tmp_path / "out")
        deliver(store)
        assert query(store, "FROM alerts WHERE kind = 'shrunk'").height == bool(store.latest().held)
        return pl.read_parquet(tmp_path / "out" / "runs.parquet")["run_id"].item()

    assert [delivered(6, 37), delivered(3, 38), delivered(3, 39)] == [1, 1, 1]
    assert main(["publish", "--accept", "--store", str(tmp_path / "store")]) == 0
    assert pl.read_parquet(tmp_path / "out" / "runs.parquet").select("run_id", "held").row(0) == (3, None)
    assert delivered(3, 40) == 4


def days_up_to(last, zeros=0):
    days = [last + timedelta(day) for day in range(-40, zeros + 1)]
    rows = pl.DataFrame({"ds": days}).with_columns(y=(5.0 + pl.int_range(pl.len()) % 3) * (pl.col("ds") <= last))
    return pl.concat([rows.with_columns(unique_id=pl.lit(name)) for name in ITEMS["unique_id"]])


@pytest.mark.parametrize("zeros", [0, 2])
@pytest.mark.long
def test_a_stalled_load_alerts_on_each_night_and_is_held(night, tmp_path, monkeypatch, zeros):
    found = []
    for age in (3, 4, 5):
        today = date(2026, 3, 1) + timedelta(age)
        monkeypatch.setattr("lpf_core.runner.age.date", type("Day", (date,), {"today": lambda today=today: today}))
        store = night(days_up_to(date(2026, 3, 1), zeros), max_age_days=3, publish_to=tmp_path / "out")
        deliver(store)
        found.append((store.latest().kind, query(store, "SELECT is_new FROM alerts WHERE kind = 'old_input'").rows()))
    assert found == [("fit", []), ("plan", [(True,)]), ("plan", [(True,)])]
    assert pl.read_parquet(tmp_path / "out" / "runs.parquet")["run_id"].item() == 1


def test_orders_are_kept_as_long_as_forecasts(night):
    for months in (38, 39, 40):
        store = night(sales(months=months), keep_details=1)
    assert query(store, "SELECT count(DISTINCT run_id) FROM orders").item() == 3


@pytest.mark.parametrize("place", ["mysql://host/shop", "s3://key:secret@bucket/out", "s3://"])
def test_a_place_that_cannot_be_used_is_refused_before_the_run(night, place):
    with pytest.raises(InputError) as raised:
        night(sales(), publish_to=place)
    assert "secret@" not in str(raised.value)
