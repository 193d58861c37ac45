"""Long rows as numbers: each row's series and date are indices into short sorted lists."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lpf_core.arrays import Floats, Ints
from lpf_core.errors import InputError
from lpf_core.panel.limits import MAX_ID_BYTES, MAX_MAGNITUDE, MAX_SERIES

Locate = Callable[[int], str]  # a row's index in the frame, to its place in words
Codes = NDArray[np.int32]
_COLUMNS = ("unique_id", "ds", "y")
_SAMPLE_ROWS = 30_000


def frame_row(index: int) -> str:
    return f"row {index + 1}"


@dataclass(frozen=True)
class Rows:
    """Row r holds `values[r]` for the series `ids[series[r]]` at `dates[date[r]]`."""

    ids: pl.Series
    dates: pl.Series
    series: Codes
    date: Codes
    values: Floats
    locate: Locate

    def place_of_date(self, date: int) -> str:
        return self.locate(int(np.argmax(self.date == date)))

    def bounds(self, where: Any = slice(None)) -> tuple[Codes, Codes]:
        """Each series' first and last date among these rows; the last is -1 where it has none."""
        first = np.full(len(self.ids), len(self.dates) - 1, dtype=np.int32)
        last = np.full(len(self.ids), -1, dtype=np.int32)
        series, date = self.series[where], self.date[where]
        np.minimum.at(first, series, date)
        np.maximum.at(last, series, date)
        return first, last

    @cached_property
    def extent(self) -> tuple[Codes, Codes]:
        return self.bounds()

    @cached_property
    def neighbours(self) -> tuple[Ints, Ints]:
        """Dates that follow one another within a series, from a sample of the series; failing that, in the panel."""
        chosen = np.arange(len(self.ids)) % (len(self.series) // _SAMPLE_ROWS + 1) == 0
        rows = np.flatnonzero(chosen[self.series])
        keys = np.sort(self.series[rows].astype(np.int64) * len(self.dates) + self.date[rows])
        series, date = np.divmod(keys, len(self.dates))
        follows = (np.diff(series) == 0) & (np.diff(date) > 0)
        if not follows.any():
            return np.arange(len(self.dates) - 1), np.arange(1, len(self.dates))
        return date[:-1][follows], date[1:][follows]

    def common_step(self, ticks: Ints) -> int:
        """The largest number of ticks that divides every distance within a series; 0 for a single date."""
        early, late = self.neighbours
        step = int(np.gcd.reduce(ticks[late] - ticks[early]))
        if step == 1 or step == np.gcd.reduce(np.diff(ticks)):
            return step
        elapsed = pl.Series(ticks[self.date] - ticks[self.extent[0]][self.series]).unique().to_numpy()
        return int(np.gcd.reduce(elapsed)) or step


def rows_of(frame: Any, locate: Locate = frame_row) -> Rows:
    """Check a frame of `unique_id, ds, y` and code it."""
    table = _as_polars(frame)
    if table.is_empty():
        raise InputError("The data has no rows. Give at least one row of unique_id, ds and y.")
    for name, what in (("unique_id", "id"), ("ds", "date")):
        if table[name].has_nulls():
            place = locate(table[name].is_null().arg_true()[0])
            raise InputError(f"{place}: the {what} is empty. Fill it in or remove the row.")
    ids, series = _code_ids(table["unique_id"], locate)
    dates, date = _code_dates(_typed_dates(table["ds"], locate))
    return Rows(ids, dates, series, date, _values(table["y"], locate), locate)


def _as_polars(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    is_pandas = type(frame).__module__.startswith("pandas") and hasattr(frame, "columns")
    if is_pandas:
        frame = frame.reset_index() if set(frame.index.names) & set(_COLUMNS) - set(frame.columns) else frame
    elif hasattr(frame, "__arrow_c_stream__") and not isinstance(frame, pl.DataFrame):
        frame = pl.DataFrame(frame)
    elif not isinstance(frame, pl.DataFrame):
        raise InputError(f"Give a polars or pandas frame or an Arrow table, not a {type(frame).__name__}.")
    if absent := [name for name in _COLUMNS if name not in frame.columns]:
        found = ", ".join(str(name) for name in list(frame.columns)[:20])
        raise InputError(f"The data has no column {', '.join(absent)}. Rename to unique_id, ds and y; it has: {found}.")
    if is_pandas:
        return pl.DataFrame({name: _from_pandas(frame[name]) for name in _COLUMNS})
    return frame.select(_COLUMNS)


def _from_pandas(column: Any) -> pl.Series:
    if str(column.dtype).startswith("period"):
        column = column.dt.to_timestamp()
    try:
        return pl.from_pandas(column)
    except (TypeError, ValueError):  # objects of mixed types
        return pl.from_pandas(column.astype("string"))


def id_text(ids: pl.Series) -> pl.Series:
    """Ids as text. Whole numbers that a spreadsheet or pandas made floats lose their `.0`."""
    if ids.dtype.is_nested() or ids.dtype == pl.Object:
        raise InputError(f"The column {ids.name!r} holds {ids.dtype}. Ids must be text or numbers.")
    text = ids.cast(pl.String)
    return text.str.strip_suffix(".0") if ids.dtype.is_float() else text


def _code_ids(column: pl.Series, locate: Locate) -> tuple[pl.Series, Codes]:
    text = id_text(column)
    head = text.head(1000)
    in_runs = (head != head.shift()).sum() < len(head) // 3
    runs = text.rle().struct.unnest() if in_runs else text.to_frame("value")
    ids = runs["value"].unique()
    if len(ids) > MAX_SERIES:
        raise InputError(f"There are {len(ids):,} series; the limit is {MAX_SERIES:,}. Check --id, or split the data.")
    if (too_long := ids.str.len_bytes() > MAX_ID_BYTES).any():
        place = locate(text.is_in(ids.filter(too_long).implode()).arg_true()[0])
        raise InputError(
            f"{place}: the id is longer than the limit of {MAX_ID_BYTES:,} bytes. Shorten it, or check --id."
        )
    ids = ids.sort().rename("unique_id")
    codes = runs["value"].cast(pl.Enum(ids)).to_physical().cast(pl.Int32).to_numpy()
    return ids, np.repeat(codes, runs["len"].to_numpy()) if in_runs else codes


def _typed_dates(ds: pl.Series, locate: Locate) -> pl.Series:
    if ds.dtype == pl.Date or ds.dtype == pl.Datetime:
        return ds
    if ds.dtype.is_integer():
        return ds.cast(pl.Int64)
    raise InputError(f"The column ds holds {ds.dtype}. Give dates, times or whole period numbers.")


def _code_dates(ds: pl.Series) -> tuple[pl.Series, Codes]:
    stamps = ds.to_physical().to_numpy()
    low, high = int(stamps.min()), int(stamps.max())
    if high - low < 1_000_000:
        since = stamps - low
        seen = np.zeros(high - low + 1, dtype=np.bool_)
        seen[since] = True
        distinct = np.flatnonzero(seen) + low
        codes = (np.cumsum(seen, dtype=np.int32) - 1)[since]
    else:
        distinct = ds.to_physical().unique().sort().to_numpy()
        codes = np.searchsorted(distinct, stamps).astype(np.int32)
    return pl.Series("ds", distinct).cast(ds.to_physical().dtype).cast(ds.dtype), codes


def _values(y: pl.Series, locate: Locate) -> Floats:
    if not (y.dtype.is_numeric() or y.dtype in (pl.Boolean, pl.Null, pl.String)):
        raise InputError(f"The column y holds {y.dtype}. Give numbers.")
    numbers = y.cast(pl.Float64, strict=False)
    if numbers.null_count() > y.null_count():
        row = (numbers.is_null() & y.is_not_null()).arg_true()[0]
        raise InputError(f"{locate(row)}: the value {y[row][:60]!r} is not a number. Correct it or leave it empty.")
    values = numbers.to_numpy()
    if np.fmax.reduce(values) > MAX_MAGNITUDE or np.fmin.reduce(values) < -MAX_MAGNITUDE:
        row = int(np.argmax(np.abs(values) > MAX_MAGNITUDE))
        raise InputError(
            f"{locate(row)}: the value {values[row]} is beyond the limit of {MAX_MAGNITUDE:g}. Correct it or leave it empty."
        )
    return values
