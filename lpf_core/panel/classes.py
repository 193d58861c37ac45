"""What kind of series a window shows."""

from dataclasses import dataclass

import numpy as np

from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.seasonality import is_seasonal
from lpf_core.panel.windows import Windows

CLASSES = ("smooth", "seasonal", "hard", "intermittent", "short")
SMOOTH, SEASONAL, HARD, INTERMITTENT, SHORT = range(len(CLASSES))

_SHORT_BELOW = 6
_SLOW_BELOW = 0.5
# An item that has lately sold more often, or more than a sale a period, is not slow.
_RECENT = 12
_TAKEN_OFF = 2 / 3
INTERMITTENT_ZERO_SHARE = 1 - 1 / 1.32  # Syntetos and Boylan's cut: 1.32 periods between demands
_HARD_ROUGHNESS = 0.125  # sorts 83 of the 85 series that Panagiotopoulos labelled as he did


@dataclass(frozen=True)
class WindowSummary:
    """The range, the mean absolute change and the class of each window."""

    lowest: Floats
    highest: Floats
    mean_change: Floats
    classes: Ints
    slow: Bools  # it has no season, and has sold in under half of the periods since its first sale


def summarise(windows: Windows) -> WindowSummary:
    figures = np.empty((len(windows), 7))
    _running_sums(windows.values, windows.starts, windows.ends, windows.season_length, figures)
    lowest, highest, size, zero_share, change, seasonal_change, slow = figures.T
    seasonal = is_seasonal(windows)
    # Differencing takes out the trend and, at the seasonal lag, the season. What is left is set against the level.
    remainder = np.where(seasonal, np.minimum(change, seasonal_change), change)
    classes = np.select(
        [
            windows.lengths < _SHORT_BELOW,
            (zero_share > INTERMITTENT_ZERO_SHARE) & (lowest >= 0),
            remainder > _HARD_ROUGHNESS * size,
            seasonal,
        ],
        [SHORT, INTERMITTENT, HARD, SEASONAL],
        SMOOTH,
    )
    return WindowSummary(lowest, highest, change, classes, (slow > 0) & ~seasonal)


@kernel
def _running_sums(values: Floats, starts: Ints, ends: Ints, season: int, figures: Floats) -> None:
    """Running sums, carried on from one window to the next longer one of the same series."""
    done = 0
    zeros = 0
    waited = 0
    lowest = 0.0
    highest = 0.0
    size = 0.0
    change = 0.0
    seasonal_change = 0.0
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        if window == 0 or starts[window] != starts[window - 1] or len(y) < done:
            done = 0
            zeros = 0
            waited = 0
            lowest = y[0]
            highest = y[0]
            size = 0.0
            change = 0.0
            seasonal_change = 0.0
        for t in range(done, len(y)):
            lowest = min(lowest, y[t])
            highest = max(highest, y[t])
            size += abs(y[t])
            zeros += y[t] == 0
            waited += size == 0
            if t >= 1:
                change += abs(y[t] - y[t - 1])
            if t >= season:
                seasonal_change += abs(y[t] - y[t - season])
        done = len(y)
        figures[window, 0] = lowest
        figures[window, 1] = highest
        figures[window, 2] = size / done
        figures[window, 3] = zeros / done
        figures[window, 4] = change / max(done - 1, 1)
        figures[window, 5] = seasonal_change / max(done - season, 1)
        recent = y[-_RECENT:]
        sales = done - zeros
        took_off = (recent != 0).sum() > _TAKEN_OFF * _RECENT or recent.mean() * sales > size
        figures[window, 6] = sales < _SLOW_BELOW * (done - waited) and not took_off
