"""What to make of the ends of series: those gone stale, those only silent, and periods not yet whole."""

import numpy as np

from lpf_core.ingest.frequency import Grid
from lpf_core.ingest.rows import Rows
from lpf_core.numeric.arrays import Bools, Ints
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
    return silence > patience


def periods_behind(panel: Panel, stale: Bools) -> Ints:
    """The periods from each live series' end to the panel's. Period numbers put series on no common calendar."""
    ends = panel.starts + panel.lengths * panel.calendar.stride
    return np.where(stale | (panel.calendar.kind == "number"), 0, (ends[~stale].max() - ends) // panel.calendar.stride)


def slow_movers_behind(panel: Panel, stale: Bools) -> Ints:
    """`periods_behind`, for the series whose zeros are often left out."""
    if panel.gaps != "zero":
        return np.zeros(len(panel), dtype=np.int64)
    gaps, behind = np.isnan(panel.values), periods_behind(panel, stale)
    breaks = np.add.reduceat(~gaps & np.append(gaps[1:], False), panel.offsets[:-1], dtype=np.int64)
    return np.where((breaks >= 3) | (behind > _patience(panel)), behind, 0)


def _patience(panel: Panel) -> float:
    """The periods for which a series that sells in each may be silent, and still be live."""
    return max(2.0, panel.calendar.horizon / 4)


def part_periods(rows: Rows, grid: Grid) -> list[str]:
    """Warn where summed rows cover only part of the first or the last period."""
    if not grid.calendar.summed or len(rows.dates) < 2:
        return []
    seconds = wall_seconds(rows.dates)
    edges = grid.calendar.dates(grid.ticks[[0, -1]], np.array([0, 1]))
    opening, closing = wall_seconds(edges)
    inside = np.diff(seconds)[np.diff(grid.ticks) == 0]
    if not len(inside):
        return []
    # A shop that is shut at night or at weekends leaves that much silence in a whole period too.
    usual = np.quantile(inside if grid.calendar.tick == "second" else np.diff(seconds), 0.9, method="higher")
    ends = [
        ("first", seconds[0] - opening >= usual, "starts", 0),
        ("last", closing - seconds[-1] > usual, "ends", len(seconds) - 1),
    ]
    return [
        f"Warning: the {which} period is only partly covered, as the data {verb} on {rows.date_text(at)}. "
        "Its total is too low; remove its rows unless the period is complete."
        for which, partial, verb, at in ends
        if partial
    ]
