"""The cut that `as_of` makes in the sales."""

from datetime import date

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.periods import period_ends, start_of
from lpf_core.numeric.arrays import Bools
from lpf_core.panel.calendar import Calendar, wall_seconds


def cut_by(dates: pl.Series, calendar: Calendar | None, as_of: date | None) -> Bools:
    """The dates whose rows `as_of` leaves out. Until the calendar is known, those from that day on."""
    if as_of is None:
        return np.zeros(len(dates), dtype=np.bool_)
    return from_day_on(dates, as_of) if calendar is None or calendar.summed else not_over(dates, calendar, as_of)


def from_day_on(dates: pl.Series, as_of: date) -> Bools:
    """The dates from the start of `as_of` on, by their own clock."""
    if dates.dtype.is_integer():
        raise InputError("as_of is a day, but the sales have period numbers. Leave it out, or give the sales dates.")
    return wall_seconds(dates) >= start_of(as_of)


def not_over(dates: pl.Series, calendar: Calendar, as_of: date) -> Bools:
    """Of dates that stand for whole periods, those whose period has not ended by the start of `as_of`."""
    later = from_day_on(dates, as_of)
    if dates.is_empty():
        return later
    ticks, places = np.unique(calendar.ticks(dates), return_inverse=True)
    return later | (period_ends(calendar, ticks) > start_of(as_of))[places]


def nothing_before(as_of: date) -> InputError:
    return InputError(f"No sales are left before as_of, {as_of}. Give a later day, or leave it out.")


def cut_notes(rows: int, as_of: date) -> tuple[str, ...]:
    if not rows:
        return ()
    return (f"Left out: {rows:,} {'row' if rows == 1 else 'rows'} of sales not complete before as_of, {as_of}.",)
