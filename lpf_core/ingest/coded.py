"""A long column as its distinct labels and an index for each row, so that slow work is done once a label."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Codes = NDArray[np.int32]
BLOCK = 1 << 16
_TABLE_SIZE = 4_000_000


@dataclass(frozen=True)
class Coded:
    """A dictionary-encoded column.

    Row r holds `labels[codes[r]]`. Labels are distinct, sorted and all in use; a null comes last.
    """

    labels: pl.Series
    codes: Codes

    @staticmethod
    def of(column: pl.Series) -> "Coded":
        if column.has_nulls():
            inner = Coded.of(column.drop_nulls())
            codes = np.full(len(column), len(inner.labels), dtype=np.int32)
            codes[column.is_not_null().to_numpy()] = inner.codes
            return Coded(inner.labels.extend_constant(None, 1), codes)
        if column.dtype == pl.Categorical:
            coded = Coded.of(column.to_physical())
            return coded.relabel(coded.labels.cat.to(column.dtype).cast(pl.String))
        if column.is_empty():
            return Coded(column, np.zeros(0, dtype=np.int32))
        return _code_text(column) if column.dtype == pl.String else _code_integers(column)

    @staticmethod
    def constant(label: str, rows: int) -> "Coded":
        return Coded(pl.Series([label]), np.zeros(rows, dtype=np.int32))

    @staticmethod
    def concat(parts: "Sequence[Coded]") -> "Coded":
        if len(parts) == 1:
            return parts[0]
        mixed = len({part.labels.dtype for part in parts}) > 1
        merged = Coded.of(pl.concat([part.labels.cast(pl.String) if mixed else part.labels for part in parts]))
        starts = np.cumsum([0] + [len(part.labels) for part in parts])
        codes = [merged.codes[start:][part.codes] for start, part in zip(starts, parts, strict=False)]
        return Coded(merged.labels, np.concatenate(codes))

    def __getitem__(self, row: int) -> Any:
        return self.labels[int(self.codes[row])]

    def first_row(self, label: int) -> int:
        return int(np.argmax(self.codes == label))

    def relabel(self, labels: pl.Series) -> "Coded":
        """Replace each label. Labels that become equal merge."""
        if not labels.has_nulls() and (labels[1:] > labels[:-1]).all():
            return Coded(labels, self.codes)
        inner = Coded.of(labels)
        return Coded(inner.labels, looked_up(inner.codes, self.codes))

    def take(self, rows: Any) -> "Coded":
        codes = self.codes[rows]
        used = np.zeros(len(self.labels), dtype=np.bool_)
        used[codes] = True
        if used.all():
            return Coded(self.labels, codes)
        return Coded(self.labels.filter(used), looked_up(np.cumsum(used, dtype=np.int32) - 1, codes))

    def where(self, chosen: pl.Series) -> NDArray[np.bool_]:
        """Spread a truth value for each label over the rows."""
        flags = chosen.fill_null(False).to_numpy()
        if flags.all() or not flags.any():
            return np.full(len(self.codes), flags.any())
        return looked_up(flags, self.codes)

    def expand(self) -> pl.Series:
        return self.labels.gather(self.codes)


def looked_up(table: NDArray[Any], codes: NDArray[Any]) -> NDArray[Any]:
    """`table[codes]` in blocks, as numpy would first copy all the codes to 64 bits."""
    found = np.empty(len(codes), dtype=table.dtype)
    for start in range(0, len(codes), BLOCK):
        table.take(codes[start : start + BLOCK], out=found[start : start + BLOCK], mode="clip")
    return found


def combinations(columns: Sequence[Coded]) -> tuple[list[pl.Series], Codes]:
    """The distinct combinations of labels, column by column, and each row's combination."""
    codes = columns[0].codes
    members = [np.arange(len(columns[0].labels))]
    for column in columns[1:]:
        pairs = Coded.of(pl.Series(codes.astype(np.int64) * len(column.labels) + column.codes))
        left, right = np.divmod(pairs.labels.to_numpy(), len(column.labels))
        codes = pairs.codes
        members = [*(member[left] for member in members), right]
    return [column.labels.gather(member) for column, member in zip(columns, members, strict=True)], codes


def as_text(column: pl.Series) -> pl.Series:
    """A column as text. Whole numbers that a spreadsheet or pandas made floats lose their `.0`."""
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String)


def _code_text(text: pl.Series) -> Coded:
    head = text.head(1000)
    if (head != head.shift()).sum() < len(head) // 3:
        runs = text.rle().struct.unnest()
        inner = _code_text(runs["value"])
        return Coded(inner.labels, np.repeat(inner.codes, runs["len"].to_numpy()))
    labels = text.head(max(10_000, len(text) // 30)).unique().sort()  # often all there are, which saves a pass
    codes = _places(text, labels)
    if codes.has_nulls():
        labels = pl.concat([labels, text.filter(codes.is_null()).unique()]).sort()
        codes = _places(text, labels)
    return Coded(labels, codes.to_numpy())


def _places(text: pl.Series, labels: pl.Series) -> pl.Series:
    """The index of each text among the labels, or null. The streaming engine shares a long column among the cores."""
    places = pl.first().cast(pl.Enum(labels), strict=False).to_physical().cast(pl.Int32)
    return (
        text.to_frame()
        .lazy()
        .select(places)
        .collect(engine="streaming" if len(text) > BLOCK else "in-memory")
        .to_series()
    )


def _code_integers(column: pl.Series) -> Coded:
    physical = column.to_physical()
    numbers = physical.to_numpy()
    low = int(numbers.min())
    high = int(numbers.max())
    if high - low < max(_TABLE_SIZE, 2 * len(numbers)):
        seen = np.zeros(high - low + 1, dtype=np.bool_)
        codes = np.empty(len(numbers), dtype=np.int32)
        blocks = [slice(start, start + BLOCK) for start in range(0, len(numbers), BLOCK)]
        for block in blocks:
            seen[numbers[block] - low] = True
        distinct = np.flatnonzero(seen) + low
        places = np.cumsum(seen, dtype=np.int32) - 1
        for block in blocks:
            codes[block] = places[numbers[block] - low]
    else:
        distinct = physical.unique().sort().to_numpy()
        codes = np.searchsorted(distinct, numbers).astype(np.int32)
    return Coded(pl.Series(column.name, distinct).cast(physical.dtype).cast(column.dtype), codes)
