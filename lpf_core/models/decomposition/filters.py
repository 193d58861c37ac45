"""The filters of a seasonal decomposition. Each is linear in length whatever the period, and works on packed values."""

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.windows import Windows

# Rows of the room that cycles are smoothed in: the weighted sums before and after each value, and their weights.
_BEFORE, _AFTER, _WEIGHT_BEFORE, _WEIGHT_AFTER, CYCLE_ROWS = range(5)


def magnitudes(windows: Windows) -> Floats:
    """The largest absolute value of each window; 1 where all are zero."""
    largest = windows.reduce(np.maximum, np.abs(windows.packed()))
    return np.where(largest > 0, largest, 1.0)


def detrend(windows: Windows, period: int) -> Floats:
    """The values less their centred moving average, which goes on in a straight line at the ends. Needs two cycles."""
    detrended = np.empty(windows.lengths.sum())
    room = np.zeros(windows.lengths.max(initial=0) + 1)
    _detrend(windows.values, windows.starts, windows.ends, period, room, detrended)
    return detrended


def smooth_cycles(windows: Windows, period: int, discounts: Floats, own_weight: float = 1.0) -> Floats:
    """Each value's mean with those whole cycles before and after it, weighted by discount ** cycles apart."""
    smooth = np.empty(windows.lengths.sum())
    room = np.empty((CYCLE_ROWS, windows.lengths.max(initial=0)))
    _smooth_cycles(windows.values, windows.starts, windows.ends, period, discounts, own_weight, room, smooth)
    return smooth


@kernel(_nrt=False)
def detrend_series(y: Floats, period: int, totals: Floats, out: Floats) -> None:
    """`detrend` for one series. `totals` is room for its running sums, which start with a zero."""
    half = period // 2
    inner = (period - 1) // 2
    last = len(y) - 1 - half
    first = y[0]
    total = 0.0
    for t in range(len(y)):
        total += y[t] - first
        totals[t + 1] = total
    # Slices that start at their first term let the compiler take several terms at once.
    centres = out[half : last + 1]
    wide_ends = totals[2 * half + 1 :]
    narrow_ends = totals[half + inner + 1 :]
    narrow_starts = totals[half - inner :]
    for t in range(len(centres)):
        centres[t] = (wide_ends[t] - totals[t] + narrow_ends[t] - narrow_starts[t]) / period / 2
    span = min(period, last - half)
    early = (out[half + span] - out[half]) / span
    late = (out[last] - out[last - span]) / span
    for t in range(1, half + 1):
        out[half - t] = out[half] - t * early
        out[last + t] = out[last] + t * late
    for t in range(len(y)):
        out[t] = y[t] - first - out[t]


@kernel(_nrt=False)
def sum_cycles(y: Floats, period: int, discount: float, room: Floats) -> None:
    """Writes the discounted sums of the whole cycles before and after each value, and their weights."""
    for phase in range(min(period, len(y))):
        before = 0.0
        after = 0.0
        weight = 0.0
        for t in range(phase, len(y), period):
            early = np.uint64(t)  # an unsigned index is not checked for counting from the end
            late = np.uint64(len(y) - 1 - t)
            room[_BEFORE, early] = before
            room[_AFTER, late] = after
            room[_WEIGHT_BEFORE, early] = weight
            room[_WEIGHT_AFTER, late] = weight
            before = discount * (before + y[early])
            after = discount * (after + y[late])
            weight = discount * (weight + 1)


@kernel(_nrt=False)
def cycle_mean(y: Floats, t: int, own: float, room: Floats) -> float:
    """The mean at `t` of the cycles that `sum_cycles` has summed, and of the value itself with the weight `own`."""
    total = room[_BEFORE, t] + own * y[t] + room[_AFTER, t]
    return total / (room[_WEIGHT_BEFORE, t] + own + room[_WEIGHT_AFTER, t])


@kernel(_nrt=False)
def _detrend(values: Floats, starts: Ints, ends: Ints, period: int, totals: Floats, out: Floats) -> None:
    place = 0
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        detrend_series(y, period, totals, out[place:])
        place += len(y)


@kernel(_nrt=False)
def _smooth_cycles(
    values: Floats, starts: Ints, ends: Ints, period: int, discounts: Floats, own: float, room: Floats, out: Floats
) -> None:
    place = 0
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        smooth = out[place:]
        sum_cycles(y, period, discounts[window], room)
        for t in range(len(y)):
            smooth[t] = cycle_mean(y, t, own, room)
        place += len(y)
