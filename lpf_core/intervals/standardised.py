"""How the panel's errors compare in size with what history predicted."""

from dataclasses import dataclass

import numpy as np

from lpf_core.intervals.backtest_errors import LARGEST_STANDARDISED, BacktestErrors, ScaledErrors
from lpf_core.intervals.error_scale import CONSTANT, GROUPS
from lpf_core.numeric.arrays import Bools, Floats, Ints, ratio

PRIOR_EXPONENTS = np.array([0.75, 0.4, 0.3])
PRIOR_OWN_EXPONENT = 0.7
_MOST_EXPONENT = 1.2
_EXPONENT_WEIGHT, _SIZE_WEIGHT = 10.0, 10.0  # of what is assumed, in independent errors


@dataclass(frozen=True)
class StandardisedErrors:
    """Absolute errors over their expected size, capped, by [series, origin, step]; 0 where they are not `known`.

    Constant, new and sparse series are left out.
    """

    values: Floats
    known: Bools
    groups: Ints

    @staticmethod
    def of(scaled: ScaledErrors) -> "StandardisedErrors":
        values = np.minimum(ratio(np.abs(scaled.errors), scaled.expected), LARGEST_STANDARDISED)
        known = ~np.isnan(values) & (scaled.groups < CONSTANT)[..., None]
        return StandardisedErrors(np.where(known, values, 0.0), known, scaled.groups)

    def correlation(self) -> float:
        """The correlation of two series at one origin and step. A holiday that upsets every series is one event."""
        counts = self.known.sum(axis=0)
        gaps = self.known * (self.values - self.values.sum(axis=(0, 1)) / counts.sum(axis=0).clip(1))
        squares = np.einsum("ijk,ijk->jk", gaps, gaps)
        pairs = ((counts - 1).clip(0) * squares).sum()
        return max(0.0, (gaps.sum(axis=0) ** 2 - squares).sum() / pairs) if pairs else 0.0

    def sizes(self, correlation: float) -> Floats:
        """The mean by [group, step]. Each step is shrunk to the one before it, and a class to all classes."""
        ahead = np.arange(1, self.values.shape[2] + 1)
        overlap = ahead * design_effect(self.groups < CONSTANT, correlation)
        members = [self.groups == group for group in range(CONSTANT)]
        totals = np.array([self.values[member].sum(axis=0) for member in members]) / overlap
        counts = np.array([self.known[member].sum(axis=0) for member in members]) / overlap
        sizes, pooled, relative = np.ones((GROUPS, len(ahead))), 1.0, np.ones(CONSTANT)
        for step, (total, count) in enumerate(zip(totals.T, counts.T, strict=True)):
            pooled = max((_SIZE_WEIGHT * pooled + total.sum()) / (_SIZE_WEIGHT + count.sum()), 1e-9)
            relative = (_SIZE_WEIGHT * relative + total / pooled) / (_SIZE_WEIGHT + count)
            sizes[:CONSTANT, step] = pooled * relative
        return sizes


def design_effect(members: Bools, correlation: float) -> float:
    """How many of the errors of these [series, origin] are worth one independent error."""
    return 1 + correlation * max(members.sum(axis=0).mean() - 1, 0)


def learn_exponents(backtest: BacktestErrors) -> Floats:
    """The exponent of each factor of the error scale."""
    standardised = StandardisedErrors.of(backtest.scaled(PRIOR_EXPONENTS))
    left = standardised.values / standardised.sizes(0.0)[standardised.groups]
    return _scoring_step(left, standardised.known, backtest.scale.log_factors, PRIOR_EXPONENTS)


def learn_own_exponent(scaled: ScaledErrors, known: Bools, expected: Floats, log_own_ratio: Floats) -> float:
    """How far a series' own past errors foretell its next ones. It is little where series differ only by luck."""
    left = np.minimum(
        ratio(np.abs(scaled.errors), expected * np.exp(PRIOR_OWN_EXPONENT * log_own_ratio)), LARGEST_STANDARDISED
    )
    return float(_scoring_step(left, known, log_own_ratio[None], np.array([PRIOR_OWN_EXPONENT]))[0])


def _scoring_step(standardised: Floats, known: Bools, log_factors: Floats, usual: Floats) -> Floats:
    """One Fisher scoring step of a gamma regression of the errors on the log factors, from and shrunk to `usual`."""
    left, steps = standardised[known], known.shape[2]
    if not left.any():
        return usual
    weights = np.broadcast_to(1 / (np.arange(1, steps + 1) * np.log(1 + steps)), known.shape)[known]
    centred = np.array([log_factor[known] for log_factor in log_factors])
    centred -= np.einsum("ij,j->i", centred, weights)[:, None] / weights.sum()
    weighted = centred * weights
    information = np.einsum("ik,jk->ij", weighted, centred) + _EXPONENT_WEIGHT * np.eye(len(log_factors))
    change = np.linalg.solve(information, np.einsum("ij,j->i", weighted, left / left.mean() - 1))
    return (usual + change).clip(0, _MOST_EXPONENT)
