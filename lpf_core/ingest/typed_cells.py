"""A column's cells as the kind that a condition compares them as."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.coded import Coded, as_text
from lpf_core.ingest.condition import Kind
from lpf_core.ingest.date_text import DateHints, read_dates
from lpf_core.ingest.rows import Locate

ReadNumbers = Callable[[pl.Series, Locate], pl.Series]  # distinct texts, and the place of each, to numbers


def plain_numbers(texts: pl.Series, place: Locate) -> pl.Series:
    numbers = texts.replace({"true": "1", "false": "0"}).cast(pl.Float64, strict=False)
    for at in numbers.is_null().arg_true().head(1):
        raise InputError(f"{place(at)}: {texts[at][:60]!r} is not a number.")
    return numbers


@dataclass(frozen=True)
class CellReader:
    """How the texts of one table spell numbers, truth values and dates."""

    numbers: ReadNumbers = plain_numbers
    truths: ReadNumbers = plain_numbers
    dates: DateHints = DateHints()  # noqa: RUF009
    time_zone: str | None = None

    def read(self, column: pl.Series, kind: Kind, locate: Locate) -> pl.Series:
        if kind == "any":
            return self._as_it_seems(column, locate)
        if kind in ("number", "truth") and (column.dtype.is_numeric() or column.dtype == pl.Boolean):
            numbers = column.cast(pl.Float64).fill_nan(None)
            return numbers != 0 if kind == "truth" else numbers
        if kind in ("day", "time") and column.dtype in (pl.Date, pl.Datetime):
            return self._local(column, kind)
        texts = as_text(column).str.strip_chars().fill_null("")
        if kind == "text":
            return texts
        if kind == "text or null":
            return texts.replace("", None)
        try:
            return self._converted(Coded.of(texts.replace("", None)), kind, locate)
        except InputError as error:
            what = {"number": "a number", "truth": "true or false"}.get(kind, "a date")
            raise InputError(f"where compares the column {column.name!r} with {what}. {error}") from None

    def _converted(self, cells: Coded, kind: Kind, locate: Locate) -> pl.Series:
        def place(label: int) -> str:
            return locate(cells.first_row(label))

        texts = cells.labels.drop_nulls()
        if kind == "number":
            values = self.numbers(texts, place)
        elif kind == "truth":
            values = self.truths(texts.str.to_lowercase(), place) != 0
        else:
            dates = read_dates(texts, self.dates, place).values if len(texts) else pl.Series(dtype=pl.Date)
            if dates.dtype.is_integer():
                raise InputError(f"{place(0)}: {texts[0][:60]!r} is not a date.")
            values = self._local(dates, kind)
        return values.extend_constant(None, 1).gather(cells.codes)

    def _local(self, dates: pl.Series, kind: Kind) -> pl.Series:
        if getattr(dates.dtype, "time_zone", None):
            dates = dates.dt.convert_time_zone(self.time_zone) if self.time_zone else dates
            dates = dates.dt.replace_time_zone(None)
        return dates.cast(pl.Date if kind == "day" else pl.Datetime("us"))

    def _as_it_seems(self, column: pl.Series, locate: Locate) -> pl.Series:
        kinds: tuple[Kind, ...] = ("time",) if column.dtype.is_temporal() else ("number", "time")
        for kind in kinds:
            with suppress(InputError):
                return self.read(column, kind, locate)
        return self.read(column, "text", locate)
