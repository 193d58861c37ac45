"""Calendars with uneven steps: fixed weekdays, fixed days of the month, and fiscal months of whole weeks.

Each numbers its periods with a running count, the tick, and is described in full by its `freq` text.
Days are counted since 1970.
"""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np

from lpf_core.errors import InputError
from lpf_core.numeric.arrays import Floats, Ints

MONTH_END = 31
SHORTEST_MONTH = 28
FIRST_MONDAY = 4  # days after 1970-01-01
YEAR_OF_WEEKS = 364
PATTERNS = ("4-4-5", "4-5-4", "5-4-4")  # the weeks in the months of a quarter
_WEEKDAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September", "October", "November",
    "December",
)  # fmt: skip
_WEEKDAYS = [name[:3].lower() for name in _WEEKDAY_NAMES]
_MONTHS = [name[:3].lower() for name in _MONTH_NAMES]
_DAYS_A_MONTH = {"semi-monthly": 2, "ten-day": 3}
_SPELLINGS = {
    "semi-monthly": "semi[- ]?monthly|twice[- ]a[- ]month|half[- ]months?",
    "ten-day": "ten[- ]days?|dekads?",
    "days-1+15": "sms",  # as in pandas
    "days-15+end": "sme?",
    "4-5-4:sat-nearest-jan": "nrf",
}
# A family's name leaves the dates to the data. Rows that lie on no calendar of the family are summed to this one.
FAMILIES = {
    "semi-monthly": "days-1+16",
    "ten-day": "days-1+11+21",
    "4-4-5": "4-4-5:sat-nearest-dec",
    "4-5-4": "4-5-4:sat-nearest-jan",
    "5-4-4": "5-4-4:sat-nearest-dec",
}
_FISCAL = re.compile(
    rf"(?P<pattern>{'|'.join(PATTERNS)}):"
    rf"(?:(?P<weekday>{'|'.join(_WEEKDAYS)})-(?P<rule>nearest|last)-(?P<month>{'|'.join(_MONTHS)})"
    r"(?P<early>:week53-in-11)?|52-weeks-to-(?P<end>\d{4}-\d\d-\d\d))(?P<last>:last-day)?"
)


def weekday_of(days: Ints) -> Ints:
    """0 for Monday to 6 for Sunday."""
    return (days - FIRST_MONDAY) % 7


def month_of(days: Ints) -> Ints:
    """Months since 1970."""
    return days.astype("M8[D]").astype("M8[M]").astype(np.int64)


def first_day_of(months: Ints) -> Ints:
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64)


def _listed(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}"


@dataclass(frozen=True)
class Weekdays:
    """A period on each of some weekdays, which lasts until the next."""

    weekdays: tuple[int, ...]
    family = None
    noun = "period"

    @property
    def freq(self) -> str:
        return "+".join(_WEEKDAYS[day] for day in self.weekdays)

    @property
    def description(self) -> str:
        return f"every {_listed([_WEEKDAY_NAMES[day] for day in self.weekdays])}"

    @property
    def season_length(self) -> int:
        return len(self.weekdays)

    @property
    def horizon(self) -> int:
        """Four weeks, as for days."""
        return 4 * len(self.weekdays)

    def dated_at_start(self) -> "Weekdays":
        return self

    def days(self, ticks: Ints) -> Ints:
        weeks, place = np.divmod(ticks, len(self.weekdays))
        return FIRST_MONDAY + 7 * weeks + np.array(self.weekdays)[place]

    def ticks(self, days: Ints) -> Ints:
        weeks, weekday = np.divmod(days - FIRST_MONDAY, 7)
        return weeks * len(self.weekdays) + np.searchsorted(self.weekdays, weekday, side="right") - 1


