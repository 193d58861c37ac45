"""Returns: the few negative values of a series that is otherwise demand."""

import numpy as np

from lpf_core.numeric.arrays import Floats, runs

_MOST_SHARE = 0.1  # of the periods; a series with more crosses zero in earnest
_MOST_IN_A_ROW = 2
_MOST_RETURNED = 0.5  # of what was sold
_FALLING_PERIODS = 4  # a series that falls for so long and ends below zero has crossed it


def has_returns(sales: Floats) -> bool:
    """Whether the series has negative values, and they are few, apart and small."""
    negative = sales < 0
    if not negative.any() or negative.sum() > max(1, _MOST_SHARE * len(sales)):
        return False
    starts, ends = runs(negative)
    tail = sales[: starts[-1] + 1][-_FALLING_PERIODS:]
    crossing = ends[-1] == len(sales) and len(tail) > 2 and (np.diff(tail) < 0).all() and 2 * tail[-2] - tail[-3] <= 0
    small = -sales[negative].sum() <= _MOST_RETURNED * sales[sales > 0].sum()
    return bool(small and (ends - starts).max() <= _MOST_IN_A_ROW and not crossing)


def net_of_returns(sales: Floats, known: int) -> Floats:
    """The sales with each return at zero, and taken off the nearest sales before it, or else after it.

    So the total of the first `known` periods stays as it was. A later return is only set to zero.
    """
    net = np.where(sales < 0, 0.0, sales)
    for period in np.flatnonzero(sales[:known] < 0).tolist():
        nearest = np.r_[period - 1 : -1 : -1, period + 1 : known]
        sold = np.nan_to_num(net[nearest])
        net[nearest] -= np.clip(-sales[period] - (sold.cumsum() - sold), 0, sold)
    return net
