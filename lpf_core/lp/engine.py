"""The engine's entries, and the ordered goals that they reduce to weighted ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

from lpf_core.lp.cardinality import solve_with_few_terms
from lpf_core.lp.program import Goal, Outcome, Priority, Program, Solution
from lpf_core.lp.weighted import solve_weighted, solve_weighted_growing

_SLACK = 1e-9  # keeps a cap at the very optimum within the solver's reach
_MOST_TRADES = 80


def solve(program: Program) -> Solution:
    """The optimum, or the outcome that says why there is none."""
    if program.priority:
        return _solve_ordered(program, program.priority)
    return solve_with_few_terms(program, solve_weighted)


def solve_growing(program: Program, lengths: Sequence[int]) -> list[Solution]:
    """The program over its first n rows, for each n of the ascending `lengths`, each from the basis of the last.

    No solution depends on a row past its own length.
    """
    if program.priority or program.cardinality:
        return [solve(program.head(rows)) for rows in lengths]
    return solve_weighted_growing(program, lengths)


def _solve_ordered(program: Program, priority: Priority) -> Solution:
    """The optimum under a pre-emptive goal. Penalties belong to the second goal."""
    first = priority.goal
    leader = solve_with_few_terms(_only(program, first), solve_weighted)
    if not leader.outcome.solved:
        return Solution.failed(program, leader.outcome)
    cap = leader.objective_value * (priority.relax + _SLACK)

    def capped(part: Program) -> Solution:
        if program.cardinality and not solve_weighted(_only(part, first)).objective_value <= cap:
            return Solution.failed(part, Outcome.INFEASIBLE)
        if first.loss == "max" and not part.balance and (found := solve_weighted(part, (first, cap))).outcome.solved:
            return found
        return _trade_off(part, first, cap)

    return solve_with_few_terms(program, capped)


@dataclass(frozen=True)
class _Point:
    """A solution of the later goals, and what the first goal comes to there."""

    solution: Solution
    first: float

    @property
    def second(self) -> float:
        return self.solution.objective_value


def _trade_off(program: Program, first: Goal, cap: float) -> Solution:
    """Searches for the weight on the first goal at which its cap binds.

    `within` meets the cap and `beyond` does not. The weight that makes them tie finds a better point to replace one
    of them, or shows that the frontier between them is straight, and then their mix at the cap is the optimum.
    """

    def weighing(weight: float) -> _Point:
        found = solve_weighted(replace(program, goals=(*program.goals, replace(first, weight=first.weight * weight))))
        return _Point(replace(found, goal_values=found.goal_values[:-1]), found.goal_values[-1] / weight)

    alone = solve_weighted(program)
    if not alone.outcome.solved:
        return alone
    within = _Point(alone, first.value(program.target - program.design @ alone.coefficients))
    beyond = within
    even = (beyond.second or 1.0) / (beyond.first or 1.0)
    if program.balance:  # the first goal then acts on the split errors, which only a solve can give
        within = weighing(1e-7 * even)
        beyond = within
    for power in range(8):
        if within.first > cap:
            beyond = within
            within = weighing(even * 10.0**power)
    for _ in range(_MOST_TRADES):
        spread = beyond.first - within.first
        gain = within.second - beyond.second
        if not (within.first < cap and spread > 1e-12 * cap and gain > 0):
            return within.solution
        weight = gain / spread
        found = weighing(weight)
        if not found.second + weight * found.first < (within.second + weight * within.first) * (1 - 1e-10):
            return _mix(within.solution, beyond.solution, (cap - within.first) / spread)
        within, beyond = (found, beyond) if found.first <= cap else (within, found)
    return Solution.failed(program, Outcome.SOLVER_FAILED)


def _mix(one: Solution, other: Solution, share: float) -> Solution:
    values = tuple(a + share * (b - a) for a, b in zip(one.goal_values, other.goal_values, strict=True))
    coefficients = one.coefficients + share * (other.coefficients - one.coefficients)
    return Solution(coefficients, one.outcome, values, one.penalties + share * (other.penalties - one.penalties))


def _only(program: Program, goal: Goal) -> Program:
    """The program with this goal alone, and no penalties."""
    hard = tuple(constraints for constraints in program.constraints if constraints.penalty == inf)
    bias = program.bias if program.bias and program.bias.weight == inf else None
    return replace(program, goals=(goal,), constraints=hard, bias=bias)
