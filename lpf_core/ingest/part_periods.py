"""Whether summed rows cover all of the first and the last period, by the business's usual week or day."""

from dataclasses import dataclass, field

import numpy as np

from lpf_core.ingest.periods import moment_text, period_edges
from lpf_core.ingest.timeline import NEGLIGIBLE, Timeline, open_days
from lpf_core.ingest.usual_sales import EARLIER, LATER, reference_span, usual_sales
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.calendar import DAY, Calendar

_CHANCE_SILENCE = 4  # where so many sales are expected at random, none comes in 2% of cases
_LEAST_SHARE = 0.01  # a period with a row in it is not wholly missing
_LONG_WEEKEND = 4 * DAY
_HOLIDAY_SHARE = 0.4  # the most that one closed day is taken to have cost; a third, in a week of three open days


@dataclass(frozen=True)
class PartPeriods:
    """By tick, the share of its usual sales that each part period has. `last_day` is set if the last is one."""

    shares: dict[int, float] = field(default_factory=dict)
    last_day: int | None = None
    notes: tuple[str, ...] = ()

    def __or__(self, other: "PartPeriods") -> "PartPeriods":
        """Those of the start and of the end. A single period may lack both."""
        shares = dict(self.shares)
        for tick, share in other.shares.items():
            shares[tick] = max(shares[tick] + share - 1, _LEAST_SHARE) if tick in shares else share
        return PartPeriods(shares, other.last_day, (*self.notes, *other.notes))


@dataclass(frozen=True)
class _Lack:
    """The share of a period's sales that usually falls in a span without rows, and whether that may be chance."""

    share: float
    is_ordinary: bool


def first_period(timeline: Timeline, calendar: Calendar, tick: int) -> PartPeriods:
    """The period of the first row, judged by those after it."""
    timeline = timeline.between(*reference_span(calendar, tick, LATER))
    first = int(timeline.moments[0])
    if usual := usual_sales(timeline, calendar, tick, first, LATER):
        lack = _lack(usual.shares, usual.moments_before, usual.dispersion)
    else:
        start, end = period_edges(calendar, tick)
        lack = _Lack((first - start) / max(end - start, 1), first - start < _longest_pause(timeline))
    return (
        PartPeriods()
        if lack.is_ordinary
        else _part(tick, lack, f"first period is only partly covered, as the data starts on {moment_text(first)}")
    )


def last_period(timeline: Timeline, calendar: Calendar, tick: int, as_of: int | None, goes_on: bool) -> PartPeriods:
    """The period of the last row, judged by those before it. `goes_on` says that sales were made from `as_of` on."""
    timeline = timeline.between(*reference_span(calendar, tick, EARLIER))
    last = int(timeline.moments[-1])
    end = period_edges(calendar, tick)[1]
    lack = _lack_from(timeline, calendar, tick, last + timeline.resolution)
    is_whole = lack.is_ordinary
    if as_of is not None and lack.share > 0:
        is_over = as_of >= end or _lack_from(timeline, calendar, tick, as_of).share == 0
        is_whole = is_over and (is_whole or goes_on)
        if is_over and not is_whole and _may_be_a_holiday(timeline, lack, end):
            note = (
                f"Warning: the sales end on {moment_text(last)}, and {lack.share:.0%} of a period's sales usually come "
                "later. As the period is over by as_of, it is taken as whole. If rows are missing, export them again."
            )
            return PartPeriods(notes=(note,))
    if is_whole:
        return PartPeriods()
    part = _part(tick, lack, f"last period is only partly covered, as the data ends on {moment_text(last)}")
    return PartPeriods(part.shares, last // DAY, part.notes)


def _part(tick: int, lack: _Lack, finding: str) -> PartPeriods:
    share = max(round(1 - lack.share, 6), _LEAST_SHARE)
    note = (
        f"Warning: the {finding}. That is {share:.0%} of its usual sales. The rest is estimated, and it is not scored."
    )
    return PartPeriods({tick: share}, notes=(note,))


def _lack_from(timeline: Timeline, calendar: Calendar, tick: int, moment: int) -> _Lack:
    if usual := usual_sales(timeline, calendar, tick, moment, EARLIER):
        return _lack(1 - usual.shares, usual.moments_after, usual.dispersion)
    # Without an earlier period, sales are taken to be even in time, and a row to last until the next is due.
    start, end = period_edges(calendar, tick)
    last = int(timeline.moments[-1])
    due = last + int(np.diff(timeline.moments).min()) if len(timeline.moments) > 1 else moment
    share = max(0, end - max(moment, due)) / max(end - start, 1)
    return _Lack(share, share == 0 or end - last <= _longest_pause(timeline))


def _lack(shares: Floats, moments: Ints, dispersion: float) -> _Lack:
    """From the reference periods' shares of sales in the span, and their moments with sales in it."""
    if np.median(shares) <= NEGLIGIBLE:
        return _Lack(0.0, True)
    # The mean of the middle half: a holiday or one large order does not move it, and a sparse seller has no median.
    quarter = len(shares) // 4
    share = float(np.sort(shares)[quarter : len(shares) - quarter].mean())
    return _Lack(share, bool(moments.mean() <= _CHANCE_SILENCE * dispersion))


def _longest_pause(timeline: Timeline) -> float:
    """The longest time between rows that is no hole in the data: a night, a weekend, or the rows' usual step."""
    pauses = np.diff(timeline.moments)
    if not len(pauses):
        return float("inf")
    return float(max(np.median(pauses), pauses[pauses < _LONG_WEEKEND].max(initial=0)))


def _may_be_a_holiday(timeline: Timeline, lack: _Lack, end: int) -> bool:
    """Whether the rows stop no more than one open day before the period's end."""
    days_left = open_days(timeline.open_weekdays, timeline.end, end)
    return len(days_left) <= 1 and end - timeline.end < _LONG_WEEKEND and lack.share <= _HOLIDAY_SHARE
