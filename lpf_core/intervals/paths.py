"""Paths of demand: each step follows its distribution, and the steps are correlated as the backtest's errors were.

They are joined by a normal copula. Every series gets the same Sobol points, so no number depends on the batches.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from lpf_core.intervals.distribution import KINDS, SLOW, Calibration, Distribution, Predictors
from lpf_core.intervals.error_scale import SPARSE_STEP_CORRELATION, STEP_CORRELATION
from lpf_core.intervals.shape import LEVELS, SCORES
from lpf_core.numeric.arrays import Bools, Floats, Ints, ratio
from lpf_core.numeric.compiled import kernel
from lpf_core.spec.schedule import complete_at

PATHS = 1024
REPLAYED_PATHS = 64  # for each order of the backtest
_LARGEST_ERROR = 3.0  # in sizes, so that one spike does not set a correlation
_PRIOR_ERRORS = 100.0
_LEARNED_STEPS = 64  # a backtest has few errors further ahead, and the work grows with the square of this
_PRIORS = tuple(SPARSE_STEP_CORRELATION if kind == SLOW else STEP_CORRELATION for kind in KINDS)
_EVEN_CORRELATIONS = 20  # so many are told apart


@dataclass(frozen=True)
class Copula:
    """The correlation of the first steps' errors, as its Cholesky factor by [kind of series, step, step].

    Any later steps have the assumed correlation with each other, through what the first have in common.
    """

    factors: Floats
    steps: int
    assumed: tuple[float, ...] = _PRIORS  # [kind]

    @staticmethod
    def learned(predictors: Predictors, calibration: Calibration, origin: int) -> "Copula":
        """From the errors known at an origin, shrunk to the correlation that is assumed."""
        errors = predictors.scale.errors
        factors = []
        standardised = ratio(errors, Distribution(predictors, calibration, slice(None)).sizes).clip(
            -_LARGEST_ERROR, _LARGEST_ERROR
        )
        standardised = standardised[..., :_LEARNED_STEPS]
        known = ~np.isnan(standardised) & complete_at(origin, *standardised.shape[1:])
        steps = standardised.shape[2]
        for kind in KINDS:
            seen = 1.0 * known[predictors.kinds == kind]
            values = np.nan_to_num(standardised[predictors.kinds == kind]) * seen
            values -= seen * values.sum(axis=0) / seen.sum(axis=0).clip(1)
            counts = np.einsum("ni,nj->ij", seen, seen)
            squares = np.einsum("ni,nj->ij", values**2, seen)
            found = np.nan_to_num(ratio(np.einsum("ni,nj->ij", values, values), np.sqrt(squares * squares.T)))
            prior = _PRIORS[kind]
            shrunk = prior + (found - prior) * counts / (counts + _PRIOR_ERRORS) * (squares * squares.T > 0)
            sizes, directions = np.linalg.eigh(np.where(np.eye(steps), 1.0, shrunk))
            factor = np.linalg.cholesky(np.einsum("ik,k,jk->ij", directions, sizes.clip(0.01), directions))
            factors.append(factor / np.linalg.norm(factor, axis=1, keepdims=True))
        return Copula(np.array(factors), errors.shape[2])

    def with_even(self, correlations: Floats) -> tuple["Copula", Ints]:
        """The copula with further kinds, whose steps all have one of these correlations, and the kind of each."""
        grades = np.rint(correlations * _EVEN_CORRELATIONS).clip(0, _EVEN_CORRELATIONS - 1)
        distinct, kinds = np.unique(grades / _EVEN_CORRELATIONS, return_inverse=True)
        factors = np.linalg.cholesky(np.where(np.eye(self.factors.shape[1]), 1.0, distinct[:, None, None]))
        more = Copula(np.concatenate([self.factors, factors]), self.steps, (*self.assumed, *distinct.tolist()))
        return more, len(self.factors) + kinds

    def places(self, count: int) -> Floats:
        """Each draw's place among `LEVELS`, by [kind, step, path]."""
        first, later = np.split(normal_scores(self.steps, count)[1:], [self.factors.shape[1]])
        scores = np.einsum("kij,jp->kip", self.factors, first)
        common = scores.sum(axis=1, keepdims=True) / np.linalg.norm(self.factors.sum(axis=1), axis=1)[:, None, None]
        priors = np.array(self.assumed)[:, None, None]
        scores = np.concatenate([scores, np.sqrt(priors) * common + np.sqrt(1 - priors) * later], axis=1)
        # Each step gets every quantile exactly once, in the order of its draws.
        exact = special.ndtri((np.arange(count) + 0.5) / count)
        places = np.empty(scores.shape)
        np.put_along_axis(places, scores.argsort(), np.interp(exact, SCORES, np.arange(len(LEVELS))), 2)
        return places


