"""Long rows as numbers: each row's series and date are indices into short sorted lists."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from lpf_core.errors import InputError, unknown_name
from lpf_core.ingest.coded import Coded, Codes, as_text, looked_up
from lpf_core.ingest.date_text import DateHints, period_of, read_dates
from lpf_core.ingest.extra_columns import ExtraColumns, driver_column
from lpf_core.ingest.frames import COLUMNS
from lpf_core.ingest.limits import MAX_ID_BYTES, MAX_MAGNITUDE, MAX_SERIES
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.calendar import DAY

Locate = Callable[[int], str]  # a row's index in the frame, to its place in words
_STOCK_HINT = "the column of --in-stock must hold true or false, or the share of the period with stock, from 0 to 1."
_SAMPLE_ROWS = 30_000
_EPOCH = datetime(1970, 1, 1).toordinal()
_TICKS_A_DAY = {"ms": DAY * 10**3, "us": DAY * 10**6, "ns": DAY * 10**9}


def frame_row(index: int) -> str:
    return f"row {index + 1}"


@dataclass(frozen=True)
class Rows:
    """The input's rows: row r holds `values[r]` for the series `ids[series[r]]` at `dates[date[r]]`."""

    ids: pl.Series
    dates: pl.Series
    series: Codes
    date: Codes
    values: Floats
    locate: Locate
    in_stock: Floats | None = None  # the share of each row's period with stock; NaN where it was not given
    extras: pl.DataFrame | None = None  # the drivers and labels of each row

    @staticmethod
    def of(
        ids: Coded,
        dates: Coded,
        values: Floats,
        locate: Locate,
        in_stock: Floats | None = None,
        extras: pl.DataFrame | None = None,
    ) -> "Rows":
        _check_ids(ids, locate)
        _check_dates(dates, locate)
        _check_values(values, locate)
        for row in np.flatnonzero((in_stock < 0) | (in_stock > 1))[:1] if in_stock is not None else ():
            raise InputError(f"{locate(int(row))}: {_STOCK_HINT}")
        return Rows(
            ids.labels.rename("unique_id"),
            dates.labels.rename("ds"),
            ids.codes,
            dates.codes,
            values,
            locate,
            in_stock,
            extras,
        )

    def take(self, rows: Ints) -> "Rows":
        ids = Coded(self.ids, self.series).take(rows)
        dates = Coded(self.dates, self.date).take(rows)
        in_stock = None if self.in_stock is None else self.in_stock[rows]
        extras = None if self.extras is None else self.extras[rows]
        return Rows.of(ids, dates, self.values[rows], lambda row: self.locate(int(rows[row])), in_stock, extras)

    def history(self) -> "Rows":
        """The rows up to each series' last value. Later ones hold the future values of its drivers."""
        last = self.bounds(~np.isnan(self.values))[1]
        first = self.extent[0]  # a series without any value keeps a row, to be reported
        return self.take(np.flatnonzero(self.date <= np.maximum(last, first)[self.series]))

    def with_extras(self) -> pl.DataFrame:
        """The rows as `unique_id, ds, y` and the extra columns."""
        columns = [self.ids.gather(self.series), self.dates.gather(self.date), pl.Series("y", self.values)]
        return pl.DataFrame([*columns, *(() if self.extras is None else self.extras)])

    def date_text(self, date: int) -> str:
        return re.sub(r"\.0+(?!\d)", "", self.dates.slice(int(date), 1).cast(pl.String)[0])

    def place_of_date(self, date: int) -> str:
        return self.locate(int(np.argmax(self.date == date)))

    def bounds(self, where: Any = slice(None)) -> tuple[Codes, Codes]:
        """Each series' first and last date among these rows; the last is -1 where it has none."""
        first = np.full(len(self.ids), len(self.dates) - 1, dtype=np.int32)
        last = np.full(len(self.ids), -1, dtype=np.int32)
        series = self.series[where]
        date = self.date[where]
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
        rows = np.flatnonzero(looked_up(chosen, self.series))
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


def rows_of(table: pl.DataFrame, locate: Locate, in_stock: str | None, extras: ExtraColumns) -> Rows:
    """Check a frame of `unique_id, ds, y` and code it. `in_stock` and `extras` name further columns."""
    for name, what in (("unique_id", "id"), ("ds", "date")):
        column = table[name].fill_nan(None) if table[name].dtype.is_float() else table[name]
        if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
            raise InputError(f"The column {name} holds {column.dtype}. Give one plain {what} a row.")
        if column.has_nulls():
            place = locate(column.is_null().arg_true()[0])
            raise InputError(f"{place}: the {what} is empty. Fill it in or remove the row.")
    check_series_count(table["unique_id"])
    ids = Coded.of(as_text(table["unique_id"]))
    dates = _dates(table["ds"], locate)
    others = [
        driver_column(table[name]) if name in extras.drivers else as_text(table[name]).replace("", None)
        for name in extras.settings
    ]
    shares = _shares(table[in_stock]) if in_stock else None
    return Rows.of(ids, dates, _values(table["y"], locate), locate, shares, pl.DataFrame(others) if others else None)


