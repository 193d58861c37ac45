"""What to make of the ends of series: those gone stale, those only silent, and periods not yet whole."""

from dataclasses import replace

import numpy as np

from lpf_core.ingest.frequency import Grid
from lpf_core.ingest.rows import Rows
from lpf_core.numeric.arrays import Bools, Ints, offsets_of, ranges
from lpf_core.panel.calendar import wall_seconds
from lpf_core.panel.panel import Panel


def stale_series(panel: Panel, last_ticks: Ints) -> Bools:
    calendar = panel.calendar
    if calendar.kind == "number":
        return np.zeros(len(panel), dtype=np.bool_)
    silence = (last_ticks.max() - last_ticks) // calendar.stride
    patience = np.full(len(panel), max(2.0, calendar.horizon / 4))
    if panel.gaps == "zero":  # a slow mover is often silent for long
        known = np.add.reduceat(~np.isnan(panel.values), panel.offsets[:-1], dtype=np.int64)
        patience = np.maximum(patience, 4 * panel.lengths / known)
    return silence > patience


def slow_movers_behind(panel: Panel, stale: Bools) -> Ints:
    """The periods from each series' end to the panel's, for live series whose zeros are often left out."""
    if panel.gaps != "zero" or panel.calendar.kind == "number":
        return np.zeros(len(panel), dtype=np.int64)
    gaps = np.isnan(panel.values)
    breaks = np.add.reduceat(~gaps & np.append(gaps[1:], False), panel.offsets[:-1], dtype=np.int64)
    ends = panel.starts + panel.lengths * panel.calendar.stride
    return np.where((breaks >= 3) & ~stale, (ends.max() - ends) // panel.calendar.stride, 0)


def extended(panel: Panel, periods: Ints) -> Panel:
    offsets = offsets_of(panel.lengths + periods)
    values = np.full(offsets[-1], np.nan)
    values[ranges(offsets[:-1], panel.lengths)] = panel.values
    return replace(panel, values=values, offsets=offsets)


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
