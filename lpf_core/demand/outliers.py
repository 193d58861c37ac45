"""Outliers: one huge order, or two, far above all else that a steady seller has shown."""

import numpy as np

from lpf_core.numeric.arrays import Bools, Floats

OVER_THE_REST = 2.0  # times the largest other value. A promotion or a peak that recurs is thus never an outlier
OVER_NEIGHBOURS = 4.0  # times the largest neighbour. A new level is thus none from its second period on
_DEVIATIONS = 3.5  # of the logarithms, so that the long tail of skewed demand stays
_NEIGHBOURS = 3  # on either side
LEAST_VALUES = 8
_MOST_ZEROS = 0.25  # a share; with more, demand is lumpy and a large order is what it is made of


def one_off_peaks(sales: Floats, usable: Bools, season: int, year: int) -> Bools:
    """Marks the largest usable value, or the two largest, if they stand out. Two must do so by twice as much."""
    marked = np.zeros(len(sales), dtype=np.bool_)
    periods = np.flatnonzero(usable)
    values = sales[periods]
    if len(values) < LEAST_VALUES or values.min() < 0 or (values == 0).mean() > _MOST_ZEROS:
        return marked
    largest = np.argsort(-values, kind="stable")[:3]
    for count in (2, 1):
        peaks = largest[:count]
        rest = values.copy()
        rest[peaks] = 0.0
        beside = np.array([rest[max(peak - _NEIGHBOURS, 0) : peak + _NEIGHBOURS + 1].max() for peak in peaks])
        if (values[peaks] <= count * np.maximum(OVER_THE_REST * rest.max(), OVER_NEIGHBOURS * beside)).any():
            continue
        logs = np.log(rest[rest > 0])
        if np.log(values[peaks].min()) < logs.mean() + _DEVIATIONS * logs.std():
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
