"""The sheets of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
import zlib
from fnmatch import fnmatchcase
from typing import Any
from xml.etree.ElementTree import ParseError

import polars as pl

from lpf_core.errors import InputError, listed, unknown_name
from lpf_core.ingest.cell_text import EXACT, clean, folded
from lpf_core.ingest.limits import MAX_SHEET_CELLS
from lpf_core.ingest.vocabulary import time_part
from warehouse.readers.header import HeaderFinder, find_header, kind_of, kinds_of
from warehouse.readers.options import ReadOptions
from warehouse.readers.period_names import period_names
from warehouse.readers.report import Findings
from warehouse.readers.shown_cells import as_shown
from warehouse.readers.sources import Source, damaged
from warehouse.readers.table import SAMPLE_ROWS, Table, check_width

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(
    rb'(<(?:\w+:)?c [^>]*?\bt="e"[^>]*(?<!/)>(?:<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>)?)?<(?:\w+:)?v>)[^<]*'
)
# The library writes a duration, or a time of day, as a date close to the day from which the workbook counts.
_NEAR_DAY_ZERO = r"^(189\d|190\d)-\d\d-\d\d "


def workbook_tables(source: Source, options: ReadOptions, finder: HeaderFinder | None) -> list[Table]:
    import fastexcel

    try:
        _refuse_vast_sheets(source)
        try:
            return _tables(source, fastexcel.read_excel(source.path.read_bytes()), options, finder)
        except fastexcel.CalamineError as error:
            if "cell error" not in str(error):
                raise
            return _tables(source, fastexcel.read_excel(_with_plain_errors(source)), options, finder)
    except (
        fastexcel.FastExcelError,
        zipfile.BadZipFile,
        zlib.error,
        ParseError,
        EOFError,
        OSError,
        NotImplementedError,
        pl.exceptions.PanicException,
    ) as error:
        if "password" in str(error).lower():
            raise InputError(f"{source.name} is protected by a password. Save a copy without one.") from None
        raise damaged(source.name, error) from None


def _tables(source: Source, book: Any, options: ReadOptions, finder: HeaderFinder | None) -> list[Table]:
    names = (
        _chosen(source, book.sheet_names, options.sheet)
        if options.sheet
        else _data_sheet(source, book, options, finder)
    )
    return [_table(source, book, name, options, finder) for name in names]


def _with_plain_errors(source: Source) -> bytes:
    """A copy of the workbook in which every error is #N/A. The library refuses the newer ones, such as #SPILL!."""
    copy = io.BytesIO()
    with zipfile.ZipFile(source.path) as archive, zipfile.ZipFile(copy, "w") as plain:
        for member in archive.namelist():
            content = archive.read(member)
            plain.writestr(member, _ERROR_CELL.sub(rb"\1#N/A", content) if "worksheets/" in member else content)
    return copy.getvalue()


