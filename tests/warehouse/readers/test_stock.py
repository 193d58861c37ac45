from datetime import date

import duckdb
import numpy as np
import polars as pl
import pytest

from lpf_core.errors import InputError
from tests.warehouse.readers.test_sources import WRITERS
from warehouse.readers import ReadOptions, read_appended, read_input, reading
from warehouse.readers.inputs import InputSettings, read_whole


def table(cells, heading="open"):
    return f"sku;date;{heading};sold here\n" + "".join(f"A;2024-{n:02};{cell};5\n" for n, cell in enumerate(cells, 1))


@pytest.fixture
def shares(monkeypatch):
    """The shares that the readers hand on."""
    seen, ingest = [], reading.ingest_rows
    monkeypatch.setattr(
        reading, "ingest_rows", lambda rows, *rules, **more: seen.append(rows) or ingest(rows, *rules, **more)
    )

    def shares(*paths):
        read_input(paths, in_stock="Open")
        return [None if np.isnan(share) else share for share in seen[-1].in_stock]

    return shares


@pytest.mark.parametrize(
    "words", ["TRUE false", "yes No", "y n", "1 0", "WAHR FALSCH", "VRAI FAUX", "Sí no", "ИСТИНА ЛОЖЬ", "PRAWDA FAŁSZ"]
)
def test_truth_values(shares, save, words):
    assert shares(save(table([*words.split(), "", "n/a"]))) == [1, 0, None, None]


def test_shares(shares, save):
    assert shares(save(table(["0,25", "0.5", "50%", "12,5 %", "1.000"]))) == [0.25, 0.5, 0.5, 0.125, 1]


@pytest.mark.parametrize("ending", ["parquet", "arrow", "jsonl", "json", "xlsx", "csv.gz"])
@pytest.mark.parametrize("cells", [[True, None, False], [0.125, None, 1.0]])
def test_every_kind_of_file(shares, tmp_path, ending, cells):
    frame = pl.DataFrame({"open": cells, "date": [date(2024, month, 1) for month in (1, 2, 3)], "n": [4, 5, 6]})
    WRITERS[ending](frame, path := tmp_path / f"in.{ending}")
    assert shares(path) == cells


def test_duckdb(shares, tmp_path):
    with duckdb.connect(path := tmp_path / "in.duckdb") as connection:
        connection.execute("CREATE TABLE t AS SELECT n AS ds, n AS y, n > 1 AS open FROM range(1, 4) r(n)")
    assert shares(path) == [0, 1, 1]


def test_one_column_holds_for_all_series(shares, save):
    assert shares(save("date,A,open,B\n2024-01,1,1,\n2024-02,2,0,5\n2024-03,3,0.5,6\n")) == [1, 0, 0.5, 0, 0.5]


def test_skipped_rows_and_an_empty_end_have_no_share(shares, save):
    assert shares(save(table(["y", "n", "y"]) + "A;2024-04;n;\nTotal;;2 of 3;15\n")) == [1, 0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(["y", "maybe"]), "row 3, column 'open': 'maybe'.*true or false"),
        (table(["1", "12"]), "row 3, column 'open': '12'"),
        (table(["y", "n"], "shelf"), "--in-stock.*The columns are"),
        ("sku,open,Jan 2024,Feb 2024\nA,y,1,2\n", "a column for each period.*leave out --in-stock"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        read_input([save(text)], in_stock="open")


def test_a_column_has_one_use(save):
    with pytest.raises(InputError, match="Name it once"):
        read_input([save(table("10"))], ReadOptions(value="open"), in_stock="open")


def test_appended_rows_need_the_column(save):
    calendar = read_input([save(table("yny"))]).ingested.panel.calendar
    assert (
        "In-stock column: 'open'" in read_appended([save(table("n"))], ReadOptions(), calendar, in_stock="open").notes
    )
    with pytest.raises(InputError, match="--in-stock"):
        read_appended([save(table("n", "shelf"))], ReadOptions(), calendar, in_stock="open")


def test_the_report_names_the_column_or_offers_it(save):
    path = str(save(table("yny", "In stock")))
    assert "In-stock column: 'In stock'" in read_whole([path], InputSettings(in_stock="in_stock"))[1]
    assert "--in-stock 'In stock' would use it" in "\n".join(read_whole([path], InputSettings())[1])
