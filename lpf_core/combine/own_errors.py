"""How each member has done on a series, as known at each origin."""

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.numeric.arrays import Floats, for_kernel, known_mean, ratio
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.classes import INTERMITTENT

_OLDEST_WEIGHT = 0.1  # of an error at the first origin, beside one at the last
_PRIOR_ERRORS = 4.0  # every member starts as if it had made this many average errors


def complete_sums(values: Floats, fading: float = 1.0) -> Floats:
    """The sums, by [..., origin], of the values by [..., origin, step] whose period has passed; NaN counts as 0.

    Each period that passes multiplies the older values by `fading`.
    """
    sums = np.zeros(values.shape[:-1])
    _sum_complete(for_kernel(values).reshape(-1, *values.shape[-2:]), fading, sums.reshape(-1, values.shape[-2]))
    return sums


@kernel
def _sum_complete(values: Floats, fading: float, sums: Floats) -> None:
    for row in range(len(values)):
        for origin in range(1, values.shape[1]):
            total = 0.0
            for step in range(min(values.shape[2], origin)):
                value = values[row, origin - 1 - step, step]
                total += value if value == value else 0.0
            sums[row, origin] = total + fading * sums[row, origin - 1]


def relative_errors(members: Cube) -> Floats:
    """Each member's error over the average member's on the same points, by [series, member, origin]; 1 with none."""
    errors = np.abs(members.forecasts - members.actuals()[:, None])
    relative = _relative(errors)
    # On intermittent demand a forecast of nothing has the least absolute error, so errors are squared there.
    sparse = members.classes == INTERMITTENT
    rows = np.flatnonzero(sparse.any(axis=1))
    if len(rows):
        relative[rows] = np.where(sparse[rows, None], np.sqrt(_relative(errors[rows] ** 2)), relative[rows])
    return relative


def _relative(losses: Floats) -> Floats:
    fading = _OLDEST_WEIGHT ** (1 / losses.shape[2])
    usual = known_mean(losses, axis=1)
    prior = _PRIOR_ERRORS * ratio(complete_sums(usual, fading), complete_sums(np.isfinite(usual) * 1.0, fading))
    beside = complete_sums(np.where(np.isnan(losses), np.nan, usual[:, None]), fading)
    return np.nan_to_num(ratio(complete_sums(losses, fading) + prior[:, None], beside + prior[:, None]), nan=1.0)
