"""Rows that only add up other rows. A product may well be called Total, so the sums are checked."""

import numpy as np
import polars as pl

from lpf_core.ingest.vocabulary import HAS_TOTAL, IS_TOTAL, names_a_total
from lpf_core.numeric.arrays import Bools, Floats
from warehouse.readers.body import Body


def total_rows(body: Body, kept: Bools) -> Bools:
    """The totals among rows that have dates and values like any other. They are reported as skipped."""
    mentioned = body.matching(HAS_TOTAL) & kept
    if not mentioned.any():
        return mentioned
    plain = _plainly_totals(body) & kept
    groups = body.dates.codes if body.dates else np.zeros(body.height, dtype=np.int64)
    found = kept & body.matching(r"(?i)^\W*(grand|sub)[ -]?total\W*$")
    for rows in (mentioned, plain):
        totals = _sums(body, rows, groups)
        parts = _sums(body, kept & ~rows, groups)
        if any(
            _agree(totals, levels * parts) for levels in (1, 2, 3, 4)
        ):  # each level of subtotals adds up to the whole
            found |= rows
            break
    body.skip(found, "total")
    if (left := plain & ~found).any() and (kept & ~plain).any():
        label = next(cell for cell in body.texts(int(left.argmax())) if names_a_total(cell))
        body.table.findings.notes.append(
            f"Warning: rows labelled {label!r} are read as data, as they are not the sum of the others."
        )
    return found


def sums_up(body: Body, row: int, kept: Bools) -> bool:
    """Whether a row without a label is the sum of all the rows, or of those just above it."""
    rows = np.arange(body.height)
    together = np.zeros(body.height, dtype=np.int64)
    breaks = np.flatnonzero(~kept[:row])
    block = kept & (rows < row) & (rows > (breaks[-1] if len(breaks) else -1))
    total = _sums(body, rows == row, together)
    return any(_agree(total, _sums(body, parts, together)) for parts in (kept, block) if parts.sum() > 1)


def _plainly_totals(body: Body) -> Bools:
    """Total; North Total, where North is a label too; and Total of anything, where another key is blank."""
    plain = body.matching(IS_TOTAL)
    columns = [column for column in body.labels.values() if column.labels.dtype == pl.String]
    blanks = [blank for column in columns if 0 < (blank := column.where(column.labels == "")).mean() < 0.5]
    for column in columns:
        labels = column.labels
        rest = labels.str.replace_all(HAS_TOTAL, "").str.strip_chars(" :-")
        plain |= column.where(
            (rest != labels) & (rest != "") & rest.is_in(labels.implode()) & labels.str.contains(HAS_TOTAL)
        )
        for blank in blanks:
            plain |= blank & column.where(labels.str.contains(r"(?i)^total\b"))
    return plain


def _sums(body: Body, rows: Bools, groups: np.ndarray) -> Floats:
    """The sum of these rows for each decimal mark, value column and group."""
    marks = (body.by_row(values) for values in (body.cells.point, body.cells.comma))
    size = int(groups.max()) + 1
    return np.array(
        [
            [np.bincount(groups[rows], np.nan_to_num(column[rows], posinf=0, neginf=0), size) for column in values]
            for values in marks
        ]
    )


def _agree(totals: Floats, sums: Floats) -> bool:
    close = np.abs(totals - sums) <= 0.005 * np.abs(totals)
    return any(mark[given != 0].mean() >= 0.8 for mark, given in zip(close, totals, strict=True) if given.any())
