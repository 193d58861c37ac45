"""Least squares, alone or among other goals and constraints.

Hard constraints alone go to scipy. Among linear goals, the squares are rotated to one parabola for each variable, and
each parabola is replaced by its chords, which are hinges, over a grid that closes in on the solution.
HiGHS' own QP solver failed on 7 of 115 real series with `second = "sad"`, and did not end with `second = "adbd"`.
"""

import numpy as np

from lpf_core.lp.generation import Pairs, solve_by_generation
from lpf_core.lp.highs import Hinges
from lpf_core.lp.program import Outcome
from lpf_core.lp.scaled_program import ScaledProgram
from lpf_core.numeric.arrays import Bools, Floats

_GRID = np.concatenate([-np.geomspace(1e4, 8, 6), np.arange(-5.0, 6.0), np.geomspace(8, 1e4, 6)])
_FINEST_STEP = 1e-6
_MOST_ROUNDS = 60
_RIDGE = 1e-4  # on columns of size 1: settles what the data leave open


def solve_with_squares(
    scaled: ScaledProgram, whole: list[Hinges], blocks: list[Hinges | Pairs]
) -> tuple[Outcome, Floats]:
    """Squares under an asymmetric cost are weighted by the signs of the last solution's errors, until those rest."""
    count = len(scaled.program.target)
    goals = [pair for pair in zip(scaled.goals, scaled.slopes, strict=True) if pair[0].loss == "squares"]
    rows, target = map(np.concatenate, zip(*(scaled.errors(goal.row_weights) for goal, _ in goals), strict=True))
    over = np.repeat([slope for _, slope in goals], count)
    under = np.repeat([slope * goal.under_cost for goal, slope in goals], count)
    z = np.zeros(len(scaled.costs))
    prices = np.where(target > 0, under, over)
    for _ in range(_MOST_ROUNDS):
        outcome, z = _minimise(rows * np.sqrt(prices)[:, None], target * np.sqrt(prices), scaled, whole, blocks, z)
        if outcome is not Outcome.OPTIMAL:
            return outcome, z
        errors = target - rows @ z[: scaled.width]
        earlier = prices
        prices = np.where(np.abs(errors) < 1e-6, prices, np.where(errors > 0, under, over))
        if np.array_equal(earlier, prices):
            return outcome, z
    return Outcome.SOLVER_FAILED, z


def _minimise(
    rows: Floats, target: Floats, scaled: ScaledProgram, whole: list[Hinges], blocks: list[Hinges | Pairs], z: Floats
) -> tuple[Outcome, Floats]:
    hinges = Hinges.stacked(whole, scaled.width)
    exact = None
    if not blocks and (np.isinf(hinges.low) | np.isinf(hinges.high)).all():
        # With hard constraints alone, the optimum is exact least squares on those that bind.
        exact = _least_squares(rows, target, hinges, _binding(rows, target, hinges))
    return _by_chords(rows, target, scaled, whole, blocks, z) if exact is None else (Outcome.OPTIMAL, exact)


def _binding(rows: Floats, target: Floats, constraints: Hinges) -> Bools:
    """Which constraints bind, by Lawson and Hanson's reduction to non-negative least squares."""
    floors = np.isinf(constraints.high)
    ceilings = np.isinf(constraints.low)
    binds = floors & ceilings
    if not binds.all():
        from scipy.optimize import nnls  # slow to import

        orthogonal, triangle = np.linalg.qr(np.vstack([rows, _RIDGE * np.eye(rows.shape[1])]))
        turned = np.linalg.solve(triangle.T, constraints.rows.T)
        system = np.vstack([turned, constraints.target - target @ orthogonal[: len(rows)] @ turned])
        system = np.hstack([system * floors, -system * ceilings])
        multipliers, _ = nnls(system, np.eye(len(system))[-1], maxiter=100 * system.shape[1])
        binds |= (multipliers > 0).reshape(2, -1).any(axis=0)
    return binds


def _least_squares(rows: Floats, target: Floats, constraints: Hinges, binds: Bools) -> Floats | None:
    """Least squares with these constraints as equalities, if it meets the others too."""
    inverse = np.linalg.pinv(constraints.rows[binds], rcond=1e-10)
    start = inverse @ constraints.target[binds]
    free = np.eye(rows.shape[1]) - inverse @ constraints.rows[binds]
    sizes, directions = np.linalg.eigh(free)
    free = directions[:, sizes > 0.5]
    z = start + free @ np.linalg.lstsq(rows @ free, target - rows @ start, rcond=1e-9)[0]
    residuals = constraints.residuals(z)
    broken = ((residuals > 1e-7) & (constraints.high > 0)) | ((residuals < -1e-7) & (constraints.low < 0))
    return None if broken.any() else z


def _by_chords(
    rows: Floats, target: Floats, scaled: ScaledProgram, whole: list[Hinges], blocks: list[Hinges | Pairs], z: Floats
) -> tuple[Outcome, Floats]:
    width = scaled.width
    orthogonal, turn = np.linalg.qr(rows)
    best = target @ orthogonal
    step = 1.0 + np.abs(best - turn @ z[:width]).max()
    for _ in range(_MOST_ROUNDS):
        # With u = best - turn @ z, the chords of u^2 are |u - knot| * (spacing there) summed, plus a linear term.
        centre = best - turn @ z[:width]
        knots = (centre[:, None] + step * _GRID[1:-1]).ravel()
        bends = np.tile(step * (_GRID[2:] - _GRID[:-2]) / 2, len(best))
        costs = scaled.costs.copy()
        costs[:width] -= 2 * centre @ turn
        each = len(_GRID) - 2
        chords = Hinges(np.repeat(turn, each, axis=0), np.repeat(best, each) - knots, -bends, bends)
        outcome, found = solve_by_generation(costs, [*whole, chords], blocks, z)
        if outcome is Outcome.UNBOUNDED:
            step *= 100
            continue
        if outcome is not Outcome.OPTIMAL:
            return outcome, found
        z = found
        moved = np.abs(best - turn @ z[:width] - centre).max()
        if max(step, moved) < _FINEST_STEP * len(target) ** 0.5:
            return outcome, z
        step = step / 8 if moved <= 5 * step else moved / 5
    return Outcome.SOLVER_FAILED, z
