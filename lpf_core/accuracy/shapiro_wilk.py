"""The Shapiro-Wilk test of many samples of one size, by Royston's approximations (Applied Statistics, AS R94).

scipy's `shapiro` gives the same, but takes samples one by one, at 70 microseconds each.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from lpf_core.numeric.arrays import Floats

# Royston's polynomials, highest power first. These two correct the outermost weights, in 1 / sqrt(size).
_OUTER_WEIGHTS = (
    (-2.706056, 4.434685, -2.07119, -0.147981, 0.221157, 0.0),
    (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0.0),
)
_BOTH_CORRECTED_FROM = 6
# These make log(1 - W) normal: for a small sample in its size, and for a large one in the logarithm of that.
_LARGE_FROM = 12
_SMALL_SHIFT = (0.459, -2.273)
_SMALL_MEAN = (-0.0006714, 0.025054, -0.39978, 0.544)
_SMALL_LOG_STD = (-0.0020322, 0.062767, -0.77857, 1.3822)
_LARGE_MEAN = (0.0038915, -0.083751, -0.31082, -1.5861)
_LARGE_LOG_STD = (0.0030302, -0.082676, -0.4803)


def shapiro_p_values(rows: Floats) -> Floats:
    """The p-value of each row, which has three values or more, of order 1 and not all equal."""
    size = rows.shape[1]
    ordered = np.sort(rows, axis=1)
    ordered -= ordered.mean(axis=1, keepdims=True)
    statistic = np.minimum((ordered * _weights(size)).sum(axis=1) ** 2 / (ordered**2).sum(axis=1), 1.0)
    if size == 3:  # the distribution is known exactly
        return np.maximum(1 - 6 / np.pi * np.arccos(np.sqrt(statistic)), 0.0)
    with np.errstate(divide="ignore"):
        misfit = np.log(1 - statistic)
    if size >= _LARGE_FROM:
        mean = np.polyval(_LARGE_MEAN, np.log(size))
        log_std = np.polyval(_LARGE_LOG_STD, np.log(size))
    else:
        misfit = -np.log(np.polyval(_SMALL_SHIFT, size) - misfit)
        mean = np.polyval(_SMALL_MEAN, size)
        log_std = np.polyval(_SMALL_LOG_STD, size)
    return special.ndtr((mean - misfit) / np.exp(log_std))


@lru_cache(maxsize=256)
def _weights(size: int) -> Floats:
    """Those of the ordered values. Their squares sum to 1."""
    scores = special.ndtri((np.arange(size) + 0.625) / (size + 0.25))
    weights = scores / np.linalg.norm(scores)
    if size == 3:
        return weights
    corrected = 2 if size >= _BOTH_CORRECTED_FROM else 1
    for place in range(corrected):
        weights[place] -= np.polyval(_OUTER_WEIGHTS[place], size**-0.5)
        weights[-1 - place] = -weights[place]
    inner = weights[corrected:-corrected]
    inner *= np.sqrt((1 - 2 * (weights[:corrected] ** 2).sum()) / (inner**2).sum())
    return weights
