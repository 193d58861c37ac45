"""Frequencies, and the dates of a series' periods."""

import re
from typing import Literal

import numpy as np
import polars as pl
from pydantic import Field, field_validator

from lpf_core.errors import InputError
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.options import Options
from lpf_core.panel.schedules import MONTH_END, FiscalMonths, Schedule, schedule_freq, schedule_of

DAY = 86_400
Tick = Literal["number", "second", "day", "weekday", "month", "period"]  # period: of a schedule

# unit: (the tick it is counted in, ticks in one unit)
_UNITS: dict[str, tuple[Tick, int]] = {
    "i": ("number", 1), "s": ("second", 1), "min": ("second", 60), "h": ("second", 3600), "d": ("day", 1),
    "b": ("weekday", 1), "w": ("day", 7), "mo": ("month", 1), "q": ("month", 3), "y": ("month", 12),
}  # fmt: skip
_SPELLINGS = {
    "i": "i|periods?|",
    "s": "s|sec|seconds?",
    "min": "t|min|minutes?",
    "h": "h|hr|hours?|hourly",
    "d": "d|days?|daily",
    "b": "b|bd|business( ?days?)?|weekdays?",
    "w": "w(-(mon|tue|wed|thu|fri|sat|sun))?|wk|weeks?|weekly",
    "mo": "b?m[se]?|mo|months?|monthly",
    "q": "b?q[se]?(-[a-z]{3})?|quarters?|quarterly",
    "y": "b?[ya][se]?(-[a-z]{3})?|yr|years?|yearly|annual(ly)?",
}
_NAMES = {
    "1i": "period numbers", "1h": "hourly", "1d": "daily", "1b": "business days", "1w": "weekly",
    "1mo": "monthly", "1q": "quarterly", "1y": "yearly",
}  # fmt: skip
_EVEN_WEEKDAYS = {"mon+tue+wed+thu+fri": "1b", "mon+tue+wed+thu+fri+sat+sun": "1d"}
# tick: (ticks in a season, ticks in the default horizon)
_CYCLES = {"second": (DAY, 2 * DAY), "day": (7, 28), "weekday": (5, 20), "month": (12, 12)}


def normal_freq(text: str) -> str:
    """The canonical spelling of a frequency: `MS`, `monthly` and `1mo` all give `1mo`."""
    if uneven := schedule_freq(str(text)):
        return _EVEN_WEEKDAYS.get(uneven, uneven)
    match = re.fullmatch(r"([1-9]\d{0,3})? ?([A-Za-z -]*)", str(text).strip())
    if match and match[2] == "m":
        raise InputError(
            f"The frequency {text!r} could mean months or minutes. Write {match[1] or 1}mo or {match[1] or 1}min."
        )
    for unit, spelling in _SPELLINGS.items():
        if match and match[0] and re.fullmatch(spelling, match[2].lower()):
            tick, size = _UNITS[unit]
            return freq_of(tick, size * int(match[1] or 1))
    raise InputError(
        f"Unknown frequency {text!r}. Use 1h, 1d, 1b (business days), 1w, 1mo, 1q, 1y or a multiple such as 2w; "
        "or, for uneven steps, 4-4-5, semi-monthly, ten-day or weekdays such as mon+wed+fri."
    )


def freq_of(tick: Tick, stride: int) -> str:
    """The canonical text for a period of so many ticks."""
    if tick == "second" and stride % DAY == 0:
        tick = "day"
        stride = stride // DAY
    size, unit = max((size, unit) for unit, (kind, size) in _UNITS.items() if kind == tick and stride % size == 0)
    return f"{stride // size}{unit}"


def span_of(freq: str) -> tuple[Tick, int]:
    """The tick of a canonical frequency, and how many of them make a period."""
    if schedule_of(freq):
        return "period", 1
    unit = freq.lstrip("0123456789")
    tick, size = _UNITS[unit]
    return tick, size * int(freq.removesuffix(unit))


