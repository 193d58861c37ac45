"""The sheets of an Excel or OpenDocument workbook."""

import re
import zipfile
import zlib
from fnmatch import fnmatchcase
from typing import Any

import polars as pl

from lpf_core.errors import InputError, unknown_name
from lpf_core.panel.limits import MAX_SHEET_CELLS
from warehouse.readers.header import find_header, kind_of
from warehouse.readers.options import ReadOptions
from warehouse.readers.report import Findings, listed
from warehouse.readers.sources import Source, damaged
from warehouse.readers.table import EXACT, SAMPLE_ROWS, Table, check_width, clean

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def workbook_tables(source: Source, options: ReadOptions) -> list[Table]:
    import fastexcel

    try:
        _refuse_vast_sheets(source)
        book = fastexcel.read_excel(source.path.read_bytes())
        names = (
            _chosen(source, book.sheet_names, options.sheet) if options.sheet else _data_sheet(source, book, options)
        )
        return [_table(source, book, name, options) for name in names]
    except (
        fastexcel.FastExcelError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        NotImplementedError,
        pl.exceptions.PanicException,
    ) as error:
        if "password" in str(error).lower():
            raise InputError(f"{source.name} is protected by a password. Save a copy without one.") from None
        raise damaged(source.name, error) from None


def _refuse_vast_sheets(source: Source) -> None:
    """One cell in a far corner would make the library set aside memory for all the cells before it."""
    if not zipfile.is_zipfile(source.path):
        return
    with zipfile.ZipFile(source.path) as archive:
        for member in (name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
            rows = columns = 0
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
                    f"{source.name}: a sheet spans {rows:,} rows and {columns:,} columns; the limit is {MAX_SHEET_CELLS:,} "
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


def _data_sheet(source: Source, book: Any, options: ReadOptions) -> list[str]:
    """The only visible sheet with a table of numbers or, of several, the only one with the columns asked for."""
    if len(book.sheet_names) == 1:
        return list(book.sheet_names)
    heads = {}
    for name in book.sheet_names:
        sheet = book.load_sheet(name, header_row=None, n_rows=100, dtypes="string")
        rows = [[clean(cell or "") for cell in row[:40]] for row in sheet.to_polars().rows()]
        kinds = [[kind_of(cell) for cell in row if cell] for row in rows]
        figures = sum(row.count("number") + row.count("date") for row in kinds if "number" in row and len(row) > 1)
        if sheet.visible == "visible" and figures:
            heads[name] = (figures, {cell.casefold() for row in rows for cell in row})
    wanted = {name.casefold() for name in (*options.id, *options.time, *options.value)}
    names = [name for name, (figures, _) in heads.items() if figures > 3] or list(heads)
    names = [name for name in names if wanted <= heads[name][1]] or names
    if len(names) > 1:
        raise InputError(
            f"{source.name} has tables on several sheets: {listed(names)}. Choose with --sheet, or read all with --sheet '*'."
        )
    return names or list(book.sheet_names[:1])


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


def _table(source: Source, book: Any, name: str, options: ReadOptions) -> Table:
    findings = Findings(f"{source.name}, sheet {name!r}", "workbook")
    first, last = options.row_range
    cells = _cells(book, name)[first - 1 : last]
    check_width(findings.name, cells.width)
    head = [[cell or "" for cell in row] for row in cells.head(200).rows()]
    header = find_header(head, first, findings, (*options.id, *options.time, *options.value))
    body = cells[header.body :]
    body.columns = header.names
    if not options.sheet and len(book.sheet_names) > 1:
        findings.notes.append(f"Sheets not read: {listed([other for other in book.sheet_names if other != name])}")
    part = name if len(options.sheet) and len(book.sheet_names) > 1 else source.stem
    return Table(
        findings,
        body.head(SAMPLE_ROWS),
        lambda columns, _: body[list(columns)],
        first + header.body,
        header.title,
        source.partitions,
        part,
    )