@dataclass(frozen=True)
class MonthDays:
    """Periods that start on fixed days of the month, or end on them if one is the month's end."""

    days_of_month: tuple[int, ...]  # the last is cut to the month's length

    @property
    def freq(self) -> str:
        return "days-" + "+".join("end" if day == MONTH_END else str(day) for day in self.days_of_month)

    @property
    def family(self) -> str | None:
        return next((name for name, count in _DAYS_A_MONTH.items() if count == len(self.days_of_month)), None)

    @property
    def noun(self) -> str:
        return "half-month" if len(self.days_of_month) == 2 else "period"

    @property
    def description(self) -> str:
        days = ["the last day" if day == MONTH_END else f"day {day}" for day in self.days_of_month]
        return f"{_listed(days)} of each month"

    @property
    def season_length(self) -> int:
        return 12 * len(self.days_of_month)

    @property
    def horizon(self) -> int:
        """Half a year: between the quarter for weeks and the year for months."""
        return 6 * len(self.days_of_month)

    @property
    def dated_last(self) -> bool:
        return self.days_of_month[-1] == MONTH_END

    def dated_at_start(self) -> "MonthDays":
        return MonthDays((1, *(day + 1 for day in self.days_of_month[:-1]))) if self.dated_last else self

    def days(self, ticks: Ints) -> Ints:
        months, place = np.divmod(ticks, len(self.days_of_month))
        return np.minimum(first_day_of(months) + np.array(self.days_of_month)[place], first_day_of(months + 1)) - 1

    def ticks(self, days: Ints) -> Ints:
        count = len(self.days_of_month)
        first = month_of(days) * count
        if self.dated_last:
            return first + sum(self.days(first + place) < days for place in range(count))
        return first + sum(self.days(first + place) <= days for place in range(count)) - 1


@dataclass(frozen=True)
class YearEnd:
    """Fiscal years that end on the last given weekday of a month, or on the one nearest its end."""

    weekday: int
    month: int  # 1 for January
    nearest: bool
    mean_length = 365.2425

    @property
    def text(self) -> str:
        return f"{_WEEKDAYS[self.weekday]}-{'nearest' if self.nearest else 'last'}-{_MONTHS[self.month - 1]}"

    @property
    def description(self) -> str:
        weekday = _WEEKDAY_NAMES[self.weekday]
        month = _MONTH_NAMES[self.month - 1]
        day = f"{weekday} nearest the end" if self.nearest else f"last {weekday}"
        return f"years that end on the {day} of {month}"

    def days(self, years: Ints) -> Ints:
        latest = first_day_of(12 * years + self.month) - 1 + (3 if self.nearest else 0)
        return latest - (weekday_of(latest) - self.weekday) % 7