class Calendar(Options):
    """How periods are dated. A series' start is a count of ticks (seconds, days, weekdays or months) since 1970.

    So each series keeps its own weekday or fiscal quarter. Period numbers are their own ticks; a `freq`
    given with them only chooses the default season and horizon. Where steps are uneven, the periods are the ticks.
    """

    freq: str = "1i"
    kind: Literal["number", "date", "datetime"] = "number"
    day_of_month: int = Field(default=1, ge=1, le=MONTH_END)  # cut to the month's length
    on_weekday: bool = False  # the first or the last weekday of the month
    second_of_day: int = Field(default=0, ge=0, lt=DAY)  # for periods of a day or more
    time_unit: Literal["ms", "us", "ns"] = "us"
    time_zone: str | None = None
    wall_clock: bool = True  # False: periods within a day are equally long across clock changes
    summed: bool = False  # the input's rows were finer than the periods
    days_before_date: int = 0  # of a week, or several, that is dated by its last day

    @field_validator("freq")
    @classmethod
    def _canonical(cls, text: str) -> str:
        return normal_freq(text)

    @property
    def tick(self) -> Tick:
        return "number" if self.kind == "number" else span_of(self.freq)[0]

    @property
    def schedule(self) -> Schedule | None:
        """The rule for the dates, where their steps are uneven."""
        return None if self.kind == "number" else schedule_of(self.freq)

    @property
    def stride(self) -> int:
        """Ticks in a period."""
        tick, stride = span_of(self.freq)
        return stride if tick == self.tick else 1

    @property
    def season_length(self) -> int:
        if schedule := schedule_of(self.freq):
            return schedule.season_length
        tick, stride = span_of(self.freq)
        if tick == "number":
            return 1
        cycle = 364 if tick == "day" and stride % 7 == 0 else _CYCLES[tick][0]
        if tick == "second" and stride < 300:
            cycle = 3600 if stride >= 60 else 60
        return cycle // stride if cycle % stride == 0 else 1

    @property
    def horizon(self) -> int:
        if schedule := schedule_of(self.freq):
            return schedule.horizon
        tick, stride = span_of(self.freq)
        if tick == "number":
            return 12
        if tick == "month" and stride > 1:
            return 8 if stride == 3 else 6
        reach = 91 if tick == "day" and stride % 7 == 0 else _CYCLES[tick][1]
        return min(max(reach // stride, 6), 96)

    @property
    def dtype(self) -> pl.DataType:
        """The type of `ds`."""
        return {"number": pl.Int64(), "date": pl.Date()}.get(self.kind) or pl.Datetime(self.time_unit, self.time_zone)

    @property
    def description(self) -> str:
        name = self.schedule.description if self.schedule else _NAMES.get(self.freq)
        text = f"{name} ({self.freq})" if name else f"every {self.freq}"
        if self.tick == "month":
            day = {1: "first day", MONTH_END: "last day"}.get(self.day_of_month, f"day {self.day_of_month}")
            text += f", dated on the {day.replace('day', 'weekday') if self.on_weekday else day} of the month"
        if self.days_before_date:
            text += ", dated on the last day"
        return text + (f", in {self.time_zone} time" if self.time_zone else "")

    def is_named_by(self, freq: str) -> bool:
        """Whether `--freq` with this text can have chosen this calendar."""
        freq = normal_freq(freq)
        own = self.schedule
        named = schedule_of(freq)
        if own and named:
            return freq == own.family or named.dated_at_start() == own.dated_at_start()
        return freq == self.freq

    def dates(self, starts: Ints, positions: Ints) -> pl.Series:
        """The `ds` that lies `positions` periods after `starts`."""
        ticks = np.atleast_1d(np.asarray(starts, dtype=np.int64) + np.asarray(positions, dtype=np.int64) * self.stride)
        if self.kind == "number":
            return pl.Series("ds", ticks)
        if len(ticks) > 1000 and (span := np.ptp(ticks)) < len(ticks) // 2:
            first = ticks.min()  # many series share few dates: work each out once
            return self._dates_of(np.arange(first, first + span + 1)).gather(ticks - first)
        return self._dates_of(ticks)

    def ticks(self, ds: pl.Series) -> Ints:
        """The tick in which each date lies. A weekend counts with the Friday before it."""
        if self.kind == "number":
            return ds.cast(pl.Int64).to_numpy()
        if self.tick == "second":
            return wall_seconds(ds) if self.wall_clock else ds.dt.epoch("ms").to_numpy() // 1000
        days = (wall_seconds(ds) // DAY).astype("M8[D]")
        if self.schedule:
            return self.schedule.ticks(days.astype(np.int64))
        if self.tick == "weekday":
            return np.busday_count(np.datetime64(0, "D"), np.busday_offset(days, 0, roll="backward")).astype(np.int64)
        return (days.astype("M8[M]") if self.tick == "month" else days).astype(np.int64)

    def with_week_ending(self, week_ending: bool) -> "Calendar":
        """The calendar for rows that are dated by their last day, or their first. Only whole weeks or days differ."""
        if self.tick != "day" or self.summed:
            return self
        return self.model_copy(update={"days_before_date": self.stride - 1 if week_ending else 0})

    def ticks_within(self, ds: pl.Series) -> Ints:
        """For each date, a tick from that of the period which holds it up to that of the next."""
        return self.ticks(ds) + self.days_before_date

    def _dates_of(self, ticks: Ints) -> pl.Series:
        if self.kind == "date":
            return pl.Series("ds", self.days(ticks)).cast(pl.Int32).cast(pl.Date)
        seconds = ticks if self.tick == "second" else self.days(ticks) * DAY + self.second_of_day
        times = pl.Series("ds", seconds * 1000).cast(pl.Datetime("ms"))
        if self.time_zone and self.wall_clock:
            zoned = times.dt.replace_time_zone(self.time_zone, ambiguous="earliest", non_existent="null")
            later = (times + np.timedelta64(3_600_000, "ms").item()).dt.replace_time_zone(
                self.time_zone, ambiguous="earliest", non_existent="null"
            )
            times = zoned.fill_null(later)  # a time that the clocks skip
        elif self.time_zone:
            times = times.dt.replace_time_zone("UTC").dt.convert_time_zone(self.time_zone)
        return times.dt.cast_time_unit(self.time_unit)

    def relative_lengths(self, ticks: Ints) -> Floats:
        """Each period's length over its usual one: 1, except in a fiscal month that has a year's 53rd week."""
        if isinstance(self.schedule, FiscalMonths):
            return self.schedule.relative_lengths(ticks)
        return np.ones(np.shape(ticks))

    def days(self, ticks: Ints) -> Ints:
        """The local day, since 1970, on which each tick is dated. Period numbers have none."""
        if self.kind == "number":
            raise ValueError("Period numbers have no days.")
        if self.schedule:
            return self.schedule.days(ticks)
        if self.tick == "second":
            local = ticks if self.wall_clock else wall_seconds(self._dates_of(ticks.ravel())).reshape(ticks.shape)
            return local // DAY
        if self.tick == "weekday":
            return np.busday_offset(np.datetime64(0, "D"), ticks).astype(np.int64)
        if self.tick != "month":
            return ticks
        months = ticks.astype("M8[M]")
        days = np.minimum(months.astype("M8[D]") + (self.day_of_month - 1), (months + 1).astype("M8[D]") - 1)
        if self.on_weekday:
            days = np.busday_offset(days, 0, roll="forward" if self.day_of_month == 1 else "backward")
        return days.astype(np.int64)


def wall_seconds(ds: pl.Series) -> Ints:
    """Seconds since 1970 as the local clock shows them."""
    if ds.dtype == pl.Date:
        return ds.to_physical().to_numpy().astype(np.int64) * DAY
    return ds.dt.replace_time_zone(None).dt.epoch("ms").to_numpy() // 1000
