"""Outliers: one huge order, or two, far above the baseline and all else that a steady seller has shown."""

import numpy as np
from scipy import special

from lpf_core.demand.baseline import LEAST_MEMORY, SIGNIFICANCE, local_level
from lpf_core.numeric.arrays import TINY, Bools, Floats
from lpf_core.panel.classes import INTERMITTENT_ZERO_SHARE

OVER_THE_REST = 2.0  # times the largest other value. A promotion or a peak that recurs is thus never an outlier
OVER_THE_LEVEL = 4.5  # times the baseline


def one_off_peaks(sales: Floats, factors: Floats, usable: Bools, season: int, year: int) -> Bools:
    """Marks the largest usable value, or the two largest, if they stand out. Two must do so by twice as much.

    Lumpy demand has none: large orders are what it is made of.
    """
    marked = np.zeros(len(sales), dtype=np.bool_)
    periods = np.flatnonzero(usable)
    values = sales[periods] / np.maximum(factors[periods], 1.0)  # a low factor makes no order huge
    if len(values) <= LEAST_MEMORY + 1 or values.min() < 0 or np.mean(values == 0) > INTERMITTENT_ZERO_SHARE:
        return marked
    largest = np.argsort(-values, kind="stable")[:3]
    for count in (2, 1):
        peaks = largest[:count]
        if values[peaks[-1]] <= count * OVER_THE_REST * values[largest[count]]:
            continue
        rest = np.ones(len(values), dtype=np.bool_)
        rest[peaks] = False
        residuals = values / local_level(values, np.ones(len(values)), np.where(rest, 1.0, 0.0), len(values), 1).clip(
            TINY * values.mean()
        )
        logs = np.log(residuals[rest & (values > 0)])
        # The long tail of skewed demand stays.
        by_chance = np.exp(logs.mean() - special.ndtri(SIGNIFICANCE / len(values)) * logs.std())
        if residuals[peaks].min() <= max(count * OVER_THE_LEVEL, by_chance):
            continue
        at = periods[peaks]
        apart = int(np.ptp(at))
        unique_season = ((at < season) & (at + season >= len(sales))).any()  # seen once, it may be the season's peak
        recurs = count == 2 and (
            apart == 1 or any(min(apart % n, -apart % n) <= n // 12 for n in (season, year) if n > 1)
        )
        if not (unique_season or recurs):
            marked[at] = True
            break
    return marked
