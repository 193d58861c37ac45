"""A method's backtest errors, and the size that each was expected to have."""

from dataclasses import dataclass

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.backtest.schedule import complete_at
from lpf_core.intervals.error_scale import CONSTANT, SPARSE, ErrorScale, error_scale
from lpf_core.numeric.arrays import Floats, Ints, ratio
from lpf_core.numeric.compiled import kernel

LARGEST_STANDARDISED = 6.0
_STEP_CORRELATION, _SPARSE_STEP_CORRELATION = 0.35, 0.1  # assumed between errors of one origin, until sums are seen
_HISTORY_WEIGHT = 5.0  # in one-step errors
_OWN_MEMORY = 60  # origins


@dataclass(frozen=True)
class ScaledErrors:
    """Errors beside their `expected` absolute size, by [series, origin, step].

    They are those of single steps or, if `summed`, of the demand over the steps up to each one: a lead time.
    """

    summed: bool
    forecasts: Floats
    errors: Floats
    expected: Floats
    groups: Ints  # [series, origin]

    def sums(self) -> "ScaledErrors":
        """The errors of lead-time demand. Var(sum) = r * (sum of sizes)^2 + (1 - r) * sum of sizes^2."""
        together = np.where(self.groups >= SPARSE, _SPARSE_STEP_CORRELATION, _STEP_CORRELATION)[..., None]
        squares = together * self.expected.cumsum(axis=2) ** 2 + (1 - together) * (self.expected**2).cumsum(axis=2)
        return ScaledErrors(
            True, self.forecasts.cumsum(axis=2), self.errors.cumsum(axis=2), np.sqrt(squares), self.groups
        )

    def spreads(self, sizes: Floats, own_exponent: float) -> Floats:
        """The expected size of each error: its scale, times its group's `sizes`, times its series' own ratio."""
        expected = self.expected * sizes[self.groups]
        return expected * np.exp(own_exponent * self.log_own_ratio(expected)) if expected.shape[1] > 1 else expected

    def log_own_ratio(self, expected: Floats) -> Floats:
        """The log of the ratio of a series' errors to their expected size, over those known at each origin."""
        # The errors of a constant, new or sparse series say little of its next ones.
        erratic = self.groups >= CONSTANT
        standardised = np.minimum(ratio(np.abs(self.errors), expected), LARGEST_STANDARDISED)
        standardised[erratic] = np.nan
        ahead, ratios = np.arange(1.0, expected.shape[2] + 1), np.empty(expected.shape)
        weights = 1 / (_HISTORY_WEIGHT * ahead * np.sqrt(ahead))  # far steps overlap, and have many neighbours
        work = np.empty((4, len(ahead)))
        _own_error_ratios(
            np.ascontiguousarray(standardised), weights, ahead / (ahead + 1), 1 - 1 / _OWN_MEMORY, work, ratios
        )
        ratios[erratic] = 1.0
        return np.log(ratios, out=ratios)


@dataclass(frozen=True)
class BacktestErrors:
    """The forecasts and errors of one method, by [series, origin, step], and the scale of those errors."""

    forecasts: Floats
    errors: Floats
    scale: ErrorScale

    @staticmethod
    def of(cube: Cube, method: str, steps: int | None = None) -> "BacktestErrors":
        forecasts = cube.of(method)[..., :steps]
        return BacktestErrors(
            forecasts, cube.actuals()[..., :steps] - forecasts, error_scale(cube, method, forecasts.shape[2])
        )

    def known_at(self, origin: int) -> "BacktestErrors":
        """The origins up to this one, with only the errors that are complete there."""
        kept, scale = np.s_[:, : origin + 1], self.scale
        complete = complete_at(origin, origin + 1, self.errors.shape[2])
        earlier = ErrorScale(scale.groups[kept], scale.base[kept], scale.log_factors[:, :, : origin + 1])
        return BacktestErrors(self.forecasts[kept], np.where(complete, self.errors[kept], np.nan), earlier)

    def scaled(self, exponents: Floats) -> ScaledErrors:
        return ScaledErrors(False, self.forecasts, self.errors, self.scale.expected(exponents), self.scale.groups)


@kernel
def _own_error_ratios(
    standardised: Floats, weights: Floats, links: Floats, keep: float, work: Floats, ratios: Floats
) -> None:
    """At each origin, a discounted, weighted mean of the standardised errors known there and of a 1 with weight 1.

    A step borrows from the others, by the product of the `links` between them: one sweep up, and one down.
    """
    series_count, origins, steps = standardised.shape
    total, count, total_below, count_below = work[0], work[1], work[2], work[3]
    for series in range(series_count):
        for step in range(steps):
            total[step] = count[step] = 0.0
        for origin in range(origins):
            near_total = near_count = 0.0
            for step in range(steps):
                total[step] *= keep
                count[step] *= keep
                if step < origin:
                    size = standardised[series, origin - 1 - step, step]
                    if size == size:
                        total[step] += weights[step] * size
                        count[step] += weights[step]
                total_below[step], count_below[step] = near_total, near_count
                near_total = links[step] * (near_total + total[step])
                near_count = links[step] * (near_count + count[step])
            near_total = near_count = 0.0
            for step in range(steps - 1, -1, -1):
                near_total = links[step] * near_total + total[step]
                near_count = links[step] * near_count + count[step]
                mean = (1 + near_total + total_below[step]) / (1 + near_count + count_below[step])
                ratios[series, origin, step] = mean
