"""The terms of the panel regression: a series' levels over several memories, its weekdays and its earlier years.

All are logarithms of ratios, so series of any size are alike. None uses a value after the last one seen.
"""

from dataclasses import dataclass

import numpy as np

from lpf_core.numeric.arrays import TINY, Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.cycles import WEEKS_A_YEAR

# The memories of the levels, in weeks. A memory shorter than a period gives the last value.
_WEEKLY_MEMORIES = np.array([1.0, 2, 4, 10, 26, 78])
_DAILY_MEMORIES = np.array([0.0, 0.45, 1.5, 4, 13, 52])
_BASE = 3  # the level that the others are set against, and that the regression multiplies
_WEEKDAY_MEMORIES = np.array([4.0, 20.0])
_SHIFT = 0.05  # of the mean, so that zero has a logarithm
_WIDE_SHIFT = 4  # times that, where a single low value would otherwise rule a term
_YEARS = 2
_SPANS = (1, 4, 26)  # in weeks: of a year before, the week itself, the month and the half year around it


@dataclass(frozen=True)
class History:
    """A series' running means by period, from which the terms of any origin and step are read."""

    week: int  # the periods in one
    shifts: Floats
    base: Floats
    levels: Floats  # [period, term]
    weekdays: Floats  # [period, memory]
    roughness: Floats  # the mean absolute residual, in logs
    idleness: Floats  # the share of zeros
    totals: Floats  # of the values before each period

    @staticmethod
    def of(values: Floats, week: int) -> "History":
        def smoothed(columns: Floats, weeks: Floats | float, lag: int = 1) -> Floats:
            return _smoothed(columns, np.maximum(np.atleast_1d(weeks) * week / lag, 1.0), lag)

        shifts = _SHIFT * np.cumsum(values) / np.arange(1, len(values) + 1) + 1e-100
        weekdays = np.ones((len(values), len(_WEEKDAY_MEMORIES)))
        if week > 1:
            level = smoothed(values, 2.0)[:, 0] + shifts
            weekdays = smoothed(values + shifts, _WEEKDAY_MEMORIES, week) / smoothed(level, _WEEKDAY_MEMORIES, week)
        indices = np.ascontiguousarray(weekdays[:, -1])
        memories = _DAILY_MEMORIES if week > 1 else _WEEKLY_MEMORIES
        levels = np.log(smoothed(values, memories) / smoothed(indices, memories) + shifts[:, None])
        base = levels[:, _BASE]
        # A mean of logarithms is a level that promotions hardly move.
        logs = np.log(values / indices + _WIDE_SHIFT * shifts)
        plain = smoothed(logs, memories[_BASE : _BASE + 2])
        narrow = np.maximum(np.exp(plain) - (_WIDE_SHIFT - 1) * shifts[:, None], shifts[:, None])
        return History(
            week=week,
            shifts=shifts,
            base=base,
            levels=np.column_stack([np.delete(levels, _BASE, axis=1), np.log(narrow)]) - base[:, None],
            weekdays=np.log(weekdays),
            roughness=smoothed(np.abs(logs - plain[:, 0]), memories[_BASE + 1])[:, 0],
            idleness=smoothed(1.0 * (values == 0), memories[_BASE])[:, 0],
            totals=np.r_[0.0, np.cumsum(values)],
        )

    def rows(self, lasts: Ints, steps: Ints) -> tuple[Floats, Floats]:
        """The terms by [row, term], and the log of the plain forecast, for these steps after these last periods.

        All the terms of a constant series are zero.
        """
        targets = lasts + 1 + steps
        alike = targets - self.week * (steps // self.week + 1)
        weekdays = np.where(alike[:, None] >= 0, self.weekdays[alike.clip(0)], 0.0)
        years = _earlier_years(self.totals, _WIDE_SHIFT * self.shifts, lasts, targets, self.week)
        terms = [
            self.levels[lasts], weekdays[:, 0] - weekdays[:, 1], weekdays[:, 1], years,
            self.roughness[lasts] > TINY, self.roughness[lasts], self.idleness[lasts],
        ]  # fmt: skip
        return np.column_stack(terms), self.base[lasts] + weekdays[:, 1]


@kernel
def _smoothed(values: Floats, memories: Floats, lag: int) -> Floats:
    """Exponentially weighted means by [period, memory], each over the values a whole number of lags before it."""
    means = np.empty((len(values), len(memories)))
    for column in range(len(memories)):
        for phase in range(lag):
            weight = 0.0
            mean = 0.0
            for t in range(phase, len(values), lag):
                weight = (1 - 1 / memories[column]) * weight + 1
                mean = (mean * (weight - 1) + values[t]) / weight
                means[t, column] = mean
    return means


@kernel
def _earlier_years(totals: Floats, shifts: Floats, lasts: Ints, targets: Ints, week: int) -> Floats:
    """For each earlier year: the target's week, its month and the origin's last month, each over the half year around.

    A year that the history does not reach gives zeros.
    """
    terms = np.zeros((len(lasts), 3 * _YEARS))
    for row in range(len(lasts)):
        seen = lasts[row] + 1
        shift = shifts[lasts[row]]
        for year in range(_YEARS):
            lag = (year + 1) * WEEKS_A_YEAR * week
            target = targets[row] - lag
            month = _SPANS[1] * week
            if seen - lag < month or target + month // 2 >= seen:
                continue
            usual = _mean_around(totals, target, _SPANS[2] * week, seen) + shift
            before = (totals[seen - lag] - totals[seen - lag - month]) / month
            terms[row, 3 * year] = np.log((_mean_around(totals, target, _SPANS[0] * week, seen) + shift) / usual)
            terms[row, 3 * year + 1] = np.log((_mean_around(totals, target, month, seen) + shift) / usual)
            terms[row, 3 * year + 2] = np.log((max(before, 0.0) + shift) / usual)
    return terms


@kernel
def _mean_around(totals: Floats, period: int, width: int, seen: int) -> float:
    start = max(period - width // 2, 0)
    end = min(period + width // 2 + 1, seen)
    return max(totals[end] - totals[start], 0.0) / (end - start)
