"""What a run learns about the published forecast's errors, and the quantiles that follow from it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from lpf_core.intervals.backtest_errors import BacktestErrors, ScaledErrors
from lpf_core.intervals.distribution import ErrorDistribution, learn_distribution, prior_distribution
from lpf_core.intervals.standardised import PRIOR_EXPONENTS, learn_exponents
from lpf_core.numeric.arrays import Floats, Ints

ROLLING_CELLS = 250_000  # forecasts in the sample of a rolling calibration, which learns several times over
_FOLDS = 4


@dataclass(frozen=True)
class Calibration:
    """The exponents of the error scale, and the distributions of errors at single steps and over lead times."""

    exponents: Floats
    steps: ErrorDistribution
    sums: ErrorDistribution

    @staticmethod
    def assumed(steps: int) -> "Calibration":
        return Calibration(
            PRIOR_EXPONENTS, prior_distribution(steps, summed=False), prior_distribution(steps, summed=True)
        )

    @staticmethod
    def learned(backtest: BacktestErrors) -> "Calibration":
        if backtest.errors.shape[1] == 1:  # no origin has passed
            return Calibration.assumed(backtest.errors.shape[2])
        exponents = learn_exponents(backtest)
        scaled = backtest.scaled(exponents)
        return Calibration(exponents, learn_distribution(scaled), learn_distribution(scaled.sums()))


@dataclass(frozen=True)
class ErrorQuantiles:
    """The quantiles of the errors at some origins: a group's distribution, times each series' own spread."""

    distribution: ErrorDistribution
    groups: Ints
    spreads: Floats

    @staticmethod
    def of(scaled: ScaledErrors, distribution: ErrorDistribution, first_origin: int = -1) -> "ErrorQuantiles":
        spreads = scaled.spreads(distribution.sizes, distribution.own_exponent)
        return ErrorQuantiles(distribution, scaled.groups[:, first_origin:], spreads[:, first_origin:].copy())

    def at_steps(self, share: float) -> Floats:
        """The quantile at this share, by [series, origin, step]."""
        steps = np.arange(self.spreads.shape[2])
        return self._errors_at(self.groups[..., None], steps, self.spreads, np.array(share))

    def at(self, series: Ints, steps: Ints, shares: Floats) -> Floats:
        """The quantiles by [row, origin], for rows of a series, a step index and a share."""
        return self._errors_at(self.groups[series], steps[:, None], self.spreads[series, :, steps], shares[:, None])

    def _errors_at(self, groups: Ints, steps: Ints, spreads: Floats, shares: Floats) -> Floats:
        """What to add to a forecast so that this share of actuals falls below it.

        It keeps to its share's side of zero, so that an interval holds its forecast and safety stock is stock.
        """
        found = self.distribution.quantiles(groups, steps, special.ndtri(shares)) * spreads
        return np.where(shares >= 0.5, np.maximum(found, 0.0), np.minimum(found, 0.0))


@dataclass(frozen=True)
class Fold:
    """A stretch of origins, with the calibration as known at its start and each series' errors as known at each."""

    origins: slice
    steps: ErrorQuantiles
    sums: ErrorQuantiles


def rolling_calibration(backtest: BacktestErrors) -> list[Fold]:
    """The backtest in folds, each calibrated only on the errors before it."""
    origins = backtest.errors.shape[1]
    starts = np.unique(np.arange(_FOLDS) * (origins - 1) // _FOLDS).tolist()
    folds = []
    for start, end in pairwise([*starts, origins]):
        known = Calibration.learned(backtest.known_at(start))
        scaled = backtest.known_at(end - 1).scaled(known.exponents)
        steps, sums = ErrorQuantiles.of(scaled, known.steps, start), ErrorQuantiles.of(scaled.sums(), known.sums, start)
        folds.append(Fold(slice(start, end), steps, sums))
    return folds
