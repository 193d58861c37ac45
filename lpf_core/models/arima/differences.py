"""How often to difference: by the strength of the season, then by the KPSS test."""

import numpy as np

from lpf_core.models.decomposition.filters import detrend, smooth_cycles
from lpf_core.numeric.arrays import Bools, Floats, Ints, offsets_of, ranges
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.windows import Windows

KPSS_LIMITS = (0.463, 0.739)  # 5% for the first difference; 1% for the second, whose trends run wild
_STRONG_SEASON = 0.64
_DISCOUNT = 0.75  # about as local as STL with a seasonal window of 11
ROUNDING = 1e-9  # of the largest value: variation below this is none


def difference(windows: Windows, lags: Ints) -> Windows:
    """Each window less itself `lag` periods earlier. A lag of 0 leaves it as it is."""
    if not lags.any():
        return windows
    lengths = windows.lengths - lags
    places = ranges(windows.starts, lengths)
    offsets = offsets_of(lengths)
    shifts = np.repeat(lags, lengths)
    values = windows.values[places + shifts] - windows.values[places] * (shifts > 0)
    return Windows(values, offsets[:-1], offsets[1:], windows.hidden, windows.season_length)


def has_strong_season(windows: Windows) -> Bools:
    """Whether the season explains 64% of the variation about the trend. The values must be of order 1."""
    season = windows.season_length
    strong = (windows.lengths > 2 * season + 2) & (season > 1)
    if strong.any():
        long = windows.take(strong)
        detrended = detrend(long, season)
        remainder = detrended - smooth_cycles(long.with_packed(detrended), season, np.full(len(long), _DISCOUNT))
        explained = long.reduce(np.add, (1 - _STRONG_SEASON) * detrended**2 - remainder**2)
        strong[strong] = explained > long.lengths * ROUNDING**2
    return strong


def kpss(windows: Windows) -> Floats:
    """The statistic against a constant level, with 3 sqrt(n) / 13 lags. The values must be of order 1."""
    statistics = np.zeros(len(windows))
    _kpss(windows.values, windows.starts, windows.ends, statistics)
    return statistics


@kernel(_nrt=False)
def _kpss(values: Floats, starts: Ints, ends: Ints, statistics: Floats) -> None:
    """Bartlett's long-run variance is the mean square of moving sums, so it takes one pass for any number of lags."""
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        n = len(y)
        span = int(3 * np.sqrt(len(y)) / 13) + 1
        mean = 0.0
        for t in range(n):
            mean += y[t]
        mean /= n
        running = 0.0
        moving = 0.0
        wander = 0.0
        long_run = 0.0
        for t in range(n + span - 1):
            if t < n:
                running += y[t] - mean
                moving += y[t] - mean
                wander += running * running
            if t >= span:
                moving -= y[t - span] - mean
            long_run += moving * moving / span
        if long_run > n * ROUNDING * ROUNDING:
            statistics[window] = wander / (n * long_run)