def _refuse_vast_sheets(source: Source) -> None:
    """One cell in a far corner would make the library set aside memory for all the cells before it."""
    if not zipfile.is_zipfile(source.path):
        return
    with zipfile.ZipFile(source.path) as archive:
        for member in (name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
            rows = 0
            columns = 0
            with archive.open(member) as xml:
                rest = b""
                while block := xml.read(1 << 22):
                    if cells := _FILLED_CELL.findall(rest + block):
                        letters = max({column for column, _ in cells}, key=lambda column: (len(column), column))
                        columns = max(
                            columns, sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
                        )
                        rows = max(rows, int(cells[-1][1]))
                    rest = block[-200:]
            if rows * columns > MAX_SHEET_CELLS:
                raise InputError(
                    f"{source.name}: a sheet spans {rows:,} rows and {columns:,} columns; "
                    f"the limit is {MAX_SHEET_CELLS:,} "
                    "cells. Delete stray cells far from the table, or save it as CSV."
                )


def _chosen(source: Source, names: list[str], wanted: tuple[str, ...]) -> list[str]:
    chosen = []
    for given in wanted:
        matches = [name for name in names if name.strip().casefold() == given.strip().casefold()]
        if not matches and given.isdecimal() and 1 <= int(given) <= len(names):
            matches = [names[int(given) - 1]]
        matches = matches or [name for name in names if fnmatchcase(name.casefold(), given.casefold())]
        if not matches:
            raise InputError(f"{source.name}: {unknown_name('sheet', given, names)}")
        chosen += matches
    return list(dict.fromkeys(chosen))


def _data_sheet(source: Source, book: Any, options: ReadOptions, finder: HeaderFinder | None) -> list[str]:
    """The only visible sheet that holds a table with dates, or the only one of them with the columns asked for."""
    names = list(book.sheet_names)
    if len(names) == 1:
        return names
    sheets = {name: book.load_sheet(name, header_row=None, n_rows=100, dtypes="string") for name in names}
    heads = {
        name: [[clean(cell or "") for cell in row[:40]] for row in sheet.to_polars().rows()]
        for name, sheet in sheets.items()
    }
    if finder:
        names = finder.choose({name: heads[name] for name in names if sheets[name].visible == "visible"})
        if len(names) > 1:
            raise InputError(
                f"{source.name} has such tables on several sheets: {listed(names)}. "
                f"Choose one as in '{source.name}#{names[0]}'."
            )
        return names
    wanted = {name.casefold() for name in (*options.id, *options.time, *options.value)}
    names = [name for name in names if sheets[name].visible == "visible" and _figures(heads[name])] or names[:1]
    for likely in (
        [name for name in names if _figures(heads[name]) > 3],
        [name for name in names if _tells_time(heads[name])],
        [name for name in names if wanted <= {cell.casefold() for row in heads[name] for cell in row}],
    ):
        names = [name for name in names if name in likely] or names
    if len(names) > 1:
        raise InputError(
            f"{source.name} has tables on several sheets: {listed(names)}. "
            "Choose with --sheet, or read all with --sheet '*'."
        )
    return names


def _figures(rows: list[list[str]]) -> int:
    """How many numbers and dates stand in rows of several cells."""
    kinds = kinds_of([list(filter(None, row)) for row in rows])
    return sum(row.count("number") + row.count("date") for row in kinds if "number" in row and len(row) > 1)


def _tells_time(rows: list[list[str]]) -> bool:
    dates = sum(kind_of(cell) == "date" for row in rows for cell in row)
    return dates > 2 or any(len(period_names(row)) > 1 or any(map(time_part, row)) for row in rows[:15])


def _cells(book: Any, name: str) -> pl.DataFrame:
    """Every cell as text. The library rounds numbers that it turns into text, so those are read a second time."""
    text, numbers, truths = (
        book.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
        for dtype in ("string", "float", "boolean")
    )
    columns = []
    for cell, number, truth in zip(text, numbers, truths, strict=True):
        # Only a true number has a truth value; a number kept as text has none.
        fraction = truth.is_not_null() & (number != number.round()).fill_null(False)
        columns.append(
            (EXACT + number.cast(pl.String)).zip_with(fraction, cell).alias(cell.name) if fraction.any() else cell
        )
    return pl.DataFrame(columns)


def _holds_durations(book: Any, sheet: str, cells: pl.Series, first_row: int) -> bool:
    """Whether a column holds lengths of time, going by the format of a cell, or by times of day that pass midnight."""
    if 2 * cells.str.contains(r"^-?P(\d+D)?T\d[\d.HM]*[HMS]$").sum() > cells.count():  # as ISO 8601 writes them
        return True
    early = cells.str.contains(_NEAR_DAY_ZERO)
    if 2 * early.sum() <= cells.count():
        return False
    if 0 < cells.str.starts_with("1899-12-3").sum() < early.sum():
        return True
    row = first_row - 1 + early.arg_true()[0]
    cell = book.load_sheet(sheet, header_row=None, skip_rows=row, n_rows=1, use_columns=[cells.name])
    return bool(cell.to_polars().dtypes == [pl.Duration])


def _table(source: Source, book: Any, name: str, options: ReadOptions, finder: HeaderFinder | None) -> Table:
    findings = Findings(f"{source.name}, sheet {name!r}", "workbook")
    first, last = options.row_range
    cells = _cells(book, name)
    if finder:  # in the sales, an error is a value that is missing
        cells = as_shown(cells, book, name, source.path)
    cells = cells[first - 1 : last]
    check_width(findings.name, cells.width)
    head = [[cell or "" for cell in row] for row in cells.head(200).rows()]
    header = (finder or find_header)(head, first, findings, (*options.id, *options.time, *options.value))
    body = cells[header.body :]
    named = {folded(given) for given in options.time}
    durations = [
        heading
        for heading, column in zip(header.names, body.head(SAMPLE_ROWS), strict=True)
        if not time_part(heading)
        and folded(heading) not in named
        and _holds_durations(book, name, column, first + header.body)
    ]
    body.columns = header.names
    if durations:
        findings.notes.append(f"Columns of durations, not used: {listed(durations)}")
    if not options.sheet and len(book.sheet_names) > 1:
        findings.notes.append(f"Sheets not read: {listed([other for other in book.sheet_names if other != name])}")
    part = name if len(options.sheet) and len(book.sheet_names) > 1 else source.stem
    return Table(
        findings,
        body.head(SAMPLE_ROWS).drop(durations),
        lambda columns, _: body[list(columns)],
        first + header.body,
        header.title,
        part,
        header.groups,
        header.series,
    )
