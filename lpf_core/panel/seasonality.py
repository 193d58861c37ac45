"""The test for a season."""

import numpy as np

from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.windows import Windows

MIN_CYCLES = 3
WEEK_OF = {24: 168, 48: 336, 96: 672}  # from the periods in a day to those in a week
_NORMAL_90 = 1.645
LONG_SEASON = 24  # a longer one has so many indices that a few cycles of one series give mostly noise
_CYCLES_OF_A_LONG_SEASON = 5


def periods_to_show(season: int) -> int:
    """The history from which the models find a season themselves."""
    return season * (_CYCLES_OF_A_LONG_SEASON if season > LONG_SEASON else MIN_CYCLES)


def is_seasonal(windows: Windows) -> Bools:
    """Whether a window has three cycles of its season k, and |r[k]| > 1.645 * sqrt((1 + 2 * sum(r[1..k-1]^2)) / n)."""
    seasonal = np.zeros(len(windows), dtype=np.bool_)
    if windows.season_length > 1 and len(windows):
        centred = np.empty(windows.lengths.max())
        _test_windows(windows.values, windows.starts, windows.ends, windows.season_length, centred, seasonal)
    return seasonal


@kernel(fastmath=True)
def _lagged_product(early: Floats, late: Floats) -> float:
    total = 0.0
    for t in range(len(late)):
        total += early[t] * late[t]
    return total


@kernel
def _test_windows(values: Floats, starts: Ints, ends: Ints, season: int, centred: Floats, seasonal: Bools) -> None:
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        n = len(y)
        if n < MIN_CYCLES * season:
            continue
        mean = 0.0  # about the first value, so that a constant series centres to exact zeros
        for t in range(n):
            mean += y[t] - y[0]
        mean /= n
        for t in range(n):
            centred[t] = y[t] - y[0] - mean
        variance = _lagged_product(centred, centred[:n])
        squares = 0.0
        for lag in range(1, season):
            squares += (_lagged_product(centred, centred[lag:n]) / variance) ** 2
        at_season = _lagged_product(centred, centred[season:n]) / variance
        seasonal[window] = abs(at_season) > _NORMAL_90 * np.sqrt((1 + 2 * squares) / n)
