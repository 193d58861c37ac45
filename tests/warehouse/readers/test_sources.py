import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date

import duckdb
import polars as pl
import pytest
import xlsxwriter

from lpf_core.errors import InputError
from lpf_core.ingest.to_panel import period_rows
from lpf_core.panel.calendar import Calendar
from warehouse.readers import ReadOptions, read_appended

MONTHS = [date(2024, month, 1) for month in (1, 2, 3)]
FRAME = pl.DataFrame({"sku": ["007"] * 3 + ["B"] * 3, "date": MONTHS * 2, "qty": [1 / 3, 2.125, 3, 4, 5, 1e-12]})
VALUES = {"007": [1 / 3, 2.125, 3], "B": [4, 5, 1e-12]}


def write_zip(frame, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("readme.txt", "About the data")
        archive.writestr("data/sales.csv", frame.write_csv())


def write_duckdb(frame, path):
    with duckdb.connect(path) as connection:
        connection.execute('CREATE TABLE "my ""sales" (sku TEXT, date DATE, qty DOUBLE)')
        connection.executemany('INSERT INTO "my ""sales" VALUES (?, ?, ?)', frame.rows())


def write_book(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "mmm-yy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 1, row)
    return path


WRITERS = {
    "parquet": pl.DataFrame.write_parquet,
    "arrow": pl.DataFrame.write_ipc,
    "arrows": pl.DataFrame.write_ipc_stream,
    "jsonl": pl.DataFrame.write_ndjson,
    "json": pl.DataFrame.write_json,
    "xlsx": pl.DataFrame.write_excel,
    "csv.gz": lambda frame, path: path.write_bytes(gzip.compress(frame.write_csv().encode())),
    "csv.bz2": lambda frame, path: path.write_bytes(bz2.compress(frame.write_csv().encode(), compresslevel=1)),
    "csv.xz": lambda frame, path: path.write_bytes(lzma.compress(frame.write_csv().encode())),
    "xls": lambda frame, path: frame.write_csv(path, separator="\t"),
    "zip": write_zip,
    "duckdb": write_duckdb,
}


@pytest.mark.parametrize("ending", WRITERS)
def test_every_kind_of_file_keeps_every_digit(read, tmp_path, ending):
    path = tmp_path / f"sales [1].{ending}"
    WRITERS[ending](FRAME, path)
    assert read(path).frame.rows() == FRAME.rows()


def test_standard_input(read, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(FRAME.write_csv().encode("utf-16"))))
    assert read(["-"]).values == VALUES


def test_files_are_read_as_one_and_settle_the_dates_together(read, save, tmp_path):
    save("sku,date,qty\nA,01/02/2024,1\n", "in/a.csv")
    save("QTY;Date;SKU\n2,5;08/02/2024;A\n3;15/02/2024;A\n", "in/b.CSV")
    save("left open by Excel", "in/~$a.csv")
    save("sku,date,qty\nA,01/02/2024,9\n", "in/archive/a.csv")
    for inputs in ([tmp_path / "in"], [tmp_path / "in/*.[cC]*"], [tmp_path / "in", tmp_path / "in/a.csv"]):
        found = read(inputs)
        assert (found.values, found.dates[0]) == ({"A": [1, 2.5, 3]}, "2024-02-01")


def test_a_file_for_each_series(read, save):
    paths = [save(f"month,qty\n2024-01,{y}\n2024-02,{y}\n", f"{name}.csv") for name, y in (("north", 1), ("south", 2))]
    assert read(paths).values == {"north": [1, 1], "south": [2, 2]}


def test_files_of_other_measures_are_refused(read, save):
    paths = [save("sku,month,qty\nA,2024-01,1\n", "a.csv"), save("sku,month,price\nA,2024-02,1\n", "b.csv")]
    with pytest.raises(InputError, match=r"b\.csv has its values in 'price'"):
        read(paths)


def test_partitioned_folder(read, tmp_path):
    for (sku,), rows in FRAME.partition_by("sku", as_dict=True, include_key=False).items():
        rows.write_parquet(tmp_path / f"sku={sku}" / "0.parquet", mkdir=True)
    assert read(tmp_path).values == VALUES


def test_a_folder_above_the_input_is_no_column(read, save):
    assert list(read(save("month,qty\n2024-01,1\n2024-02,2\n", "store=5/in.csv")).values) == ["qty"]


def test_duckdb_table_and_query(read, tmp_path):
    path = tmp_path / "erp.db"
    write_duckdb(FRAME, path)
    with duckdb.connect(path) as connection:
        connection.execute("CREATE TABLE other (x INT)")
    assert read(path, table='my "sales').values == VALUES
    assert read(path, query="""FROM "my ""sales" WHERE sku = 'B'""").values == {"B": VALUES["B"]}
    for flags, message in (({}, "Choose with --table"), ({"query": "DROP TABLE other"}, "one SELECT")):
        with pytest.raises(InputError, match=message):
            read(path, **flags)


def test_the_sheet_with_dates_is_found(read, tmp_path):
    prices = [("sku", "price"), *((f"P{n}", n) for n in range(9))]
    data = [("Sales",), (), ("sku", *MONTHS), *((name, *values) for name, values in VALUES.items())]
    found = read(write_book(tmp_path / "a.xlsx", Notes=[("Read me",)], Prices=prices, Data=data))
    assert found.values == VALUES
    assert "Header: row 3" in found.report


def test_several_sheets(read, tmp_path):
    sheets = {name: [("date", "qty"), *((month, y) for month in MONTHS)] for name, y in (("North", 1), ("South", 2))}
    path = write_book(tmp_path / "a.xlsx", **sheets)
    with pytest.raises(InputError, match=r"'North', 'South'.*--sheet"):
        read(path)
    assert read(path, sheet="south").values == read(path, sheet=2).values == {"qty": [2, 2, 2]}
    assert read(path, sheet="*").values == {"North": [1, 1, 1], "South": [2, 2, 2]}


def test_true_numbers_beside_text_with_decimal_commas(read, tmp_path):
    path = write_book(tmp_path / "a.xlsx", Data=[("date", "y"), *zip(MONTHS, (1.234, "1.234", "2,5"), strict=True)])
    assert read(path).values == {"y": [1.234, 1234, 2.5]}


def test_naive_times_in_a_zone_across_the_autumn_change(read):
    text = "time,y\n" + "".join(f"27.10.2024 0{hour}:00,{y}\n" for y, hour in enumerate((0, 1, 2, 2, 3)))
    with pytest.raises(InputError, match="--data-time-zone"):
        read(text)
    found = read(text, data_time_zone="Europe/Berlin")
    assert found.values == {"y": [0, 1, 2, 3, 4]}
    assert found.dates[2:4] == ["2024-10-27 02:00:00+02:00", "2024-10-27 02:00:00+01:00"]


@pytest.mark.parametrize(
    "text", ["sku,date,qty\nA,2024-04-30,7\n", "sku,Apr 2024\nA,7\n", "sku,date,qty\nA,01/04/2024,7\n"]
)
def test_one_appended_period_lands_on_the_stored_calendar(save, text):
    calendar = Calendar(freq="1mo", kind="date", day_of_month=31)
    new = read_appended([save(text)], ReadOptions(), calendar)
    assert period_rows(new.rows, calendar, None).rows() == [("A", date(2024, 4, 30), 7)]


def test_appended_rows_keep_the_stored_ids(save):
    path = save("store,sku,week,qty\nN,A,2024-W02,1\nN,B,2024-W02,2\n")
    new = read_appended(
        [path], ReadOptions(), Calendar(freq="1w", kind="date"), key_columns=["unique_id", "store", "sku"]
    )
    assert new.rows.ids.to_list() == ["N/A", "N/B"]


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "is empty"), (b"%PDF-1.7", "a PDF"), (b"<html><table>", "web page"), (b"sku,date,qty\n", "no rows")],
)
def test_files_that_hold_no_table(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#BLOCKED!"])
def test_newer_errors_are_missing_values(read, tmp_path, error):
    with xlsxwriter.Workbook(plain := tmp_path / "plain.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["month", "2024-01", "2024-02", "2024-03"])
        sheet.write_column(0, 1, ["qty", 1, None, 3])
        sheet.write_formula(2, 1, "=A1:A3", None, "#REF!")
        book.add_worksheet()
    with zipfile.ZipFile(plain) as archive, zipfile.ZipFile(path := tmp_path / "in.xlsx", "w") as changed:
        for member in archive.namelist():
            changed.writestr(member, archive.read(member).replace(b"#REF!", error.encode()))
    assert read(path).values == {"qty": [1, None, 3]}
    assert read(f"month,qty\n2024-01,1\n2024-02,{error}\n2024-03,3\n").values == {"qty": [1, None, 3]}


@pytest.mark.parametrize(
    ("form", "days"), [("[h]:mm", [0.1, 0.2, 0.3]), ("[h]:mm:ss", [2.5, -1, 400]), ("h:mm", [0.5, 1.5, 2])]
)
def test_durations_are_not_used(read, tmp_path, form, days):
    with xlsxwriter.Workbook(path := tmp_path / "in.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(2, 1, ["month", "Downtime", "qty"])
        sheet.write_column(3, 1, ["2024-01", "2024-02", "2024-03"])
        sheet.write_column(3, 2, days, book.add_format({"num_format": form}))
        sheet.write_column(3, 3, [1, 2, 3])
    found = read(path)
    assert (found.values, found.dates) == ({"qty": [1, 2, 3]}, [str(month) for month in MONTHS])
    assert "Columns of durations, not used: 'Downtime'" in found.report
