"""Holidays and events as terms. They are spans of days, and a period gets each by how far the two overlap."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np

from lpf_core.errors import InputError, unknown_name
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.calendar import DAY, Calendar

Spans = dict[str, Ints]  # by name, [occurrence, 2]: the first day, and the one after the last

# Where periods are days, each of these has an effect of its own.
_DAYS_BEFORE = 3
_DAYS_AFTER = 1
_WEEK = 7  # where they are longer, the week before has one, and the week after
_EPOCH = date(1970, 1, 1).toordinal()


def public_holidays(region: str, first_day: int, last_day: int) -> Spans:
    """The public holidays of a country such as IT, or a region such as DE-BY, under their English names."""
    import holidays

    country, _, part = region.strip().upper().partition("-")
    supported = holidays.list_supported_countries()
    if country not in supported:
        raise InputError(f"holidays: {region!r} is no known country. Give its ISO code, such as IT, GB or DE-BY.")
    parts = {name.upper(): name for name in supported[country]}
    if part and part not in parts:
        raise unknown_name(f"region of {country} for holidays", part, parts)
    first, last = (date.fromordinal(day + _EPOCH).year for day in (first_day, last_day))
    found = holidays.country_holidays(country, parts.get(part), range(first - 1, last + 2), language="en_US")
    days = defaultdict(list)
    for day in sorted(found):
        if names := [name for name in found.get_list(day) if name != "Sunday"]:  # Sweden lists every one
            days[names[0]].append(day.toordinal() - _EPOCH)
    return {name: np.array(each)[:, None] + [0, 1] for name, each in days.items()}


def with_neighbours(spans: Spans, calendar: Calendar) -> Spans:
    """The spans, and those just before and after each. A day beside two of them belongs to the nearer."""
    found = dict(spans)
    taken = {day for each in spans.values() for span in each.tolist() for day in range(*span)}
    if not _has_days(calendar):
        for name, each in spans.items():
            found[f"before {name}"] = each[:, :1] + np.array([-_WEEK, 0])
            found[f"after {name}"] = each[:, 1:] + np.array([0, _WEEK])
        return found
    shifts = sorted([*range(-_DAYS_BEFORE, 0), *range(1, _DAYS_AFTER + 1)], key=abs)
    for shift in (-1, 1) if calendar.kind == "number" else shifts:
        for name, each in sorted(spans.items()):
            days = sorted(set((each[:, 0] + shift if shift < 0 else each[:, 1] + shift - 1).tolist()) - taken)
            taken.update(days)
            unit = "period" if calendar.kind == "number" else "day"
            if abs(shift) > 1:
                unit += "s"
            if days:
                side = "before" if shift < 0 else "after"
                found[f"{abs(shift)} {unit} {side} {name}"] = np.array(days)[:, None] + [0, 1]
    return found


def period_days(calendar: Calendar, ticks: Ints) -> Ints:
    """The span of days of each of these periods, by [period, 2]. Period numbers are their own days."""
    if _has_days(calendar):
        return (ticks if calendar.kind == "number" else calendar.days(ticks))[:, None] + np.array([0, 1])
    edges = ticks[:, None] + np.array([0, calendar.stride])
    if calendar.schedule:
        return calendar.schedule.dated_at_start().days(edges)
    if calendar.tick == "month":
        return edges.astype("M8[M]").astype("M8[D]").astype(np.int64)
    return calendar.days(edges) - calendar.days_before_date


def overlaps(spans: Mapping[str, Ints], names: Iterable[str], periods: Ints) -> Floats:
    """By [period, name]: the days in common, over those of the period or of the span, whichever is shorter."""
    columns = []
    for name in names:
        first, end = spans[name].T
        common = (np.minimum(periods[:, 1:], end) - np.maximum(periods[:, :1], first)).clip(0)
        columns.append(np.minimum((common / np.minimum(np.diff(periods), end - first)).sum(axis=1), 1.0))
    return np.array(columns).reshape(-1, len(periods)).T


def _has_days(calendar: Calendar) -> bool:
    """Whether each period lies within one day."""
    return calendar.tick in ("number", "second") or (calendar.tick in ("day", "weekday") and calendar.stride == 1)


def periods_a_week(calendar: Calendar) -> int:
    """The periods in a week; 1 where they are longer."""
    return max(1, {"second": _WEEK * DAY, "day": _WEEK, "weekday": 5}.get(calendar.tick, 1) // calendar.stride)
