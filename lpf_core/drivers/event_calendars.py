"""The holidays and events of each series, from the setting `holidays` and the table `events`."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.drivers.dates import Spans, period_days, with_neighbours
from lpf_core.drivers.holiday_spans import holiday_spans
from lpf_core.drivers.public_holidays import RegionalHolidays, public_holidays, regional_holidays
from lpf_core.drivers.terms import EVENTS, HOLIDAYS, Term
from lpf_core.errors import InputError
from lpf_core.inputs.given_table import GivenTable
from lpf_core.numeric.arrays import Ints
from lpf_core.panel.calendar import DAY, wall_seconds
from lpf_core.panel.panel import Panel
from lpf_core.settings import ForecastSettings
from lpf_core.tables.problems import problem_rows

_UPLIFT = 0.5  # how large one may well be
_MOST_EVENTS = 60  # names, each with five terms
_LONGEST_EVENT = 3_660  # days
_YEAR = 366  # days past the horizon in which a new holiday has a term, as a lead time may reach it


@dataclass(frozen=True)
class EventCalendars:
    """Each set of holidays and events that some series has, and the terms of them all."""

    terms: list[Term]
    spans: tuple[Spans, ...]
    of_series: Ints
    problems: list[pl.DataFrame]
    regional: list[RegionalHolidays]


def event_calendars_of(
    panel: Panel,
    lengths: Ints,
    labels: pl.DataFrame,
    settings: ForecastSettings,
    events: GivenTable | None,
    horizon: int,
    steps: int,
) -> EventCalendars:
    """The event calendars of series of these `lengths`, which are forecast for so many `steps`.

    Only the horizon decides which terms there are, so that no lead time changes a forecast.
    """
    calendar = panel.calendar
    ends = panel.starts + lengths * panel.calendar.stride
    ticks = np.r_[panel.starts.min(), ends.max() + calendar.stride * np.array([0, horizon, steps])]
    first, past, near, last = period_days(calendar, ticks)[:, 0].tolist()
    if settings.holidays and calendar.kind == "number":
        raise InputError("holidays need dates, and the history has period numbers. Give dates, or use events.")
    regions = labels[column].to_list() if (column := settings.holiday_column) else [settings.holidays] * len(panel)
    places = sorted({each for each in regions if each})
    until = near + _YEAR
    listed = {place: public_holidays(place, first, max(last, until)) for place in places}
    holidays = {place: holiday_spans(listed[place], calendar, until) for place in places}
    names, spans, of_series = _events(events, panel, labels)
    keys = dict[tuple[str | None, tuple[int, ...]], int]()
    numbers = np.array([keys.setdefault(key, len(keys)) for key in zip(regions, of_series, strict=True)])

    terms = dict[str, Term]()
    event_calendars = []
    problems = []
    for number, (region, rows) in enumerate(keys):
        own = {
            name: spans[[row for row in rows if names[row] == name]] for name in sorted({names[row] for row in rows})
        }
        public = holidays.get(region or "", {})
        for clash in own.keys() & set(map(str, public)):
            raise InputError(f"The event {clash!r} has the name of a public holiday. Rename it, or delete its rows.")
        event_calendar = {}
        for occasion, each in public.items():
            name = str(occasion)
            if _meets(each, first, near if occasion.neighbour else until):
                event_calendar[name] = each
                if name not in terms:
                    aliases = tuple(label for place in places for label in listed[place].labels_of(occasion))
                    terms[name] = Term(name, HOLIDAYS, "uplift", _UPLIFT, occasion=occasion, aliases=aliases)
            elif not occasion.neighbour and not occasion.on_day_off and _meets(each, until, last):
                message = f"The holiday {name!r} is new and over a year past the horizon, so it has no effect."
                problems.append(problem_rows(panel.ids.filter(numbers == number), None, "driver", message))
        for name, each in with_neighbours(own, calendar).items():
            if _meets(each, first, near):
                event_calendar[name] = each
                terms[name] = Term(name, EVENTS, "uplift", _UPLIFT)
        event_calendars.append(event_calendar)
        for name in own.keys() & event_calendar.keys():
            if spans[[each == name for each in names], 0].min() >= past:
                message = f"The event {name!r} has never been seen before, so it has no effect. Add its past dates."
                problems.append(problem_rows(panel.ids.filter(numbers == number), None, "driver", message))
    regional = list(filter(None, (regional_holidays(place, past) for place in places)))
    return EventCalendars([terms[name] for name in sorted(terms)], tuple(event_calendars), numbers, problems, regional)


def _meets(spans: Ints, first: int, end: int) -> bool:
    return bool(((spans[:, 1] > first) & (spans[:, 0] < end)).any())


def _events(
    events: GivenTable | None, panel: Panel, labels: pl.DataFrame
) -> tuple[list[str], Ints, list[tuple[int, ...]]]:
    """The name and the span of each row, and the rows of each series."""
    if events is None:
        return [], np.zeros((0, 2), dtype=np.int64), [()] * len(panel)
    names = events["name"]
    if names.n_unique() > _MOST_EVENTS:
        raise InputError(
            f"The events have {names.n_unique():,} names, and the limit is {_MOST_EVENTS}. "
            "Give events of one kind the same name, so that they share an effect."
        )
    dates = (events["start"], events["end"])
    start, end = (each.to_numpy() if each.dtype.is_integer() else wall_seconds(each) // DAY for each in dates)
    events.refuse(pl.Series(end < start), "end lies before start. Swap them.")
    events.refuse(pl.Series(end - start > _LONGEST_EVENT), "the event lasts over ten years. Correct its dates.")
    rows = defaultdict(list)
    for position, series in events.members(labels).iter_rows():
        rows[series].append(position)
    return names.to_list(), np.column_stack([start, end + 1]), [tuple(rows[series]) for series in range(len(panel))]
