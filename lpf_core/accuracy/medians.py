"""The medians of each method's backtest errors. `np.nanmedian` took ten times as long."""

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints, for_kernel
from lpf_core.numeric.compiled import kernel

_VALUES_AT_ONCE = 50_000  # stays in the processor's cache


def median_errors(forecasts: Floats, actuals: Floats) -> Floats:
    """The median error, absolute error, absolute relative error and squared error, by [4, series, method]."""
    series, methods = forecasts.shape[:2]
    medians = np.empty((series, methods, 4))
    most = max(np.count_nonzero(~np.isnan(actuals), axis=(1, 2)).max(), 1)
    at_once = max(1, _VALUES_AT_ONCE // (methods * most))
    for part in (slice(first, first + at_once) for first in range(0, series, at_once)):
        found = medians[part].reshape(-1, 4)
        errors = np.full((len(found), 2, most), np.inf)
        counts = np.zeros((len(found), 2), dtype=np.int64)
        _gather_errors(for_kernel(forecasts[part]), for_kernel(actuals[part]), errors, counts)
        errors.sort()  # numpy's sort takes many values at once, and a kernel's does not
        _read_medians(errors, counts, found)
    return medians.transpose(2, 0, 1)


@kernel(_nrt=False)
def _gather_errors(forecasts: Floats, actuals: Floats, errors: Floats, counts: Ints) -> None:
    """The errors and the absolute relative errors that exist, with a row for each series and method."""
    for row in range(len(errors)):
        series, method = divmod(row, forecasts.shape[1])
        plain = 0
        relative = 0
        for origin in range(actuals.shape[1]):
            for step in range(actuals.shape[2]):
                actual = actuals[series, origin, step]
                error = actual - forecasts[series, method, origin, step]
                if error == error:
                    errors[row, 0, plain] = error
                    plain += 1
                    if actual != 0:
                        errors[row, 1, relative] = abs(error / actual)
                        relative += 1
        counts[row, 0] = plain
        counts[row, 1] = relative


@kernel(_nrt=False)
def _middle(ordered: Floats) -> float:
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2 if len(ordered) else np.nan


@kernel(_nrt=False)
def _size_at(ordered: Floats, rank: int) -> float:
    """The absolute value of this rank, from 0. It is the least that bounds a run of `rank + 1` neighbours."""
    least = np.inf
    for first in range(len(ordered) - rank):
        least = min(least, max(abs(ordered[first]), abs(ordered[first + rank])))
    return least


@kernel(_nrt=False)
def _read_medians(errors: Floats, counts: Ints, medians: Floats) -> None:
    for row in range(len(errors)):
        ordered = errors[row, 0, : counts[row, 0]]
        below = _size_at(ordered, (len(ordered) - 1) // 2) if len(ordered) else np.nan
        above = _size_at(ordered, len(ordered) // 2) if len(ordered) else np.nan
        medians[row, 0] = _middle(ordered)
        medians[row, 1] = (below + above) / 2
        medians[row, 2] = _middle(errors[row, 1, : counts[row, 1]])
        medians[row, 3] = (below * below + above * above) / 2
