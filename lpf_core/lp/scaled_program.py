"""A program as linear costs and hinges, in scaled variables.

The variables are z, which stands for the coefficients; one t for each `max` goal and two for each `range`; and,
under a balance, one size s = under + over for each row. With e a weighted error and a the cost of a unit short:

    sum          hinges of e, with slopes -1 and a
    max          the cost t, with a*e <= t and -e <= t
    range        the cost t + u, with e <= t and -e <= u
    pairs        hinges of e[i] - e[j], with slopes -1 and 1
    constraints  hinges with slope 0 on one side, and the penalty on the other
    balance      s >= e, s >= -e and (a - 1) sum(s) + (a + 1) sum(e) = 0; the goals then act on s
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from lpf_core.lp.highs import Hinges
from lpf_core.lp.program import Goal, Program, typical_weight
from lpf_core.lp.scaling import Scaling
from lpf_core.numeric.arrays import Floats, Ints, for_kernel
from lpf_core.numeric.compiled import kernel

Cap = tuple[Goal, float]  # a `max` goal, and the value that it is held to
_PEAKS = {"max": 1, "range": 2}  # the variables that a loss needs


class ScaledProgram:
    """A program in the solver's terms, scaled by its first `rows` rows alone, so that no later row leaks into it."""

    def __init__(self, program: Program, rows: int, floor: float = 0.0) -> None:
        self.program = program
        design = program.design[:rows]
        target = program.target[:rows]
        weights = program.goals[0].row_weights
        if weights is not None:
            weights = weights[:rows] / typical_weight(weights, rows)
            design = design * weights[:, None]
            target = target * weights
        self.scaling = Scaling.of(design, target, constrained=bool(program.constraints), floor=floor)
        self._rows, self._target = self.scaling.errors(program.design, program.target)
        self.width = program.design.shape[1]
        self.goals = program.goals
        self._first_rows = rows
        prices = [self._price(goal) for goal in self.goals]
        # Slopes are about 1 for the goals with a term for each row, and the costs of the others are in proportion.
        self._objective_unit = sum(p / rows if g.loss in _PEAKS else p for g, p in zip(self.goals, prices, strict=True))
        self.slopes = [price / self._objective_unit for price in prices]
        self._peaks = [place for place, goal in enumerate(self.goals) for _ in range(_PEAKS.get(goal.loss, 0))]
        self.costs = np.zeros(self.width + len(self._peaks) + (rows if program.balance else 0))
        for variable, place in enumerate(self._peaks, self.width):
            self.costs[variable] = self.slopes[place]

    def errors(self, row_weights: Floats | None) -> tuple[Floats, Floats]:
        """(rows, target): the weighted errors are target - rows @ z, in units that make them about 1."""
        if row_weights is None:
            return self._rows, self._target
        factors = row_weights[: len(self._target)] / typical_weight(row_weights, self._first_rows)
        return self._rows * factors[:, None], self._target * factors

    def row_hinges(self, loss: str) -> list[Hinges]:
        """A block for each `sum` goal, with a hinge a row, or for each `max` and `range` goal, with two."""
        blocks = []
        for place, (goal, slope) in enumerate(zip(self.goals, self.slopes, strict=True)):
            if goal.loss == loss == "sum":
                slopes = slope * _tie_breakers(len(self._target).bit_length())[: len(self._target)]
                blocks.append(Hinges(*self.errors(goal.row_weights), -slopes, slopes * goal.under_cost))
            elif loss == "max" and goal.loss in _PEAKS:
                rows, target = self._both_sides(goal, len(self.costs))
                peak = self.width + self._peaks.index(place)
                rows[::2, peak] = 1.0
                rows[1::2, peak + _PEAKS[goal.loss] - 1] = 1.0
                # Any slope above the cost of t keeps t at the top, and a finite one spares the solver its first phase.
                blocks.append(Hinges.alike(rows, target, 0.0, 2 * slope))
        return blocks

    def constraint_hinges(self, cap: Cap | None) -> list[Hinges]:
        blocks = []
        if cap:
            rows, target = self._both_sides(cap[0], self.width)
            blocks.append(Hinges.alike(rows, target - cap[1] / self._price(cap[0]), 0.0, np.inf))
        for constraints in self.program.constraints:
            matrix, limits, above, below = constraints.sides
            rows = matrix @ self.scaling.axes
            target = limits - matrix @ self.scaling.origin
            block = Hinges(rows, target, -above, below.copy())
            _normalise(block.rows, block.target, block.low, block.high, self._objective_unit)
            blocks.append(block)
        return blocks

    def bias_hinges(self, lengths: Sequence[int]) -> list[Hinges]:
        """A hinge on the mean of the first n errors, for each length n."""
        bias = self.program.bias
        if bias is None:
            return []
        rows, target = self.errors(bias.row_weights)
        unit = self.scaling.unit * typical_weight(bias.row_weights, self._first_rows) / self._objective_unit
        slopes = np.array([self.program.bias_price(bias, count) * count * unit for count in lengths])
        means = np.empty((len(lengths), self.width))
        mean_targets = np.empty(len(lengths))
        _leading_means(for_kernel(rows.T), target, np.array(lengths), means, mean_targets)
        return [Hinges(means, mean_targets, -slopes, slopes)]

    def balance_hinges(self, under_cost: float) -> list[Hinges]:
        """All that involves the sizes; it takes the place of `row_hinges`."""
        count = len(self.program.target)
        sizes = np.arange(len(self.costs) - count, len(self.costs))
        rows, target = self.errors(None)
        variables = np.column_stack([np.tile(np.arange(self.width), (count, 1)), sizes])
        ones = np.ones(count)
        zeros = np.zeros(count)
        endless = np.full(count, np.inf)
        blocks = [Hinges(np.column_stack([s * rows, ones]), s * target, zeros, endless, variables) for s in (1, -1)]
        balance = np.zeros((1, len(self.costs)))
        balance[0, : self.width] = rows.sum(0)
        balance[0, sizes] = (1 - under_cost) / (1 + under_cost)
        blocks.append(Hinges.alike(balance, target.sum(keepdims=True), -np.inf, np.inf))
        for place, (goal, slope) in enumerate(zip(self.goals, self.slopes, strict=True)):
            weights = goal.weighted(ones) / typical_weight(goal.row_weights, count)
            if goal.loss == "sum":
                blocks.append(Hinges(weights[:, None], zeros, -slope * ones, -slope * ones, sizes[:, None]))
            else:
                pairs = np.column_stack([np.full(count, self.width + self._peaks.index(place)), sizes])
                blocks.append(Hinges(np.column_stack([ones, -weights]), zeros, zeros, endless, pairs))
        return blocks

    def _both_sides(self, goal: Goal, width: int) -> tuple[Floats, Floats]:
        rows, target = self.errors(goal.row_weights)
        sides = np.zeros((2 * len(target), width), order="F")
        sides[::2, : self.width] = goal.under_cost * rows
        sides[1::2, : self.width] = -rows
        return sides, (target[:, None] * (goal.under_cost, -1.0)).ravel()

    def _price(self, goal: Goal) -> float:
        """What a scaled error of 1 adds to the goal."""
        unit = self.scaling.unit * typical_weight(goal.row_weights, self._first_rows)
        return goal.weight * (unit * unit if goal.loss == "squares" else unit)


