"""The day on which stock is counted, and where it and later days lie among the periods that are forecast.

A time is a number of periods from the start of the first forecast. It is below zero in a period that the sales cover
only in part, and there it follows the share of the demand that is still to come.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from lpf_core.drivers.dates import period_days
from lpf_core.errors import InputError
from lpf_core.ingest.to_panel import Ingested
from lpf_core.inputs.units import days_a_period
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.calendar import DAY, Calendar, wall_seconds
from lpf_core.settings import MAX_LEAD_TIME

_EPOCH = date(1970, 1, 1)
_DIGITS = 9  # of a time, so that whole periods come out whole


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
        panel = sales.panel
        calendar = panel.calendar
        next_tick = int((panel.starts + sales.lengths * calendar.stride).max())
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

    @property
    def time(self) -> float:
        return -self.rest if self.moment == self.end_of_sales else float(self._times(np.array([self.moment]))[0])

    def times_of(self, ds: pl.Series) -> Floats:
        """The times of some dates, and NaN for one that is null."""
        times = np.full(len(ds), np.nan)
        times[ds.is_not_null().to_numpy()] = self._times(self._moments(ds.drop_nulls()))
        return times

    def has_passed(self, ds: pl.Series) -> pl.Series:
        passed = ds.is_not_null()
        return passed.clone().scatter(passed.arg_true(), self._moments(ds.drop_nulls()) < self.moment)

    def times_after(self, days: Floats, ds: pl.Series | None = None) -> Floats:
        """The times that lie so many days after some dates; by default after this moment. NaN gives NaN."""
        starts = np.full(len(days), self.moment) if ds is None else self._moments(ds)
        if self.calendar.kind == "number":
            return self._times(starts) + days / (days_a_period(self.calendar.freq) or np.nan)
        times = self._times(starts + np.rint(DAY * np.nan_to_num(days)).astype(np.int64))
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

    def _moments(self, ds: pl.Series) -> Ints:
        return ds.to_numpy() if self.calendar.kind == "number" else wall_seconds(ds)

    def _times(self, moments: Ints) -> Floats:
        times = self._by_the_clock(moments)
        left = -self._by_the_clock(np.array([self.end_of_sales]))[0]
        return np.where(times < 0, times * self.rest / left, times).round(_DIGITS) if left > 0 else times.round(_DIGITS)

    def _by_the_clock(self, moments: Ints) -> Floats:
        calendar = self.calendar
        if calendar.tick in ("number", "second"):
            return (moments - self.end_of_sales) / calendar.stride
        days = pl.Series(moments // DAY, dtype=pl.Int32).cast(pl.Date)
        steps = (calendar.ticks_within(days) - self.next_tick) // calendar.stride
        first, end = DAY * period_days(calendar, self.next_tick + steps * calendar.stride).T
        return np.asarray(steps + ((moments - first) / (end - first)).clip(0, 1))
