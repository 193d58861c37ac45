"""Constraint generation: solving with only the hinges that matter.

A hinge whose residual keeps its sign is a linear cost. So all hinges are linearised at a starting point,
those nearest their kink go to the solver, and any other follows once a solution crosses its kink. Linearising never
overstates a hinge, so a solution that crosses none is optimal for the whole program.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lpf_core.lp.highs import Dual, Hinges
from lpf_core.lp.program import Outcome
from lpf_core.numeric.arrays import Floats, Ints

CROSSED = 1e-9
_BASIS_FROM = 16  # variables; with fewer, HiGHS finds a basis as quickly as it takes one


@dataclass(frozen=True)
class Pairs:
    """The hinges slope * |e[i] - e[j]| of the errors e = target - rows @ z, built only on demand."""

    rows: Floats
    target: Floats
    slope: float

    def __len__(self) -> int:
        return len(self.target) * (len(self.target) - 1) // 2

    def take(self, chosen: Ints) -> Hinges:
        first, second = (side[chosen] for side in _pairs_of(len(self.target)))
        slopes = np.full(len(chosen), self.slope)
        return Hinges(self.rows[first] - self.rows[second], self.target[first] - self.target[second], -slopes, slopes)

    def errors(self, z: Floats) -> Floats:
        return self.target - self.rows @ z[: self.rows.shape[1]]

    def residuals(self, z: Floats) -> Floats:
        errors = self.errors(z)
        first, second = _pairs_of(len(self.target))
        return errors[first] - errors[second]

    def descent(self, z: Floats) -> Floats:
        """Minus the gradient. Of two equal errors the later counts as larger, as a residual of 0 has the low slope."""
        count = len(self.target)
        scores = np.empty(count)
        scores[np.argsort(self.errors(z), kind="stable")] = np.arange(1 - count, count, 2)
        return self.slope * (scores @ self.rows)


class LinearisedBlock:
    """A block of hinges with finite slopes, most of which stand in the costs instead of in the solver."""

    def __init__(self, block: Hinges | Pairs, start: Floats) -> None:
        self._block = block
        residuals = block.residuals(start)
        self._positive = residuals > 0
        self._distances = np.abs(residuals)  # infinite once a hinge is in the solver
        self._waiting = len(block)
        self._batch = block.rows.shape[1] + int(2 * len(block) ** 0.5)
        if isinstance(block, Pairs):
            self.descent = block.descent(start)
        else:
            self.descent = np.where(self._positive, block.high, block.low) @ block.rows

    def release_nearest(self) -> list[Hinges]:
        count = min(self._batch, self._waiting)
        if not count:
            return []
        self._batch *= 2
        return [self._release(np.argpartition(self._distances, count - 1)[:count])]

    def release_crossed(self, z: Floats) -> list[Hinges]:
        residuals = self._block.residuals(z)
        crossed = np.flatnonzero(np.where(self._positive, residuals < -CROSSED, residuals > CROSSED))
        crossed = crossed[self._distances[crossed] < np.inf]
        if len(crossed) > self._batch:  # the solution ran far; the hinges that it met first will stop it
            met_at = self._distances[crossed] / (self._distances[crossed] + np.abs(residuals[crossed]))
            crossed = crossed[np.argpartition(met_at, self._batch)[: self._batch]]
            self._batch *= 2
        return [self._release(crossed)] if len(crossed) else []

    def _release(self, chosen: Ints) -> Hinges:
        """The hinges for the solver, less the slopes that stand in the costs."""
        chosen = np.sort(chosen)
        hinges = self._block.take(chosen)
        in_costs = np.where(self._positive[chosen], hinges.high, hinges.low)
        self._distances[chosen] = np.inf
        self._waiting -= len(chosen)
        return replace(hinges, low=hinges.low - in_costs, high=hinges.high - in_costs)


def solve_by_generation(
    costs: Floats, whole: list[Hinges], blocks: list[Hinges | Pairs], start: Floats
) -> tuple[Outcome, Floats]:
    """The optimum over all hinges. The `whole` ones go to the solver as they are, and the `blocks` are linearised."""
    costs = costs.copy()
    linearised = [LinearisedBlock(block, start) for block in blocks]
    for block in linearised:
        costs[: len(block.descent)] -= block.descent
    first = Hinges.stacked(whole + [hinges for block in linearised for hinges in block.release_nearest()], len(costs))
    dual = Dual(costs, first)
    if len(first) > len(costs) >= _BASIS_FROM:
        dual.start_near(first, start)
    while True:
        outcome, z = dual.solve()
        released: list[Hinges] = []
        for block in linearised:
            if outcome is Outcome.OPTIMAL:
                released += block.release_crossed(z)
            elif outcome is not Outcome.INFEASIBLE:  # linearised hinges can be what bounds the program
                released += block.release_nearest()
        if not released:
            return outcome, z
        for hinges in released:
            dual.add(hinges)


@lru_cache(maxsize=2)
def _pairs_of(count: int) -> tuple[Ints, Ints]:
    first, second = np.triu_indices(count, 1)
    return first, second
