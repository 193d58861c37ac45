"""One series' evidence on its effects: a regression of demand on the drivers, beside a local level and a season.

    expected demand[t] = level[t] * index[position of t in the season] * exp(design[t] @ effects)

The variance is taken to grow with the mean to the power 1.5, between that of counts and that of shares. The level and
the indices are profiled out, as Speckman does: only what a driver adds to its own local mean is evidence.
"""

from dataclasses import dataclass

import numpy as np

from lpf_core.numeric.arrays import Bools, Floats
from lpf_core.numeric.compiled import kernel

LARGEST_LOG = 5.0  # no set of drivers multiplies or divides demand by more than about 150
_SHIFT = 0.2  # of the expected value, so that zero has a logarithm
_LARGEST_RESIDUAL = 5.0  # in standard deviations
_MOST_INFLATION = 4.0  # of the variance, where residuals follow each other
_LEAST_PERIODS = 6


@dataclass(frozen=True)
class NormalEquations:
    """The log-likelihood of the effects b near a guess, as score @ b - b @ information @ b / 2.

    Both have a first axis for the earlier and the later half of the history.
    """

    information: Floats
    score: Floats


@dataclass(frozen=True)
class Regression:
    """A series' known periods. Those that are not `usable` have a demand of 0 here."""

    demand: Floats
    usable: Bools
    design: Floats
    season: int  # 1 where the history is too short to show it
    memory: float  # of the level, in periods

    def normal_equations(self, guess: Floats, rough: bool = False) -> NormalEquations:
        """One step of Fisher scoring. A `rough` one works on logarithms, which cannot overshoot from a poor guess."""
        count, width = self.design.shape
        information = np.zeros((2, width, width))
        score = np.zeros((2, width))
        if np.count_nonzero(self.usable) >= _LEAST_PERIODS and self.demand.any():
            rows = _standardised_rows(self.demand, self.usable, self.design, guess, self.season, self.memory, rough)
            for half, part in enumerate((rows[: count // 2], rows[count // 2 :])):
                products = part.T @ part
                information[half] = products[:-1, :-1]
                score[half] = products[-1, :-1]
        return NormalEquations(information, score)


@kernel
def _standardised_rows(
    demand: Floats, usable: Bools, design: Floats, guess: Floats, season: int, memory: float, rough: bool
) -> Floats:
    """The rows of the weighted least squares of one scoring step, with the working response as a last column."""
    count, width = design.shape
    factors = np.zeros(count)
    weights = np.zeros(count)
    residuals = np.zeros(count)
    for t in range(count):
        for column in range(width):
            factors[t] += design[t, column] * guess[column]
        factors[t] = np.exp(min(max(factors[t], -LARGEST_LOG), LARGEST_LOG)) * usable[t]
    expected = _expected_demand(demand, factors, season, 1 - 1 / memory)
    largest = expected.max()
    periods = 0
    squares = 0.0
    products = 0.0
    for t in range(count):
        if expected[t] > 0:
            ratio = demand[t] / expected[t]
            weights[t] = np.sqrt(expected[t] / largest)
            periods = periods + 1
            residual = np.log((ratio + _SHIFT) / (1 + _SHIFT)) * (1 + _SHIFT) if rough else ratio - 1
            residuals[t] = residual * np.sqrt(weights[t])
            squares += residuals[t] ** 2
    freedom = max(periods * (1 - 1 / memory) - season, 1.0)
    variance = squares / freedom + 1e-6
    for t in range(count):
        limit = _LARGEST_RESIDUAL * np.sqrt(variance)
        residuals[t] = min(max(residuals[t], -limit), limit)
        products += residuals[t] * residuals[t - 1] if t else 0.0
    carry = products / freedom / variance
    deviation = np.sqrt(variance * min(max((1 + carry) / max(1 - carry, 1e-9), 1.0), _MOST_INFLATION))
    centred = _without_means(design, weights, season, 1 - 1 / memory)
    rows = np.empty((count, width + 1))
    for t in range(count):
        rows[t, width] = residuals[t] / deviation
        scale = np.sqrt(weights[t]) / deviation
        for column in range(width):
            rows[t, column] = centred[t, column] * scale
            rows[t, width] += rows[t, column] * guess[column]
    return rows


@kernel
def _local_sums(values: Floats, keep: float) -> Floats:
    """Sums by [period, column] over all periods, each discounted by its distance."""
    sums = values.copy()
    later = np.zeros(values.shape[1])
    for t in range(1, len(values)):
        for column in range(values.shape[1]):
            sums[t, column] += keep * sums[t - 1, column]
    for t in range(len(values) - 2, -1, -1):
        for column in range(values.shape[1]):
            later[column] = keep * (later[column] + values[t + 1, column])
            sums[t, column] += later[column]
    return sums


@kernel
def _expected_demand(demand: Floats, factors: Floats, season: int, keep: float) -> Floats:
    """The level and the indices in turn, each as sales over what the other leads one to expect."""
    indices = np.ones(season)
    pair = np.empty((len(demand), 2))
    expected = np.empty(len(demand))
    for turn in range(2 if season > 1 else 1):
        if turn:
            sold = np.zeros(season)
            due = np.zeros(season)
            for t in range(len(demand)):
                sold[t % season] += demand[t]
                due[t % season] += expected[t]
            for position in range(season):
                indices[position] = sold[position] / due[position] if due[position] > 0 else 0.0
        for t in range(len(demand)):
            pair[t, 0] = demand[t]
            pair[t, 1] = factors[t] * indices[t % season]
        sums = _local_sums(pair, keep)
        for t in range(len(demand)):
            expected[t] = pair[t, 1] * sums[t, 0] / sums[t, 1] if pair[t, 1] > 0 else 0.0
    return expected


@kernel
def _without_means(design: Floats, weights: Floats, season: int, keep: float) -> Floats:
    """Each column less its weighted local mean, and then less its weighted mean at each position in the season."""
    count, width = design.shape
    design = design.copy()
    weighted = np.empty((count, width + 1))
    by_position = np.zeros((season, width + 1))
    for t in range(count):
        weighted[t, width] = weights[t]
        for column in range(width):
            weighted[t, column] = weights[t] * design[t, column]
    sums = _local_sums(weighted, keep)
    for t in range(count):
        by_position[t % season, width] += weights[t]
        for column in range(width):
            design[t, column] -= sums[t, column] / (sums[t, width] + 1e-300)
            by_position[t % season, column] += weights[t] * design[t, column]
    for t in range(count):
        for column in range(width):
            design[t, column] -= by_position[t % season, column] / (by_position[t % season, width] + 1e-300)
    return design
