"""The engine's entries, and the ordered goals that they reduce to weighted ones."""

from collections.abc import Sequence
from dataclasses import replace

from lpf_core.lp.checks import check_lengths, check_program
from lpf_core.lp.program import Goal, Outcome, Priority, Program, Solution
from lpf_core.lp.weighted import solve_weighted, solve_weighted_growing

_SLACK = 1e-9  # keeps a cap at the very optimum within the solver's reach
_MOST_TRADES = 80


def solve(program: Program) -> Solution:
    """The optimum, or the outcome that says why there is none. A malformed program raises InputError."""
    check_program(program)
    return solve_ordered(program, program.priority) if program.priority else solve_weighted(program)


def solve_growing(program: Program, lengths: Sequence[int]) -> list[Solution]:
    """The program over its first n rows, for each n of the ascending `lengths`, each from the basis of the last.

    No solution depends on a row past its own length.
    """
    check_program(program)
    check_lengths(lengths, len(program.target))
    if program.priority:
        return [solve_ordered(program.head(rows), program.priority) for rows in lengths]
    return solve_weighted_growing(program, lengths)


def solve_ordered(program: Program, priority: Priority) -> Solution:
    """Penalties belong to the second goal."""
    first = priority.goal
    leader = solve_weighted(_without_penalties(replace(program, goals=(first,))))
    if not leader.outcome.solved:
        return Solution.failed(program, leader.outcome)
    cap = leader.objective_value * (priority.relax + _SLACK)
    if first.loss == "max" and not program.balance:
        capped = solve_weighted(program, (first, cap))
        if capped.outcome.solved:
            return capped
    return _trade_off(program, first, cap)


def _trade_off(program: Program, first: Goal, cap: float) -> Solution:
    """Searches for the weight on the first goal at which its cap binds.

    `within` meets the cap and `beyond` does not. The weight that makes them tie finds a better point to replace one
    of them, or shows that the frontier between them is straight, and then their mix at the cap is the optimum.
    """

    def weighing(weight: float) -> Solution:
        found = solve_weighted(replace(program, goals=(*program.goals, replace(first, weight=first.weight * weight))))
        return replace(found, goal_values=(*found.goal_values[:-1], found.goal_values[-1] / weight))

    def second(point: Solution) -> float:
        return point.objective_value - point.goal_values[-1]

    alone = solve_weighted(program)
    if not alone.outcome.solved:
        return alone
    errors = program.target - program.design @ alone.coefficients
    even = (alone.objective_value or 1.0) / (first.value(errors) or 1.0)
    within = beyond = weighing(1e-7 * even) if program.balance else _with_value(alone, first.value(errors))
    for power in range(8):
        if not within.goal_values[-1] > cap:
            break
        beyond, within = within, weighing(even * 10.0**power)
    if not within.outcome.solved:
        return Solution.failed(program, within.outcome)
    for _ in range(_MOST_TRADES):
        spread = beyond.goal_values[-1] - within.goal_values[-1]
        if spread <= 1e-12 * cap or within.goal_values[-1] >= cap or second(within) <= second(beyond):
            return replace(within, goal_values=within.goal_values[:-1])
        weight = (second(within) - second(beyond)) / spread
        found, tie = weighing(weight), second(within) + weight * within.goal_values[-1]
        if not second(found) + weight * found.goal_values[-1] < tie * (1 - 1e-10):
            return _mix(within, beyond, (cap - within.goal_values[-1]) / spread)
        within, beyond = (found, beyond) if found.goal_values[-1] <= cap else (within, found)
    return Solution.failed(program, Outcome.SOLVER_FAILED)


def _with_value(solution: Solution, value: float) -> Solution:
    return replace(solution, goal_values=(*solution.goal_values, value))


def _mix(one: Solution, other: Solution, share: float) -> Solution:
    values = tuple(a + share * (b - a) for a, b in zip(one.goal_values[:-1], other.goal_values[:-1], strict=True))
    coefficients = one.coefficients + share * (other.coefficients - one.coefficients)
    return Solution(coefficients, one.outcome, values, one.penalties + share * (other.penalties - one.penalties))


def _without_penalties(program: Program) -> Program:
    hard = tuple(constraints for constraints in program.constraints if constraints.penalty == float("inf"))
    return replace(
        program, constraints=hard, bias=program.bias if program.bias and program.bias.weight == float("inf") else None
    )
