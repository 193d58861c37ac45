"""The ids and labels of the series, and the other ways in which a table may spell them."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from lpf_core.ingest.cell_text import cleaned
from lpf_core.ingest.vocabulary import HAS_TOTAL

# An id within a longer cell: `[A-1] Mug`, `A-1 (Mug)`, `A-1 - Mug`, `Kitchen:A-1`
_WITHIN = (r"^\[(.+?)\]", r"^(.+?) \(.*\)$", r"^(\S+) - ", r":\s*([^:]+)$")


def same_name(text: pl.Series) -> pl.Series:
    """Text without its case and spacing, a spreadsheet's `.0` and an export's `'`."""
    tidy = cleaned(text).str.to_lowercase().str.replace_all(r"\s+", " ")
    return tidy.str.replace(r"^(-?\d+)[.,]0+$|^'(.*)$", "${1}${2}")


def _without_zeros(text: pl.Series) -> pl.Series:
    return same_name(text).str.replace(r"^0+(\d+)$", "${1}")


@dataclass(frozen=True)
class Labels:
    """The distinct labels that the series have in one column."""

    known: pl.Series

    @staticmethod
    def of(column: pl.Series) -> "Labels":
        return Labels(column.drop_nulls().unique())

    def matched(self, text: pl.Series) -> pl.Series:
        """The label that each cell stands for, or null. A doubtful spelling counts only where no other claims it."""
        cells = text.drop_nulls().unique()
        found = cells.zip_with(cells.is_in(self.known.implode()), cells.clear(len(cells)))
        if found.has_nulls():
            found = found.fill_null(_looked_up(same_name(cells), self._by_name))
        if found.has_nulls():
            guesses = _looked_up(_without_zeros(cells), self._by_number)
            for pattern in _WITHIN:
                guesses = guesses.fill_null(_looked_up(_without_zeros(cells.str.extract(pattern)), self._by_number))
            guesses = guesses.set(found.is_not_null() | cells.str.contains(HAS_TOTAL), None)
            is_free = guesses.is_unique() & ~guesses.is_in(found.drop_nulls().implode()).fill_null(True)
            found = found.fill_null(guesses.set(~is_free, None))
        return _looked_up(text, pl.DataFrame({"key": cells, "label": found})).alias(text.name)

    @cached_property
    def _by_name(self) -> pl.DataFrame:
        return self._keyed(same_name(self.known))

    @cached_property
    def _by_number(self) -> pl.DataFrame:
        return self._keyed(_without_zeros(self.known))

    def _keyed(self, keys: pl.Series) -> pl.DataFrame:
        return pl.DataFrame({"key": keys, "label": self.known}).filter(keys.is_unique() & (keys != ""))


def _looked_up(keys: pl.Series, table: pl.DataFrame) -> pl.Series:
    return keys.to_frame("key").join(table, on="key", how="left", maintain_order="left")["label"]
