"""Find monthly series among finer ones, where they would be read as one busy period and many empty ones."""

import numpy as np

from lpf_core.errors import InputError
from lpf_core.ingest.coded import BLOCK, looked_up
from lpf_core.ingest.rows import Rows
from lpf_core.ingest.uneven_steps import MOSTLY
from lpf_core.numeric.arrays import Ints

# The days in a month's step, where dates move to a weekday.
_SHORTEST = 27
_LONGEST = 35
# The mean of such steps, unlike that of every four or five weeks.
_LEAST_MEAN = 29
_MOST_MEAN = 32
_LEAST_STEPS = 11  # a slow mover does not sell once in every month of a year by chance
_LEAST_STEPS_OFF_WEEKS = 2  # no weekly series has steps that are not whole weeks


def check_monthly_series(rows: Rows, days: Ints) -> tuple[str, ...]:
    """Refuse a monthly series among weekly ones. Among days it may be a standing order, and gets a warning."""
    early, late = rows.neighbours
    apart = days[late] - days[early]
    short = apart[apart < _SHORTEST]
    if not len(short):
        return ()
    weekly = bool((short % 7 == 0).mean() >= MOSTLY)
    monthly = _monthly_series(rows, days, weekly)
    if not len(monthly):
        return ()
    place = rows.locate(int(np.argmax(rows.series == monthly[0])))
    more = f" (like {len(monthly) - 1:,} more)" if len(monthly) > 1 else ""
    finding = f"{place}: the series {rows.ids[int(monthly[0])]!r} has one row a month{more}, but others have"
    if weekly:
        raise InputError(
            f"{finding} one a week. Forecast them from separate files, or give --freq 1mo to sum all to months. "
            "If the weeks between had no demand, give --freq 1w."
        )
    return (f"Warning: {finding} more. If its values are monthly totals, forecast it apart, or give --freq 1mo.",)


def _monthly_series(rows: Rows, days: Ints, among_weekly: bool) -> Ints:
    size = len(rows.ids)
    steps = np.full(size, -1)
    for start in range(0, len(rows.series), BLOCK):
        steps += np.bincount(rows.series[start : start + BLOCK], minlength=size)
    # Only series with about a row a month are worth sorting.
    span = days[rows.extent[1]] - days[rows.extent[0]]
    least = _LEAST_STEPS_OFF_WEEKS if among_weekly else _LEAST_STEPS
    chosen = (steps >= least) & (span >= _SHORTEST * steps) & (span <= 2 * _SHORTEST * steps)
    if not chosen.any():
        return np.flatnonzero(chosen)
    at = np.flatnonzero(looked_up(chosen, rows.series))
    series, date = np.divmod(np.sort(rows.series[at].astype(np.int64) * len(days) + rows.date[at]), len(days))
    follows = np.diff(series) == 0
    series = series[1:][follows]
    apart = np.diff(days[date])[follows]
    a_month = (apart >= _SHORTEST) & (apart <= _LONGEST)
    months, length, too_short, off_weeks = (
        np.bincount(series, terms, size) for terms in (a_month, a_month * apart, apart < _SHORTEST, apart % 7 > 0)
    )
    return np.flatnonzero(
        (too_short == 0)
        & (months >= np.maximum(MOSTLY * steps, np.where(off_weeks > 0, least, _LEAST_STEPS)))
        & (length >= _LEAST_MEAN * months)
        & (length <= _MOST_MEAN * months)
    )
