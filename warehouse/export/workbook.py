"""Tables as an Excel workbook. Every cell is written by its type, so text never becomes a formula, link or number."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import chain, islice
from typing import Any, BinaryIO

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from warehouse.database.latest import LatestRun
from warehouse.export.extracts import Extract

ROWS_IN_A_SHEET = 1_048_575  # Excel's limit, less the headings
OPTIONS = {"remove_timezone": True}
HEADING = {"bold": True, "bg_color": "#E8EEF6", "bottom": 1}
_FIRST_YEAR = 1901  # Excel has no earlier dates that it gets right
_WIDEST = 60


@dataclass(frozen=True)
class _Style:
    width: int
    cells: Format | None = None


def write_workbook(file: BinaryIO, tables: Sequence[Extract], rows_in_a_sheet: int = ROWS_IN_A_SHEET) -> None:
    """A sheet for each table and a last one that explains them. A long table goes on in `name 2`, `name 3`, ..."""
    with Workbook(file, OPTIONS | {"constant_memory": True, "use_zip64": True}) as book:
        heading = book.add_format(HEADING)
        for table in tables:
            batches = table.batches()
            first = next(batches)
            styles = [_style(book, column) for column in first]
            rows = (row for batch in chain([first], batches) for row in batch.iter_rows())
            for number, page in enumerate(_pages(rows, rows_in_a_sheet), 1):
                sheet = book.add_worksheet(table.name if number == 1 else f"{table.name} {number}")
                written = _fill(sheet, first.columns, styles, heading, page)
                sheet.freeze_panes(1, int(first.columns[0] == "unique_id"))
                sheet.autofilter(0, 0, written, first.width - 1)
        styles = [_Style(22), _Style(22), _Style(120)]
        _fill(book.add_worksheet("about"), ["sheet", "column", "meaning"], styles, heading, _about(tables))


def _pages(rows: Iterator[tuple[Any, ...]], size: int) -> Iterator[Iterator[tuple[Any, ...]]]:
    yield islice(rows, size)
    for row in rows:
        yield chain([row], islice(rows, size - 1))


def _fill(
    sheet: Worksheet, names: list[str], styles: list[_Style], heading: Format, rows: Iterator[tuple[Any, ...]]
) -> int:
    for column, (name, style) in enumerate(zip(names, styles, strict=True)):
        sheet.set_column(column, column, min(max(style.width, len(name) + 4), max(_WIDEST, style.width)))
        write_cell(sheet, 0, column, name, heading)
    place = 0
    for place, row in enumerate(rows, 1):
        for column, value in enumerate(row):
            if value is not None:
                write_cell(sheet, place, column, value, styles[column].cells)
    return place


def write_cell(sheet: Worksheet, row: int, column: int, value: Any, style: Format | None) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, float | int) and math.isfinite(value):
        sheet.write_number(row, column, value, style)
    elif isinstance(value, date) and value.year >= _FIRST_YEAR:
        sheet.write_datetime(row, column, value, style)
    elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):
        # xlsxwriter would copy such text into the file as XML.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text, style)


def _style(book: Workbook, column: pl.Series) -> _Style:
    if column.dtype == pl.String:
        longest = max(map(len, column.drop_nulls().head(1_000)), default=0)
        is_prose = longest > _WIDEST
        return _Style(
            2 * _WIDEST if is_prose else longest + 2, book.add_format({"num_format": "@", "text_wrap": is_prose})
        )
    if column.dtype == pl.Date:
        return _Style(12, book.add_format({"num_format": "yyyy-mm-dd"}))
    if column.dtype == pl.Datetime:
        return _Style(20, book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}))
    if column.dtype.is_float():
        sizes = column.drop_nulls().abs()
        small = len(sizes) > 0 and (sizes < 10).all()
        return _Style(16, book.add_format({"num_format": "0.000" if small else "#,##0.00"}))
    return _Style(8)


def _about(tables: Sequence[Extract]) -> Iterator[tuple[Any, ...]]:
    yield None, None, _provenance(tables[0].run)
    yield None, None, "y is the input's value, such as sales. Numbers are shown rounded and stored in full."
    for table in tables:
        yield ()
        yield table.name, None, f"One row: {table.row}"
        yield from ((None, column, meaning) for column, meaning in table.meanings.items())


def _provenance(run: LatestRun) -> str:
    finished: datetime
    finished, last_ds, version = run.frame("SELECT finished_at, last_ds, lpf_version FROM latest_run").row(0)
    return (
        f"Run {run.run_id} of lpf {version}, finished {finished:%Y-%m-%d %H:%M %Z}: "
        f"{run.series_count:,} series with data up to {last_ds}."
    )
