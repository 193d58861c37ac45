"""Means and medians over moving windows."""

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel


@kernel
def moving_means(values: Floats, widths: Ints, circular: bool) -> Floats:
    """Centred means by [width, period], of one row of `values` or of a row for each width. Widths are odd.

    Beyond the ends lie zeros or, if `circular`, the values of the other end.
    """
    count = values.shape[1]
    means = np.empty((len(widths), count))
    sums = np.zeros(3 * count + 1)
    for row in range(len(widths)):
        if row < len(values):
            for t in range(3 * count):
                inside = circular or count <= t < 2 * count
                sums[t + 1] = sums[t] + (values[row, t % count] if inside else 0.0)
        half = min(widths[row] // 2, count)
        for t in range(count, 2 * count):
            means[row, t - count] = (sums[t + half + 1] - sums[t - half]) / widths[row]
    return means


@kernel
def moving_medians(values: Floats, width: int) -> Floats:
    """The median of each whole window of an odd width. The window is kept in order as it moves."""
    medians = np.empty(len(values) - width + 1)
    ordered = np.empty(width)
    for t in range(len(values)):
        place = min(t, width - 1)
        if t >= width:
            while place > 0 and ordered[place] != values[t - width]:
                place -= 1
            while place < width - 1 and ordered[place + 1] < values[t]:
                ordered[place] = ordered[place + 1]
                place += 1
        while place > 0 and ordered[place - 1] > values[t]:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = values[t]
        if t >= width - 1:
            medians[t - width + 1] = ordered[width // 2]
    return medians


def moving_mean(values: Floats, width: int) -> Floats:
    """The centred mean of one row, with zeros beyond its ends."""
    return moving_means(values[None], np.array([width | 1]), False)[0]
