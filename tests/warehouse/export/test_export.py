import csv
import subprocess
import sys
import zipfile
from datetime import date, datetime
from pathlib import Path

import fastexcel
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from flows.cli import main
from tests.odd_stores import ODD_COLUMN, ODD_IDS, run_keyed
from tests.stores import query, run_frame, sales
from warehouse.database import schema
from warehouse.database.latest import LatestRun
from warehouse.database.sql import connect
from warehouse.export.extracts import extract
from warehouse.export.workbook import write_workbook


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "store"
    run_keyed(path, 39)
    return run_keyed(path, 40)


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def export(store, *arguments):
    return main(["export", *map(str, arguments), "--store", str(store.path)])


def sheets(path):
    book = fastexcel.read_excel(path)
    return {name: book.load_sheet(name).to_polars() for name in book.sheet_names}


def test_the_workbook_has_the_last_run_with_the_users_columns(store):
    assert export(store) == 0
    book = sheets("lpf_export.xlsx")
    assert {"forecasts_by_period", "forecasts", "orders", "safety_stock", "alerts", "about"} <= book.keys()
    expected = query(store, "SELECT * EXCLUDE (run_id) FROM latest_forecasts ORDER BY unique_id, ds")
    assert book["forecasts"].columns[:4] == ["unique_id", ODD_COLUMN, "product", "ds"]
    assert_frame_equal(book["forecasts"].select(expected.columns), expected, check_dtypes=False)
    wide = book["forecasts_by_period"]
    assert wide.columns[3:] == ["2023-05-01", "2023-06-01", "2023-07-01"]
    assert wide["2023-06-01"].to_list() == pytest.approx(expected.filter(step=2)["mean"].to_list())
    assert book["orders"]["order_value"].is_sorted(descending=True)
    assert book["about"]["meaning"][0].startswith("Run 2 ")


def test_ids_stay_text_in_a_workbook(store):
    assert export(store, "out/plan.xlsx") == 0
    assert set(sheets("out/plan.xlsx")["safety_stock"]["product"]) == set(ODD_IDS)
    with zipfile.ZipFile("out/plan.xlsx") as parts:
        markup = b"".join(parts.read(name) for name in parts.namelist() if "worksheets" in name)
    assert b"HYPERLINK" in markup
    assert b"<f>" not in markup


def test_csv_disarms_formulas_and_parquet_changes_nothing(store):
    assert export(store, "--format", "csv") == export(store, "exact.parquet") == 0
    disarmed = {f"'{name}" if name[0] in "=@" else name for name in ODD_IDS}
    written, exact = pl.read_csv("lpf_export/forecasts.csv", try_parse_dates=True), pl.read_parquet("exact.parquet")
    assert set(written["product"]) == disarmed != set(ODD_IDS)
    assert set(exact["product"]) == set(ODD_IDS)
    assert written.drop("product").rows() == exact.drop("product").rows()
    with Path("lpf_export/forecasts.csv").open(encoding="utf-8-sig", newline="") as file:
        assert next(csv.reader(file)) == exact.columns


@pytest.mark.parametrize(("limit", "heights"), [(7, [7, 7, 4]), (9, [9, 9]), (18, [18])])
def test_a_long_table_goes_on_in_further_sheets(store, tmp_path, limit, heights):
    with connect(store) as warehouse, (tmp_path / "long.xlsx").open("wb") as file:
        write_workbook(file, [extract(LatestRun.of(store, warehouse), "forecasts")], limit)
    *parts, _ = sheets("long.xlsx").values()
    assert [part.height for part in parts] == heights
    assert pl.concat(parts).select("unique_id", "ds").is_unique().all()


@pytest.mark.parametrize("kind", ["xlsx", "csv", "parquet"])
def test_every_table_and_view_can_be_exported(store, tmp_path, kind):
    names = [relation.name for relation in schema.RELATIONS]
    assert export(store, "all", "--format", kind, "--tables", ",".join(names)) == 0
    written = (
        sheets("all.xlsx").keys() - {"about"} if kind == "xlsx" else {file.stem for file in tmp_path.glob("all/*")}
    )
    assert written == set(names)


@pytest.mark.parametrize(
    ("periods", "settings", "first"),
    [
        (pl.int_range(1, 41), {}, 41),
        (pl.date_range(date(1801, 1, 1), date(1840, 1, 1), "1y"), {}, "1841-01-01"),
        (
            pl.datetime_range(datetime(2024, 6, 1), datetime(2024, 6, 2, 15), "1h", time_zone="Asia/Tokyo"),
            {"data_time_zone": "Asia/Tokyo"},
            datetime(2024, 6, 2, 16),
        ),
    ],
)
def test_any_kind_of_period_and_a_key_named_like_a_column(tmp_path, periods, settings, first):
    frame = sales(1).select(Step="unique_id", ds=periods, y="y")
    assert export(run_frame(tmp_path / "store", frame, id="Step", origins=0, **settings)) == 0
    forecasts = sheets("lpf_export.xlsx")["forecasts"]
    assert forecasts.select("Step_key", "ds", "step").row(0) == ("item 000", first, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan.xls"], "End the name in .xlsx"),
        (["plan.csv", "--format", "xlsx"], "does not match"),
        (["plan.csv", "--tables", "orders,alerts"], "holds one table"),
        (["--tables", "order"], "Did you mean 'orders'?"),
    ],
)
def test_mistakes_are_explained_and_write_nothing(store, tmp_path, capsys, arguments, message):
    assert export(store, *arguments) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["input.parquet", "items.csv"])
def test_an_input_is_never_overwritten(store, capsys, name):
    before = (store.path.parent / name).read_bytes()
    assert export(store, store.path.parent / name) == 2
    assert "input of the last run" in capsys.readouterr().err
    assert (store.path.parent / name).read_bytes() == before


def test_export_needs_no_pandas(store):
    script = "import sys; sys.modules['pandas'] = None; from flows.cli import main; sys.exit(main())"
    subprocess.run([sys.executable, "-c", script, "export", "--store", store.path], check=True, capture_output=True)
    assert sheets("lpf_export.xlsx")["forecasts"].height == 18
