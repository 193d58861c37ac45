"""What other periods had sold by a given moment of their week, day or month.

Periods can be laid over one another by weekday, by date, or by the open days up to their end. The way is taken under
which their cumulative sales agree best: by weekday for a shop, by date or open days for a firm that bills at month end.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np
import polars as pl

from lpf_core.ingest.periods import WEEK, period_edges, period_starts
from lpf_core.ingest.timeline import Timeline
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.calendar import DAY, Calendar

EARLIER = -1
LATER = 1
_REFERENCES = 8  # enough that two holidays do not move a median, and recent enough to follow new opening hours
_ENOUGH_REFERENCES = 3  # to show whether they agree
_PROBES = 33  # the moments of a period at which cumulative sales are compared
_DIGITS = 6  # of a share, so that it does not depend on the order in which rows were added up


@dataclass(frozen=True)
class UsualSales:
    """For each reference period: its share of sales before the moment, and its moments with sales before and after."""

    shares: Floats
    moments_before: Ints
    moments_after: Ints
    dispersion: float  # the variance of such counts over their mean: 0 for regular rows, 1 for rows that come at random


def reference_span(calendar: Calendar, tick: int, direction: int) -> tuple[int, int]:
    """The moments between which the period and all its references lie. Both are edges of periods."""
    shortest = np.diff(period_starts(calendar, calendar.stride * np.arange(13))).min()
    periods = max(_REFERENCES, ceil((_REFERENCES + 1) * WEEK / shortest)) + 1
    edges = (*period_edges(calendar, tick), *period_edges(calendar, tick + direction * periods * calendar.stride))
    return min(edges), max(edges)


def usual_sales(timeline: Timeline, calendar: Calendar, tick: int, moment: int, direction: int) -> UsualSales | None:
    """By the periods that are EARLIER or LATER than this one. None if the timeline holds no such period with sales."""
    start, end = period_edges(calendar, tick)
    probes = np.append(np.linspace(start, end, _PROBES).astype(np.int64), np.clip(moment, start, end))
    cumulative = np.append(0.0, np.cumsum(timeline.units))
    candidates = []
    for times in _alignments(timeline, calendar, tick, probes, direction):
        known = (times[:, 0] >= timeline.start) & (times[:, _PROBES - 1] <= timeline.end)
        counts = np.searchsorted(timeline.moments, times[known])
        sold = cumulative[counts] - cumulative[counts[:, :1]]
        selling = sold[:, _PROBES - 1] > 0
        if selling.any():
            shares = (sold[selling] / sold[selling, _PROBES - 1 : _PROBES]).round(_DIGITS)
            candidates.append((shares, counts[selling]))
    if not candidates:
        return None
    shares, counts = min(candidates, key=lambda candidate: _disagreement(candidate[0][:, :_PROBES]))
    steps = np.diff(counts[:, :_PROBES])
    dispersion = steps.var(axis=0, ddof=1).sum() / steps.mean(axis=0).sum() if len(steps) > 1 else 0.0
    before = counts[:, -1] - counts[:, 0]
    after = counts[:, _PROBES - 1] - counts[:, -1]
    return UsualSales(shares[:, -1], before, after, min(float(dispersion), 1.0))


def _disagreement(curves: Floats) -> tuple[int, float]:
    lacking = max(0, _ENOUGH_REFERENCES - len(curves))
    return lacking, float(np.abs(curves - np.median(curves, axis=0)).mean())


def _alignments(timeline: Timeline, calendar: Calendar, tick: int, probes: Ints, direction: int) -> Iterator[Ints]:
    """For each way of laying periods over one another, the probes' moments by [reference, probe]."""
    steps = direction * np.arange(1, _REFERENCES + 1)
    weeks_long = max(1, ceil(np.ptp(probes) / WEEK))
    yield probes + WEEK * (steps + direction * (weeks_long - 1))[:, None]
    if calendar.tick == "second":
        yield probes + calendar.stride * steps[:, None]
        return
    starts = period_starts(calendar, tick + calendar.stride * steps)
    ends = period_starts(calendar, tick + calendar.stride * (steps + 1))
    # Periods differ in length, so they are laid together at the edge that is being judged.
    edges = np.append(ends, probes[_PROBES - 1]) if direction == EARLIER else np.append(starts, probes[0])
    ways = [_by_open_days(timeline, probes, edges)]
    if calendar.tick == "month":
        ways.append(_by_date(probes, calendar.stride * steps, ends))
    for times in ways:
        inside = times.clip(starts[:, None], ends[:, None])
        inside[:, 0] = starts
        inside[:, _PROBES - 1] = ends
        yield inside


def _by_open_days(timeline: Timeline, probes: Ints, edges: Ints) -> Ints:
    """`edges` has one edge of each reference, and then the same edge of the period itself."""
    week = np.busdaycalendar(timeline.open_weekdays.tolist())
    days = (probes // DAY).astype("M8[D]")
    edge_days = (edges // DAY).astype("M8[D]")
    elapsed = np.busday_count(edge_days.min(), edge_days, busdaycal=week)
    shifts = elapsed[:-1] - elapsed[-1]
    moved = np.busday_offset(days, shifts[:, None], roll="forward", busdaycal=week).astype(np.int64)
    return np.asarray(moved * DAY + np.where(np.is_busday(days, busdaycal=week), probes % DAY, 0))


def _by_date(probes: Ints, months: Ints, ends: Ints) -> Ints:
    """The same day of the month. The period's last day stands for the last one of each reference."""
    times = pl.Series(probes * 1000).cast(pl.Datetime("ms"))
    moved = np.array([times.dt.offset_by(f"{count}mo").dt.epoch("s").to_numpy() for count in months.tolist()])
    left = probes[_PROBES - 1] - probes
    return np.where(left <= DAY, ends[:, None] - left, moved)
