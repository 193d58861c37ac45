"""What a column holds, going by its name and its first rows."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from lpf_core.ingest import vocabulary as words
from lpf_core.ingest.cell_text import cleaned
from lpf_core.ingest.date_forms import month_named
from lpf_core.ingest.numbers import word_beside
from warehouse.readers.header import CellKind, kind_of

Shape = Literal["long", "series", "periods"]
SHAPES = {"long": "a row for each value", "series": "a column for each series", "periods": "a column for each period"}
CLOCK_CELL = r"(?i)(1899-12-3\d )?\d\d?:\d\d(:[\d.]+)?( ?[ap]m)?"


@dataclass(frozen=True)
class Layout:
    """Which columns of a table hold its dates, values and ids."""

    shape: Shape
    times: list[str]
    values: list[str]
    keys: list[str]  # the ids if the user named them; otherwise the columns among which they are to be found
    periods: list[str] = field(default_factory=list)  # with a column for each period, the text of each
    groups: dict[str, list[str]] = field(default_factory=dict)  # for each row of groups, that of each value column


@dataclass(frozen=True)
class Column:
    """A column's name and first cells, and what they suggest that it holds."""

    name: str
    sample: pl.Series
    currency: str | None = None  # the word beside the table's figures, where it is not a known unit

    @cached_property
    def cells(self) -> list[str]:
        filled = self.sample.drop_nulls()
        cells = cleaned(filled.sample(200, seed=0) if len(filled) > 200 else filled)
        return [cell for cell in cells if cell != self.name and kind_of(cell) != "empty"]

    @cached_property
    def kind(self) -> CellKind:
        if self.sample.dtype in (pl.Date, pl.Datetime):
            return "date"
        if self.sample.dtype.is_float():
            return "number"
        if self.currency and self.word == self.currency:
            return "number"
        counts = Counter(map(kind_of, self.cells))
        if counts["number"] and counts["date"] + counts["text"] <= counts["number"]:
            return "number"
        return counts.most_common(1)[0][0] if counts else "empty"

    @cached_property
    def word(self) -> str | None:
        """The word that most cells have beside a number: a currency, or the start of ids such as P12."""
        cells = [cell for cell in self.cells if cell != "0"]
        counts = Counter(map(word_beside, cells))
        return next((word for word, count in counts.items() if 2 * count > len(cells)), None)

    @property
    def time_part(self) -> words.TimePart | None:
        return words.time_part(self.name)

    @property
    def names_an_id(self) -> bool:
        return words.names_an_id(self.name) and not self.time_part

    @property
    def holds_dates(self) -> bool:
        if self.kind == "number":
            return words.mentions(self.name, "date") and self.mostly(r"\d{5,13}(\.\d+)?")
        return self.looks_like_dates and not self.names_an_id

    @property
    def looks_like_dates(self) -> bool:
        return self.kind == "date" and not self.mostly(CLOCK_CELL)

    @property
    def tells_time(self) -> bool:
        return self.holds_dates or self.time_part is not None or self.mostly(CLOCK_CELL)

    @property
    def holds_months(self) -> bool:
        return sum(bool(month_named(cell)) for cell in self.cells) > 0.6 * len(self.cells)

    @property
    def holds_coded_dates(self) -> bool:
        """Years, 202401 or serial numbers, told from figures by their even steps."""
        if not self.mostly(r"(19|20)\d\d(\.?\d\d|\d{4})?|[34]\d{4}|\d\d\.(19|20)\d\d"):
            return False
        steps = np.diff(np.unique([float(cell) for cell in self.cells if re.fullmatch(r"\d+(\.\d+)?", cell)]))
        return len(steps) > 1 and np.isin(steps.round(2), (0.01, 1, 7, 28, 29, 30, 31, 100)).mean() >= 0.6

    @property
    def is_constant(self) -> bool:
        return len(set(self.cells)) == 1

    @property
    def comes_in_runs(self) -> bool:
        return len(self.sample.drop_nulls().rle()) <= 1 + len(self.sample) // 100

    @property
    def counts_rows(self) -> bool:
        counts = self.sample.cast(pl.Int64, strict=False).drop_nulls()
        return len(counts) > 2 and counts[0] in (0, 1) and bool((counts.diff().drop_nulls() == 1).all())

    def mostly(self, pattern: str) -> bool:
        return sum(bool(re.fullmatch(pattern, cell)) for cell in self.cells) > 0.6 * len(self.cells)