@lru_cache(maxsize=32)
def _tie_breakers(bits: int) -> Floats:
    """Factors for the rows' slopes, fixed by position. Where optima tie, as a median of an even count does, they
    choose the same one in any units and from any start."""
    return 1 + 1e-5 * (np.sqrt(np.arange(2.0**bits) + 0.3) * 1000 % 1)


@kernel(_nrt=False)
def _normalise(rows: Floats, target: Floats, low: Floats, high: Floats, objective_unit: float) -> None:
    """Divides each hinge by its largest entry, and puts its slopes into the units of the objective."""
    for hinge in range(len(rows)):
        size = 0.0
        for entry in rows[hinge]:
            size = max(size, abs(entry))
        size = size or 1.0
        for variable in range(rows.shape[1]):
            rows[hinge, variable] /= size
        target[hinge] /= size
        low[hinge] *= size / objective_unit
        high[hinge] *= size / objective_unit


@kernel(_nrt=False)
def _leading_means(columns: Floats, target: Floats, lengths: Ints, means: Floats, mean_targets: Floats) -> None:
    """The mean of the first n rows and targets, for each n of the ascending `lengths`."""
    for variable in range(len(columns) + 1):
        column = columns[variable] if variable < len(columns) else target
        found = means[:, variable] if variable < len(columns) else mean_targets
        total = 0.0
        known = 0
        for stage in range(len(lengths)):
            for value in column[known : lengths[stage]]:
                total += value
            known = lengths[stage]
            found[stage] = total / known