@dataclass(frozen=True)
class Every52Weeks:
    """Fiscal years that never have a 53rd week, one of which ends on `day`."""

    day: int
    mean_length = YEAR_OF_WEEKS

    @property
    def text(self) -> str:
        return f"52-weeks-to-{np.datetime64(self.day, 'D')}"

    @property
    def description(self) -> str:
        return f"years of always 52 weeks, one of which ends on {np.datetime64(self.day, 'D')}"

    @property
    def weekday(self) -> int:
        return (self.day - FIRST_MONDAY) % 7

    @property
    def month(self) -> int:
        return self._nearest_month_end % 12 + 1

    @property
    def _nearest_month_end(self) -> int:
        return int(month_of(np.array(self.day - SHORTEST_MONTH // 2)))

    def days(self, years: Ints) -> Ints:
        return self.day + YEAR_OF_WEEKS * (years - self._nearest_month_end // 12)


@dataclass(frozen=True)
class FiscalMonths:
    """Twelve periods of four or five weeks a year. A tick is the calendar month, since 1970, that it stands for."""

    pattern: str
    year_end: YearEnd | Every52Weeks
    dated_last: bool = False
    week_53_in: int = 12  # the period of the year that takes the extra week
    noun = "fiscal month"
    season_length = 12
    horizon = 12

    @property
    def freq(self) -> str:
        early = ":week53-in-11" if self.week_53_in == 11 else ""
        return f"{self.pattern}:{self.year_end.text}{early}{':last-day' if self.dated_last else ''}"

    @property
    def family(self) -> str:
        return self.pattern

    @property
    def description(self) -> str:
        early = ", with a 53rd week in the last month but one" if self.week_53_in == 11 else ""
        return (
            f"fiscal months of {self.pattern} weeks, dated on their {'last' if self.dated_last else 'first'} day, "
            f"in {self.year_end.description}{early}"
        )

    def dated_at_start(self) -> "FiscalMonths":
        return replace(self, dated_last=False)

    def days(self, ticks: Ints) -> Ints:
        return self._starts(ticks + 1) - 1 if self.dated_last else self._starts(ticks)

    def ticks(self, days: Ints) -> Ints:
        # Periods of the mean length are never a whole period out.
        near = ((days - self._starts(np.array(0))) * 12 // self.year_end.mean_length).astype(np.int64)
        return near + (days >= self._starts(near + 1)) - (days < self._starts(near))

    def place_in_year(self, ticks: Ints) -> Ints:
        """0 for a year's first period."""
        return (ticks - self.year_end.month) % 12

    def weeks(self, ticks: Ints) -> Ints:
        return (self._starts(ticks + 1) - self._starts(ticks)) // 7

    def relative_lengths(self, ticks: Ints) -> Floats:
        return self.weeks(ticks) / self._usual_weeks[self.place_in_year(ticks)]

    @property
    def _usual_weeks(self) -> Ints:
        return np.array([int(weeks) for weeks in self.pattern.split("-")] * 4)

    def _starts(self, ticks: Ints) -> Ints:
        years, place = np.divmod(ticks - self.year_end.month, 12)
        before = self.year_end.days(years)
        usual = self._usual_weeks
        extra = self.year_end.days(years + 1) - before - YEAR_OF_WEEKS
        return before + 1 + 7 * (usual.cumsum() - usual)[place] + extra * (place >= self.week_53_in)


Schedule = Weekdays | MonthDays | FiscalMonths


def schedule_freq(text: str) -> str | None:
    """The canonical spelling of a frequency with uneven steps, or None for any other text."""
    text = re.sub(r" ?[,+] ?", "+", text.strip().lower())
    text = next((freq for freq, spelling in _SPELLINGS.items() if re.fullmatch(spelling, text)), text)
    schedule = schedule_of(text)
    if text in FAMILIES:
        return text
    return schedule.freq if schedule else None


@lru_cache(maxsize=256)
def schedule_of(freq: str) -> Schedule | None:
    """The schedule that a frequency names, or None if its steps are even."""
    freq = FAMILIES.get(freq, freq)
    if freq.startswith(PATTERNS):
        return _fiscal_months(freq)
    if freq.startswith("days-"):
        return _month_days(freq)
    names = set(freq.split("+"))
    if len(names) > 1 and names <= set(_WEEKDAYS):
        return Weekdays(tuple(sorted(map(_WEEKDAYS.index, names))))
    return None


def _month_days(freq: str) -> MonthDays:
    names = freq.removeprefix("days-").replace("end", str(MONTH_END)).split("+")
    days = sorted({int(name) if re.fullmatch("[0-9]{1,2}", name) else 0 for name in names})
    # Two days from the 28th on would be one date in February.
    if len(days) < 2 or days[0] < 1 or days[-1] > MONTH_END or days[-2] >= SHORTEST_MONTH:
        raise InputError(
            f"The frequency {freq!r} needs two or more days of the month, at most one of them after the 27th. "
            "Write it like days-1+16 or days-10+20+end."
        )
    return MonthDays(tuple(days))


def _fiscal_months(freq: str) -> FiscalMonths:
    unknown = InputError(
        f"Unknown fiscal calendar {freq!r}. Write it like 4-4-5, 4-5-4:sat-nearest-jan, 5-4-4:sun-last-jun:last-day "
        "or 4-4-5:52-weeks-to-2024-12-28."
    )
    if not (match := _FISCAL.fullmatch(freq)):
        raise unknown
    year_end: YearEnd | Every52Weeks
    if match["end"]:
        try:
            year_end = Every52Weeks((date.fromisoformat(match["end"]) - date(1970, 1, 1)).days)
        except ValueError:
            raise unknown from None
    else:
        month = _MONTHS.index(match["month"]) + 1
        year_end = YearEnd(_WEEKDAYS.index(match["weekday"]), month, match["rule"] == "nearest")
    return FiscalMonths(match["pattern"], year_end, bool(match["last"]), 11 if match["early"] else 12)
