"""The filters of a seasonal decomposition. Each is linear in length whatever the period, and works on packed values."""

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.windows import Windows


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
    room = np.empty((4, windows.lengths.max(initial=0)))
    _smooth_cycles(windows.values, windows.starts, windows.ends, period, discounts, own_weight, room, smooth)
    return smooth


@kernel(_nrt=False)
def _detrend(values: Floats, starts: Ints, ends: Ints, period: int, totals: Floats, out: Floats) -> None:
    place = 0
    half = period // 2
    inner = (period - 1) // 2
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        trend = out[place:]
        last = len(y) - 1 - half
        for t in range(len(y)):
            totals[t + 1] = totals[t] + (y[t] - y[0])
        for t in range(half, last + 1):
            trend[t] = (
                (totals[t + half + 1] - totals[t - half] + totals[t + inner + 1] - totals[t - inner]) / period / 2
            )
        span = min(period, last - half)
        early = (trend[half + span] - trend[half]) / span
        late = (trend[last] - trend[last - span]) / span
        for t in range(1, half + 1):
            trend[half - t] = trend[half] - t * early
            trend[last + t] = trend[last] + t * late
        for t in range(len(y)):
            trend[t] = y[t] - y[0] - trend[t]
        place += len(y)


@kernel(_nrt=False)
def _smooth_cycles(
    values: Floats, starts: Ints, ends: Ints, period: int, discounts: Floats, own: float, room: Floats, out: Floats
) -> None:
    place = 0
    before = room[0]
    after = room[1]
    weight_before = room[2]
    weight_after = room[3]
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        discount = discounts[window]
        last = len(y) - 1
        for t in range(min(period, len(y))):
            before[t] = 0.0
            after[last - t] = 0.0
            weight_before[t] = 0.0
            weight_after[last - t] = 0.0
        for t in range(period, len(y)):
            before[t] = discount * (before[t - period] + y[t - period])
            after[last - t] = discount * (after[last - t + period] + y[last - t + period])
            weight_before[t] = discount * (weight_before[t - period] + 1)
            weight_after[last - t] = weight_before[t]
        for t in range(len(y)):
            out[place + t] = (before[t] + own * y[t] + after[t]) / (weight_before[t] + own + weight_after[t])
        place += len(y)
