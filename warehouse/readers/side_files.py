"""The files beside the history, such as the items and the future values, as frames that are still to be checked."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.cell_text import folded
from lpf_core.ingest.coded import Coded
from lpf_core.ingest.date_text import DateHints, read_dates
from lpf_core.ingest.extra_columns import plain_heading
from lpf_core.ingest.to_panel import Ingested
from lpf_core.ingest.vocabulary import time_part
from lpf_core.inputs import INPUT_TABLES
from lpf_core.inputs.declaration import ROW, InputTable
from warehouse.readers.addresses import is_address, is_query
from warehouse.readers.inputs import InputSettings
from warehouse.readers.named_columns import driver_cells
from warehouse.readers.options import ReadOptions
from warehouse.readers.small_table import SmallTable, read_small_table

_BY_NAME = dict.fromkeys((".xlsx", ".xlsm", ".xls", ".ods"), "sheet") | dict.fromkeys(
    (".db", ".sqlite", ".sqlite3", ".duckdb"), "table"
)


@dataclass(frozen=True)
class SideFiles:
    """The input tables that the settings name, as text. They are read first, as they may need columns of the sales."""

    tables: dict[str, SmallTable]

    @staticmethod
    def read(inputs: Sequence[str], settings: InputSettings) -> "SideFiles":
        """`inputs` are those of the history."""
        files = settings.side_files
        return SideFiles({name: _table(name, given, inputs, settings.encoding) for name, given in files.items()})

    @property
    def possible_keys(self) -> list[str]:
        return [key for name, table in self.tables.items() for key in INPUT_TABLES[name].possible_keys(table.columns)]

    def frames(self, settings: InputSettings, ingested: Ingested) -> dict[str, pl.DataFrame]:
        return {name: _frame(INPUT_TABLES[name], table, settings, ingested) for name, table in self.tables.items()}


def _frame(declaration: InputTable, table: SmallTable, settings: InputSettings, ingested: Ingested) -> pl.DataFrame:
    # --decimal speaks of the history. Here it settles only what the file leaves open.
    shown = table.hints.elsewhere
    table = replace(table, hints=replace(table.hints, elsewhere=lambda: shown() or settings.decimal))
    dates = declaration.names("date")
    names = {heading: plain_heading(heading) for heading in table.columns}
    if "ds" in dates and "ds" not in names.values():
        times = {folded(each) for each in settings.time}
        likely = [each for each in names if folded(each) in times] or [
            each for each in names if time_part(each) and names[each] not in dates
        ]
        names |= dict.fromkeys(likely[:1], "ds")
    drivers = {folded(each): each for each in settings.drivers if declaration.further_columns == "drivers"}
    columns = []
    for heading, plain in names.items():
        if plain in declaration.names("number"):
            columns.append(pl.Series(heading, table.numbers(heading), pl.Float64))
        elif plain in dates:
            columns.append(_dates(table, heading, settings, ingested).alias(plain))
        elif (driver := drivers.get(folded(heading))) and not _holds_categories(ingested, driver):
            every = np.ones(table.cells.height, dtype=np.bool_)
            columns.append(driver_cells(table.cells[heading], every, table.hints, table.places(heading)).alias(driver))
        else:
            columns.append(pl.Series(driver or heading, table.text(heading), pl.String))
    rows = pl.DataFrame(columns).with_columns(pl.Series(ROW, table.row_numbers, dtype=pl.Int64))
    # Rows that name groups may have some of the id columns only.
    return rows if declaration.further_columns == "keys" else _with_ids(rows, ingested.keys, table)


def _table(name: str, given: Path | str, inputs: Sequence[str], encoding: str | None) -> SmallTable:
    """The answer to a query, or the source's one table. Among several, that with this name is taken."""
    if isinstance(given, str) and is_query(given):
        if len(inputs) != 1:
            raise InputError(f"{name} is a query, and there are several inputs. Give it as ADDRESS#QUERY.")
        return read_small_table(
            inputs[0].partition("#")[0] if is_address(inputs[0]) else inputs[0], ReadOptions(query=given)
        )
    if isinstance(given, str):
        return read_small_table(given, ReadOptions(table=name))
    if by_name := _BY_NAME.get(given.suffix.lower()):
        with suppress(InputError):
            return read_small_table(given, ReadOptions.parse({by_name: name}))
    return read_small_table(given, ReadOptions(encoding=encoding if encoding and not _is_utf8(given) else None))


def _is_utf8(path: Path) -> bool:
    """A side file need not come from the program that wrote the history, so --encoding counts only where it must."""
    return not path.is_file() or "\ufffd" not in path.read_text(encoding="utf-8", errors="replace")


def _holds_categories(ingested: Ingested, driver: str) -> bool:
    return ingested.drivers is not None and ingested.drivers[driver].dtype == pl.String


def _dates(table: SmallTable, heading: str, settings: InputSettings, ingested: Ingested) -> pl.Series:
    """The dates, in the form that --date-format names if they fit it. Empty cells are left for the check to report."""
    cells = pl.Series(table.text(heading), dtype=pl.String)
    calendar = ingested.panel.calendar
    if not settings.date_format or cells.has_nulls() or cells.is_empty():
        return cells
    coded = Coded.of(cells)
    try:
        hints = DateHints(settings.date_format, calendar.freq)
        return read_dates(coded.labels, hints, table.places(heading)).values.gather(coded.codes)
    except InputError:
        return cells


def _with_ids(rows: pl.DataFrame, keys: pl.DataFrame, table: SmallTable) -> pl.DataFrame:
    """The rows name a series by `unique_id`, or by the id columns of the input."""
    headings = {plain_heading(heading): heading for heading in rows.columns}
    own = [headings.get(plain_heading(name), "") for name in keys.columns[1:]]
    if "unique_id" in headings or not any(own):
        return rows
    if not all(own):
        raise InputError(
            f"{table.name} needs a column unique_id, or all of the id columns: {', '.join(keys.columns[1:])}."
        )
    named = rows.join(keys, left_on=own, right_on=keys.columns[1:], how="left", maintain_order="left")
    # An unknown series needs a name too, for the message that reports it.
    return named.with_columns(pl.col("unique_id").fill_null(pl.concat_str(own, separator="/"))).drop(own)