def needed_columns(headings: list[str], in_stock: str | None, extras: ExtraColumns) -> list[str]:
    """The columns that `rows_of` reads. Refuses a frame that lacks one."""
    wanted = extras.settings | ({in_stock: "in_stock"} if in_stock else {})
    if absent := [name for name in COLUMNS if name not in headings]:
        found = ", ".join(headings[:20])
        raise InputError(f"The data has no column {', '.join(absent)}. Rename to unique_id, ds and y; it has: {found}.")
    others = [name for name in headings if name not in COLUMNS]
    for name, setting in wanted.items():
        if name not in others:
            raise unknown_name(f"column for {setting}", name, others)
    return [*COLUMNS, *wanted]


def check_series_count(ids: pl.Series) -> None:
    """Refuse too many ids before any time is spent on sorting them."""
    if len(ids) > MAX_SERIES and ids.head(MAX_SERIES // 10).n_unique() > MAX_SERIES // 20:
        _check_count(ids.n_unique())


def _check_count(series: int) -> None:
    if series > MAX_SERIES:
        raise InputError(f"There are {series:,} series; the limit is {MAX_SERIES:,}. Check --id, or split the data.")


def _check_ids(ids: Coded, locate: Locate) -> None:
    _check_count(len(ids.labels))
    if (too_long := ids.labels.str.len_bytes() > MAX_ID_BYTES).any():
        place = locate(int(ids.where(too_long).argmax()))
        raise InputError(
            f"{place}: the id is longer than the limit of {MAX_ID_BYTES:,} bytes. Shorten it, or check --id."
        )


def _check_dates(dates: Coded, locate: Locate) -> None:
    labels = dates.labels
    if labels.dtype.is_integer():
        valid = labels.is_between(-(10**15), 10**15)
    else:
        days = labels.to_physical() // _TICKS_A_DAY.get(getattr(labels.dtype, "time_unit", ""), 1)
        valid = days.is_between(datetime.min.toordinal() - _EPOCH, datetime.max.toordinal() - _EPOCH)
    if not valid.all():
        raise InputError(f"{locate(int(dates.where(~valid).argmax()))}: the date is out of range. Correct it.")


def _dates(ds: pl.Series, locate: Locate) -> Coded:
    if ds.dtype == pl.Date or ds.dtype == pl.Datetime:
        return Coded.of(ds)
    if not (ds.dtype.is_numeric() or ds.dtype in (pl.String, pl.Categorical, pl.Enum)):
        raise InputError(f"The column ds holds {ds.dtype}. Give dates, times or whole period numbers.")
    coded = Coded.of(ds.cast(pl.Int64) if ds.dtype.is_integer() else as_text(ds))
    if ds.dtype.is_integer() and not 190_001 <= coded.labels[0] <= 21_001_231:
        return coded
    texts = coded.labels.cast(pl.String).str.strip_chars()
    # Numbers stay period numbers, so that forecasts join the frame, except those like 202401, which do not count on.
    counted = ds.dtype.is_numeric() and not all(len(text) in (6, 8) and period_of(text) for text in texts)
    hints = DateHints("periods" if counted else None)
    return coded.relabel(read_dates(texts, hints, lambda label: locate(coded.first_row(label))).values)


def _values(y: pl.Series, locate: Locate) -> Floats:
    if not (y.dtype.is_numeric() or y.dtype in (pl.Boolean, pl.Null, pl.String)):
        raise InputError(f"The column y holds {y.dtype}. Give numbers.")
    numbers = y.cast(pl.Float64, strict=False)
    if numbers.null_count() > y.null_count():
        row = (numbers.is_null() & y.is_not_null()).arg_true()[0]
        raise InputError(f"{locate(row)}: the value {y[row][:60]!r} is not a number. Correct it or leave it empty.")
    return numbers.to_numpy()


def _shares(column: pl.Series) -> Floats:
    if not (column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null)):
        raise InputError(f"The column {column.name} holds {column.dtype}, but {_STOCK_HINT}")
    return column.cast(pl.Float64).to_numpy()


def _check_values(values: Floats, locate: Locate) -> None:
    if np.fmax.reduce(values) > MAX_MAGNITUDE or np.fmin.reduce(values) < -MAX_MAGNITUDE:
        row = int(np.argmax(np.abs(values) > MAX_MAGNITUDE))
        raise InputError(
            f"{locate(row)}: {values[row]} is too large; the limit is {MAX_MAGNITUDE:g}. Correct it or leave it empty."
        )
