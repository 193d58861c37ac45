"""The general program, as data: choose coefficients b for the errors e = target - design @ b."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lpf_core.arrays import Floats

MAX_PAIRWISE_ROWS = 2000


class Outcome(StrEnum):
    OPTIMAL = "optimal"
    RANK_DEFICIENT = "rank_deficient"  # optimal, but the data leave some coefficients open
    BIAS_RELAXED = "bias_relaxed"  # optimal with the bias as a penalised goal, since it could not be met
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    SOLVER_FAILED = "solver_failed"

    @property
    def solved(self) -> bool:
        return self in (Outcome.OPTIMAL, Outcome.RANK_DEFICIENT, Outcome.BIAS_RELAXED)


@dataclass(frozen=True)
class Goal:
    """A term of the objective: `weight` times a loss of the errors, each multiplied by its row weight first.

    The losses are the sum of |e|, the largest |e|, the sum of |e[i] - e[j]| over pairs, and the sum of squares.
    The term of a positive error counts `under_cost` times.
    """

    loss: Literal["sum", "max", "pairs", "squares"] = "sum"
    weight: float = 1.0
    row_weights: Floats | None = None
    under_cost: float = 1.0

    def weighted(self, errors: Floats) -> Floats:
        return errors if self.row_weights is None else errors * self.row_weights[: len(errors)]

    def value(self, errors: Floats) -> float:
        errors = self.weighted(errors)
        if self.loss == "pairs":
            return self.weight * float((np.sort(errors) * np.arange(1 - len(errors), len(errors), 2)).sum())
        terms = errors * errors if self.loss == "squares" else np.abs(errors)
        if self.under_cost != 1:
            terms[errors > 0] *= self.under_cost
        return self.weight * float(terms.max() if self.loss == "max" else terms.sum())


@dataclass(frozen=True)
class Constraints:
    """lower <= matrix @ b <= upper. With a finite `penalty` a row may be broken, at that price for each unit."""

    matrix: Floats
    lower: Floats | float = -np.inf
    upper: Floats | float = np.inf
    penalty: float = np.inf

    @staticmethod
    def bounds(lower: ArrayLike, upper: ArrayLike) -> "Constraints":
        """lower <= b <= upper, where one of the two at least has a value for each coefficient."""
        lowest, highest = np.broadcast_arrays(np.asarray(lower, dtype=float), np.asarray(upper, dtype=float))
        return Constraints(np.eye(lowest.size), lowest, highest)

    def price(self, coefficients: Floats) -> float:
        """What the broken rows add to the objective."""
        if self.penalty == np.inf:
            return 0.0
        levels = self.matrix @ coefficients
        excess = np.maximum(np.maximum(self.lower - levels, levels - self.upper), 0.0)
        return self.penalty * float(excess.sum())


@dataclass(frozen=True)
class Bias:
    """The weighted errors sum to zero. With a finite `penalty` they need not, at that price for each unit."""

    row_weights: Floats | None = None
    penalty: float = np.inf

    def total(self, rows: Floats) -> Floats:
        """The weighted sum along the first axis."""
        return rows.sum(0) if self.row_weights is None else (rows.T * self.row_weights[: len(rows)]).sum(-1)


@dataclass(frozen=True)
class Balance:
    """under_cost * sum(under) = sum(over), where e = under - over with both parts non-negative."""

    under_cost: float


@dataclass(frozen=True)
class Priority:
    """A goal that is minimised first, and then held to `relax` times its optimum."""

    goal: Goal
    relax: float = 1.0


@dataclass(frozen=True)
class Program:
    """Minimise the sum of the goals and penalties."""

    design: Floats
    target: Floats
    goals: tuple[Goal, ...] = (Goal(),)
    constraints: tuple[Constraints, ...] = ()
    bias: Bias | None = None
    balance: Balance | None = None
    priority: Priority | None = None

    def head(self, rows: int) -> "Program":
        """The program over its first rows. Row weights stay whole, and are cut where they are used."""
        return self if rows == len(self.target) else replace(self, design=self.design[:rows], target=self.target[:rows])

    def penalties(self, coefficients: Floats, errors: Floats) -> float:
        total = sum(constraints.price(coefficients) for constraints in self.constraints)
        if self.bias and self.bias.penalty < np.inf:
            total += self.bias.penalty * abs(float(self.bias.total(errors)))
        return total


@dataclass(frozen=True)
class Solution:
    """All numbers are NaN unless `outcome.solved`."""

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
