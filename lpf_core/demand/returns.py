"""Returns: the few negative values of a series that is otherwise demand."""

import numpy as np
from scipy import special

from lpf_core.demand.baseline import LEAST_MEMORY, SIGNIFICANCE
from lpf_core.demand.outliers import OVER_THE_REST
from lpf_core.numeric.arrays import Floats, runs

_MOST_SHARE = 0.1  # of the periods that may be returns, and of a period's sales that may come back
_SPREAD = 24  # periods that share a return. A hole in a few of them would pass for a season


def has_returns(sales: Floats) -> bool:
    """Whether the series has negative values, and does not cross zero in earnest.

    They are returns if the usual variation could never reach them, or if they are few, brief and abrupt.
    """
    negative = sales < 0
    if not negative.any():
        return False
    known = sales[~np.isnan(sales)]
    middle = np.median(known)
    deviation = np.median(np.abs(known - middle)) / special.ndtri(0.75)
    starts, ends = runs(negative)
    crossing = (ends[-1] == len(sales) and _falls_through_zero(sales[: starts[-1] + 1])) or (
        starts[0] == 0 and _falls_through_zero(sales[ends[0] - 1 :][::-1])
    )
    out_of_reach = middle > -special.ndtri(SIGNIFICANCE / len(known)) * deviation
    few = negative.sum() <= max(1, _MOST_SHARE * len(sales)) and (ends - starts).max() <= 2
    return bool((out_of_reach or few) and (sales > 0).any() and not crossing)


def _falls_through_zero(sales: Floats) -> bool:
    """Whether the last steps all fall, and the one before the last already led to zero."""
    tail = sales[-4:]
    return bool(len(tail) > 2 and (np.diff(tail) < 0).all() and 2 * tail[-2] - tail[-3] <= 0)


def net_of_returns(sales: Floats, known: int) -> Floats:
    """The sales with each return's period at the usual demand, which for a slow mover is zero.

    The difference comes off the nearest large sale that it may have undone, earlier ones first. The rest comes off the
    nearest periods, a tenth of each at most, and what is then left is for sales that the history does not show.
    A return after the first `known` periods is only set to zero.
    """
    net = np.where(sales < 0, 0.0, sales)
    room = _MOST_SHARE * np.nan_to_num(net[:known])
    for period in np.flatnonzero(sales[:known] < 0).tolist():
        around = sales[:known][max(period - LEAST_MEMORY // 2, 0) : period + LEAST_MEMORY // 2 + 1]
        sold = np.flatnonzero(sales[:known] > 0)
        beside = sales[sold[max(sold.searchsorted(period) - 1, 0) : sold.searchsorted(period) + 1]]
        usual = float(beside.min()) if (around != 0).all() else 0.0  # the lesser, as one may be the order
        nearest = np.r_[period - 1 : -1 : -1, period + 1 : known]
        owed = usual - sales[period]
        excess = net[nearest] - usual
        undone = np.flatnonzero((OVER_THE_REST * excess >= owed) & (excess > usual))
        if len(undone) and owed > OVER_THE_REST * usual:
            taken = min(excess[undone[0]], owed)
            net[nearest[undone[0]]] -= taken
            owed -= taken
        sizes = np.nan_to_num(net[nearest])
        left = np.minimum(room[nearest], sizes * min(owed / (sizes[:_SPREAD].sum() or 1.0), _MOST_SHARE))
        shares = np.clip(owed - (left.cumsum() - left), 0, left)
        net[nearest] -= shares
        room[nearest] -= shares
        net[period] = usual
    return net
