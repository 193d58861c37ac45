"""Solves a program whose goals are all weighted: once, or again and again as its rows arrive."""

from collections.abc import Sequence

import numpy as np

from lpf_core.lp.generation import Pairs, solve_by_generation
from lpf_core.lp.growing import solve_in_stages
from lpf_core.lp.highs import Dual, Hinges
from lpf_core.lp.program import Outcome, Program, Solution
from lpf_core.lp.scaled_program import Cap, ScaledProgram
from lpf_core.lp.squares import solve_with_squares
from lpf_core.lp.starting_point import starting_point
from lpf_core.numeric.arrays import Floats

_GENERATE_FROM = 1000  # rows; below it HiGHS is quicker given all of them
_SOUND_SHARE = 1e-7
_GENTLE = 1e-3


def solve_weighted(program: Program, cap: Cap | None = None) -> Solution:
    return _solve_leading(program, [len(program.target)], cap)[0]


def solve_weighted_growing(program: Program, lengths: Sequence[int]) -> list[Solution]:
    solutions: list[Solution] = []
    while len(solutions) < len(lengths):
        solutions += _solve_leading(program, lengths[len(solutions) :], None)
    return solutions


def _solve_leading(program: Program, lengths: Sequence[int], cap: Cap | None) -> list[Solution]:
    """Solutions for the first length, and for as many more as its basis can be carried to."""
    linear = not program.balance and all(goal.loss in ("sum", "max", "range") for goal in program.goals)
    grows = linear and lengths[0] < _GENERATE_FROM
    scaled = ScaledProgram(program.head(lengths[-1] if grows else lengths[0]), lengths[0])
    # A deficient or near-perfect first fit gives a scaling that later rows would not suit.
    lengths = lengths if grows and scaled.scaling.least_share > _SOUND_SHARE else lengths[:1]
    solver = _solve_on_one_basis if grows else _solve_once
    found = solver(scaled, lengths, cap)
    if not found[0].outcome.solved and scaled.scaling.least_share < _GENTLE:
        # Constraints can hold the optimum far from a near-perfect fit, and in that fit's units out of reach.
        return solver(ScaledProgram(program.head(lengths[0]), lengths[0], floor=_GENTLE), lengths[:1], cap)
    return found


def _solve_on_one_basis(scaled: ScaledProgram, lengths: Sequence[int], cap: Cap | None) -> list[Solution]:
    found = solve_in_stages(scaled, lengths, cap)
    return [_solution(scaled, rows, *optimum) for rows, optimum in zip(lengths, found, strict=False)]


def _solve_once(scaled: ScaledProgram, lengths: Sequence[int], cap: Cap | None) -> list[Solution]:
    program = scaled.program
    costs = scaled.costs
    whole = scaled.bias_hinges(lengths) + scaled.constraint_hinges(cap)
    if program.balance:
        dual = Dual(costs, Hinges.stacked(whole, scaled.width))
        for block in scaled.balance_hinges(program.balance.under_cost):
            dual.add(block)
        return [_solution(scaled, lengths[0], *dual.solve())]
    goals = zip(scaled.goals, scaled.slopes, strict=True)
    blocks = scaled.row_hinges("sum") + scaled.row_hinges("max")
    pairs = [Pairs(*scaled.errors(goal.row_weights), slope) for goal, slope in goals if goal.loss == "pairs"]
    if any(goal.loss == "squares" for goal in program.goals):
        return [_solution(scaled, lengths[0], *solve_with_squares(scaled, whole, [*blocks, *pairs]))]
    start = starting_point(costs, whole + blocks, pairs)
    whole, blocks = (whole, blocks) if lengths[0] >= _GENERATE_FROM else (whole + blocks, [])
    return [_solution(scaled, lengths[0], *solve_by_generation(costs, whole, [*blocks, *pairs], start))]


def _solution(scaled: ScaledProgram, rows: int, outcome: Outcome, z: Floats) -> Solution:
    program = scaled.program
    scaling = scaled.scaling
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
