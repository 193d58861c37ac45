"""The days of each term of a place's holidays."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from lpf_core.drivers.dates import WEEK, Spans, has_days, neighbours, periods_are_days
from lpf_core.drivers.occasions import Occasion
from lpf_core.drivers.public_holidays import PublicHolidays
from lpf_core.numeric.arrays import Ints
from lpf_core.panel.calendar import Calendar

_YEARS_ON_ONE_WEEKDAY = 3  # show that a holiday is tied to it, as Easter is


def holiday_spans(holidays: PublicHolidays, calendar: Calendar, until: int) -> dict[Occasion, Ints]:
    """The spans of the holidays and their neighbours. Only the days before `until` decide which terms there are.

    One that wanders through the week has a second term, for when it falls on a day off. In longer periods that is the
    weekend. Where periods are days, both terms get all its days, and each series parts them by its own days off.
    """
    spans = {}
    originals = defaultdict[Occasion, list[int]](list)
    for together, listed in holidays.days.items():
        occasion = Occasion(together)
        days = np.array(listed)
        spans[occasion] = _one_day_each(days)
        if occasion.is_observed:
            continue
        originals[Occasion(tuple(each for each in together if not each.observed))] += listed
        weekdays = days[days < until] % WEEK
        if len(weekdays) >= _YEARS_ON_ONE_WEEKDAY and len(set(weekdays)) == 1:
            continue
        if periods_are_days(calendar):
            spans[replace(occasion, on_day_off=True)] = spans[occasion]
        elif not has_days(calendar):
            in_weekend = np.array([day in holidays.weekend_days for day in listed])
            spans[occasion] = _one_day_each(days[~in_weekend])
            spans[replace(occasion, on_day_off=True)] = _one_day_each(days[in_weekend])
    by_name = {str(occasion): occasion for occasion in originals}
    centres: Spans = {name: _one_day_each(np.sort(originals[occasion])) for name, occasion in by_name.items()}
    taken = {day for listed in holidays.days.values() for day in listed}
    for (neighbour, name), each in neighbours(centres, taken, calendar).items():
        spans[replace(by_name[name], neighbour=neighbour)] = each
    return spans


def _one_day_each(days: Ints) -> Ints:
    return days[:, None] + np.array([0, 1])
