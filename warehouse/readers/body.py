"""The rows below the header, loaded."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.ingest.cell_text import clean
from lpf_core.ingest.coded import Coded
from lpf_core.ingest.numbers import Cells
from lpf_core.numeric.arrays import Bools
from warehouse.readers.columns import Layout
from warehouse.readers.report import MAX_LISTED_ROWS
from warehouse.readers.table import Table


@dataclass(frozen=True)
class Body:
    """The loaded rows. `cells` holds the value columns end to end."""

    table: Table
    layout: Layout
    labels: dict[str, Coded]  # every column that was loaded and is not a value
    dates: Coded | None
    cells: Cells
    stock: pl.Series | None  # the column of --in-stock
    extras: pl.DataFrame  # the drivers and labels, as they were loaded
    others: pl.DataFrame  # likewise the columns of `where`, and that of the units of measure

    @property
    def height(self) -> int:
        return len(self.cells.number) // len(self.layout.values)

    def by_row(self, flat: np.ndarray) -> np.ndarray:
        return flat.reshape(len(self.layout.values), self.height)

    def texts(self, row: int) -> list[str]:
        values = self.cells.raw.gather(row + self.height * np.arange(min(len(self.layout.values), 6))).cast(pl.String)
        return [*(str(column[row] or "") for column in self.labels.values()), *(clean(text or "") for text in values)]

    def matching(self, pattern: str) -> Bools:
        found = np.zeros(self.height, dtype=np.bool_)
        for column in self.labels.values():
            if column.labels.dtype == pl.String:
                found |= column.where(column.labels.str.contains(pattern))
        return found

    def has_id_of(self, rows: Bools) -> Bools:
        """The rows that share a key with some of these."""
        found = np.zeros(self.height, dtype=np.bool_)
        for column in (self.labels[name] for name in self.layout.keys):
            in_use = np.bincount(column.codes[rows], minlength=len(column.labels)) > 0
            found |= column.where(pl.Series(in_use) & (column.labels != ""))
        return found

    def place(self, row: int) -> str:
        return f"{self.table.name}, row {self.table.first_row + row}"

    def skip(self, rows: Bools, reason: str) -> None:
        chosen = np.flatnonzero(rows)
        for row in chosen[:MAX_LISTED_ROWS].tolist():
            self.table.findings.skip(self.table.first_row + row, reason, self.texts(row))
        self.table.findings.unlisted += max(0, len(chosen) - MAX_LISTED_ROWS)
