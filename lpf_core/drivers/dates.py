"""Holidays and events as terms. They are spans of days, and a period gets each by how far the two overlap."""

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.calendar import DAY, Calendar
from lpf_core.panel.cycles import WEEK

Spans = dict[str, Ints]  # by name, [occurrence, 2]: the first day, and the one after the last

# Where periods are days, each of these has an effect of its own. Otherwise the week before and after have one each.
_DAYS_BEFORE = 3
_DAYS_AFTER = 1


def with_neighbours(spans: Spans, calendar: Calendar) -> Spans:
    taken = {day for each in spans.values() for span in each.tolist() for day in range(*span)}
    return spans | {" ".join(words): each for words, each in neighbours(spans, taken, calendar).items()}


def neighbours(spans: Spans, taken: set[int], calendar: Calendar) -> dict[tuple[str, str], Ints]:
    """The spans just before and after these, by where they lie and the name.

    A day beside two of them belongs to the nearer, and one that is `taken` to none.
    """
    found = {}
    if not has_days(calendar):
        for name, each in spans.items():
            found["before", name] = each[:, :1] + np.array([-WEEK, 0])
            found["after", name] = each[:, 1:] + np.array([0, WEEK])
        return found
    shifts = sorted([*range(-_DAYS_BEFORE, 0), *range(1, _DAYS_AFTER + 1)], key=abs)
    for shift in (-1, 1) if calendar.kind == "number" else shifts:
        for name, each in sorted(spans.items()):
            days = sorted(set((each[:, 0] + shift if shift < 0 else each[:, 1] + shift - 1).tolist()) - taken)
            taken = taken.union(days)
            unit = "period" if calendar.kind == "number" else "day"
            if abs(shift) > 1:
                unit += "s"
            if days:
                side = "before" if shift < 0 else "after"
                found[f"{abs(shift)} {unit} {side}", name] = np.array(days)[:, None] + [0, 1]
    return found


def period_days(calendar: Calendar, ticks: Ints) -> Ints:
    """The span of days of each of these periods, by [period, 2]. Period numbers are their own days."""
    if has_days(calendar):
        return (ticks if calendar.kind == "number" else calendar.days(ticks))[:, None] + np.array([0, 1])
    edges = ticks[:, None] + np.array([0, calendar.stride])
    if calendar.schedule:
        return calendar.schedule.dated_at_start().days(edges)
    if calendar.tick == "month":
        return edges.astype("M8[M]").astype("M8[D]").astype(np.int64)
    return calendar.days(edges) - calendar.days_before_date


def overlaps(spans: Spans, periods: Ints) -> Floats:
    """By [period, name]: the days in common with each span, over those of the period or the span, if shorter."""
    columns = []
    for each in spans.values():
        first, end = each.T
        common = (np.minimum(periods[:, 1:], end) - np.maximum(periods[:, :1], first)).clip(0)
        columns.append((common / np.minimum(np.diff(periods), end - first)).sum(axis=1))
    return np.array(columns).reshape(-1, len(periods)).T


def periods_are_days(calendar: Calendar) -> bool:
    return calendar.tick in ("day", "weekday") and calendar.stride == 1


def has_days(calendar: Calendar) -> bool:
    """Whether each period lies within one day."""
    return calendar.tick in ("number", "second") or periods_are_days(calendar)


def periods_a_week(calendar: Calendar) -> int:
    """The periods in a week; 1 where they are longer."""
    return max(1, {"second": WEEK * DAY, "day": WEEK, "weekday": 5}.get(calendar.tick, 1) // calendar.stride)
