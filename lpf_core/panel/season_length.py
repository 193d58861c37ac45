"""The season of series that have period numbers, and so no calendar to tell it."""

import numpy as np

from lpf_core.panel.gaps import filled_values
from lpf_core.panel.panel import Panel
from lpf_core.panel.sample import in_sample
from lpf_core.panel.seasonality import MIN_CYCLES

_CANDIDATES = (4, 7, 12, 24, 52)
_SAMPLE_SIZE = 200
_LEAST_CORRELATION = 0.05
_STANDARD_ERRORS = 3.0
_LONGER_MUST_GAIN = 1.3  # a season of 12 shows at lag 24 as well


def infer_season_length(panel: Panel) -> int:
    """The usual season at whose lag the series' changes are most alike; 1 if there is none."""
    sample = panel.take(np.flatnonzero(in_sample(panel.ids, _SAMPLE_SIZE)))
    changes = [np.diff(values) for values in np.split(filled_values(sample), sample.offsets[1:-1])]
    changes = [change - change.mean() for change in changes if len(change) > 1 and np.ptp(change) > 0]
    best = 1
    best_correlation = 0.0
    for lag in _CANDIDATES:
        long = [change for change in changes if len(change) >= (MIN_CYCLES - 1) * lag]
        if not long or len(long) < len(changes) / 2:
            continue
        correlation = float(np.mean([(c[lag:] * c[:-lag]).mean() / (c * c).mean() for c in long]))
        chance = _STANDARD_ERRORS / np.sqrt(sum(len(change) - lag for change in long))
        if correlation > max(_LEAST_CORRELATION, chance, _LONGER_MUST_GAIN * best_correlation):
            best = lag
            best_correlation = correlation
    return best
