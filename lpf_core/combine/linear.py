"""Weights by linear and goal programs (Panagiotopoulos): non-negative, summing to 1."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from lpf_core.combine.combiner import ZERO_ACTUAL, Declined, Trained, Weights, shared_among_twins
from lpf_core.combine.past_forecasts import PastForecasts
from lpf_core.errors import InputError
from lpf_core.lp.cardinality import NEGLIGIBLE
from lpf_core.lp.options import Objective, Objectives, one_goal_program
from lpf_core.lp.program import MAX_PAIRWISE_ROWS, Cardinality, Constraints, Outcome
from lpf_core.numeric.arrays import Ints

Share = Annotated[float, Field(ge=0, le=1)]

_NO_WEIGHTS = Declined("No weights of the pool's members meet all constraints. Loosen bounds, ranking or max_members.")


class LpSad(Objectives, Trained):
    """Convex weights with the least sum of absolute errors."""

    shift: bool | None = Field(None, description="Add a constant; by default under an asymmetric cost only")
    max_members: int | None = Field(None, ge=1, description="The most members with a weight; the program chooses which")
    bounds: dict[str, tuple[Share, Share]] = Field({}, description="The least and greatest weight, by member")
    ranking: tuple[Annotated[tuple[str, ...], Field(min_length=2)], ...] = Field(
        (), description="Lists of members, in which each has at least the weight of the next"
    )

    @model_validator(mode="after")
    def _bounds_can_hold(self) -> Self:
        for name, (least, greatest) in self.bounds.items():
            if least > greatest:
                raise InputError(f"The bounds of {name} are the wrong way round. Give the least weight first.")
        if sum(least for least, _ in self.bounds.values()) > 1 + NEGLIGIBLE:
            raise InputError("The least weights in bounds add up to more than 1. Lower one of them.")
        return self

    @property
    def named_members(self) -> set[str]:
        return set(self.bounds).union(*self.ranking)

    @property
    def _constrained(self) -> bool:
        return bool(self.max_members or self.bounds or self.ranking)

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights | Declined:
        if self.has_pairs:
            past = past.latest(MAX_PAIRWISE_ROWS)
        if self.divides_by_actuals and not past.actuals.all():
            return ZERO_ACTUAL
        if self._constrained:  # which tell twins apart
            return self._solve(past, names)
        return shared_among_twins(past, lambda distinct: self._solve(distinct, names))

    def without_errors(self, members: Ints, names: Sequence[str]) -> Weights | Declined:
        """The weights that are nearest to equal within the bounds and the ranking. Nothing says yet whom to drop."""
        if not self.named_members:
            return super().without_errors(members, names)
        nearest = LpSad.model_validate({"objective": "ols", "bounds": self.bounds, "ranking": self.ranking})
        return nearest.learn(
            PastForecasts(members, np.eye(len(members)), np.full(len(members), 1 / len(members))), names
        )

    def _solve(self, past: PastForecasts, names: Sequence[str]) -> Weights | Declined:
        """The weights. The last member takes what the others leave, so the level of the series drops out."""
        shifted = self.under_cost not in (None, 1) if self.shift is None else self.shift
        others = len(past.members) - 1
        last = past.forecasts[-1]
        if not (others or shifted):
            return Weights(np.ones(1)) if self.bounds.get(names[past.members[0]], (0, 1))[1] == 1 else _NO_WEIGHTS
        design = np.ones((len(last), others + shifted))
        design[:, :others] = (past.forecasts[:-1] - last).T
        constraints = _convex(others, shifted)
        few = None
        if self._constrained:
            shares = _shares(others, shifted, self.max_members or others + 1)
            constraints += self._of_expert(shares, [names[member] for member in past.members])
            few = shares if shares.most <= others else None
        program = self.program(design, past.actuals - last, past.actuals, constraints, few)
        [(found, constant)] = self.solve(program, [len(last)])
        if found.outcome is Outcome.INFEASIBLE and self._constrained:
            return _NO_WEIGHTS
        if not found.outcome.solved:
            return Declined(f"The program for the weights ended as {found.outcome}.")
        free = found.coefficients.tolist()[:others]
        weights = np.array([share if share > NEGLIGIBLE else 0.0 for share in [*free, 1 - sum(free)]])
        return Weights(weights / weights.sum(), constant + float(found.coefficients[-1]) if shifted else 0.0)

    def _of_expert(self, shares: Cardinality, members: list[str]) -> tuple[Constraints, ...]:
        """The bounds and the ranking, as far as they name members of the pool."""
        picks = dict(zip(members, np.eye(len(members)), strict=True))
        rows = [(picks[name], *limits) for name, limits in self.bounds.items() if name in picks]
        for listed in self.ranking:
            rows += [(more - less, 0.0, np.inf) for more, less in pairwise(picks[n] for n in listed if n in picks)]
        if not rows:
            return ()
        matrix, least, greatest = map(np.array, zip(*rows, strict=True))
        fixed = matrix @ shares.constants
        return (Constraints(matrix @ shares.matrix, least - fixed, greatest - fixed),)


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


def _shares(weights: int, shifted: bool, most: int) -> Cardinality:
    """Each member's share in terms of the program's variables."""
    each = np.eye(weights, weights + shifted)
    return Cardinality(np.vstack([each, -each.sum(0)]), np.append(np.zeros(weights), 1.0), most)


@lru_cache(maxsize=256)
def _convex(weights: int, shifted: bool) -> tuple[Constraints, ...]:
    """The weights are non-negative, and sum to 1 at most."""
    shares = _shares(weights, shifted, weights + 1)
    return (Constraints(shares.matrix, -shares.constants),) if weights else ()
