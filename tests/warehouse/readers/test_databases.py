"""PostgreSQL, SQLite and DuckDB as sources."""

import os
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import duckdb
import polars as pl
import pytest
from adbc_driver_postgresql import dbapi
from polars.testing import assert_frame_equal

from flows.cli import main
from flows.runtime import passwords
from flows.settings import RunSettings
from lpf_core.errors import InputError
from tasks.retries import is_transient
from tests.postgresql import PASSWORD, PASSWORD_CORE, postgresql
from tests.processes import CHEAP_FLAGS, call_api, client_of, lpf, lpf_here, until
from tests.stores import CHEAP, assert_same_tables, latest_results, query, run_file, run_frame, sales
from warehouse.readers import addresses
from warehouse.readers.databases import postgresql_source
from warehouse.store import Store
from warehouse.store.input import check_input

ITEMS = pl.DataFrame({"unique_id": ["item 000"], "on_hand": [7], "lead_time": [2]})


@pytest.fixture(scope="module")
def running():
    with postgresql() as server:
        server.load("sales", sales())
        server.load("items", ITEMS)
        yield server


@pytest.fixture
def server(running, monkeypatch, tmp_path):
    """With no password left from the environment or an earlier test."""
    for name in [name for name in os.environ if name.startswith(("LPF_PASSWORD_", "PG"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PGPASSFILE", str(tmp_path / "pgpass"))
    return running


@pytest.fixture
def sqlite_file(tmp_path):
    with closing(sqlite3.connect(tmp_path / "shop #1?.db")) as connection, connection:
        connection.executescript(
            "CREATE TABLE sales (unique_id, ds, y); CREATE TABLE items (unique_id, on_hand, lead_time)"
        )
        connection.executemany("INSERT INTO sales VALUES (?, ?, ?)", sales().cast({"ds": pl.String}).rows())
        connection.executemany("INSERT INTO items VALUES (?, ?, ?)", ITEMS.rows())
    return tmp_path / "shop #1?.db"


@pytest.mark.long
def test_history_and_side_tables_from_databases_give_the_results_of_files(server, sqlite_file, tmp_path):
    ITEMS.write_csv(tmp_path / "items.csv")
    expected = latest_results(run_frame(tmp_path / "files", sales(), items=tmp_path / "items.csv"))
    for name, source, items in (
        ("one", server.address, "SELECT * FROM items"),
        ("other", sqlite_file, server.address),
        ("third", server.address, sqlite_file),
    ):
        assert_same_tables(
            latest_results(run_file(tmp_path / name, source, table="sales", items=items, **CHEAP)), expected
        )


def test_the_types_of_postgresql(server, read):
    found = read(
        [server.address],
        id=["item"],
        query="""SELECT '00000000-0000-0000-0000-00000000000a'::uuid AS item, 1.25::numeric(8, 2) * n AS sales,
                 timestamptz '2024-01-01 00:00+00' + n * interval '1 day' AS day FROM generate_series(1, 3) AS n;""",
    )
    assert found.values == {"00000000-0000-0000-0000-00000000000a": [1.25, 2.5, 3.75]}
    assert found.dates[0].startswith("2024-01-02")
    takings = "SELECT 'a' AS item, n AS period, 1.25::money * n AS sales FROM generate_series(1, 3) AS n"
    assert read([server.address], query=takings).values == {"a": [1.25, 2.5, 3.75]}


def test_a_late_fraction_among_the_integers_of_sqlite(sqlite_file, read, monkeypatch):
    monkeypatch.setattr("warehouse.readers.databases.sqlite_source._ROWS_AT_ONCE", 2)
    rows = "SELECT 'a' AS item, rowid AS period, iif(rowid = 5, 2.5, 1) AS sales FROM sales WHERE rowid <= 5"
    assert read(sqlite_file, query=rows).values == {"a": [1, 1, 1, 1, 2.5]}


def test_times_with_a_zone_do_not_take_that_of_the_machine(tmp_path):
    with duckdb.connect(tmp_path / "in.duckdb") as connection:
        connection.sql(
            "CREATE TABLE t AS SELECT TIMESTAMPTZ '2024-01-01 00:00+00' + to_hours(24 * range) ds, 1 y FROM range(4)"
        )
    done = lpf("check", tmp_path / "in.duckdb", "--csv", env=os.environ | {"TZ": "America/Chicago"})
    assert done.stdout.splitlines()[1].split(",")[1].startswith("2024-01-01"), done.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({}, "Choose with --table or --query"),
        ({"table": "sale"}, "Did you mean 'sales'"),
        ({"query": "SELECT * FROM absent"}, "absent"),
        ({"query": "DELETE FROM sales RETURNING *"}, "only reads|one SELECT"),
        ({"query": "WITH gone AS (DELETE FROM sales RETURNING *) SELECT * FROM gone"}, "only reads|one SELECT"),
        ({"query": "COMMIT; DELETE FROM sales"}, "only reads|one SELECT"),
    ],
)
def test_a_bad_selection_is_explained_and_nothing_is_written(server, sqlite_file, read, flags, message):
    for source in (server.address, sqlite_file):
        with pytest.raises(InputError, match=message) as refused:
            read([source], **flags)
        assert PASSWORD_CORE not in str(refused.value)
        assert read([source], table="sales").frame.height == 240


def test_half_an_answer_is_never_taken_for_the_whole(server, read):
    with pytest.raises(InputError, match="division by zero"):
        read([server.address], query="SELECT n AS ds, 9 / (50000 - n) AS y FROM generate_series(1, 60000) AS n")
    server.load("many", sales(series=50))
    with ThreadPoolExecutor(1) as thread:
        stalling = server.stalling("many")
        restarted = thread.submit(server.restart_in_mid_read)
        until(lambda: server.sql("SELECT * FROM stall"))
        assert_frame_equal(read([server.address], query=stalling).frame, sales(series=50))
        restarted.result()


def test_the_password_comes_from_the_usual_places(server, read, tmp_path, monkeypatch, capsys):
    bare = server.address_without_password
    with pytest.raises(InputError, match="PGPASSWORD"):
        read([bare], table="sales")
    with monkeypatch.context() as patch:
        patch.setenv("PGPASSWORD", PASSWORD)
        assert read([bare], table="sales").frame.height == 240
    (tmp_path / "pgpass").touch(0o600)
    (tmp_path / "pgpass").write_text(f"127.0.0.1:{server.port}:*:planner:{PASSWORD}")
    assert read([bare], table="sales").frame.height == 240
    (tmp_path / "pgpass").unlink()

    assert main(["check", bare.replace("@", f":{PASSWORD}@"), "--table", "sales"]) == 0  # not escaped
    assert main(["check", f"{bare}?password={PASSWORD_CORE}", "--table", "sales"]) == 2
    printed = "".join(capsys.readouterr())
    assert "authentication failed" in printed
    assert PASSWORD_CORE not in printed


@pytest.mark.long
def test_the_password_comes_from_a_prefect_secret_and_is_no_parameter_of_the_flow(server, env, tmp_path):
    from prefect.blocks.system import Secret

    from flows.forecasting import forecast

    with client_of(env):
        Secret(value=PASSWORD).save("shop-database", overwrite=True)
    flags = ["--table", "sales", "--password-secret", "shop-database", "--store", tmp_path / "store", *CHEAP_FLAGS]
    lpf_here("run", server.address_without_password, *flags, env=env)
    store = Store.at(tmp_path / "store")
    assert query(store, "FROM latest_forecasts").height == 18

    with client_of(env):
        forecast([server.address], CHEAP | {"store": store.path, "table": "sales", "items": server.address})
    [recorded] = call_api(env, "/flow_runs/filter", flow_runs={"id": {"any_": [store.latest().flow_run_id]}})
    assert recorded["parameters"]["inputs"] == [server.address_without_password]
    assert PASSWORD_CORE not in f"{recorded} {store.latest()}"


DAYS = "SELECT 'a' AS item, date '2024-01-01' + n AS day, n AS sales{} FROM generate_series(1, 3) AS n"


def test_a_query_turns_times_into_days_as_psql_does_unless_a_zone_is_named(server, read, monkeypatch, tmp_path):
    monkeypatch.setenv("PGTZ", "America/Chicago")
    query = """SELECT 'a' AS item, (timestamptz '2024-01-01 03:00+00' + n * interval '1 day')::date AS day, n AS sales
               FROM generate_series(1, 3) AS t (n)"""
    assert read([server.address], query=query).dates[0] == "2024-01-01"
    assert read([server.address], query=query, data_time_zone="Asia/Tokyo").dates[0] == "2024-01-02"
    duckdb.connect(tmp_path / "shop.duckdb").close()
    assert read([tmp_path / "shop.duckdb"], query=query, data_time_zone="America/Chicago").dates[0] == "2024-01-01"


@pytest.mark.parametrize(("state", "row"), [("40001", 1), ("40001", 150_000), ("40P01", 1), ("53200", 1), ("57014", 1)])
def test_an_error_that_may_pass_is_tried_again_by_its_sqlstate(server, read, monkeypatch, state, row):
    """40001 is a standby's "conflict with recovery". The pause after the first try mends the fault."""
    fails = f"IF n = {row} THEN RAISE 'canceling statement' USING ERRCODE = '{state}'; END IF;"
    function = "CREATE OR REPLACE FUNCTION units(n int) RETURNS int LANGUAGE plpgsql AS $$ BEGIN {} RETURN 1; END $$"
    server.sql(function.format(fails))
    monkeypatch.setattr(postgresql_source, "time", SimpleNamespace(sleep=lambda _: server.sql(function.format(""))))
    query = f"SELECT 'a' AS item, n AS period, units(n) AS sales FROM generate_series(1, {row + 2}) AS n"
    assert len(read([server.address], query=query).values["a"]) == row + 2


def test_a_locked_table_is_waited_for_only_so_long(server, read, monkeypatch):
    monkeypatch.setattr("warehouse.readers.databases.postgresql.SECONDS_FOR_A_LOCK", 0.2)
    with dbapi.connect(server.address) as other, other.cursor() as cursor:
        cursor.execute("LOCK sales")
        with pytest.raises(OSError, match="Another session has locked a table") as raised:
            read([server.address], table="sales")
    assert is_transient(raised.value)


@pytest.mark.parametrize(
    "unused",
    [
        "'infinity'::date",
        "'-infinity'::timestamp",
        "'infinity'::timestamptz",
        "date '20000-01-01'",
        "interval '1 month 2 days'",
        "ARRAY[interval '1 day']",
        "ARRAY['infinity'::date]",
        "'NaN'::numeric",
        "timetz '04:05+02'",
        "time '24:00'",
        "daterange('2024-01-01', NULL)",
    ],
)
def test_an_unused_column_of_any_type_does_no_harm(server, read, unused):
    assert read(
        [server.address], query=DAYS.format(f", {unused} AS other"), id="item", time="day", value="sales"
    ).values == {"a": [1, 2, 3]}


@pytest.mark.parametrize("kind", ["numeric", "numeric(30, 2)"])
def test_long_numbers_as_ids_stay_apart(server, read, tmp_path, kind):
    query = f"""SELECT (12345678901234567890120 + k)::{kind} AS item, n AS period, k AS sales
                FROM generate_series(1, 3) AS t (n), generate_series(1, 2) AS u (k)"""
    assert read([server.address], query=query).values == {
        "12345678901234567890121": [1] * 3,
        "12345678901234567890122": [2] * 3,
    }
    duckdb.connect(tmp_path / "shop.duckdb").close()
    assert len(read([tmp_path / "shop.duckdb"], query=query.replace("::numeric AS", "::hugeint AS")).values) == 2


@pytest.mark.parametrize(
    "form", ["-- nightly\n{}", "{} -- nightly", "/* a; */ {}; -- it's done;\n", "{} WHERE ';--' <> '' ;;"]
)
def test_a_query_may_have_comments_at_its_ends(server, sqlite_file, tmp_path, form):
    for name, source in (("one", server.address), ("other", sqlite_file)):
        queries = {"query": form.format("SELECT * FROM sales"), "items": form.format("SELECT * FROM items")}
        inputs = check_input([str(source)], RunSettings.parse(queries | CHEAP), Store.at(tmp_path / name)).inputs
        assert (len(inputs.ingested.panel), inputs.tables["items"]["on_hand"].to_list()) == (6, [7])


def test_the_secret_is_only_for_the_first_server_and_yields_to_pgpass(server, read, tmp_path, monkeypatch):
    first = server.address_without_password
    other = first.replace("127.0.0.1", "localhost")
    settings = RunSettings.parse({"password_secret": "shop", "items": other})
    monkeypatch.setattr(addresses, "_secrets", {})
    monkeypatch.setattr(passwords, "_secret", lambda _: PASSWORD)
    passwords.load_password([first], settings)
    assert read([first], table="sales").values
    with pytest.raises(InputError, match="no password supplied"):
        read([other], table="sales")

    monkeypatch.setattr(passwords, "_secret", lambda _: "of another role")
    passwords.load_password([first], settings)
    (tmp_path / "pgpass").write_text(f"*:*:*:planner:{PASSWORD}\n")
    (tmp_path / "pgpass").chmod(0o600)
    assert read([first], table="sales").values
