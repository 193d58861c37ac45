"""A change of variables that takes units, level and collinearity out of a program."""

from dataclasses import dataclass

import numpy as np

from lpf_core.numeric.arrays import Floats
from lpf_core.numeric.compiled import kernel

_DEPENDENT = 1e-10  # a column is dependent when this share of its length, or less, is new
_FAINT = 0.03  # a column is faint when the share that is new is this much smaller than the errors' share
_EXACT = 1e-10  # a fit is exact when its errors are this share of the target, or less
_UNIT_OF_EXACT = 1e-4  # share of the target that then serves as the size of an error
_ROWS_AT_ONCE = 256  # of a tall design, so that they stay in the processor's cache


@dataclass(frozen=True)
class Scaling:
    """b = origin + axes @ z. At z = 0 lies the least-squares fit, its errors are about one `unit`, and the
    columns of design @ axes are orthogonal and about one `unit` too. Moves along `open_axes` change no error."""

    mixes: Floats  # the axes and then the origin, as rows
    unit: float
    open_axes: Floats | None
    least_share: float  # of a column or the target that is new: the smaller, the more was stretched

    @staticmethod
    def of(design: Floats, target: Floats, *, constrained: bool = False, floor: float = 0.0) -> "Scaling":
        """The scaling of a design. Beside constraints a faint column stays short, as stretching it would swamp them.

        With a `floor`, no column and no error counts as less than that share of its length.
        """
        rows, width = design.shape
        mixes, (*shares, error_share), size = _orthogonalised(design, target, 0.0)
        open_axes = None
        if min(shares) <= _DEPENDENT:
            open_axes = mixes[:width, :width][np.array(shares) <= _DEPENDENT].T
        if (
            constrained
            and min(shares) < _FAINT * error_share
            and any(_DEPENDENT < share < _FAINT * error_share for share in shares)
        ):
            floor = max(floor, _FAINT * error_share)
        if floor:
            mixes, _, size = _orthogonalised(design, target, floor)
        return Scaling(mixes, size / rows**0.5, open_axes, min(*shares, error_share))

    @property
    def origin(self) -> Floats:
        return self.mixes[-1, :-1]

    @property
    def axes(self) -> Floats:
        return self.mixes[:-1, :-1].T

    def errors(self, design: Floats, target: Floats) -> tuple[Floats, Floats]:
        """(rows, remainders): the errors are remainders - rows @ z, in units of `unit`.

        BLAS would round a row differently with the number of rows after it.
        """
        mixed = np.empty((len(self.mixes), len(target)))
        mixed[:-1] = design.T
        mixed[-1] = target
        _mix(mixed, self.mixes, 1 / self.unit)
        return mixed[:-1].T, mixed[-1]

    def coefficients(self, z: Floats) -> Floats:
        return self.origin + self.axes @ z[: len(self.origin)]


def _orthogonalised(design: Floats, target: Floats, least_share: float) -> tuple[Floats, list[float], float]:
    rows, width = design.shape
    columns = np.empty((width + 1, rows))
    columns[:width] = design.T
    columns[width] = target
    mixes = np.zeros((width + 1, width + 1))
    shares = np.empty(width + 1)
    lengths = np.empty(width + 1)
    size = _gram_schmidt(columns, least_share, mixes, shares, lengths)
    return mixes, shares.tolist(), size


@kernel(_nrt=False, fastmath={"reassoc", "contract"})
def _gram_schmidt(columns: Floats, least_share: float, mixes: Floats, shares: Floats, lengths: Floats) -> float:
    """Takes each of the design's columns out of the later ones and the target. Returns the length of the errors.

    The rows of `mixes` become the axes and then the origin, and `shares[j]` the part of column j that is new; less
    than `least_share` counts as that much. An empty column counts as long as the target, or else as 1.
    """
    count, rows = columns.shape
    for j in range(count - 1, -1, -1):
        mixes[j, j] = 1.0
        square = 0.0
        for t in range(rows):
            square += columns[j, t] * columns[j, t]
        if square > 0:
            lengths[j] = np.sqrt(square)
        else:
            lengths[j] = lengths[count - 1] if j < count - 1 else 1.0
    for j in range(count):
        square = 0.0
        for t in range(rows):
            square += columns[j, t] * columns[j, t]
        shares[j] = np.sqrt(square) / lengths[j]
        if shares[j] <= _DEPENDENT:
            continue
        column = columns[j]
        for later in range(j + 1, count):
            other = columns[later]
            overlap = 0.0
            for t in range(rows):
                overlap += column[t] * other[t]
            overlap /= max(square, (least_share * lengths[j]) ** 2)
            for t in range(rows if overlap else 0):
                other[t] -= overlap * column[t]
            for k in range(j + 1):
                mixes[later, k] -= overlap * mixes[j, k]
    size = max(shares[count - 1] if shares[count - 1] > _EXACT else _UNIT_OF_EXACT, least_share) * lengths[count - 1]
    for j in range(count - 1):
        share = 1.0 if shares[j] <= _DEPENDENT else max(shares[j], least_share)
        mixes[count - 1, j] = 0.0 - mixes[count - 1, j]
        for k in range(j + 1):
            mixes[j, k] *= size / (share * lengths[j])
    return size


@kernel(_nrt=False)
def _mix(columns: Floats, mixes: Floats, factor: float) -> None:
    """In place, from the last column down: each is a mix of itself and those before it."""
    last = len(columns) - 1
    for first in range(0, columns.shape[1], _ROWS_AT_ONCE):
        for j in range(last, -1, -1):
            mixed = columns[j, first : first + _ROWS_AT_ONCE]
            own = mixes[j, j] * factor
            for t in range(len(mixed)):
                mixed[t] *= own
            for k in range(j):
                share = mixes[j, k] * (-factor if j == last else factor)
                column = columns[k, first:]
                for t in range(len(mixed) if share else 0):
                    mixed[t] += share * column[t]
