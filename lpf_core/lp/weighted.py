"""Solves a program whose goals are all weighted: once, or again and again as its rows arrive."""

from collections.abc import Sequence

import numpy as np

from lpf_core.arrays import Floats
from lpf_core.lp.generation import Pairs, solve_at_vertex, solve_parked
from lpf_core.lp.guess import guess
from lpf_core.lp.highs import Dual, Hinges
from lpf_core.lp.program import Goal, Outcome, Program, Solution
from lpf_core.lp.rolling import roll, vertex
from lpf_core.lp.squares import solve_with_squares
from lpf_core.lp.translation import Translation

_PARK_FROM = 2500  # hinges in a block; below it the pivots are quicker than the interior-point guess
_GENTLE = 1e-3


def solve_weighted(program: Program, cap: tuple[Goal, float] | None = None) -> Solution:
    """`cap` holds a `max` goal to a value."""
    translation = Translation(program, len(program.target))
    found = _solve_translated(translation, cap)
    if not found.outcome.solved and translation.scaling.least_share < _GENTLE:
        # Constraints can hold the optimum far from a near-perfect fit, and in that fit's units out of reach.
        return _solve_translated(Translation(program, len(program.target), floor=_GENTLE), cap)
    return found


def _solve_translated(translation: Translation, cap: tuple[Goal, float] | None) -> Solution:
    program, rows = translation.program, len(translation.program.target)
    whole = translation.constraint_hinges() + translation.bias_hinges([rows])
    if cap:
        whole.append(translation.cap_hinges(*cap))
    if program.balance:
        dual = Dual(translation.costs, Hinges.stacked(whole, translation.width))
        for block in translation.balance_hinges(program.balance.under_cost):
            dual.add(block)
        return _solution(translation, rows, *dual.solve())
    goals = zip(translation.goals, translation.slopes, strict=True)
    pairs = [Pairs(*translation.errors(goal.row_weights), slope) for goal, slope in goals if goal.loss == "pairs"]
    if any(goal.loss == "squares" for goal in program.goals):
        return _solution(
            translation, rows, *solve_with_squares(translation, whole, [*translation.row_hinges(), *pairs])
        )
    return _solution(translation, rows, *_minimise(translation.costs, whole, translation.row_hinges(), pairs))


def solve_weighted_growing(program: Program, lengths: Sequence[int]) -> list[Solution]:
    if len(lengths) < 2 or program.balance or any(goal.loss in ("pairs", "squares") for goal in program.goals):
        return [solve_weighted(program.head(rows)) for rows in lengths]
    solutions: list[Solution] = []
    while len(solutions) < len(lengths):
        solutions += _solve_on_one_basis(program.head(lengths[-1]), lengths[len(solutions) :])
    return solutions


def _solve_on_one_basis(program: Program, lengths: Sequence[int]) -> list[Solution]:
    """Solutions for the first length, and for as many more as its basis can be carried to."""
    translation = Translation(program, lengths[0])
    fixed, bias, blocks = translation.constraint_hinges(), translation.bias_hinges(lengths), translation.row_hinges()
    per_row = [len(block) // lengths[-1] for block in blocks]
    known = [block.take(slice(lengths[0] * each)) for block, each in zip(blocks, per_row, strict=True)]
    outcome, z = _minimise(translation.costs, fixed + [block.take(slice(1)) for block in bias], known, [])
    first = _solution(translation, lengths[0], outcome, z)
    if not outcome.solved:
        return [solve_weighted(program.head(lengths[0]))]
    if len(lengths) == 1 or first.outcome is Outcome.RANK_DEFICIENT or translation.scaling.least_share < 1e-7:
        return [first]

    hinges, stages = Hinges.stacked(bias + fixed + blocks, len(z)), len(lengths)
    spans = np.zeros((2, len(hinges)), dtype=np.int64)
    spans[1] = stages
    if bias:
        spans[:, :stages] = range(stages), range(1, stages + 1)
    arrivals = np.searchsorted(lengths, np.arange(lengths[-1]), side="right")
    spans[0, -sum(per_row) * lengths[-1] :] = np.concatenate([arrivals.repeat(each) for each in per_row])
    optima = zip(lengths[1:], roll(hinges, spans, translation.costs, z, stages), strict=False)
    return [first, *(_solution(translation, rows, outcome, optimum) for rows, optimum in optima)]


def _minimise(costs: Floats, whole: list[Hinges], blocks: list[Hinges], pairs: list[Pairs]) -> tuple[Outcome, Floats]:
    large = [block for block in blocks if len(block) >= _PARK_FROM]
    if not large and not pairs:
        hinges = Hinges.stacked(whole + blocks, len(costs))
        start = vertex(hinges, costs)
        z = None if start is None else solve_at_vertex(costs, hinges, start)
        return Dual(costs, hinges).solve() if z is None else (Outcome.OPTIMAL, z)
    small = [block for block in blocks if len(block) < _PARK_FROM]
    return solve_parked(costs, whole + small, [*large, *pairs], guess(costs, whole + blocks, pairs))


def _solution(translation: Translation, rows: int, outcome: Outcome, z: Floats) -> Solution:
    program, scaling = translation.program, translation.scaling
    if not outcome.solved:
        return Solution.failed(program, outcome)
    coefficients = scaling.coefficients(z)
    errors = program.target[:rows] - program.design[:rows] @ coefficients
    sizes = z[-rows:] * scaling.unit if program.balance else errors
    if scaling.open_axes is not None and not _pinned(program, scaling.open_axes):
        outcome = Outcome.RANK_DEFICIENT
    values = tuple([goal.value(sizes) for goal in program.goals])
    return Solution(coefficients, outcome, values, program.penalties(coefficients, errors))


def _pinned(program: Program, open_axes: Floats) -> bool:
    """Whether equality constraints settle what the data leave open."""
    fixed = [c.matrix[np.broadcast_to(c.lower == c.upper, len(c.matrix))] for c in program.constraints]
    if not any(len(rows) for rows in fixed):
        return False
    rows = np.concatenate(fixed)
    effects = (rows @ open_axes) / ((np.abs(rows).max() or 1.0) * np.abs(open_axes).max(0))
    return bool(np.linalg.matrix_rank(effects, tol=1e-8) == open_axes.shape[1])
