"""Solves a program whose goals are all weighted: once, or again and again as its rows arrive."""

from collections.abc import Sequence

import numpy as np

from lpf_core.arrays import Floats
from lpf_core.lp.generation import Pairs, Parked, solve_with_parked
from lpf_core.lp.guess import guess
from lpf_core.lp.highs import Dual, Hinges
from lpf_core.lp.program import Goal, Outcome, Program, Solution
from lpf_core.lp.squares import solve_with_squares
from lpf_core.lp.translation import Translation

_PARK_FROM = 700  # hinges in a block; below it the guess costs more than it saves


def solve_weighted(program: Program, cap: tuple[Goal, float] | None = None) -> Solution:
    """`cap` holds a `max` goal to a value."""
    rows = len(program.target)
    translation = Translation(program, rows)
    whole = translation.constraint_hinges() + translation.bias_hinges(rows)
    if cap:
        whole.append(translation.cap_hinges(*cap))
    if program.balance:
        dual = Dual(translation.costs)
        for block in whole + translation.balance_hinges(program.balance.under_cost):
            dual.add(block)
        return _solution(translation, rows, *dual.solve())
    if any(goal.loss == "squares" for goal in program.goals):
        blocks = [*translation.row_hinges(0, rows), *_pairs(translation, rows)]
        return _solution(translation, rows, *solve_with_squares(translation, whole, blocks))
    dual, parked = _load(translation, rows, whole, [])
    return _solution(translation, rows, *solve_with_parked(dual, parked))


def solve_weighted_growing(program: Program, lengths: Sequence[int]) -> list[Solution]:
    if program.balance or any(goal.loss in ("pairs", "squares") for goal in program.goals):
        return [solve_weighted(program.head(rows)) for rows in lengths]
    solutions: list[Solution] = []
    while len(solutions) < len(lengths):
        solutions += _solve_on_one_basis(program, lengths[len(solutions) :])
    return solutions


def _solve_on_one_basis(program: Program, lengths: Sequence[int]) -> list[Solution]:
    """Solutions for the leading lengths, as many as the scaling of the first one suits."""
    translation = Translation(program, lengths[0])
    bias = translation.bias_hinges(lengths[0])
    dual, parked = _load(translation, lengths[0], translation.constraint_hinges(), bias)
    solutions: list[Solution] = []
    held, held_bias = lengths[0], [dual.add(block) for block in bias]
    for rows in lengths:
        if rows > held:
            arrivals = translation.row_hinges(held, rows)
            if any(np.abs(block.rows).max() > 1e3 for block in arrivals):
                break
            for block in arrivals:
                dual.add(block)
            for added in held_bias:
                dual.drop(added)
            held, held_bias = rows, [dual.add(block) for block in translation.bias_hinges(rows)]
        solution = _solution(translation, rows, *solve_with_parked(dual, parked))
        if solutions and not solution.outcome.solved:
            break
        solutions.append(solution)
        if translation.scaling.open_axes or translation.scaling.exact or not solution.outcome.solved:
            break
    return solutions


def _load(translation: Translation, rows: int, whole: list[Hinges], later: list[Hinges]) -> tuple[Dual, list[Parked]]:
    """Hands HiGHS the `whole` blocks and the goals. The caller adds the `later` ones, which only steer the guess."""
    blocks, pairs = translation.row_hinges(0, rows), _pairs(translation, rows)
    large = [block for block in blocks if len(block) >= _PARK_FROM]
    costs, parked = translation.costs, []
    if large or pairs:
        z = guess(costs, whole + later + blocks, pairs)
        costs, parked = costs.copy(), [Parked(block, z) for block in [*large, *pairs]]
    for waiting in parked:
        costs[: len(waiting.descent)] -= waiting.descent
    dual = Dual(costs)
    for block in whole + [block for block in blocks if len(block) < _PARK_FROM]:
        dual.add(block)
    for waiting in parked:
        waiting.release_nearest(dual)
    return dual, parked


def _pairs(translation: Translation, rows: int) -> list[Pairs]:
    goals = zip(translation.goals, translation.slopes, strict=True)
    return [
        Pairs(*translation.errors(0, rows, goal.row_weights), slope) for goal, slope in goals if goal.loss == "pairs"
    ]


def _solution(translation: Translation, rows: int, outcome: Outcome, z: Floats) -> Solution:
    program, scaling = translation.program, translation.scaling
    if not outcome.solved:
        return Solution.failed(program, outcome)
    coefficients = scaling.coefficients(z)
    errors = program.target[:rows] - program.design[:rows] @ coefficients
    sizes = z[-rows:] * scaling.unit if program.balance else errors
    if scaling.open_axes and not _pinned(program, scaling.axes[:, scaling.open_axes]):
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
