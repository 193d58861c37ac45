"""A limit on the number of terms, by branch and bound over one binary variable for each: in, or held to zero.

Each node is the general program again, so every objective and constraint holds. HiGHS' own integer solver would need
bounds on the coefficients, which lag weights lack, and takes no squares.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lpf_core.lp.program import Cardinality, Constraints, Outcome, Program, Solution

NEGLIGIBLE = 1e-7  # the solver's tolerance; the terms are weights, without a unit
_MOST_NODES = 5_000  # some seconds; any choice among 12 terms takes fewer


def solve_with_few_terms(program: Program, solve: Callable[[Program], Solution]) -> Solution:
    """The best that `solve` finds within the program's cardinality, if it has one."""
    if (limit := program.cardinality) is None:
        return solve(program)
    best = Solution.failed(program, Outcome.INFEASIBLE)
    terms = np.arange(len(limit.matrix))
    nodes: list[tuple[list[int], list[int]]] = [([], [])]  # the terms that are in, and those that are out
    for _ in range(_MOST_NODES):
        if not nodes:
            return best
        chosen, dropped = nodes.pop()
        found = solve(_without(program, limit, dropped))
        if found.outcome is Outcome.INFEASIBLE or found.objective_value >= best.objective_value:
            continue
        if not found.outcome.solved:
            return found
        sizes = np.abs(limit.matrix @ found.coefficients + limit.constants)
        sizes[dropped] = 0.0
        if np.count_nonzero(sizes > NEGLIGIBLE) <= limit.most:
            best = found
            continue
        # Either one of the largest terms is out, or all the others are. The last is tried first, for an early bound.
        sizes[chosen] = -1.0
        largest = np.argsort(-sizes, kind="stable")[: limit.most - len(chosen)].tolist()
        nodes += [(chosen + largest[:place], [*dropped, term]) for place, term in enumerate(largest)]
        nodes.append((chosen + largest, np.setdiff1d(terms, chosen + largest).tolist()))
    return replace(best, outcome=Outcome.SEARCH_STOPPED if best.outcome.solved else Outcome.SOLVER_FAILED)


def _without(program: Program, limit: Cardinality, dropped: list[int]) -> Program:
    if not dropped:
        return replace(program, cardinality=None)
    zeros = Constraints(limit.matrix[dropped], -limit.constants[dropped], -limit.constants[dropped])
    return replace(program, constraints=(*program.constraints, zeros), cardinality=None)
