"""Which rows of a file are sales: `where`, and lines without an id."""

import sqlite3

import polars as pl
import pytest

from lpf_core.errors import InputError
from lpf_core.panel.frames import observations
from warehouse.readers import ReadOptions, read_input

ORDERS = """\
SKU;Date;Qty;Order status;Price;Store;Shipped;Gift
A;13.01.2025;1;paid;9,5;007;14.01.2025 16:00;no
A;13.01.2025;2;Cancelled;10,5;12;;yes
A;13.01.2025;4;;100;12;02.02.2025 09:00;
A;13.01.2025;8;O'Neil;;7;31.01.2025 23:00;no
SKU;Date;Qty;Order status;Price;Store;Shipped;Gift
Total;;15;;;;;
"""


def reading(paths, where=None, strict=False, **flags):
    options = ReadOptions.parse({"id": "SKU", "value": "Qty"} | flags)
    return read_input(paths, options, freq="1d", duplicates="sum", where=where, strict=strict)


def totals(found):
    return dict(observations(found.ingested.panel).group_by("unique_id").agg(pl.col("y").sum()).rows())


@pytest.mark.parametrize(
    ("where", "total"),
    [
        ("\"order STATUS\" <> 'Cancelled'", 13),
        ("order_status NOT IN ('Cancelled', 'O''Neil')", 5),
        ("[Order status] IS NULL OR lower(`Order status`) LIKE 'canc%'", 6),
        ("Price > 10", 6),
        ("price <> 100 and qty >= '2'", 10),
        ("Price BETWEEN 9 AND 11 AND NOT Gift", 1),
        ("Store = 7", 9),
        ("Store = '007' OR Store IN (12)", 7),
        ("Shipped <= '2025-01-31'", 9),
        ("Shipped > TIMESTAMP '2025-01-14 16:30' AND Date = DATE '2025-01-13'", 12),
        ("extract(month from Shipped) = 2", 4),
        ("Price > Store", 5),
        ("Gift <> true", 13),
    ],
)
def test_cells_are_compared_as_what_they_are(save, where, total):
    found = reading([save(ORDERS)], where, time="Date")
    assert totals(found) == {"A": total}
    assert f"Left out: {4 - total.bit_count()} row" in "\n".join(found.report.lines())


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("Stor = 1", "in.csv: Unknown column in where 'Stor'. Did you mean 'Store'"),
        ('Store <> "Cancelled"', "text in single quotes"),
        ("Store = ", "not SQL"),
        ("Store = 'x", "not closed"),
        ("Qty + 1", "not true or false"),
        ("Qty > 100", "No row of the sales meets"),
        ('"Order status" > 1', "in.csv, row 3: 'Cancelled' is not a number"),
        ("Shipped > '31.01.2025'", "year first"),
    ],
)
def test_a_bad_condition_is_refused(save, where, message):
    with pytest.raises(InputError, match=message):
        reading([save(ORDERS)], where, time="Date")


def test_a_condition_that_may_not_do_what_was_meant_gets_a_warning(save):
    for where, warning in (("order_status <> 'cancelled'", "has 'Cancelled'"), ("Price > 1", "'Price' is empty")):
        assert warning in "\n".join(reading([save(ORDERS)], where, time="Date").report.lines())


def test_rows_that_are_left_out_need_no_date_or_value(save):
    text = "SKU,Date,Qty,Status\nA,2025-01-13,1,sent\nB,,5,open\nA,2025-01-14,tbd,open\n"
    paths = [save(text), save(text.replace("sent", "open"), "other.csv")]
    assert totals(reading(paths, "Status = 'sent'")) == {"A": 1}


def test_where_holds_for_typed_sources_and_pivot_tables(save, tmp_path):
    rows = pl.DataFrame({"SKU": ["A", "B"], "Date": "2025-01-13", "Qty": [1, 2], "Shop": [9, 10]})
    rows.write_parquet(tmp_path / "in.parquet")
    database = sqlite3.connect(tmp_path / "in.db")
    database.executescript("CREATE TABLE t (SKU TEXT, Date TEXT, Qty INT, Shop INT); INSERT INTO t VALUES "
                           "('A', '2025-01-13', 1, 9), ('B', '2025-01-13', 2, 10);")  # fmt: skip
    database.close()
    for name in ("in.parquet", "in.db"):
        assert totals(reading([tmp_path / name], "shop > 9")) == {"B": 2}
    pivot = save("Region,SKU,2025-01-13,2025-01-14\nN,A,1,1\n,B,2,2\nS,A,4,4\n,B,8,8\n")
    assert totals(read_input([pivot], where="Region = 'S'")) == {"A": 8, "B": 16}


@pytest.mark.parametrize(
    ("rows", "wanted"),
    [
        ("A,13 09:00,5|,13 09:00,1|B,13 10:00,5|,13 10:00,1", {"A": 5, "B": 5}),
        ("A,13 09:00,5|,13 09:30,1|B,14 09:00,5|,14 09:30,1|A,15 09:00,5|,15 09:30,1", {"A": 10, "B": 5}),
        ("A,13,5|,13,1|,13,1|B,14,5|,14,1|A,15,5|,15,1", {"A": 10, "B": 5}),
        ("A,13,5|,14,1|B,13,5|,14,1", {"A": 6, "B": 6}),
        ("A,13,5|,14,1|B,13,5|C,14,5", {"A": 6, "B": 5, "C": 5}),
        ("A,13,5|,14,1|,15,1", {"A": 7}),
    ],
    ids=["postage", "tips", "fees", "pivot", "sparse pivot", "pivot of one"],
)
def test_a_line_without_an_id_is_not_a_pivot_tables_row(save, rows, wanted):
    timed = ":" in rows
    lines = [row.replace(",", ",2025-01-", 1) for row in rows.split("|")]
    found = reading([save("\n".join(["SKU,Date,Qty", *lines]))], date_format="ymd" if timed else None)
    assert totals(found) == wanted
    assert bool(found.ingested.problems) == all(total % 5 == 0 for total in wanted.values())


def test_a_tip_has_a_shop_but_no_product(save):
    path = save("Shop,SKU,Date,Qty,UoM\nN,A,2025-01-13,5,kg\nN,,2025-01-13,1,\nN,A,2025-01-14,5,Case\n")
    found = reading([path], id=["Shop", "SKU"])
    assert found.ingested.keys.rows() == [("N/A", "N", "A")]
    nameless, units = (message for _, message in found.ingested.problems)
    assert nameless.endswith("in.csv, row 3.")
    assert "'N/A' in cases and kg" in units
    with pytest.raises(InputError, match=r"row 3: the id .* is empty"):
        reading([path], strict=True, id=["Shop", "SKU"])
