"""The general program, as data: choose coefficients b for the errors e = target - design @ b."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lpf_core.numeric.arrays import Floats

MAX_PAIRWISE_ROWS = 2000

Loss = Literal["sum", "max", "pairs", "range", "squares"]


class Outcome(StrEnum):
    """How the solve of a program ended."""

    OPTIMAL = "optimal"
    RANK_DEFICIENT = "rank_deficient"  # optimal, but the data leave some coefficients open
    BIAS_RELAXED = "bias_relaxed"  # optimal with the bias as a penalised goal, since it could not be met
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    SOLVER_FAILED = "solver_failed"
    SEARCH_STOPPED = "search_stopped"  # the best choice of terms that was found before the search reached its limit

    @property
    def solved(self) -> bool:
        return self not in (Outcome.INFEASIBLE, Outcome.UNBOUNDED, Outcome.SOLVER_FAILED)


@dataclass(frozen=True)
class Goal:
    """A term of the objective: `weight` times a loss of the errors, each multiplied by its row weight first.

    The losses are the sum of |e|, the largest |e|, the sum of |e[i] - e[j]| over pairs, the largest of those, and the
    sum of squares. The term of a positive error counts `under_cost` times.
    """

    loss: Loss = "sum"
    weight: float = 1.0
    row_weights: Floats | None = None
    under_cost: float = 1.0

    def weighted(self, errors: Floats) -> Floats:
        return errors if self.row_weights is None else errors * self.row_weights[: len(errors)]

    def value(self, errors: Floats) -> float:
        errors = self.weighted(errors)
        if self.loss == "range":
            return self.weight * float(np.ptp(errors))
        if self.loss == "pairs":
            return self.weight * float((np.sort(errors) * np.arange(1 - len(errors), len(errors), 2)).sum())
        terms = errors * errors if self.loss == "squares" else np.abs(errors)
        if self.under_cost != 1:
            terms[errors > 0] *= self.under_cost
        return self.weight * float(terms.max() if self.loss == "max" else terms.sum())


@dataclass(frozen=True)
class Constraints:
    """Linear constraints: lower <= matrix @ b <= upper. A finite `penalty` is the price of breaking one by a unit."""

    matrix: Floats
    lower: Floats | float = -np.inf
    upper: Floats | float = np.inf
    penalty: float = np.inf

    @staticmethod
    def bounds(lower: ArrayLike, upper: ArrayLike) -> "Constraints":
        """lower <= b <= upper, where one of the two at least has a value for each coefficient."""
        lowest, highest = np.broadcast_arrays(np.asarray(lower, dtype=float), np.asarray(upper, dtype=float))
        return Constraints(np.eye(lowest.size), lowest, highest)

    @cached_property
    def sides(self) -> tuple[Floats, Floats, Floats, Floats]:
        """A row for each limit, or for two equal ones: the matrix, the limits, and the price above and below them."""
        lower, upper = (np.zeros(len(self.matrix)) + limit for limit in (self.lower, self.upper))
        equal = lower == upper
        floors = np.flatnonzero(lower > -np.inf)
        ceilings = np.flatnonzero((upper < np.inf) & ~equal)
        above = np.where(np.concatenate([equal[floors], np.ones(len(ceilings), dtype=bool)]), self.penalty, 0.0)
        below = np.repeat([self.penalty, 0.0], [len(floors), len(ceilings)])
        limits = np.concatenate([lower[floors], upper[ceilings]])
        return self.matrix[np.concatenate([floors, ceilings])], limits, above, below

    def price(self, coefficients: Floats) -> float:
        """What the broken rows add to the objective."""
        if self.penalty == np.inf:
            return 0.0
        levels = self.matrix @ coefficients
        excess = np.maximum(np.maximum(self.lower - levels, levels - self.upper), 0.0)
        return self.penalty * float(excess.sum())


@dataclass(frozen=True)
class Bias:
    """The constraint that the weighted errors sum to zero.

    With a finite `weight` they need not: a mean error of x then costs `weight` times what errors of size x add to the
    first goal.
    """

    row_weights: Floats | None = None
    weight: float = np.inf


@dataclass(frozen=True)
class Balance:
    """The constraint under_cost * sum(under) = sum(over), where e = under - over with both parts non-negative."""

    under_cost: float


@dataclass(frozen=True)
class Priority:
    """A goal that is minimised first, and then held to `relax` times its optimum."""

    goal: Goal
    relax: float = 1.0


@dataclass(frozen=True)
class Cardinality:
    """The constraint that at `most` so many of the terms matrix @ b + constants are not zero."""

    matrix: Floats
    constants: Floats
    most: int


@dataclass(frozen=True)
class Program:
    """A goal program: minimise the sum of the goals and penalties."""

    design: Floats
    target: Floats
    goals: tuple[Goal, ...] = (Goal(),)
    constraints: tuple[Constraints, ...] = ()
    bias: Bias | None = None
    balance: Balance | None = None
    priority: Priority | None = None
    cardinality: Cardinality | None = None

    def head(self, rows: int) -> "Program":
        """The program over its first rows. Row weights stay whole, and are cut where they are used."""
        return self if rows == len(self.target) else replace(self, design=self.design[:rows], target=self.target[:rows])

    def bias_price(self, bias: Bias, rows: int) -> float:
        """The price of a unit of the weighted sum of the first errors."""
        if bias.weight == np.inf:
            return np.inf
        goal = self.goals[0]
        size = typical_weight(goal.row_weights, rows)
        if goal.loss == "squares":
            size *= size * (float(self.target[:rows].std()) or 1.0)
        terms = {"max": 1 / rows, "range": 2 / rows, "pairs": rows / 2}.get(goal.loss, 1.0)
        return bias.weight * goal.weight * size * terms / typical_weight(bias.row_weights, rows)

    def penalties(self, coefficients: Floats, errors: Floats) -> float:
        total = sum([constraints.price(coefficients) for constraints in self.constraints], 0.0)
        if self.bias and self.bias.weight < np.inf:
            weighted = errors if self.bias.row_weights is None else errors * self.bias.row_weights[: len(errors)]
            total += self.bias_price(self.bias, len(errors)) * abs(float(weighted.sum()))
        return total


@dataclass(frozen=True)
class Solution:
    """A program's optimum. All numbers are NaN unless `outcome.solved`."""

    coefficients: Floats
    outcome: Outcome
    goal_values: tuple[float, ...]
    penalties: float = 0.0

    @property
    def objective_value(self) -> float:
        return sum(self.goal_values) + self.penalties

    @staticmethod
    def failed(program: Program, outcome: Outcome) -> "Solution":
        return Solution(np.full(program.design.shape[1], np.nan), outcome, (np.nan,) * len(program.goals))


def typical_weight(row_weights: Floats | None, rows: int) -> float:
    return 1.0 if row_weights is None else float(np.abs(row_weights[:rows]).sum()) / rows or 1.0
