"""A small table of any supported kind, such as the settings of each item."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.cell_text import cleaned
from lpf_core.ingest.numbers import NumberHints, cells_of, common_mark, read_numbers
from warehouse.readers.opening import opened_tables
from warehouse.readers.options import ReadOptions


@dataclass(frozen=True)
class SmallTable:
    """A table that is read whole, as text."""

    name: str
    row_numbers: list[int]  # as a spreadsheet shows them; blank rows are left out
    cells: pl.DataFrame
    hints: NumberHints

    @property
    def columns(self) -> list[str]:
        return self.cells.columns

    def text(self, column: str) -> list[str | None]:
        return [cell or None for cell in cleaned(self.cells[column])]

    def places(self, column: str) -> Callable[[int], str]:
        return lambda index: f"{self.name}, row {self.row_numbers[index]}, column {column!r}"

    def numbers(self, column: str) -> list[float | None]:
        """A column's numbers, with None for an empty cell. A percentage is a share here: 95% gives 0.95."""
        values, _ = read_numbers(
            cells_of(self.cells[column]), np.ones(self.cells.height, dtype=np.bool_), self.hints, self.places(column)
        )
        percent = cleaned(self.cells[column]).str.ends_with("%").to_numpy()
        return pl.Series(np.where(percent, values / 100, values), nan_to_null=True).to_list()


def read_small_table(path: str | Path, options: ReadOptions | None = None) -> SmallTable:
    options = options or ReadOptions()
    with opened_tables([path], options) as opened:
        table, *others = opened
        if others:
            raise InputError(f"{path} holds several tables. Name one file.")
        cells = table.load(table.columns, {})
    filled = np.any([(cleaned(column) != "").to_numpy() for column in cells], axis=0)
    cells = cells.filter(filled)
    hints = NumberHints(options.decimal, table.findings.separator, lambda: common_mark(cells))
    return SmallTable(table.name, (np.flatnonzero(filled) + table.first_row).tolist(), cells, hints)
