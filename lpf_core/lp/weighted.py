"""Solves a program whose goals are all weighted: once, or again and again as its rows arrive."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from lpf_core.lp.generation import Pairs, solve_by_generation
from lpf_core.lp.highs import Dual, Hinges
from lpf_core.lp.program import Outcome, Program, Solution
from lpf_core.lp.scaled_program import Cap, ScaledProgram
from lpf_core.lp.simplex import Stages, optima
from lpf_core.lp.squares import solve_with_squares
from lpf_core.lp.starting_point import starting_point
from lpf_core.numeric.arrays import Floats

_GENERATE_FROM = 1000  # rows; below it a solver is quicker given all of them
_SOUND_SHARE = 1e-7
_GENTLE = 1e-3
# Interior-point steps save the simplex method more than they cost only in a wide program, and only the first few.
_VARIABLES_A_STEP = 6
_ROUGH_STEPS = 5
# These in standard errors of the least-squares fit.
_LIKELY_PEAK = 2.0
_NEAR_A_KINK = 1.0
_LEAST_MARGIN = 1e-3  # where most residuals are zero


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
    """Each length is a stage, which adds its new rows, and its own bias in place of the last."""
    width = len(scaled.costs)
    biases = scaled.bias_hinges(lengths)
    sums = [block.take(slice(lengths[-1])) for block in scaled.row_hinges("sum")]
    peaks = [block.take(slice(2 * lengths[-1])) for block in scaled.row_hinges("max")]
    hinges = Hinges.stacked(biases + sums + peaks + scaled.constraint_hinges(cap), width)
    stages = _stages(tuple(lengths), len(biases), len(sums), len(peaks), len(hinges))
    start = np.zeros(width)
    start[scaled.width :] = _LIKELY_PEAK
    found = optima(scaled.costs, hinges, stages, start, _NEAR_A_KINK)
    if not len(found):
        return [
            _solution(scaled, lengths[0], *Dual(scaled.costs, hinges.take(np.flatnonzero(stages.first == 0))).solve())
        ]
    # A length without a proven optimum starts afresh.
    return [_solution(scaled, rows, Outcome.OPTIMAL, z) for rows, z in zip(lengths, found, strict=False)]


@lru_cache(maxsize=1024)
def _stages(lengths: tuple[int, ...], biases: int, sums: int, peaks: int, hinges: int) -> Stages:
    """Those of so many blocks of each kind, in this order. The hinges after them count at every stage."""
    each = list(range(len(lengths)))
    of_rows = np.searchsorted(lengths, np.arange(lengths[-1]), side="right")
    growing = np.concatenate([each] * biases + [of_rows] * sums + [of_rows.repeat(2)] * peaks)
    first = np.zeros(hinges, dtype=np.int64)
    first[: len(growing)] = growing
    last = np.full(hinges, len(lengths))
    last[: biases * len(lengths)] = each * biases
    return Stages(first, last, len(lengths))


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
    if not pairs and len(found := _from_a_rough_start(costs, Hinges.stacked(whole + blocks, len(costs)))):
        return [_solution(scaled, lengths[0], Outcome.OPTIMAL, found[0])]
    start = starting_point(costs, whole + blocks, pairs)
    whole, blocks = (whole, blocks) if lengths[0] >= _GENERATE_FROM else (whole + blocks, [])
    return [_solution(scaled, lengths[0], *solve_by_generation(costs, whole, [*blocks, *pairs], start))]


def _from_a_rough_start(costs: Floats, hinges: Hinges) -> Floats:
    """The optimum of a tall program, as `optima` gives it. The nearest hinges, which it may cross, are set to work."""
    steps = min(len(costs) // _VARIABLES_A_STEP, _ROUGH_STEPS)
    start = starting_point(costs, [hinges], [], steps) if steps else np.zeros(len(costs))
    near = min(4 * len(costs) + int(6 * len(hinges) ** 0.5), len(hinges) - 1)
    margin = float(np.partition(np.abs(hinges.residuals(start)), near)[near])
    return optima(costs, hinges, Stages.single(len(hinges)), start, max(margin, _LEAST_MARGIN))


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
