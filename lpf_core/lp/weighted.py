"""Solves a program whose goals are all weighted: once, or again and again as its rows arrive."""

from collections.abc import Sequence
from math import dist

import numpy as np

from lpf_core.lp.generation import Pairs, solve_by_generation
from lpf_core.lp.highs import Dual, Hinges
from lpf_core.lp.program import Outcome, Program, Solution
from lpf_core.lp.rolling import Rolled, roll
from lpf_core.lp.scaled_program import Cap, ScaledProgram
from lpf_core.lp.squares import solve_with_squares
from lpf_core.lp.starting_point import starting_point
from lpf_core.numeric.arrays import Floats, Ints

_GENERATE_FROM = 2500  # hinges in a block; below it the pivots are quicker than the interior-point guess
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
    rolls = not program.balance and all(goal.loss in ("sum", "max") for goal in program.goals)
    lengths = lengths if rolls else lengths[:1]
    solver = _solve_on_one_basis if rolls else _solve_once
    scaled = ScaledProgram(program.head(lengths[-1]), lengths[0])
    found = solver(scaled, lengths, cap)
    if not found[0].outcome.solved and scaled.scaling.least_share < _GENTLE:
        # Constraints can hold the optimum far from a near-perfect fit, and in that fit's units out of reach.
        return solver(ScaledProgram(program.head(lengths[0]), lengths[0], floor=_GENTLE), lengths[:1], cap)
    return found


def _solve_once(scaled: ScaledProgram, lengths: Sequence[int], cap: Cap | None) -> list[Solution]:
    program = scaled.program
    whole = scaled.bias_hinges(lengths) + scaled.constraint_hinges(cap)
    if program.balance:
        dual = Dual(scaled.costs, Hinges.stacked(whole, scaled.width))
        for block in scaled.balance_hinges(program.balance.under_cost):
            dual.add(block)
        return [_solution(scaled, lengths[0], *dual.solve())]
    goals, blocks = zip(scaled.goals, scaled.slopes, strict=True), scaled.row_hinges()
    pairs = [Pairs(*scaled.errors(goal.row_weights), slope) for goal, slope in goals if goal.loss == "pairs"]
    if any(goal.loss == "squares" for goal in program.goals):
        return [_solution(scaled, lengths[0], *solve_with_squares(scaled, whole, [*blocks, *pairs]))]
    return [_solution(scaled, lengths[0], *_minimise(scaled.costs, whole, blocks, pairs))]


def _solve_on_one_basis(scaled: ScaledProgram, lengths: Sequence[int], cap: Cap | None) -> list[Solution]:
    bias, fixed, blocks = scaled.bias_hinges(lengths), scaled.constraint_hinges(cap), scaled.row_hinges()
    costs, per_row = scaled.costs, [len(block.target) // lengths[-1] for block in blocks]
    hinges = Hinges.stacked(bias + fixed + blocks, len(costs))
    spans = _spans(len(hinges.target), lengths, per_row, biased=bool(bias))
    if len(lengths) > 1:
        by_arrival = spans[0].argsort(kind="stable")
        hinges, spans = hinges.take(by_arrival), spans.take(by_arrival, axis=1)
    # A deficient or near-perfect first fit gives a scaling that later rows would not suit.
    stages = len(lengths) if scaled.scaling.least_share > 1e-7 else 1

    outcome, z, later = Outcome.OPTIMAL, None, np.zeros(0)
    if lengths[0] * max(per_row) < _GENERATE_FROM:
        rolled = roll(hinges, spans, costs, np.zeros(len(costs)), stages)
        z, later = _confirmed(hinges, rolled), rolled.optima[1:]
    if z is None:
        known = [block.take(slice(lengths[0] * each)) for block, each in zip(blocks, per_row, strict=True)]
        outcome, z = _minimise(costs, [block.take(slice(1)) for block in bias] + fixed, known, [])
        later = roll(hinges, spans, costs, z, stages).optima[1:] if outcome.solved and stages > 1 else np.zeros(0)
    return [_solution(scaled, rows, outcome, optimum) for rows, optimum in zip(lengths, [z, *later], strict=False)]


def _spans(count: int, lengths: Sequence[int], per_row: list[int], *, biased: bool) -> Ints:
    """The stages of each hinge: a bias holds for its own length only, and a row from its arrival on."""
    stages, spans = len(lengths), np.zeros((2, count), dtype=np.int64)
    spans[1] = stages
    end = count
    for each in reversed(per_row):
        start = end - each * lengths[-1]
        for stage in range(1, stages):
            spans[0, start + each * lengths[stage - 1] : end] = stage
        end = start
    for stage in range(stages if biased else 0):
        spans[0, stage], spans[1, stage] = stage, stage + 1
    return spans


def _confirmed(hinges: Hinges, rolled: Rolled) -> Floats | None:
    """HiGHS' optimum over the first basis of the pivots, if it is their vertex."""
    if not len(rolled.optima):
        return None
    basis = [hinge for hinge in rolled.basis.tolist() if hinge >= 0]
    dual = Dual(rolled.costs, hinges.take(np.array(basis, dtype=np.int64)))
    if len(basis) == len(rolled.costs):
        dual.start_at_kinks(len(basis))
    outcome, z = dual.solve()
    return z if outcome is Outcome.OPTIMAL and dist(z.tolist(), rolled.optima[0].tolist()) < 1e-7 else None


def _minimise(costs: Floats, whole: list[Hinges], blocks: list[Hinges], pairs: list[Pairs]) -> tuple[Outcome, Floats]:
    large = [block for block in blocks if len(block) >= _GENERATE_FROM]
    if not large and not pairs:
        return Dual(costs, Hinges.stacked(whole + blocks, len(costs))).solve()
    small = [block for block in blocks if len(block) < _GENERATE_FROM]
    return solve_by_generation(costs, whole + small, [*large, *pairs], starting_point(costs, whole + blocks, pairs))


def _solution(scaled: ScaledProgram, rows: int, outcome: Outcome, z: Floats) -> Solution:
    program, scaling = scaled.program, scaled.scaling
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
