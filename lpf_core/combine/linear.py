"""Weights by linear and goal programs (Panagiotopoulos): non-negative, summing to 1."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from pydantic import Field, model_validator

from lpf_core.combine.combiner import ZERO_ACTUAL, Declined, Trained, Weights, shared_among_twins
from lpf_core.combine.past_forecasts import PastForecasts
from lpf_core.lp.options import Objective, Objectives, one_goal_program
from lpf_core.lp.program import MAX_PAIRWISE_ROWS, Constraints


class LpSad(Objectives, Trained):
    """Convex weights with the least sum of absolute errors."""

    shift: bool | None = Field(None, description="Add a constant; by default under an asymmetric cost only")

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights | Declined:
        if self.has_pairs:
            past = past.latest(MAX_PAIRWISE_ROWS)
        if self.divides_by_actuals and not past.actuals.all():
            return ZERO_ACTUAL
        return shared_among_twins(past, self._solve)

    def _solve(self, past: PastForecasts) -> Weights | Declined:
        """The weights. The last member takes what the others leave, so the level of the series drops out."""
        shifted = self.under_cost not in (None, 1) if self.shift is None else self.shift
        others, last = len(past.members) - 1, past.forecasts[-1]
        if not (others or shifted):
            return Weights(np.ones(1))
        design = np.ones((len(last), others + shifted))
        design[:, :others] = (past.forecasts[:-1] - last).T
        program = self.program(design, past.actuals - last, past.actuals, _convex(others, shifted))
        [(found, constant)] = self.solve(program, [len(last)])
        if not found.outcome.solved:
            return Declined(f"The program for the weights ended as {found.outcome}.")
        free = found.coefficients.tolist()[:others]
        shares = np.array([share if share > 1e-9 else 0.0 for share in [*free, 1 - sum(free)]])
        return Weights(shares / shares.sum(), constant + float(found.coefficients[-1]) if shifted else 0.0)


class LpSape(LpSad):
    """Convex weights with the least sum of absolute percentage errors."""

    objective: Objective = Field("sape", description="What the weights minimise")


class LpMax(LpSad):
    """Convex weights with the least largest error."""

    objective: Objective = Field("max", description="What the weights minimise")


class LpGoal(LpSad):
    """Convex weights by a goal program: the sum of absolute errors plus four times the largest."""

    max_weight: float = Field(4.0, ge=0, description="Weight of the largest error; 0 beside another goal")

    _one_goal_program = model_validator(mode="before")(one_goal_program)


class LpAverage(Trained):
    """The mean of the weights of `lp_sad`, `lp_sape` and `lp_max`."""

    under_cost: float | None = Field(None, gt=0, description="Cost of a unit short, with a unit over costing 1")
    shift: bool | None = Field(None, description="Add a constant; by default under an asymmetric cost only")

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights | Declined:
        parts = []
        for kind in (LpSape, LpSad, LpMax):
            found = kind.model_validate({"under_cost": self.under_cost, "shift": self.shift}).learn(past, names)
            if isinstance(found, Declined):
                return found
            parts.append(found)
        return Weights(np.mean([part.shares for part in parts], axis=0), sum(part.constant for part in parts) / 3)


@lru_cache(maxsize=256)
def _convex(weights: int, shifted: bool) -> tuple[Constraints, ...]:
    """The weights are non-negative, and sum to 1 at most."""
    each = np.eye(weights, weights + shifted)
    return (Constraints(np.vstack([each, -each.sum(0)]), np.append(np.zeros(weights), -1.0)),) if weights else ()
