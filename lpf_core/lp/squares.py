"""Least squares, alone or among other goals and constraints.

In rotated variables u a sum of squares is a sum of one parabola for each variable. A parabola is replaced by its
chords, which are hinges, over a grid that closes in on the solution. So the one linear solver serves here too.
"""

import numpy as np

from lpf_core.arrays import Floats
from lpf_core.lp.generation import Pairs, solve_parked
from lpf_core.lp.highs import Hinges
from lpf_core.lp.program import Outcome
from lpf_core.lp.translation import Translation

_GRID = np.concatenate([-np.geomspace(1e4, 8, 6), np.arange(-5.0, 6.0), np.geomspace(8, 1e4, 6)])
_FINEST_STEP = 1e-7
_MOST_ROUNDS = 60


def solve_with_squares(
    translation: Translation, whole: list[Hinges], blocks: list[Hinges | Pairs]
) -> tuple[Outcome, Floats]:
    """Squares under an asymmetric cost are weighted by the signs of the last solution's errors, until those rest."""
    count = len(translation.program.target)
    goals = [(goal, slope) for goal, slope in zip(translation.goals, translation.slopes, strict=True)]
    parts = [(*translation.errors(g.row_weights), slope, g.under_cost) for g, slope in goals if g.loss == "squares"]
    rows, target = np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
    over = np.repeat([part[2] for part in parts], count)
    under = over * np.repeat([part[3] for part in parts], count)
    z = np.zeros(len(translation.costs))
    prices = np.where(target > 0, under, over)
    for _ in range(_MOST_ROUNDS):
        outcome, z = _minimise(rows * np.sqrt(prices)[:, None], target * np.sqrt(prices), translation, whole, blocks, z)
        if outcome is not Outcome.OPTIMAL:
            return outcome, z
        errors = target - rows @ z[: translation.width]
        earlier, prices = prices, np.where(np.abs(errors) < 1e-6, prices, np.where(errors > 0, under, over))
        if np.array_equal(earlier, prices):
            return outcome, z
    return Outcome.SOLVER_FAILED, z


def _minimise(
    rows: Floats, target: Floats, translation: Translation, whole: list[Hinges], blocks: list[Hinges | Pairs], z: Floats
) -> tuple[Outcome, Floats]:
    width = translation.width
    if not blocks and not any((block.low < 0).any() and (block.high > 0).any() for block in whole):
        free = np.linalg.lstsq(rows, target, rcond=1e-9)[0].astype(np.float64)
        if all((block.residuals(free) * np.where(block.high > 0, 1, -1) <= 0).all() for block in whole):
            return Outcome.OPTIMAL, free
    orthogonal, turn = np.linalg.qr(rows)
    best = target @ orthogonal
    step = 1.0 + np.abs(best - turn @ z[:width]).max()
    for _ in range(_MOST_ROUNDS):
        # With u = best - turn @ z, the chords of u^2 are |u - knot| * (spacing there) summed, plus a linear term.
        centre = best - turn @ z[:width]
        knots = (centre[:, None] + step * _GRID[1:-1]).ravel()
        bends = np.tile(step * (_GRID[2:] - _GRID[:-2]) / 2, len(best))
        costs = translation.costs.copy()
        costs[:width] -= 2 * centre @ turn
        each = len(_GRID) - 2
        chords = Hinges(np.repeat(turn, each, axis=0), np.repeat(best, each) - knots, -bends, bends)
        outcome, found = solve_parked(costs, [*whole, chords], blocks, z)
        if outcome is Outcome.UNBOUNDED:
            step *= 100
            continue
        if outcome is not Outcome.OPTIMAL:
            return outcome, found
        z = found
        moved = np.abs(best - turn @ z[:width] - centre).max()
        if max(step, moved) < _FINEST_STEP * len(target) ** 0.5 * 10:
            return outcome, z
        step = step / 8 if moved <= 5 * step else moved / 5
    return Outcome.SOLVER_FAILED, z
