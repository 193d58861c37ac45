"""The day on which stock is counted, and where it and later days lie among the periods that are forecast.

A time is a number of periods from the start of the first forecast. It is below zero in a period that the sales cover
only in part, and there it follows the share of the demand that is still to come.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from lpf_core.drivers.dates import period_days
from lpf_core.errors import InputError
from lpf_core.ingest.ingested import Ingested
from lpf_core.ingest.period_lengths import days_a_period
from lpf_core.ingest.unit_names import DAYS_A_YEAR
from lpf_core.judgement.edits import Period, as_periods
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.calendar import DAY, Calendar, wall_seconds
from lpf_core.settings import MAX_HORIZON, MAX_LEAD_TIME

_EPOCH = date(1970, 1, 1)
_DIGITS = 9  # of a time, so that whole periods come out whole
_UNDATED_YEAR = 52.0  # periods, where the sales do not say how long one is
_KNOWN_PERIODS = MAX_HORIZON + 4 * MAX_LEAD_TIME  # ahead, whose days are worked out


def periods_a_year(calendar: Calendar) -> float:
    days = days_a_period(calendar.freq)
    return DAYS_A_YEAR / days if days else _UNDATED_YEAR


@dataclass(frozen=True)
class AsOf:
    """The moment at which stock is counted. Moments are seconds since 1970 by the local clock, or period numbers."""

    calendar: Calendar
    next_tick: int  # of the first forecast
    moment: int
    end_of_sales: int
    rest: float  # the share of the last period's demand that comes after the sales

    @staticmethod
    def of(sales: Ingested, day: date | None) -> "AsOf":
        calendar = sales.panel.calendar
        next_tick = sales.next_tick
        rest = 1 - sales.part_periods.get(next_tick - calendar.stride, 1.0)
        if calendar.kind == "number":
            return AsOf(calendar, next_tick, next_tick, next_tick, 0.0)
        if calendar.tick == "second":
            end = int(wall_seconds(calendar.dates(np.array([next_tick]), np.zeros(1, dtype=np.int64)))[0])
        elif sales.last_day is None:
            end = DAY * int(period_days(calendar, np.array([next_tick - calendar.stride]))[0, 1])
            rest = 0.0
        else:
            end = DAY * (sales.last_day + 1)
        found = AsOf(calendar, next_tick, max(end, DAY * (day - _EPOCH).days) if day else end, end, rest)
        if found.time > MAX_LEAD_TIME:
            raise InputError(
                f"as_of lies over {MAX_LEAD_TIME:,} periods after the last sales. Correct it, or leave it out."
            )
        return found

    @cached_property
    def time(self) -> float:
        return -self.rest if self.moment == self.end_of_sales else float(self.times_at(np.array([self.moment]))[0])

    @cached_property
    def periods_a_day(self) -> float:
        """NaN for period numbers of no given length."""
        return 1 / (days_a_period(self.calendar.freq) or np.nan)

    @cached_property
    def day(self) -> float:
        """The length of a day in moments."""
        return self.periods_a_day if self.calendar.kind == "number" else DAY

    @cached_property
    def year(self) -> float:
        return periods_a_year(self.calendar)

    def later(self, moment: float, periods: float) -> float:
        """The moment so many periods after one, on the nearest day. A part of a period counts by its mean days."""
        if self._is_even:
            return moment + periods * self.calendar.stride
        if periods % 1:
            return moment + DAY * max(round(periods / self.periods_a_day), 1)
        times, moments = self._clock
        return DAY * round(float(np.interp(np.interp(moment, moments, times) + periods, times, moments)) / DAY)

    def moment_at(self, times: Floats | float) -> Floats:
        """The moments of some times by the clock. Each is the start of a period where it is whole."""
        if self._is_even:
            return np.asarray(self.end_of_sales + times * self.calendar.stride, dtype=np.float64)
        return np.asarray(np.interp(times, *self._clock))

    def moment_of(self, times: Floats) -> Floats:
        """The inverse of `times_at`."""
        left = -self._by_the_clock(np.array([self.end_of_sales]))[0]
        by_clock = np.where(times < 0, times * left / self.rest, times) if self.rest else times
        return np.maximum(self.moment_at(by_clock).round(3), self.moment)

    def dates(self, moments: Floats) -> pl.Series:
        """Some moments in the type of the sales' dates, and null for NaN."""
        calendar = self.calendar
        whole = pl.Series(np.floor(moments.round(6)), nan_to_null=True).cast(pl.Int64)
        if calendar.kind == "number":
            return whole
        if not self._is_even:
            whole = whole // DAY * DAY
        clock = (1000 * whole).cast(pl.Datetime("ms"))
        if calendar.time_zone:
            after_gap = (clock + timedelta(hours=1)).dt.replace_time_zone(
                calendar.time_zone, ambiguous="earliest", non_existent="null"
            )
            zoned = clock.dt.replace_time_zone(calendar.time_zone, ambiguous="earliest", non_existent="null")
            clock = zoned.fill_null(after_gap)
        return clock.cast(calendar.dtype)

    def times_of(self, ds: pl.Series) -> Floats:
        """The times of some dates, and NaN for one that is null."""
        return self.times_at(self.moments_or_nan(ds))

    def has_passed(self, ds: pl.Series) -> pl.Series:
        return pl.Series(self.moments_or_nan(ds) < self.moment)

    def times_after(self, days: Floats, ds: pl.Series) -> Floats:
        """The times that lie so many days after some dates. NaN gives NaN."""
        starts = self.moments_of(ds)
        if self.calendar.kind == "number":
            return self.times_at(starts) + days / (days_a_period(self.calendar.freq) or np.nan)
        times = self.times_at(starts + np.rint(DAY * np.nan_to_num(days)).astype(np.int64))
        return np.where(np.isnan(days), np.nan, times)

    def describe(self) -> list[str]:
        """When stock is counted, for the notes of a run."""
        if self.calendar.kind == "number":
            return []
        day = _EPOCH + timedelta(self.moment // DAY)
        time = self.time
        line = (
            f"Stock is taken to be that of {day}."
            if self.moment % DAY
            else f"Stock is taken to be that at the start of {day}."
        )
        if time % 1:
            line += f" The {-time % 1:.0%} of that period's demand that is still to come is taken off it."
        if time < 1:
            return [line]
        last = _EPOCH + timedelta((self.end_of_sales - 1) // DAY)
        return [line, f"Warning: the sales end on {last}, {(day - last).days:,} days before as_of. Add the later ones."]

    def moments_of(self, ds: pl.Series) -> Ints:
        return ds.to_numpy() if self.calendar.kind == "number" else wall_seconds(ds)

    def moment_of_period(self, ds: Period) -> int:
        return int(self.moments_of(as_periods([ds], self.calendar))[0])

    def moments_or_nan(self, ds: pl.Series) -> Floats:
        moments = np.full(len(ds), np.nan)
        moments[ds.is_not_null().to_numpy()] = self.moments_of(ds.drop_nulls())
        return moments

    def times_at(self, moments: Ints | Floats) -> Floats:
        times = self._by_the_clock(moments)
        left = -self._by_the_clock(np.array([self.end_of_sales]))[0]
        return np.where(times < 0, times * self.rest / left, times).round(_DIGITS) if left > 0 else times.round(_DIGITS)

    def _by_the_clock(self, moments: Ints | Floats) -> Floats:
        if self._is_even:
            return (moments - self.end_of_sales) / self.calendar.stride
        times, known = self._clock
        beyond = (moments - moments.clip(known[0], known[-1])) / DAY * self.periods_a_day
        return np.asarray(np.interp(moments, known, times) + beyond)

    @property
    def _is_even(self) -> bool:
        return self.calendar.tick in ("number", "second")

    @cached_property
    def _clock(self) -> tuple[Floats, Floats]:
        """The times and the moments of the start and the end of each period. Between business days no time passes."""
        steps = np.arange(-2, _KNOWN_PERIODS)
        days = period_days(self.calendar, self.next_tick + steps * self.calendar.stride)
        return np.column_stack([steps, steps + 1.0]).ravel(), (DAY * days).ravel().astype(np.float64)
