"""How large a series' own past errors were, against the size that was expected of them."""

import numpy as np

from lpf_core.numeric.arrays import Bools, Floats, ratio
from lpf_core.numeric.compiled import kernel

LARGEST_STANDARDISED = 6.0  # a larger error counts as this, so that one spike does not set a width
_HISTORY_WEIGHT = 3.0  # of the expected size, in one-step errors
_MEMORY = 60  # origins


def log_own_ratios(errors: Floats, expected: Floats, erratic: Bools) -> Floats:
    """The log of that ratio by [series, origin, step], over the errors known at each origin; 0 where `erratic`."""
    if errors.shape[1] == 1:
        return np.zeros(errors.shape)
    standardised = np.minimum(ratio(np.abs(errors), expected), LARGEST_STANDARDISED)
    standardised[erratic] = np.nan
    ahead = np.arange(1.0, expected.shape[2] + 1)
    ratios = np.empty(expected.shape)
    weights = 1 / (_HISTORY_WEIGHT * ahead * np.sqrt(ahead))  # far steps overlap, and have many neighbours
    work = np.empty((4, len(ahead)))
    _own_error_ratios(np.ascontiguousarray(standardised), weights, ahead / (ahead + 1), 1 - 1 / _MEMORY, work, ratios)
    ratios[erratic] = 1.0
    return np.log(ratios, out=ratios)


@kernel
def _own_error_ratios(
    standardised: Floats, weights: Floats, links: Floats, keep: float, work: Floats, ratios: Floats
) -> None:
    """At each origin, a discounted, weighted mean of the standardised errors known there and of a 1 with weight 1.

    A step borrows from the others, by the product of the `links` between them: one sweep up, and one down.
    """
    series_count, origins, steps = standardised.shape
    total = work[0]
    count = work[1]
    total_below = work[2]
    count_below = work[3]
    for series in range(series_count):
        for step in range(steps):
            total[step] = 0.0
            count[step] = 0.0
        for origin in range(origins):
            near_total = 0.0
            near_count = 0.0
            for step in range(steps):
                total[step] *= keep
                count[step] *= keep
                if step < origin:
                    size = standardised[series, origin - 1 - step, step]
                    if size == size:
                        total[step] += weights[step] * size
                        count[step] += weights[step]
                total_below[step] = near_total
                count_below[step] = near_count
                near_total = links[step] * (near_total + total[step])
                near_count = links[step] * (near_count + count[step])
            near_total = 0.0
            near_count = 0.0
            for step in range(steps - 1, -1, -1):
                near_total = links[step] * near_total + total[step]
                near_count = links[step] * near_count + count[step]
                mean = (1 + near_total + total_below[step]) / (1 + near_count + count_below[step])
                ratios[series, origin, step] = mean
