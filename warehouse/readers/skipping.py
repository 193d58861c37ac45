"""Tell the rows of data from blank rows, headings, totals and footers. A row that may be data is never skipped."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lpf_core.errors import InputError
from lpf_core.ingest.coded import Coded
from lpf_core.ingest.date_text import COUNTED, period_of
from lpf_core.ingest.vocabulary import HAS_TOTAL
from lpf_core.numeric.arrays import Bools
from warehouse.readers.body import Body
from warehouse.readers.totals import sums_up, total_rows

_SUMMARY = r"(?i)^\W*(average|avg|mean|median|min(imum)?|max(imum)?|count|mittelwert|moyenne|promedio)\W*$"
_COUNT = r"(?i):$|\b(rows?|records?|lines|entries|count|number of|page|checksum|zeilen|anzahl|seite|lignes)\b"
_NOT_A_RULE = r"[^\s=_*`~+|-]"
_UNSPLIT = r"\d[;\t|,] ?-?\d|[;\t|]-?\d| -?\d[\d.,]*$"
_DATE_WITHIN = r"\d{4}-\d\d|\d[./]\d\d?[./]\d"
_MAX_UNLABELLED_TOTALS = 2000


@dataclass(frozen=True)
class Kept:
    """The rows of data, and the headings that stood between them."""

    rows: Bools
    headings: Bools


@dataclass(frozen=True)
class _Traits:
    numbered: Bools  # some value is a number
    worded: Bools  # some value is text
    silent: Bools  # every value is blank
    filled: NDArray[np.int16]  # how many of the other cells are not

    @staticmethod
    def of(body: Body) -> "_Traits":
        filled = np.zeros(body.height, dtype=np.int16)
        for column in body.labels.values():
            filled += column.where(column.labels.cast(pl.String).str.contains(_NOT_A_RULE))
        cells = body.cells
        numbered, worded, spoken = (
            np.logical_or.reduce(body.by_row(flags)) for flags in (cells.number, cells.unreadable, ~cells.blank)
        )
        return _Traits(numbered, worded, ~spoken, filled)


def data_rows(body: Body, any_date: bool, wanted: Callable[[Bools], Bools] | None) -> Kept:
    """The rows of data. `any_date` takes every text with a digit for a date, as the user has given its form.

    `wanted` gives those of some rows that meet `where`. One that does not may lack its date, as an unsent order does.
    """
    dated = _dated(body.dates, any_date) if body.dates else None
    if dated is not None and dated.all():
        return Kept(dated & ~total_rows(body, dated), ~dated)
    traits = _Traits.of(body)
    repeated = _repeats_header(body)
    blank = ~traits.numbered & (traits.filled == 0) & ~repeated
    kept = dated if dated is not None else _series_rows(body, traits, ~blank & ~repeated)
    if wanted and body.dates:
        undated = body.dates.where(body.dates.labels.cast(pl.String).fill_null("") == "")
        undated &= traits.numbered & body.has_id_of(undated) & ~body.matching(HAS_TOTAL)
        kept = kept | (undated & ~wanted(undated)) if undated.any() else kept
    odd = ~kept & ~blank & ~repeated
    below = np.arange(body.height) > (np.flatnonzero(kept)[-1] if kept.any() else body.height)
    totals = odd & (body.matching(HAS_TOTAL) | body.matching(_SUMMARY))
    text = odd & ~totals
    _refuse_broken_rows(body, traits, text, kept, below)
    if not kept.any():
        raise InputError(f"{body.table.name} has no rows of data. Check --time, --date-format and --rows.")
    inside = text & ~below & ~traits.numbered
    body.skip(blank & ~kept, "blank")
    body.skip(repeated & ~kept, "repeated header")
    body.skip(totals | (text & ~below & traits.numbered), "total")
    body.skip(text & below, "footer")
    body.skip(inside, "no date or value" if body.dates else "no value")
    return Kept(kept & ~total_rows(body, kept), inside & (traits.filled == 1) & traits.silent)


def _dated(dates: Coded, any_date: bool) -> Bools:
    """Rows whose date cell is meant as a date. Whether it is a valid one is settled later, for all files at once."""
    labels = dates.labels
    if labels.dtype != pl.String:
        return dates.where(labels.is_not_null())
    sure = labels.str.contains(r"\d" if any_date else r"^-?\d[\d\s.,:/TWMQZ+-]*$").to_numpy(writable=True)
    sure |= labels.str.contains(COUNTED).to_numpy()
    unsure = ~sure & labels.str.contains(r"\d").to_numpy()
    days = Coded.of(labels.filter(unsure).str.replace(r"\d\d?:\d\d(:\d\d)?", "00:00"))
    sure[unsure] = np.array([period_of(day) is not None for day in days.labels], dtype=np.bool_)[days.codes]
    return dates.where(pl.Series(sure) & ~labels.str.contains(HAS_TOTAL) & ~labels.str.contains(r"^\d+-[WMQ]$"))


def _repeats_header(body: Body) -> Bools:
    same = np.full(body.height, body.cells.raw.dtype == pl.String)
    for at, name in enumerate(body.layout.values[:3] if same.any() else []):
        same &= body.cells.raw.slice(at * body.height, body.height).str.strip_chars().eq_missing(name).to_numpy()
    for name in body.layout.keys[:1] if body.layout.shape == "periods" else []:
        if (other := body.labels[name].where(body.labels[name].labels == name) & ~same).any():
            row = body.table.first_row + int(other.argmax())
            raise InputError(
                f"{body.table.name}, row {row}: a second table starts here. Choose one with --rows 1-{row - 1} or "
                f"--rows {row}-, or save each in a file or sheet of its own."
            )
    return same


def _series_rows(body: Body, traits: _Traits, rest: Bools) -> Bools:
    """With a column for each period: the rows with values, and the series that have none."""
    valued = traits.numbered & rest
    if not valued.any():
        return rest
    rows = np.arange(body.height)
    first, last = rows[valued][[0, -1]]
    usual = np.median(traits.filled[valued])
    units = traits.worded & ~traits.numbered & ((rows < first) | (rows > last))
    unlabelled = (traits.filled == 0) & (usual > 0)
    heading = traits.silent & ((traits.filled < max(usual, 2)) | (rows > last))
    return rest & ~units & ~unlabelled & ~heading & ~body.matching(_SUMMARY)


def _refuse_broken_rows(body: Body, traits: _Traits, odd: Bools, kept: Bools, below: Bools) -> None:
    """Refuse the odd rows that are faulty data, and not text or totals around the data."""
    if not odd.any():
        return
    has_id = body.has_id_of(kept)
    has_date = body.dates.where(body.dates.labels.cast(pl.String) != "") if body.dates else np.zeros_like(odd)
    lone = odd & traits.silent & (traits.filled == 1)
    for row in np.flatnonzero(lone & body.matching(_UNSPLIT) & body.matching(_DATE_WITHIN)).tolist():
        text = "".join(body.texts(row))
        if len(re.findall(r"[^\W\d_]{2,}", text)) < len(body.table.columns) and ": " not in text:
            raise InputError(
                f"{body.place(row)}: {text[:60]!r} is not split into columns like the other rows. Correct it."
            )
    if (garbled := odd & ~traits.numbered & has_id & has_date & ~below).any():
        raise _not_data(body, int(garbled.argmax()))
    for count, row in enumerate(np.flatnonzero(odd & traits.numbered).tolist()):
        if below[row] and not has_id[row] and _is_footer(body, row):
            continue
        if has_date[row] or count > _MAX_UNLABELLED_TOTALS or not sums_up(body, row, kept):
            raise _not_data(body, row)


def _is_footer(body: Body, row: int) -> bool:
    """A line such as `Rows, 54` below the table, or a few figures that somebody worked out there."""
    if not body.dates:
        return bool(body.by_row(body.cells.number)[:, row].mean() < 0.25)
    counts = any(re.search(_COUNT, str(column[row] or "")) for column in body.labels.values())
    return counts and not re.search(r"[0-9]", str(body.dates[row] or ""))


def _not_data(body: Body, row: int) -> InputError:
    if body.dates and (date := str(body.dates[row] or "")):
        return InputError(
            f"{body.place(row)}: {date[:60]!r} is not a date. Correct it, or give the form with --date-format "
            "(such as %d/%m/%Y)."
        )
    what = "date" if body.dates else "id"
    return InputError(
        f"{body.place(row)}: it has a value but no {what}. Fill it in, remove the row, or leave it out with --rows."
    )
