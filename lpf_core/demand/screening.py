"""The series that no rule of cleaning can change. Finding them all at once is far quicker than cleaning each."""

import numpy as np

from lpf_core.demand.baseline import LEAST_MEMORY
from lpf_core.demand.level_shifts import may_be_large, possible_shifts, shift_width
from lpf_core.demand.outliers import OVER_THE_LEVEL, OVER_THE_REST
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.cycles import cycle_lengths, periods_are_weeks
from lpf_core.panel.panel import Panel


def are_uneventful(panel: Panel, first_known: Ints, season: int) -> Bools:
    """Whether each series always sold and had stock, with no sign of a peak or shift from `first_known` periods on."""
    if periods_are_weeks(panel.calendar) or panel.calendar.schedule or len(cycle_lengths(panel.calendar, season)) > 1:
        return np.zeros(len(panel), dtype=np.bool_)
    sold = panel.values > 0 if panel.in_stock is None else (panel.values > 0) & ~(panel.in_stock < 1)
    values = np.where(sold, panel.values, 1.0)
    steady = np.logical_and.reduceat(sold, panel.offsets[:-1])
    return steady & ~_may_peak(values, panel.offsets, first_known) & ~_may_shift(values, panel.offsets, season)


def _may_peak(values: Floats, offsets: Ints, first_known: Ints) -> Bools:
    """Outliers are two values at most, so there is none if three of the first periods come near the highest."""
    starts = offsets[:-1]
    lengths = np.diff(offsets)
    highest = np.maximum.reduceat(values, starts)
    early = np.arange(len(values)) < np.repeat(starts + first_known, lengths)
    near = np.add.reduceat(early & (OVER_THE_REST * values >= np.repeat(highest, lengths)), starts, dtype=np.int64)
    rises = values / np.roll(values, 1)
    rises[starts] = 1.0
    jumps = np.maximum.reduceat(np.maximum(rises, 1 / rises), starts) > OVER_THE_REST
    return jumps & (near < 3) & (highest > OVER_THE_LEVEL * np.minimum.reduceat(values, starts))


def _may_shift(values: Floats, offsets: Ints, season: int) -> Bools:
    at = possible_shifts(values)
    width = shift_width(season)
    at = at[may_be_large(values, at, width)]
    series = np.searchsorted(offsets, at, side="right") - 1
    inside = (at - offsets[series] >= width) & (at + LEAST_MEMORY <= offsets[series + 1])
    return np.bincount(series[inside], minlength=len(offsets) - 1) > 0
