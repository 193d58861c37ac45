"""The likeliest effects within their bounds: a quadratic program in HiGHS."""

import numpy as np

from lpf_core.lp.engine import solve
from lpf_core.lp.program import Constraints, Goal, Program
from lpf_core.numeric.arrays import Floats


def within_bounds(free: Floats, covariance: Floats, low: Floats, high: Floats) -> Floats:
    """Minimise (b - free)' covariance^-1 (b - free) over low <= b <= high.

    Only the bounded coefficients enter the program. The others follow by their regression on those.
    """
    moves = free.clip(low, high) - free
    broken = np.flatnonzero(moves)
    if not len(broken):
        return free
    # Mostly it is enough to hold the broken bounds. Checking the optimality of that takes a twentieth of a solve.
    pull = np.linalg.solve(covariance[broken][:, broken], moves[broken])
    found = free + np.einsum("ij,j->i", covariance[:, broken], pull)
    found[broken] = free.clip(low, high)[broken]
    if (pull * moves[broken] >= 0).all() and ((low <= found) & (found <= high)).all():
        return found
    bounded = np.flatnonzero(np.isfinite(low) | np.isfinite(high))
    inner = covariance[np.ix_(bounded, bounded)]
    root = np.linalg.inv(np.linalg.cholesky(inner))
    limits = Constraints.bounds((low - free)[bounded], (high - free)[bounded])
    moves = solve(Program(root, np.zeros(len(bounded)), (Goal("squares"),), (limits,))).coefficients
    pull = np.linalg.solve(inner, np.nan_to_num(moves))
    return (free + np.einsum("ij,j->i", covariance[:, bounded], pull)).clip(low, high)
