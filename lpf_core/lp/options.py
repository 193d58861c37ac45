"""The objective options that autoregressions and LP combiners share, and the goals that they stand for."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lpf_core.errors import InputError
from lpf_core.lp.engine import solve, solve_growing
from lpf_core.lp.program import (
    MAX_PAIRWISE_ROWS,
    Balance,
    Bias,
    Cardinality,
    Constraints,
    Goal,
    Loss,
    Outcome,
    Priority,
    Program,
    Solution,
)
from lpf_core.numeric.arrays import Floats
from lpf_core.options import Options

Objective = Literal["sad", "sape", "max", "adbd", "adbpd", "max_adbd", "ols"]

_LOSSES: dict[str, Loss] = {
    "sad": "sum", "sape": "sum", "max": "max", "adbd": "pairs", "adbpd": "pairs", "max_adbd": "range", "ols": "squares",
}  # fmt: skip
_PERCENT = ("sape", "adbpd")
_PAIRWISE = ("adbd", "adbpd")
_BLIND_TO_LEVEL = {"pairs", "range"}
_WEIGHT_OF_INFEASIBLE_BIAS = 10.0


class Objectives(Options):
    """What a fit minimises, and under which bias or cost."""

    objective: Objective = Field("sad", description="What the fit minimises")
    max_weight: float = Field(0.0, ge=0, description="Weight of the largest error, added to the objective")
    second: Objective | None = Field(None, description="Another objective, added with `second_weight`")
    second_weight: float = Field(1.0, gt=0, description="Weight of `second`")
    first: Objective | None = Field(None, description="An objective that is minimised first; `max` if `relax` is set")
    relax: float | None = Field(None, ge=1, description="The first goal may grow to this many times its optimum")
    bias: Literal["none", "errors", "percent"] | None = Field(None, description="Which errors must sum to zero")
    bias_weight: float | None = Field(None, gt=0, description="Makes the bias a penalised goal of this weight")
    under_cost: float | None = Field(None, gt=0, description="Cost of a unit short, with a unit over costing 1")
    cost_in: Literal["objective", "constraint"] = Field("objective", description="Where `under_cost` acts")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.is_pairwise and self.under_cost is not None and self.bias == "percent":
            raise InputError("Under a cost, a pairwise objective is fitted with bias 'errors'. Leave bias out.")
        if self.is_pairwise and self.under_cost is None and self.bias in (None, "none"):
            raise InputError(f"Objective {self.objective} is blind to the level. Set bias to 'errors' or 'percent'.")
        if not self.is_pairwise and self.under_cost is not None and self.bias not in (None, "none"):
            raise InputError("bias asks for unbiased errors and under_cost for biased ones. Leave one out.")
        if self.cost_in == "constraint" and self.under_cost is None:
            raise InputError("cost_in = 'constraint' needs under_cost.")
        if self._balanced and any(_LOSSES[name] not in ("sum", "max") for name in self._named):
            raise InputError("cost_in = 'constraint' goes with sad, sape and max. Use cost_in = 'objective'.")
        if self.bias_weight is not None and self.bias in (None, "none"):
            raise InputError("bias_weight needs bias = 'errors' or 'percent'.")
        if self.second is None and self.second_weight != 1:
            raise InputError("second_weight needs second, the objective that it weighs.")
        return self

    @property
    def is_pairwise(self) -> bool:
        """Whether no goal of the last stage sees the level of the errors."""
        return {
            _LOSSES[self.objective],
            _LOSSES[self.second or self.objective],
        } <= _BLIND_TO_LEVEL and not self.max_weight

    @property
    def has_pairs(self) -> bool:
        return self.objective in _PAIRWISE or self.second in _PAIRWISE or self.first in _PAIRWISE

    @property
    def divides_by_actuals(self) -> bool:
        return self.bias == "percent" or self.objective in _PERCENT or self.second in _PERCENT or self.first in _PERCENT

    @property
    def _named(self) -> list[str]:
        return [name for name in (self.objective, self.second, self.first) if name]

    @property
    def _balanced(self) -> bool:
        return self.cost_in == "constraint" and not self.is_pairwise

    def program(
        self,
        design: Floats,
        target: Floats,
        actuals: Floats,
        constraints: tuple[Constraints, ...],
        cardinality: Cardinality | None = None,
    ) -> Program:
        """The program. `actuals` divide the percentage errors, so none may be zero if `divides_by_actuals`."""
        inverse = 1 / actuals if self.divides_by_actuals else None
        goals = [self._goal(self.objective, 1.0, inverse)]
        if self.max_weight:
            goals.append(self._goal("max", self.max_weight, inverse))
        if self.second:
            goals.append(self._goal(self.second, self.second_weight, inverse))
        priority = None
        bias = None
        if self.first or self.relax:
            priority = Priority(self._goal(self.first or "max", 1.0, inverse), self.relax or 1.0)
        if self.bias not in (None, "none") or self.is_pairwise:
            bias = Bias(inverse if self.bias == "percent" else None, self.bias_weight or np.inf)
        balance = Balance(self.under_cost or 1.0) if self._balanced else None
        return Program(design, target, tuple(goals), constraints, bias, balance, priority, cardinality)

    def solve(self, program: Program, lengths: Sequence[int]) -> list[tuple[Solution, float]]:
        """For each length, the solution over that many rows, and the constant that a pairwise fit under a cost adds."""
        if self.has_pairs and not 2 <= len(program.target) <= MAX_PAIRWISE_ROWS:
            raise InputError(
                f"A pairwise objective takes 2 to {MAX_PAIRWISE_ROWS:,} rows, not {len(program.target):,}. "
                "Use the latest values only, or the objective sad."
            )
        results = []
        for rows, found in zip(lengths, solve_growing(program, lengths), strict=True):
            if found.outcome is Outcome.INFEASIBLE and program.bias:
                found = _with_relaxed_bias(program.head(rows), program.bias)
            constant = 0.0
            if self.under_cost and self.is_pairwise:
                errors = program.target[:rows] - program.design[:rows] @ found.coefficients
                constant = _balancing_constant(errors, self.under_cost)
            results.append((found, constant))
        return results

    def _goal(self, name: str, weight: float, inverse: Floats | None) -> Goal:
        loss = _LOSSES[name]
        weights = inverse if name in _PERCENT else None
        if weights is not None and loss != "pairs":
            weights = np.abs(weights)
        costed = self.cost_in == "objective" and loss not in _BLIND_TO_LEVEL and not self.is_pairwise
        return Goal(loss, weight, weights, (self.under_cost or 1.0) if costed else 1.0)


def one_goal_program(given: dict[str, Any]) -> dict[str, Any]:
    """For options whose default weighs the largest error: another goal that is given takes the place of that one."""
    return {"max_weight": 0.0} | given if given.keys() & {"relax", "first", "second"} else given


def _balancing_constant(errors: Floats, under_cost: float) -> float:
    """The c at which under_cost * sum((e - c)+) = sum((c - e)+): an expectile."""
    from scipy import stats  # slow to import

    size = np.abs(errors).max()
    return float(size * stats.expectile(errors / size, under_cost / (1 + under_cost)) if size > 0 else size)


def _with_relaxed_bias(program: Program, bias: Bias) -> Solution:
    found = solve(replace(program, bias=replace(bias, weight=_WEIGHT_OF_INFEASIBLE_BIAS)))
    return replace(found, outcome=Outcome.BIAS_RELAXED) if found.outcome.solved else found
