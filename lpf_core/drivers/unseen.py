"""The uplift of a holiday that has not been seen, from those that have. An uplift of -1 is a closure.

- A new holiday has the median uplift of the others.
- Of several holidays on one day, the strongest counts.
- An observed day, and a holiday on a day off, have a part of the holiday's uplift: what is assumed, plus a correction
  by ridge regression on the series' other such days.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean, median

from lpf_core.drivers.closures import LEAST_CLOSURES
from lpf_core.drivers.occasions import Holiday, Occasion

CLOSED = -1.0
# A smaller uplift may be noise, and says nothing of the correction. What is assumed weighs as much as one of this size.
_CLEAR_ON_A_DAY = 0.25
_CLEAR_IN_A_WEEK = 0.07  # half of one day in seven
_MOSTLY_HIDDEN = 0.5  # of the uplift
_NEARLY_CLOSED = -0.95  # what is left of a closure below this is the regression's noise


@dataclass(frozen=True)
class SeenHolidays:
    """One series' evidence on holidays."""

    uplifts: Mapping[Occasion, float]  # of those that were seen
    levels: Mapping[Occasion, float]  # what is usually sold on the weekday of each, if that is a day off
    by_day: bool  # whether each period lies within a day

    def expected(self, occasion: Occasion) -> float:
        uplift = self.uplifts.get(replace(occasion, on_day_off=False))
        if uplift is None:
            uplift = _strongest(self._of_holiday(each, occasion.neighbour) for each in occasion.holidays)
        if not self._is_off(occasion):
            return uplift
        return _part_of(uplift, self._assumed_on_day_off(uplift, occasion), self._day_off_correction)

    def _of_holiday(self, holiday: Holiday, neighbour: str) -> float:
        alone = Occasion((holiday,), neighbour)
        if alone in self.uplifts:
            return self.uplifts[alone]
        if holiday.observed:
            uplift = self._of_holiday(Holiday(holiday.name), neighbour)
            return _part_of(uplift, self._assumed_if_observed(uplift), self._observed_correction)
        related = [each for each in self.uplifts if each.neighbour == neighbour and holiday in each.original.holidays]
        uplifts = [self.uplifts[each] for each in related]
        # A day off may hide what the holiday does to a working day.
        shows_uplift = not self.by_day and self._day_off_correction > -_MOSTLY_HIDDEN
        if not any(shows_uplift or not self._is_off(each) for each in related):
            uplifts.append(self._typical(neighbour))
        return _strongest(uplifts)

    def _typical(self, neighbour: str) -> float:
        others = [
            uplift
            for each, uplift in self.uplifts.items()
            if each.neighbour == neighbour and not each.is_observed and not self._is_off(each)
        ]
        if len(others) >= LEAST_CLOSURES and max(others) == CLOSED:
            return CLOSED
        others.append(0.0)  # so that one or two do not decide alone
        return median(others) if median(others) > CLOSED else fmean(others)

    def _is_off(self, occasion: Occasion) -> bool:
        return occasion.on_day_off or occasion in self.levels

    def _assumed_on_day_off(self, uplift: float, occasion: Occasion) -> float:
        """The day sells what the holiday or the day off would, whichever is less."""
        level = self.levels.get(occasion, 1.0)
        if uplift >= 0 or uplift == CLOSED:
            return uplift
        return (1 + uplift) / level - 1 if 1 + uplift < level else 0.0

    def _assumed_if_observed(self, uplift: float) -> float:
        """A week or a month has the holiday itself as well, and is not to lose it twice."""
        return uplift if self.by_day else 0.0

    @cached_property
    def _day_off_correction(self) -> float:
        return self._slope(
            (original, self.uplifts[each] - self._assumed_on_day_off(original, each))
            for each, original in self._originals.items()
            if each.on_day_off
        )

    @cached_property
    def _observed_correction(self) -> float:
        return self._slope(
            (original, self.uplifts[each] - self._assumed_if_observed(original))
            for each, original in self._originals.items()
            if each.is_observed
        )

    @cached_property
    def _originals(self) -> dict[Occasion, float]:
        """For each observed day and each holiday on a day off, the holiday's own uplift, if both were seen."""
        variants = (each for each in self.uplifts if each.on_day_off or each.is_observed)
        return {each: self.uplifts[each.original] for each in variants if each.original in self.uplifts}

    def _slope(self, points: Iterable[tuple[float, float]]) -> float:
        least = _CLEAR_ON_A_DAY if self.by_day else _CLEAR_IN_A_WEEK
        clear = [(x, y) for x, y in points if abs(x) > least]
        return sum(x * y for x, y in clear) / (sum(x * x for x, _ in clear) + least**2)


def _part_of(uplift: float, assumed: float, correction: float) -> float:
    part = sorted([0.0, assumed + correction * uplift, uplift])[1]
    return CLOSED if uplift == CLOSED and part < _NEARLY_CLOSED else part


def _strongest(uplifts: Iterable[float]) -> float:
    """That with the factor furthest from 1: a half is as far as a double."""
    return min(uplifts, key=lambda uplift: 1 + uplift if uplift < 0 else 1 / (1 + uplift))
