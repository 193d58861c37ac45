"""The median errors of every series and method."""

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints, for_kernel
from lpf_core.numeric.compiled import kernel

_VALUES_AT_ONCE = 50_000  # stays in the processor's cache


def median_errors(forecasts: Floats, actuals: Floats) -> Floats:
    """The median error, absolute error, absolute relative error and squared error, by [4, series, method]."""
    series, methods, origins = forecasts.shape[:3]
    width = max(1, int(np.minimum(np.arange(origins), actuals.shape[2]).sum()))
    at_once, medians = max(1, _VALUES_AT_ONCE // (methods * width)), np.empty((4, series, methods))
    forecasts, actuals = for_kernel(forecasts), for_kernel(actuals)
    for first in range(0, series, at_once):
        part = slice(first, first + at_once)
        shape = (3, len(actuals[part]), methods)
        rows, counts = np.full((*shape, width), np.inf), np.zeros(shape, dtype=np.int64)
        _fill_rows(forecasts[part], actuals[part], rows, counts)
        rows.sort(axis=-1)
        middle = np.take_along_axis(rows, np.stack([(counts - 1) // 2, counts // 2], axis=-1), axis=-1)
        middle[counts == 0] = np.nan
        medians[:3, part], medians[3, part] = middle.mean(axis=-1), (middle[1] ** 2).mean(axis=-1)
    return medians


@kernel
def _fill_rows(forecasts: Floats, actuals: Floats, rows: Floats, counts: Ints) -> None:
    """The errors, their sizes and their relative sizes, each at the start of its row."""
    for series in range(forecasts.shape[0]):
        for method in range(forecasts.shape[1]):
            points = nonzero = 0
            for origin in range(forecasts.shape[2]):
                for step in range(actuals.shape[2]):
                    actual = actuals[series, origin, step]
                    error = actual - forecasts[series, method, origin, step]
                    if error == error:
                        rows[0, series, method, points], rows[1, series, method, points] = error, abs(error)
                        points += 1
                        if actual != 0:
                            rows[2, series, method, nonzero] = abs(error / actual)
                            nonzero += 1
            counts[0, series, method] = counts[1, series, method] = points
            counts[2, series, method] = nonzero
