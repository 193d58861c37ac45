"""Paths of demand: each step follows its distribution, and the steps are correlated as the backtest's errors were.

They are joined by a normal copula. Every series gets the same Sobol points, so no number depends on the batches.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from lpf_core.backtest.schedule import complete_at
from lpf_core.intervals.distribution import KINDS, SLOW, Calibration, Distribution, Predictors
from lpf_core.intervals.error_scale import SPARSE_STEP_CORRELATION, STEP_CORRELATION
from lpf_core.intervals.shape import LEVELS
from lpf_core.numeric.arrays import Floats, ratio

PATHS = 1024
REPLAYED_PATHS = 64  # for the published order, and for each of the backtest
_LARGEST_ERROR = 3.0  # in sizes, so that one spike does not set a correlation
_PRIOR_ERRORS = 100.0


@dataclass(frozen=True)
class Copula:
    """The correlation of the steps' errors, as its Cholesky factor by [kind of series, step, step]."""

    factors: Floats

    @staticmethod
    def learned(predictors: Predictors, calibration: Calibration, origin: int) -> "Copula":
        """From the errors known at an origin, shrunk to the correlation that is assumed."""
        errors = predictors.scale.errors
        factors = []
        standardised = ratio(errors, Distribution(predictors, calibration, slice(None)).sizes).clip(
            -_LARGEST_ERROR, _LARGEST_ERROR
        )
        known = ~np.isnan(standardised) & complete_at(origin, *errors.shape[1:])
        steps = errors.shape[2]
        for kind in KINDS:
            seen = 1.0 * known[predictors.kinds == kind]
            values = np.nan_to_num(standardised[predictors.kinds == kind]) * seen
            values -= seen * values.sum(axis=0) / seen.sum(axis=0).clip(1)
            counts = np.einsum("ni,nj->ij", seen, seen)
            squares = np.einsum("ni,nj->ij", values**2, seen)
            found = np.nan_to_num(ratio(np.einsum("ni,nj->ij", values, values), np.sqrt(squares * squares.T)))
            prior = SPARSE_STEP_CORRELATION if kind == SLOW else STEP_CORRELATION
            shrunk = prior + (found - prior) * counts / (counts + _PRIOR_ERRORS) * (squares * squares.T > 0)
            sizes, directions = np.linalg.eigh(np.where(np.eye(steps), 1.0, shrunk))
            factor = np.linalg.cholesky(np.einsum("ik,k,jk->ij", directions, sizes.clip(0.01), directions))
            factors.append(factor / np.linalg.norm(factor, axis=1, keepdims=True))
        return Copula(np.array(factors))

    def places(self, count: int) -> Floats:
        """Each draw's place among `LEVELS`, by [kind, step, path]."""
        scores = np.einsum("kij,jp->kip", self.factors, normal_scores(self.factors.shape[1], count)[1:])
        # Each step gets every quantile exactly once, in the order of its draws.
        exact = special.ndtri((scores.argsort().argsort() + 0.5) / count)
        return np.interp(exact, special.ndtri(LEVELS), np.arange(len(LEVELS)))


@cache
def normal_scores(steps: int, count: int) -> Floats:
    """Standard normal draws by [1 + step, path]. The first row is for the lead time."""
    from scipy.stats import qmc  # slow to import

    return np.ascontiguousarray(special.ndtri(qmc.Sobol(1 + steps, seed=0).random(count).clip(1e-9, 1 - 1e-9)).T)