@dataclass(frozen=True)
class DemandPaths:
    """The paths of some series' demand from some origins, each of which has its copula."""

    quantiles: Floats  # [series, origin, step, level]
    counts: Bools  # [series, origin]; whether demand comes in whole units
    kinds: Ints  # [series, origin]
    copulas: Sequence[Copula]
    count: int

    def of(self, series: int, steps: int | None = None) -> Floats:
        """One series' paths by [origin, step, path], up to a step."""
        return np.array([self.at(series, origin, steps) for origin in range(len(self.copulas))])

    def at(self, series: int, origin: int, steps: int | None = None, count: int | None = None) -> Floats:
        """One series' paths from an origin by [step, path], up to a step and a number of paths."""
        places = self._places[origin][self.kinds[series, origin], :steps]
        return _paths(self.quantiles[series, origin], places, count or self.count, self.counts[series, origin])

    def of_all(self, series: Ints, origin: int, steps: int) -> Floats:
        """Some series' paths from an origin by [series, step, path], up to a step."""
        cells = (series, origin)
        places = self._places[origin][:, :steps].copy()
        return _all_paths(self.quantiles[series, origin, :steps], places, self.kinds[cells], self.counts[cells])

    @property
    def lead_time_scores(self) -> Floats:
        """For each path, the standard normal draw that says how late the order is."""
        return normal_scores(self.copulas[0].steps, self.count)[0]

    @cached_property
    def _places(self) -> list[Floats]:
        distinct = {id(copula): copula for copula in self.copulas}
        places = {key: copula.places(self.count) for key, copula in distinct.items()}
        return [places[id(copula)] for copula in self.copulas]


@kernel
def _all_paths(tables: Floats, places: Floats, kinds: Ints, whole: Bools) -> Floats:
    paths = np.empty((len(tables), *places.shape[1:]))
    for series in range(len(tables)):
        paths[series] = _paths(tables[series], places[kinds[series]], places.shape[2], whole[series])
    return paths


@kernel
def _paths(table: Floats, places: Floats, count: int, whole: bool) -> Floats:
    """Paths by [step, path], from quantiles by [step, level] and each draw's place among those levels."""
    paths = np.empty((len(places), count))
    for step in range(len(places)):
        quantiles = table[step]
        for path in range(count):
            below = np.uint64(min(places[step, path], len(quantiles) - 2))  # unsigned, or each index is checked
            value = quantiles[below] + (places[step, path] - below) * (
                quantiles[below + np.uint64(1)] - quantiles[below]
            )
            paths[step, path] = max(np.rint(value) if whole else value, 0.0)
    return paths


@cache
def normal_scores(steps: int, count: int) -> Floats:
    """Standard normal draws by [1 + step, path]. The first row is for the lead time."""
    from scipy.stats import qmc  # slow to import

    return np.ascontiguousarray(special.ndtri(qmc.Sobol(1 + steps, seed=0).random(count).clip(1e-9, 1 - 1e-9)).T)
