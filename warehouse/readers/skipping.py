"""Tell the rows of data from blank rows, headings, totals and footers. A row that may be data is never skipped."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.arrays import Bools
from lpf_core.errors import InputError
from lpf_core.panel.coded import Coded
from lpf_core.panel.date_text import period_of
from warehouse.readers.layout import Layout
from warehouse.readers.numbers import Cells
from warehouse.readers.report import MAX_LISTED_ROWS
from warehouse.readers.table import Table, clean
from warehouse.readers.vocabulary import HAS_TOTAL, IS_TOTAL, names_a_total

_SUMMARY = r"(?i)^\W*(average|avg|mean|median|min(imum)?|max(imum)?|count|mittelwert|moyenne|promedio)\W*$"


@dataclass(frozen=True)
class Body:
    """The loaded rows. `cells` holds the value columns end to end."""

    table: Table
    layout: Layout
    labels: dict[str, Coded]  # every column that was loaded and is not a value
    dates: Coded | None
    cells: Cells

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

    def place(self, row: int) -> str:
        return f"{self.table.name}, row {self.table.first_row + row}"

    def skip(self, rows: Bools, reason: str) -> None:
        chosen = np.flatnonzero(rows)
        for row in chosen[:MAX_LISTED_ROWS].tolist():
            self.table.findings.skip(self.table.first_row + row, reason, self.texts(row))
        self.table.findings.unlisted += max(0, len(chosen) - MAX_LISTED_ROWS)

    def rough_sums(self, rows: Bools, groups: np.ndarray) -> np.ndarray:
        """The sum of these rows, for each decimal mark, value column and group."""
        marks = [
            self.by_row(self.cells.parts[mark].fill_null(0).fill_nan(0).to_numpy())
            for mark in ("point", "comma")
            if mark in self.cells.parts.columns
        ]
        size = int(groups.max()) + 1
        return np.array([[np.bincount(groups[rows], column[rows], size) for column in values] for values in marks])


@dataclass(frozen=True)
class Kept:
    rows: Bools
    headings: Bools


def data_rows(body: Body, any_date: bool) -> Kept:
    """`any_date` takes every text with a digit for a date, as the user has given its form."""
    numbered = body.by_row(body.cells.number).any(axis=0)
    worded = body.by_row(body.cells.unreadable).any(axis=0)
    dated = _dated(body.dates, any_date) if body.dates else None
    if dated is not None and dated.all():
        kept, headings = dated, ~dated
    else:
        filled = sum(
            (column.where(column.labels.cast(pl.String) != "").astype(np.int16) for column in body.labels.values()),
            np.zeros(body.height, np.int16),
        )
        silent = body.by_row(body.cells.blank).all(axis=0)
        blank = silent & ((filled == 0) | ~body.matching(r"[^\s=_*`~+|-]"))
        blank |= ~numbered & ~worded & (filled == 0)
        repeated = _repeats_header(body)
        kept = (
            dated & ~repeated
            if dated is not None
            else _period_rows(body, filled, numbered, worded, silent, ~blank & ~repeated)
        )
        body.skip(blank & ~kept, "blank")
        body.skip(repeated & ~blank, "repeated header")
        odd = ~kept & ~blank & ~repeated
        headings = _explain(body, odd, kept, numbered) & (filled == 1) & silent
    if not kept.any():
        raise InputError(f"{body.table.name} has no rows of data. Check --time, --date-format and --rows.")
    return Kept(kept & ~_total_rows(body, kept), headings)


def _dated(dates: Coded, any_date: bool) -> Bools:
    """Rows whose date cell is meant as a date. Whether it is a valid one is settled later, for all files at once."""
    if dates.labels.dtype != pl.String:
        return dates.where(dates.labels.is_not_null())
    labels = dates.labels
    sure = labels.str.contains(r"\d" if any_date else r"^-?\d[\d\s.,:/TWMQZ+-]*$").to_numpy(writable=True)
    for index in np.flatnonzero(~sure & labels.str.contains(r"\d").to_numpy()).tolist():
        sure[index] = period_of(labels[index]) is not None
    return dates.where(pl.Series(sure) & ~labels.str.contains(HAS_TOTAL) & ~labels.str.contains(r"^\d+-[WMQ]$"))


def _repeats_header(body: Body) -> Bools:
    if body.cells.raw.dtype != pl.String:
        return np.zeros(body.height, dtype=np.bool_)
    same = [
        body.cells.raw.slice(at * body.height, body.height).str.strip_chars().eq_missing(name).to_numpy()
        for at, name in enumerate(body.layout.values[:3])
    ]
    return np.all(same, axis=0) & (body.layout.shape == "periods" or ~body.matching(r"^\d{4}-\d\d"))


def _period_rows(body: Body, filled: np.ndarray, numbered: Bools, worded: Bools, silent: Bools, rest: Bools) -> Bools:
    """With a column for each period: rows with values, and series that have none."""
    if not numbered.any():
        return rest
    last = body.height - 1 - int(numbered[::-1].argmax())
    inside = np.arange(body.height) <= last
    usual = np.median(filled[numbered & rest]) if (numbered & rest).any() else 0
    first = int(numbered.argmax())
    units = worded & ~numbered & ((np.arange(body.height) < first) | ~inside)
    unlabelled = (filled == 0) & (usual > 0)
    return rest & ~units & ~unlabelled & ~body.matching(_SUMMARY) & (~silent | ((filled >= max(usual, 2)) & inside))


def _explain(body: Body, odd: Bools, kept: Bools, numbered: Bools) -> Bools:
    """Skip each odd row for its reason, or refuse it. Gives the rows of mere text within the table."""
    rows = np.arange(body.height)
    below = rows > (rows[kept][-1] if kept.any() else body.height)
    totals = odd & (body.matching(HAS_TOTAL) | body.matching(_SUMMARY))
    body.skip(totals, "total")
    known = (
        {name: set(column.take(kept).labels) for name, column in body.labels.items() if name in body.layout.keys}
        if (odd & ~totals).any()
        else {}
    )
    text = odd & ~totals
    for row in np.flatnonzero(text)[:20_000].tolist():
        date = str(body.dates[row] or "") if body.dates else ""
        cells = list(filter(None, body.texts(row)))
        has_id = any(body.labels[name][row] in ids for name, ids in known.items() if body.labels[name][row])
        if numbered[row]:
            is_footer = (
                below[row]
                and not has_id
                and any(re.search(r"[^\W\d_]{3}", cell) for cell in cells)
                and not (re.search(r"\d", date) and len(date) < 20)
                and (date or not known or len(cells) < 3)
            )
            if not is_footer and not (not date and not has_id and _sums_up(body, row, kept)):
                raise _not_data(body, row, date)
        elif (
            len(cells) == 1
            and len(re.findall(r"[;\t|,] ?-?\d", cells[0])) >= max(1, min(len(body.table.columns) - 1, 2))
            and not re.search(r"[^\W\d_] [^\W\d_].* ", cells[0])
            and not re.search(r", \d{4}", cells[0])
        ):
            raise InputError(
                f"{body.place(row)}: {cells[0][:60]!r} is not split into columns like the other rows. Correct it."
            )
        elif has_id and date and not below[row] and len(cells) > 1:
            raise _not_data(body, row, date)
    if (late := np.flatnonzero(text & numbered)).size and late[-1] > np.flatnonzero(text)[:20_000][-1]:
        raise _not_data(body, int(late[-1]), "")
    body.skip(text & below, "footer")
    body.skip(text & ~below & numbered, "total")
    body.skip(text & ~below & ~numbered, "no date or value" if body.dates else "no value")
    return text & ~below & ~numbered


def _not_data(body: Body, row: int, date: str) -> InputError:
    if date:
        return InputError(
            f"{body.place(row)}: {date[:60]!r} is not a date. Correct it, or give the form with --date-format (such as %d/%m/%Y)."
        )
    what = "date" if body.dates else "id"
    return InputError(
        f"{body.place(row)}: it has a value but no {what}. Fill it in, remove the row, or leave it out with --rows."
    )


def _sums_up(body: Body, row: int, kept: Bools) -> bool:
    """Whether a row without a label is the sum of all the rows, or of those just above it."""
    rows, together = np.arange(body.height), np.zeros(body.height, dtype=np.int64)
    breaks = np.flatnonzero(~kept[:row])
    block = kept & (rows < row) & (rows > (breaks[-1] if len(breaks) else -1))
    total = body.rough_sums(rows == row, together)
    return any(_agree(total, body.rough_sums(parts, together)) for parts in (kept, block) if parts.sum() > 1)


def _agree(totals: np.ndarray, sums: np.ndarray) -> bool:
    close = np.abs(totals - sums) <= 0.005 * np.abs(totals)
    return any(mark[given != 0].mean() >= 0.8 for mark, given in zip(close, totals, strict=True) if given.any())


def _total_rows(body: Body, kept: Bools) -> Bools:
    """Rows with dates and values that only add up others. A product may well be called Total, so the sums are checked."""
    found = np.zeros(body.height, dtype=np.bool_)
    columns = {
        name: column
        for name, column in body.labels.items()
        if name not in body.layout.times and column.labels.dtype == pl.String
    }
    suspects = {
        name: flags for name, column in columns.items() if (flags := column.labels.str.contains(HAS_TOTAL)).any()
    }
    if not suspects:
        return found
    plain = body.matching(IS_TOTAL)
    for name, flags in suspects.items():
        column, labels = columns[name], set(columns[name].labels)
        rest = column.labels.str.replace_all(HAS_TOTAL, "").str.strip_chars(" :-")
        plain |= column.where(flags & rest.is_in(labels - {""}))  # North Total
        for other in columns.values():
            plain |= (
                column.where(flags)
                & other.where(other.labels == "")
                & (other.where(other.labels == "")[kept].mean() < 0.5)
                & column.where(column.labels.str.contains(r"(?i)^total|total$") & ~column.labels.str.contains(","))
            )
    groups = body.dates.codes if body.dates else np.zeros(body.height, dtype=np.int64)
    for rows in (plain & kept, body.matching(HAS_TOTAL) & kept):
        if rows.any() and (kept & ~rows).any():
            totals, parts = body.rough_sums(rows, groups), body.rough_sums(kept & ~rows, groups)
            if any(_agree(totals, levels * parts) for levels in (1, 2, 3, 4)):
                found = rows
                break
    found = found | (kept & body.matching(r"(?i)^\W*(grand|sub)[ -]?total\W*$"))
    body.skip(found, "total")
    if (left := plain & kept & ~found).any() and (kept & ~plain).any():
        label = next(cell for cell in body.texts(int(left.argmax())) if names_a_total(cell))
        body.table.findings.notes.append(
            f"Warning: rows labelled {label!r} are read as data, as they are not the sum of the others."
        )
    return found
