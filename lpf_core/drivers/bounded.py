"""The likeliest effects within their bounds: a quadratic program in HiGHS."""

import numpy as np

from lpf_core.lp.sparse import solve_quadratic
from lpf_core.numeric.arrays import Bools, Floats

_STANDARD_ERRORS = 3.0  # beyond a bound. Of thousands of series, some lie two beyond it by chance


def clearly_beyond(free: Floats, covariance: Floats, low: Floats, high: Floats) -> Bools:
    """The effects that break a bound by more than chance explains."""
    return np.asarray(np.abs(free - free.clip(low, high)) > _STANDARD_ERRORS * np.sqrt(np.diag(covariance)))


def within_bounds(free: Floats, covariance: Floats, low: Floats, high: Floats) -> Floats:
    """Minimise (b - free)' covariance^-1 (b - free) over low <= b <= high.

    Only the bounded coefficients enter the program. The others follow by their regression on those.
    """
    moves = free.clip(low, high) - free
    broken = np.flatnonzero(moves)
    if not len(broken):
        return free
    # Mostly it is enough to hold the broken bounds. Checking the optimality of that takes a tenth of a solve.
    pull = np.linalg.solve(covariance[broken][:, broken], moves[broken])
    found = free + np.einsum("ij,j->i", covariance[:, broken], pull)
    found[broken] = free.clip(low, high)[broken]
    if (pull * moves[broken] >= 0).all() and ((low <= found) & (found <= high)).all():
        return found
    bounded = np.flatnonzero(np.isfinite(low) | np.isfinite(high))
    inner = covariance[np.ix_(bounded, bounded)]
    deviations = np.sqrt(np.diag(inner))
    hessian = np.linalg.inv(inner / np.outer(deviations, deviations)).astype(np.float64)
    scores = solve_quadratic(
        hessian, 0 * deviations, (low - free)[bounded] / deviations, (high - free)[bounded] / deviations
    )
    pull = np.linalg.solve(inner, moves[bounded] if scores is None else scores * deviations)
    return (free + np.einsum("ij,j->i", covariance[:, bounded], pull)).clip(low, high)
