"""What to make of the ends of series: those gone stale, and those only silent."""

import numpy as np

from lpf_core.numeric.arrays import Bools, Ints, runs
from lpf_core.panel.gaps import gap_counts
from lpf_core.panel.panel import Panel


def stale_series(panel: Panel, last_ticks: Ints) -> Bools:
    calendar = panel.calendar
    if calendar.kind == "number":
        return np.zeros(len(panel), dtype=np.bool_)
    silence = (last_ticks.max() - last_ticks) // calendar.stride
    patience = np.full(len(panel), _patience(panel))
    if panel.gaps == "zero":  # a slow mover is often silent for long
        known = panel.lengths - gap_counts(panel)
        patience = np.maximum(patience, 4 * panel.lengths / known)
    else:  # and a seasonal item for as long as it has been before
        starts, ends = runs(np.isnan(panel.values))
        series = np.searchsorted(panel.offsets, starts, side="right") - 1
        np.maximum.at(patience, series, np.where(ends < panel.offsets[series + 1], ends - starts, 0))
    return silence > patience


def periods_behind(panel: Panel, stale: Bools) -> Ints:
    """The periods from each live series' end to the panel's. Period numbers put series on no common calendar."""
    ends = panel.starts + panel.lengths * panel.calendar.stride
    return np.where(stale | (panel.calendar.kind == "number"), 0, (ends[~stale].max() - ends) // panel.calendar.stride)


def silent_periods(panel: Panel, transactions: bool) -> Ints:
    """The periods without demand after each series' last row, where gaps are zeros.

    Outside a list of transactions, a series that seldom lacks a row and lacks only a few is late and not silent.
    """
    if panel.gaps != "zero":
        return np.zeros(len(panel), dtype=np.int64)
    gaps = np.isnan(panel.values)
    behind = periods_behind(panel, np.zeros(len(panel), dtype=np.bool_))
    breaks = np.add.reduceat(~gaps & np.append(gaps[1:], False), panel.offsets[:-1], dtype=np.int64)
    return np.where(transactions | (breaks >= 3) | (behind > _patience(panel)), behind, 0)


def _patience(panel: Panel) -> float:
    """The periods for which a series that sells in each may be silent, and still be live."""
    return max(2.0, panel.calendar.horizon / 4)


def sold_ticks(panel: Panel) -> tuple[int, int]:
    """The first and the last period in which some series has a value."""
    known = np.append(np.flatnonzero(~np.isnan(panel.values)), len(panel.values))
    lasts = known[np.searchsorted(known, panel.offsets[1:]) - 1] - panel.offsets[:-1]
    return int(panel.starts.min()), int((panel.starts + lasts * panel.calendar.stride).max())
