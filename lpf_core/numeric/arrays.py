"""Array types, and the few array idioms that the whole package shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

TINY = 1e-9  # beside a weight or a share, so that none is zero


def offsets_of(lengths: Ints) -> Ints:
    """Where each run starts when runs of these lengths lie end to end, and where the last one stops."""
    offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """All of `arange(start, start + length)`, end to end."""
    offsets = offsets_of(lengths)
    return np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])


def for_kernel(array: NDArray[Any]) -> NDArray[Any]:
    """The array, contiguous and writable. numba compiles a kernel anew for each other kind of array."""
    flags = array.flags
    return array if flags.c_contiguous and flags.writeable else array.copy()


def ratio(numerator: NDArray[Any], denominator: Floats | Ints | float) -> Floats:
    """The quotient, and NaN where the denominator is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(denominator != 0, numerator / denominator, np.nan)


def known_mean(values: Floats, axis: int = -1) -> Floats:
    """The mean of the values that are not NaN; NaN, with no warning, where there are none."""
    known = ~np.isnan(values)
    return ratio(np.where(known, values, 0.0).sum(axis), known.sum(axis))


def runs(marked: Bools) -> tuple[Ints, Ints]:
    """Where each run of true values starts, and where it has ended."""
    padded = np.zeros(len(marked) + 2, dtype=np.bool_)
    padded[1:-1] = marked
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def sums_by(labels: Ints, values: NDArray[Any], count: int = 0) -> Floats:
    """The sum of the values with each label from 0 on, for at least so many labels."""
    return np.bincount(labels, values, count).astype(np.float64, copy=False)
