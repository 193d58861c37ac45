"""The cycles of a series: its season and, where periods are a day or shorter, the year."""

from dataclasses import dataclass

from lpf_core.numeric.arrays import Ints
from lpf_core.panel.calendar import Calendar

YEAR = 365  # days. 29 February counts with the 28th
WEEK = 7
WEEKS_A_YEAR = YEAR // WEEK
_FIRST_LEAP_DAY = 789  # 29 February 1972
_LEAP_CYCLE = 4 * YEAR + 1


@dataclass(frozen=True)
class Cycle:
    """A cycle of `length` slots, and the slot of each period. Slots are counted alike for all series."""

    length: int
    slots: Ints

    @property
    def positions(self) -> Ints:
        return self.slots % self.length


def cycle_lengths(calendar: Calendar, season: int) -> tuple[int, ...]:
    """The season and, where there is one beside it, the year. Period numbers with a season of 7 are taken for days."""
    if calendar.kind == "number":
        has_days = season == WEEK
    else:
        has_days = calendar.tick == "second" or (calendar.tick != "month" and 1 < calendar.season_length <= WEEK)
    return (season, YEAR) if has_days and season < YEAR else (season,)


def is_daily(calendar: Calendar, season: int) -> bool:
    """Whether the season is a week of days."""
    return calendar.tick != "second" and 1 < season <= WEEK and len(cycle_lengths(calendar, season)) > 1


def cycles_of(calendar: Calendar, season: int, ticks: Ints) -> tuple[Cycle, ...]:
    """The cycles of the periods at these ticks, in the order of `cycle_lengths`."""
    cycles = [Cycle(season, ticks // calendar.stride)]
    if len(cycle_lengths(calendar, season)) > 1:
        days = ticks if calendar.kind == "number" else calendar.days(ticks)
        cycles.append(Cycle(YEAR, days - (days - _FIRST_LEAP_DAY) // _LEAP_CYCLE - 1))
    return tuple(cycles)


def periods_are_weeks(calendar: Calendar) -> bool:
    return calendar.tick == "day" and calendar.stride == WEEK
