"""The files beside the sales, such as the items and the future values, as sheets that are still to be checked."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.cell_text import cleaned, folded, is_nameless
from lpf_core.inputs import INPUT_TABLES
from lpf_core.inputs.checks import Sheets
from lpf_core.inputs.sheet import Sheet, places_of
from warehouse.readers.addresses import is_address, is_query, is_s3
from warehouse.readers.inputs import InputSettings
from warehouse.readers.opening import opened_tables
from warehouse.readers.options import ReadOptions
from warehouse.readers.report import findings_lines
from warehouse.readers.side_header import SideHeader
from warehouse.readers.table import Table

_DATABASE_FILES = (".db", ".sqlite", ".sqlite3", ".duckdb")


def read_side_files(inputs: Sequence[str], settings: InputSettings) -> Sheets:
    """The input tables that the settings name. They are read first, as they may need columns of the sales, `inputs`."""
    return {
        name: [sheet for given in files for sheet in _sheets(name, given, inputs, settings)]
        for name, files in settings.side_files.items()
    }


def _sheets(name: str, given: Path | str, inputs: Sequence[str], settings: InputSettings) -> list[Sheet]:
    named = [heading for headings in settings.columns.get(name, {}).values() for heading in headings]
    header = SideHeader(INPUT_TABLES[name], frozenset(map(folded, (*named, *settings.drivers))))
    source, options = _source(name, given, inputs, settings.encoding)
    options = (
        options.model_copy(update={"data_time_zone": settings.data_time_zone})
        if options.table or options.query
        else options
    )
    with opened_tables([source], options, header) as opened:
        tables = [(table, _sheet(table, settings)) for table in opened]
    first, *others = (sheet for _, sheet in tables)
    return [replace(first, notes=tuple(findings_lines([table.findings for table, _ in tables]))), *others]


def _source(
    name: str, given: Path | str, inputs: Sequence[str], encoding: str | None
) -> tuple[Path | str, ReadOptions]:
    """What to open, and how. Of a database's tables, that with this name is taken."""
    if isinstance(given, str) and is_query(given):
        if len(inputs) != 1:
            raise InputError(f"{name} is a query, and there are several inputs. Give it as ADDRESS#QUERY.")
        return inputs[0].partition("#")[0] if is_address(inputs[0]) else inputs[0], ReadOptions(query=given)
    if isinstance(given, str) and is_s3(given):
        address, _, sheet = given.partition("#")
        return address, ReadOptions.parse({"sheet": sheet or ()})
    if isinstance(given, str):
        return given, ReadOptions(table=name)
    file, _, part = given.name.partition("#")
    if part and not given.exists():
        kind = "table" if Path(file).suffix.lower() in _DATABASE_FILES else "sheet"
        return given.with_name(file), ReadOptions.parse({kind: part})
    if given.suffix.lower() in _DATABASE_FILES and _has_table(given, name):
        return given, ReadOptions(table=name)
    return given, ReadOptions(encoding=encoding if encoding and not _is_utf8(given) else None)


def _has_table(database: Path, name: str) -> bool:
    try:
        with opened_tables([database], ReadOptions(table=name)) as opened:
            return bool(list(opened))
    except InputError:
        return False


def _is_utf8(path: Path) -> bool:
    """A side file need not come from the program that wrote the history, so --encoding counts only where it must."""
    return not path.is_file() or "\ufffd" not in path.read_text(encoding="utf-8", errors="replace")


def _sheet(table: Table, settings: InputSettings) -> Sheet:
    cells = _without_indents(table.load(table.columns, {}))
    rows = pl.int_range(cells.height, eager=True) + table.first_row
    # --decimal speaks of the sales. Here it settles only what the file leaves open.
    return Sheet(cells, places_of(rows, table.name), table.name, (), None, table.findings.separator, settings.decimal)


def _without_indents(cells: pl.DataFrame) -> pl.DataFrame:
    """A report may indent its groups and items by columns that have no heading. They become one."""
    indents = list(takewhile(is_nameless, cells.columns))
    if len(indents) < 2:
        return cells
    texts = pl.DataFrame([cleaned(cells[name]).replace("", None) for name in indents])
    if (texts.select(pl.sum_horizontal(pl.all().is_not_null())).to_series() > 1).any():
        return cells
    return cells.drop(indents[1:]).with_columns(texts.select(pl.coalesce(pl.all())).to_series())
