"""A program as linear costs and hinges, in scaled variables.

The variables are z, which stands for the coefficients; one t for each `max` goal; and, under a balance, one size
s = under + over for each row. With e a weighted error and a the cost of a unit short:

    sum          hinges of e, with slopes -1 and a
    max          the cost t, with a*e <= t and -e <= t
    pairs        hinges of e[i] - e[j], with slopes -1 and 1
    constraints  hinges with slope 0 on one side, and the penalty on the other
    balance      s >= e, s >= -e and (a - 1) sum(s) + (a + 1) sum(e) = 0; the goals then act on s
"""

import numpy as np

from lpf_core.arrays import Floats
from lpf_core.lp.highs import Hinges
from lpf_core.lp.program import Constraints, Goal, Program
from lpf_core.lp.scaling import Scaling


class Translation:
    """Scaled by the first `rows` rows alone, so that later rows change nothing that is found before they arrive."""

    def __init__(self, program: Program, rows: int) -> None:
        self.program = program
        design, target, weights = program.design[:rows], program.target[:rows], program.goals[0].row_weights
        if weights is not None:
            weights = weights[:rows] / _typical(weights, rows)
            design, target = design * weights[:, None], target * weights
        self.scaling = Scaling.of(design, target)
        self.width = program.design.shape[1]
        self.goals = program.goals
        self._first_rows = rows
        prices = [self._price(goal) for goal in self.goals]
        # Slopes are about 1 for the goals with a term for each row, and the costs of the others are in proportion.
        self._objective_unit = sum(p / rows if g.loss == "max" else p for g, p in zip(self.goals, prices, strict=True))
        self.slopes = [price / self._objective_unit for price in prices]
        self._peaks = [place for place, goal in enumerate(self.goals) if goal.loss == "max"]
        self.costs = np.zeros(self.width + len(self._peaks) + (rows if program.balance else 0))
        for variable, place in enumerate(self._peaks, self.width):
            self.costs[variable] = self.slopes[place]

    def errors(self, start: int, stop: int, row_weights: Floats | None) -> tuple[Floats, Floats]:
        """(rows, target): the weighted errors are target - rows @ z, in units that make them about 1."""
        design, scaling = self.program.design[start:stop], self.scaling
        rows, target = design @ scaling.axes, self.program.target[start:stop] - design @ scaling.origin
        if row_weights is None:
            rows /= scaling.unit
            return rows, target / scaling.unit
        factors = row_weights[start:stop] / (scaling.unit * _typical(row_weights, self._first_rows))
        return rows * factors[:, None], target * factors

    def row_hinges(self, start: int, stop: int) -> list[Hinges]:
        """What these rows bring to the `sum` and `max` goals."""
        blocks = []
        for place, (goal, slope) in enumerate(zip(self.goals, self.slopes, strict=True)):
            if goal.loss == "sum":
                rows, target = self.errors(start, stop, goal.row_weights)
                blocks.append(_hinges(rows, target, -slope, slope * goal.under_cost))
            elif goal.loss == "max":
                both, target = self._both_sides(start, stop, goal)
                rows = np.zeros((len(both), self.width + len(self._peaks)))
                rows[:, : self.width], rows[:, self.width + self._peaks.index(place)] = both, 1.0
                # Any slope above the cost of t keeps t at the top, and a finite one spares the solver its first phase.
                blocks.append(_hinges(rows, target, 0.0, 2 * slope))
        return blocks

    def cap_hinges(self, goal: Goal, cap: float) -> Hinges:
        """Holds a `max` goal to `cap`."""
        rows, target = self._both_sides(0, len(self.program.target), goal)
        return _hinges(rows, target - cap / self._price(goal), 0.0, np.inf)

    def constraint_hinges(self) -> list[Hinges]:
        return [self._bind(constraints) for constraints in self.program.constraints]

    def bias_hinges(self, rows: int) -> list[Hinges]:
        bias, program = self.program.bias, self.program
        if bias is None:
            return []
        level = float(bias.total(program.target[:rows]))
        return [self._bind(Constraints(bias.total(program.design[:rows])[None], level, level, bias.penalty))]

    def balance_hinges(self, under_cost: float) -> list[Hinges]:
        """All that involves the sizes; it takes the place of `row_hinges`."""
        count = len(self.program.target)
        sizes = np.arange(len(self.costs) - count, len(self.costs))
        rows, target = self.errors(0, count, None)
        variables = np.column_stack([np.tile(np.arange(self.width), (count, 1)), sizes])
        ones, zeros, endless = np.ones(count), np.zeros(count), np.full(count, np.inf)
        blocks = [Hinges(np.column_stack([s * rows, ones]), s * target, zeros, endless, variables) for s in (1, -1)]
        balance = np.zeros((1, len(self.costs)))
        balance[0, : self.width], balance[0, sizes] = rows.sum(0), (1 - under_cost) / (1 + under_cost)
        blocks.append(_hinges(balance, target.sum(keepdims=True), -np.inf, np.inf))
        for place, (goal, slope) in enumerate(zip(self.goals, self.slopes, strict=True)):
            weights = goal.weighted(ones) / _typical(goal.row_weights, count)
            if goal.loss == "sum":
                blocks.append(Hinges(weights[:, None], zeros, -slope * ones, -slope * ones, sizes[:, None]))
            else:
                pairs = np.column_stack([np.full(count, self.width + self._peaks.index(place)), sizes])
                blocks.append(Hinges(np.column_stack([ones, -weights]), zeros, zeros, endless, pairs))
        return blocks

    def _both_sides(self, start: int, stop: int, goal: Goal) -> tuple[Floats, Floats]:
        rows, target = self.errors(start, stop, goal.row_weights)
        return np.concatenate([goal.under_cost * rows, -rows]), np.concatenate([goal.under_cost * target, -target])

    def _price(self, goal: Goal) -> float:
        """What a scaled error of 1 adds to the goal."""
        unit = self.scaling.unit * _typical(goal.row_weights, self._first_rows)
        return goal.weight * (unit * unit if goal.loss == "squares" else unit)

    def _bind(self, constraints: Constraints) -> Hinges:
        rows, levels = constraints.matrix @ self.scaling.axes, constraints.matrix @ self.scaling.origin
        sizes = np.abs(rows).max(1)
        sizes[sizes == 0] = 1.0
        rows /= sizes[:, None]
        lower, upper = (constraints.lower - levels) / sizes, (constraints.upper - levels) / sizes
        slopes = sizes * (constraints.penalty / self._objective_unit)
        equal = lower == upper
        if equal.all():
            return Hinges(rows, lower, -slopes, slopes)
        below, above = lower > -np.inf, (upper < np.inf) & ~equal
        return Hinges(
            np.concatenate([rows[below], rows[above]]),
            np.concatenate([lower[below], upper[above]]),
            np.concatenate([np.where(equal, -slopes, 0.0)[below], -slopes[above]]),
            np.concatenate([slopes[below], np.zeros(above.sum())]),
        )


def _typical(row_weights: Floats | None, rows: int) -> float:
    return 1.0 if row_weights is None else float(np.abs(row_weights[:rows]).sum()) / rows or 1.0


def _hinges(rows: Floats, target: Floats, low: float, high: float) -> Hinges:
    slopes = np.empty((2, len(target)))
    slopes[0], slopes[1] = low, high
    return Hinges(rows, target, slopes[0], slopes[1])
