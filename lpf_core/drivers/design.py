"""The drivers of a set of series, over their history and the periods to forecast."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lpf_core.drivers.dates import Spans, overlaps, period_days
from lpf_core.drivers.occasions import Occasion
from lpf_core.drivers.terms import Term
from lpf_core.numeric.arrays import Bools, Floats, Ints, offsets_of, ranges
from lpf_core.panel.calendar import Calendar
from lpf_core.panel.covariates import Regressors


@dataclass(frozen=True)
class Design:
    """One series' regressors. `values` is [period, term], for the `terms` that it can have."""

    terms: Ints
    values: Floats
    complete: Bools  # whether every driver of the period was given


@dataclass(frozen=True)
class Drivers:
    """The drivers of some series. Their terms are those of the numbers, the categories and the event calendars."""

    terms: tuple[Term, ...]
    levels: tuple[int, ...]  # how many each column of categories has
    event_calendars: tuple[Spans, ...]  # each set of holidays and events that some series has
    calendar: Calendar
    week: int  # the periods in one; 1 where they are longer
    numbers: Floats  # [period, term], series by series
    codes: Floats  # [period, column of categories]
    complete: Bools  # [period]
    offsets: Ints
    starts: Ints
    event_calendar_of: Ints  # [series]
    groups: Ints  # [series, grouping]; the number of its group in each, such as its shop and its brand
    _dated: dict[tuple[int, int], Floats] = field(default_factory=dict, init=False, compare=False, repr=False)

    def take(self, series: Ints) -> "Drivers":
        lengths = np.diff(self.offsets)[series]
        rows = ranges(self.offsets[series], lengths)
        return replace(
            self,
            numbers=self.numbers[rows],
            codes=self.codes[rows],
            complete=self.complete[rows],
            offsets=offsets_of(lengths),
            starts=self.starts[series],
            event_calendar_of=self.event_calendar_of[series],
            groups=self.groups[series],
        )

    @staticmethod
    def concat(parts: "list[Drivers]") -> "Drivers":
        return replace(
            parts[0],
            numbers=np.concatenate([part.numbers for part in parts]),
            codes=np.concatenate([part.codes for part in parts]),
            complete=np.concatenate([part.complete for part in parts]),
            offsets=offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
            starts=np.concatenate([part.starts for part in parts]),
            event_calendar_of=np.concatenate([part.event_calendar_of for part in parts]),
            groups=np.concatenate([part.groups for part in parts]),
        )

    def regressors(self) -> Regressors:
        return Regressors(tuple(np.split(self.numbers, self.offsets[1:-1])), self.groups, self.week)

    def design(self, series: int) -> Design:
        rows = slice(*self.offsets[series : series + 2])
        event_calendar = int(self.event_calendar_of[series])
        parts = [self.numbers[rows]]
        parts += [
            1.0 * (codes[:, None] == np.arange(count))
            for codes, count in zip(self.codes[rows].T, self.levels, strict=True)
        ]
        if self.event_calendars[event_calendar]:
            parts.append(self._overlaps(event_calendar, int(self.starts[series]), len(parts[0])))
        return Design(self._terms_of[event_calendar], np.hstack(parts), self.complete[rows])

    @cached_property
    def uplifts(self) -> Bools:
        return np.array([term.kind == "uplift" for term in self.terms])

    @cached_property
    def bounds(self) -> Floats:
        """The least and the greatest coefficient, by [2, term]."""
        return np.array([(term.low, term.high) for term in self.terms]).T

    @cached_property
    def occasions(self) -> list[dict[Occasion, int]]:
        """For each event calendar, the column in the design of each term of its holidays."""
        return [
            {occasion: column for column, term in enumerate(terms) if (occasion := self.terms[term].occasion)}
            for terms in self._terms_of
        ]

    @cached_property
    def _terms_of(self) -> list[Ints]:
        numbers = {term.name: number for number, term in enumerate(self.terms)}
        shared = self.numbers.shape[1] + sum(self.levels)
        return [
            np.array([*range(shared), *map(numbers.get, event_calendar)], dtype=np.int64)
            for event_calendar in self.event_calendars
        ]

    def _overlaps(self, event_calendar: int, start: int, length: int) -> Floats:
        """The holidays and events by [period, term]. Series mostly share them, so the last table is kept."""
        stride = self.calendar.stride
        first = start - (start - int(self.starts.min())) // stride * stride
        if (event_calendar, first) not in self._dated:
            end = (self.starts + np.diff(self.offsets) * stride).max()
            periods = period_days(self.calendar, np.arange(first, end, stride))
            self._dated.clear()
            spans = self.event_calendars[event_calendar]
            # A holiday of three days takes three days from its week. All else holds at most once in a period.
            days = {str(occasion) for occasion in self.occasions[event_calendar] if not occasion.neighbour}
            most = [np.inf if name in days else 1.0 for name in spans]
            self._dated[event_calendar, first] = np.minimum(overlaps(spans, periods), most)
        return self._dated[event_calendar, first][(start - first) // stride :][:length]
