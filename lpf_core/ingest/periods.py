"""When periods start and end. A moment is a count of seconds since 1970, as the local clock shows them."""

from datetime import date, datetime, timedelta

import numpy as np

from lpf_core.numeric.arrays import Ints
from lpf_core.panel.calendar import DAY, Calendar, wall_seconds
from lpf_core.panel.schedules import MONTH_END

WEEK = 7 * DAY
_EPOCH = datetime(1970, 1, 1)


def period_starts(calendar: Calendar, ticks: Ints) -> Ints:
    """The moment at which each period starts. Months that are dated at their end lie before their date."""
    if calendar.tick == "second":
        return wall_seconds(calendar.dates(ticks, np.zeros_like(ticks)))
    if calendar.schedule:
        return calendar.schedule.dated_at_start().days(ticks) * DAY
    if calendar.tick != "month":
        return (calendar.days(ticks) - calendar.days_before_date) * DAY
    months = ticks - calendar.stride + 1 if calendar.day_of_month == MONTH_END else ticks
    return months.astype("M8[M]").astype("M8[s]").astype(np.int64)


def period_ends(calendar: Calendar, ticks: Ints) -> Ints:
    return period_starts(calendar, ticks + calendar.stride)


def period_edges(calendar: Calendar, tick: int) -> tuple[int, int]:
    start, end = period_starts(calendar, np.array([tick, tick + calendar.stride])).tolist()
    return start, end


def start_of(day: date) -> int:
    return (day - _EPOCH.date()).days * DAY


def moment_text(moment: int) -> str:
    return str(_EPOCH + timedelta(seconds=int(moment))).removesuffix(" 00:00:00")
