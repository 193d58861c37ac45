"""Returns: the few negative values of a series that is otherwise demand."""

import numpy as np

from lpf_core.numeric.arrays import Floats, runs

_MOST_SHARE = 0.1  # of the periods; a series with more crosses zero in earnest
_MOST_IN_A_ROW = 2
_MOST_RETURNED = 0.5  # of what was sold
_FALLING_PERIODS = 4  # a series that falls for so long and ends below zero has crossed it
_NEIGHBOURS = 3  # on either side, in all of which a steady seller has sales
_SPREAD = 12  # periods that share a steady seller's return. A hole in one of them would pass for a season
_LARGE = 2.0  # times the usual demand: a return so large undoes a sale so large


def has_returns(sales: Floats) -> bool:
    """Whether the series has negative values, and they are few, apart and small."""
    negative = sales < 0
    if not negative.any() or negative.sum() > max(1, _MOST_SHARE * len(sales)):
        return False
    starts, ends = runs(negative)
    crossing = (ends[-1] == len(sales) and _falls_through_zero(sales[: starts[-1] + 1])) or (
        starts[0] == 0 and _falls_through_zero(sales[ends[0] - 1 :][::-1])
    )
    small = -sales[negative].sum() <= _MOST_RETURNED * sales[sales > 0].sum()
    return bool(small and (ends - starts).max() <= _MOST_IN_A_ROW and not crossing)


def _falls_through_zero(sales: Floats) -> bool:
    tail = sales[-_FALLING_PERIODS:]
    return bool(len(tail) > 2 and (np.diff(tail) < 0).all() and 2 * tail[-2] - tail[-3] <= 0)


def net_of_returns(sales: Floats, known: int) -> Floats:
    """The sales with each return's period at the usual demand, which for a slow mover is zero.

    A large difference comes off the nearest large sales, earlier ones first, and the rest off the nearest periods in
    proportion. So the total of the first `known` periods stays as it was. A later return is only set to zero.
    """
    net = np.where(sales < 0, 0.0, sales)
    for period in np.flatnonzero(sales[:known] < 0).tolist():
        around = sales[:known][max(period - _NEIGHBOURS, 0) : period + _NEIGHBOURS + 1]
        beside = sales[:known][max(period - 1, 0) : period + 2]  # the lesser of the two, as one may be the order
        usual = float(beside[beside > 0].min()) if (beside > 0).any() and (around != 0).all() else 0.0
        nearest = np.r_[period - 1 : -1 : -1, period + 1 : known]
        sold = np.nan_to_num(net[nearest])
        owed = usual - sales[period]
        large = np.where((sold > _LARGE * usual) & (owed > _LARGE * usual), sold - usual, 0.0)
        undone = np.clip(owed - (large.cumsum() - large), 0, large)
        net[nearest] -= undone
        if usual:
            owed -= undone.sum()
            shared = np.r_[period, nearest[: max(_SPREAD, 1 + (sold - undone).cumsum().searchsorted(owed))]]
            net[period] = usual
            net[shared] *= max(1 - owed / np.nansum(net[shared]), 0.0)
    return net
