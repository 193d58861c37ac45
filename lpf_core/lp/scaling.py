"""A change of variables that takes units, level and collinearity out of a program."""

from dataclasses import dataclass

import numpy as np

from lpf_core.arrays import Floats
from lpf_core.compiled import kernel

_DEPENDENT = 1e-10  # a column is dependent when this share of its length, or less, is new
_LEAST_NEW_SHARE = 1e-5  # no column is stretched further, or constraints on it would drown
_LEAST_ERROR_SHARE = 1e-7  # of the target's size: the unit of error for an exact fit


@dataclass(frozen=True)
class Scaling:
    """b = origin + axes @ z. At z = 0 lies the least-squares fit, its errors are about one `unit`, and the
    columns of design @ axes are orthogonal and about one `unit` too. `open_axes` change no error."""

    origin: Floats
    axes: Floats
    unit: float
    open_axes: list[int]
    exact: bool

    @staticmethod
    def of(design: Floats, target: Floats) -> "Scaling":
        rows, width = design.shape
        columns = np.empty((width + 1, rows))
        columns[:width], columns[width] = design.T, target
        mixes, shares, lengths = np.zeros((width + 1, width + 1)), np.empty(width + 1), np.empty(width + 1)
        size = _orthogonalise(columns, mixes, shares, lengths)
        *new_shares, error_share = shares.tolist()
        open_axes = [axis for axis, share in enumerate(new_shares) if share <= _DEPENDENT]
        origin, axes = mixes[width, :width], mixes[:width, :width].T
        return Scaling(origin, axes, size / rows**0.5, open_axes, error_share < _LEAST_ERROR_SHARE)

    def coefficients(self, z: Floats) -> Floats:
        return self.origin + self.axes @ z[: len(self.origin)]


@kernel(fastmath={"reassoc", "contract"})
def _orthogonalise(columns: Floats, mixes: Floats, shares: Floats, lengths: Floats) -> float:
    """Modified Gram-Schmidt on the design's columns and then the target. Returns the length of the errors.

    The rows of `mixes` become the axes and then the origin, and `shares[j]` the part of column j that is new.
    An empty column counts as long as the target, or else as 1.
    """
    count, rows = columns.shape
    for j in range(count - 1, -1, -1):
        mixes[j, j] = 1.0
        square = 0.0
        for t in range(rows):
            square += columns[j, t] * columns[j, t]
        lengths[j] = np.sqrt(square) if square > 0 else (lengths[count - 1] if j < count - 1 else 1.0)
    for j in range(count):
        square = 0.0
        for t in range(rows):
            square += columns[j, t] * columns[j, t]
        shares[j] = np.sqrt(square) / lengths[j]
        if shares[j] <= _DEPENDENT:
            continue
        for later in range(j + 1, count):
            overlap = 0.0
            for t in range(rows):
                overlap += columns[j, t] * columns[later, t]
            overlap /= square
            for t in range(rows):
                columns[later, t] -= overlap * columns[j, t]
            for k in range(j + 1):
                mixes[later, k] -= overlap * mixes[j, k]
    size = max(shares[count - 1], _LEAST_ERROR_SHARE) * lengths[count - 1]
    for j in range(count - 1):
        share = 1.0 if shares[j] <= _DEPENDENT else max(shares[j], _LEAST_NEW_SHARE)
        mixes[count - 1, j] = 0.0 - mixes[count - 1, j]
        for k in range(j + 1):
            mixes[j, k] *= size / (share * lengths[j])
    return size
