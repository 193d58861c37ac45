"""What to make of the ends of series: those gone stale, those only silent, and periods not yet whole."""

import numpy as np

from lpf_core.ingest.frequency import Grid
from lpf_core.ingest.rows import Rows
from lpf_core.numeric.arrays import Bools, Ints, runs
from lpf_core.panel.calendar import wall_seconds
from lpf_core.panel.panel import Panel


def stale_series(panel: Panel, last_ticks: Ints) -> Bools:
    calendar = panel.calendar
    if calendar.kind == "number":
        return np.zeros(len(panel), dtype=np.bool_)
    silence = (last_ticks.max() - last_ticks) // calendar.stride
    patience = np.full(len(panel), _patience(panel))
    if panel.gaps == "zero":  # a slow mover is often silent for long
        known = np.add.reduceat(~np.isnan(panel.values), panel.offsets[:-1], dtype=np.int64)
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


def part_periods(rows: Rows, grid: Grid) -> tuple[dict[int, float], list[str]]:
    """Where summed rows cover only part of the first or the last period: that share by its tick, and a warning."""
    if not grid.calendar.summed or len(rows.dates) < 2:
        return {}, []
    seconds = wall_seconds(rows.dates)
    dates = grid.calendar.dates(grid.ticks[[0, 0, -1, -1]], np.array([0, 1, 0, 1]))
    edges = wall_seconds(dates).reshape(2, 2)
    inside = np.diff(seconds)[np.diff(grid.ticks) == 0]
    if not len(inside):
        return {}, []
    # A shop that is shut at night or at weekends leaves that much silence in a whole period too.
    usual = np.quantile(inside if grid.calendar.tick == "second" else np.diff(seconds), 0.9, method="higher")
    missing = {"first": seconds[0] - edges[0, 0], "last": edges[1, 1] - seconds[-1] - np.diff(seconds).min()}
    partial = {"first": missing["first"] >= usual, "last": edges[1, 1] - seconds[-1] > usual}
    shares = dict[int, float]()
    warnings = []
    for which, verb, at in (("first", "starts", 0), ("last", "ends", -1)):
        if partial[which]:
            tick = int(grid.ticks[at])
            shares[tick] = shares.get(tick, 1.0) - float(missing[which] / np.ptp(edges[at]))
            warnings.append(
                f"Warning: the {which} period is only partly covered, as the data {verb} on "
                f"{rows.date_text(at % len(seconds))}. The rest of it is estimated, and it is not scored."
            )
    return shares, warnings
