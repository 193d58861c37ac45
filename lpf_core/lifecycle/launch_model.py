"""The launch model: the distribution of an item's demand by its age, learned from earlier launches.

A ridge regression on the attributes gives each item a level. At each age, a second regression weighs that level against
the item's own sales so far. The spread and the course with age are those of the earlier launches around that centre.
All is in logs of demand plus a small offset. Established items stand in for launches where those are few.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import LinearOperator, cg

from lpf_core.intervals.paths import normal_scores
from lpf_core.intervals.shape import LEVELS, SCORES
from lpf_core.numeric.arrays import Bools, Floats, Ints, known_mean, ratio

OFFSET = 0.15  # of the usual level, so that a period without sales has a logarithm
_FOLDS = 5  # no item's level is learned from itself, nor from those launched with it
_PENALTIES = (3.0, 1.0, 0.3, 0.1)  # of the ridge, in items. At 1, a term that one item has is believed by half
_FREE = 10.0  # the weight of a constant, which the ridge then hardly shrinks
_OF_LAUNCHES = 0.5  # the weight of a term's further effect on launches
_ESTABLISHED = 0.5  # the weight of an established item's level, beside that of a launch
_HALF_LIFE = 8  # of a launch's weight, in youths
_MOST_LAUNCHES = 1_000
_AGE_GROWTH = 1.6  # from one age at which the model is fitted to the next
_GUESS_DOUBT = 0.55  # in logs: a planner's level is then within half and double of the truth four times in five
# Established items stand in for launches, as if their level and their course had been in doubt.
_STAND_INS = 256
_STAND_IN_WEIGHT = 10.0  # in launches, for them all. It halves once there are as many real ones
_LEVEL_DOUBT = 0.45
_COURSE_DOUBT = 0.35  # over a youth
_FILL_DOUBT = 1.2  # of the first period as a sign of the level
# The item's own sales
_MEMORY = 0.25  # of a youth
_FIRST_FILL = 0.1  # the weight of the first period, which fills the shelves
_ASSUMED_SLOPE = 0.9  # of the centre in the attributes' level
_ASSUMED_WEIGHT = 5.0  # in launches, of the coefficients that are assumed
_HUBER = 0.7  # a residual beyond it counts by its size, and not by its square
_REWEIGHTINGS = 3
_BY_SIZE = 0.5  # the power of its level by which a launch weighs, as errors are paid for in units
_BANDWIDTH = 0.4  # in logs of the step: neighbouring steps share their distribution
_GOLDEN = (5**0.5 - 1) / 2  # whose multiples spread evenly, and follow no order of the examples


class Evidence(NamedTuple):
    """What is known of the series at a cutoff."""

    terms: sparse.csr_array  # [series, term]
    openings: Floats  # [series, age]; NaN from the cutoff on
    levels: Floats
    ages: Ints  # 0 or less before the first sale
    is_launch: Bools  # whether its first sale is, or will be, a launch
    cohorts: Ints  # launches of one cohort share a fold
    youth: int


class _Examples(NamedTuple):
    series: Ints
    demand: Floats  # [example, age]
    seen: Floats  # the same as a forecast sees it
    weights: Floats  # of the launches, and then of the stand-ins


class _Fit(NamedTuple):
    """The model at one age, or by age."""

    coefficients: Floats  # [term]
    ratios: Floats  # [step, level]; the quantiles of demand plus the offset, over the centre
    correlation: Floats  # between the steps


@dataclass(frozen=True)
class LaunchModel:
    offset: float
    usual: float  # the log level from which the regressions count
    priors: Floats  # [series]; the log centre before any sale, less `usual`
    ages: Ints  # at which it is fitted. It is interpolated between them
    fits: _Fit
    youth: int

    def prior_for(self, levels: Floats) -> Floats:
        """The priors under which new items are expected to sell so much, with offsets in proportion."""
        return np.asarray(np.log((1 + OFFSET) * levels / mean_of(self.fits.ratios[0]).mean()) - self.usual)

    def quantiles(self, priors: Floats, openings: Floats, ages: Ints, offsets: Floats) -> Floats:
        """The quantiles of the demand that follows some openings, by [item, step, level]."""
        coefficients = self._at(self.fits.coefficients, ages)
        logs = (coefficients * _regressors(priors, openings, ages, self.usual, offsets, self.youth)).sum(axis=1)
        centres = np.exp(logs + self.usual)[:, None, None]
        return np.asarray((centres * self._at(self.fits.ratios, ages) - offsets[:, None, None]).clip(0))

    def correlations(self, ages: Ints) -> Floats:
        return self._at(self.fits.correlation, ages)

    def _at(self, by_age: Floats, ages: Ints) -> Floats:
        shares = np.array([np.interp(ages, self.ages, each) for each in np.eye(len(self.ages))])
        return np.asarray(np.einsum("an,a...->n...", shares, by_age))


class Training:
    """What launch models are fitted to, for ages up to `oldest`."""

    def __init__(self, evidence: Evidence, oldest: int) -> None:
        sold = evidence.levels[evidence.levels > 0]
        ages = np.unique(np.rint(_AGE_GROWTH ** np.arange(12)).astype(np.int64).clip(0, evidence.youth))
        self._youth = evidence.youth
        self._ages = np.r_[0, ages][: np.searchsorted(ages, oldest) + 1 + (oldest > 0)]
        self._offset = OFFSET * float(np.median(sold)) if len(sold) else 1.0
        self._levels = _attribute_levels(evidence, self._offset)
        self._examples = _examples(evidence)
        self._foretold = self._levels[self._examples.series]
        self._usual = float(np.average(self._foretold, weights=self._examples.weights))

    def of_attributes(self) -> LaunchModel:
        """The model of the levels that the attributes foretell."""
        return self._model(self._foretold, np.full(len(self._foretold), self._offset))

    def of_guesses(self) -> LaunchModel:
        """The model of the levels that a planner gives, who is as far off as the attributes, up to a limit."""
        examples = self._examples
        early = np.nan_to_num(known_mean(examples.demand[:, : self._youth]))
        misses = self._foretold - np.log(early + self._offset)
        misses -= np.average(misses, weights=examples.weights)
        deviation = np.sqrt(np.average(misses**2, weights=examples.weights))
        scores = special.ndtri((np.arange(len(early)) + 0.5) * _GOLDEN % 1)
        guesses = np.where(early > 0, early, self._offset) * np.exp(min(deviation, _GUESS_DOUBT) * scores)
        return self._model(np.log((1 + OFFSET) * guesses), OFFSET * guesses, slope=1.0)

    def _model(self, foretold: Floats, offsets: Floats, slope: float | None = None) -> LaunchModel:
        usual = self._usual
        first = _fitted(self._examples, foretold - usual, 0, usual, offsets, self._youth, slope)
        constant, slope = first.coefficients[:2]
        priors = constant + slope * (foretold - usual)
        fits = [first._replace(coefficients=np.array([0.0, 1.0, 0.0, 0.0]))]
        fits += [_fitted(self._examples, priors, age, usual, offsets, self._youth) for age in self._ages[1:].tolist()]
        by_age = _Fit(*map(np.array, zip(*fits, strict=True)))
        of_series = constant + slope * (self._levels - usual)
        return LaunchModel(self._offset, usual, of_series, self._ages, by_age, self._youth)


def mean_of(quantiles: Floats) -> Floats:
    """The mean of a distribution, from its quantiles at `LEVELS` along the last axis."""
    edges = np.r_[0, (LEVELS[:-1] + LEVELS[1:]) / 2, 1]
    return np.asarray(np.einsum("...l,l->...", quantiles, np.diff(edges)))


def _attribute_levels(evidence: Evidence, offset: float) -> Floats:
    """Each series' log level as the attributes foretell it: that of its youth for a launch, and else the latest."""
    ages = evidence.ages
    youth = evidence.youth
    early = known_mean(evidence.openings[:, :youth])
    launches = np.flatnonzero(evidence.is_launch & ~np.isnan(early))
    established = np.flatnonzero((evidence.levels > 0) & (~evidence.is_launch | (ages > 2 * youth)))
    rows = np.r_[launches, established]
    logs = np.log(np.r_[early[launches], evidence.levels[established]] + offset)
    if not len(rows):
        return np.full(len(ages), np.log(offset))
    seen = np.minimum(3 * ages[launches] / youth, 1.0)
    weights = np.r_[seen * _fading(ages[launches], youth), np.full(len(established), _ESTABLISHED)]
    design = _design(evidence.terms[rows], np.arange(len(rows)) < len(launches))
    asked = _design(evidence.terms, evidence.is_launch)
    folds = np.where(evidence.is_launch, evidence.cohorts, np.cumsum(~evidence.is_launch)) % _FOLDS
    folds[ages <= 0] = _FOLDS
    penalty = _best_penalty(design, logs - logs.mean(), weights, folds[rows] % 2 == 1)
    levels = np.empty(len(ages))
    for fold in np.unique(folds).tolist():
        coefficients = _ridge(design, logs - logs.mean(), weights * (folds[rows] != fold), penalty)
        levels[folds == fold] = asked[folds == fold] @ coefficients + logs.mean()
    return levels


def _design(terms: sparse.csr_array, is_launch: Bools) -> sparse.csr_array:
    constants = _FREE * np.column_stack([np.ones(len(is_launch)), is_launch])
    return sparse.csr_array(sparse.hstack([terms, terms.multiply(_OF_LAUNCHES * is_launch[:, None]), constants]))


def _best_penalty(design: sparse.csr_array, targets: Floats, weights: Floats, held_out: Bools) -> float:
    errors = (targets - design @ _ridge(design, targets, weights * ~held_out, each) for each in _PENALTIES)
    return _PENALTIES[np.argmin([(weights * held_out * each**2).sum().round(6) for each in errors])]


def _ridge(design: sparse.csr_array, targets: Floats, weights: Floats, penalty: float) -> Floats:
    back = sparse.csr_array(design.T)
    size = design.shape[1]
    normal = LinearOperator((size, size), lambda each: back @ (weights * (design @ each)) + penalty * each, dtype=float)
    scaling = sparse.diags_array(1 / (back.power(2) @ weights + penalty))
    return np.asarray(cg(normal, back @ (weights * targets), rtol=1e-4, M=scaling)[0])


def _fading(ages: Ints, youth: int) -> Floats:
    return np.asarray(0.5 ** (ages / (_HALF_LIFE * youth)))


def _examples(evidence: Evidence) -> _Examples:
    """The earlier launches, and the stand-ins: the first periods of established items, at their latest level."""
    ages = evidence.ages
    launches = _spaced(np.flatnonzero(evidence.is_launch & (ages > 0)), _MOST_LAUNCHES)
    means = known_mean(evidence.openings)
    established = np.flatnonzero(~evidence.is_launch & (evidence.levels > 0) & (means > 0))
    stand_ins = np.resize(_spaced(established, _STAND_INS), _STAND_INS)
    demand = evidence.openings[stand_ins] * ratio(evidence.levels, means)[stand_ins, None]
    demand = np.where(np.isnan(demand), np.nan_to_num(evidence.levels[stand_ins, None]), demand)
    level, course, fill = normal_scores(2, _STAND_INS)[:, :, None]
    drift = _COURSE_DOUBT * np.sqrt(np.arange(demand.shape[1]) / evidence.youth)
    demand *= np.exp(_LEVEL_DOUBT * level + drift * course - (_LEVEL_DOUBT**2 + drift**2) / 2)
    seen = demand.copy()
    seen[:, 0] *= np.exp(_FILL_DOUBT * fill[:, 0])
    own = evidence.openings[launches]
    weights = np.r_[_fading(ages[launches], evidence.youth), np.full(_STAND_INS, _STAND_IN_WEIGHT / _STAND_INS)]
    return _Examples(np.r_[launches, stand_ins], np.vstack([own, demand]), np.vstack([own, seen]), weights)


def _spaced(series: Ints, most: int) -> Ints:
    return series if len(series) <= most else series[np.arange(most) * len(series) // most]


def _regressors(priors: Floats, openings: Floats, ages: Ints, usual: float, offsets: Floats, youth: int) -> Floats:
    """By [item, term]: a constant, the prior, the mean of the item's own sales, and its last sale beyond that."""
    back = ages[:, None] - 1 - np.arange(youth)
    sales = openings[:, :youth]
    is_known = (back >= 0) & ~np.isnan(sales)
    weights = np.exp(-back.clip(0) / (_MEMORY * youth)) * is_known
    weights[:, 0] *= _FIRST_FILL
    means = ratio((weights * np.nan_to_num(sales)).sum(axis=1), weights.sum(axis=1))
    own = np.where(np.isnan(means), priors, np.log(means + offsets) - usual)
    last = np.log(sales[np.arange(len(ages)), (ages - 1).clip(0, youth - 1)] + offsets) - usual
    return np.column_stack([np.ones(len(ages)), priors, own, np.nan_to_num(last - own) * (ages > 0)])


def _fitted(
    examples: _Examples, priors: Floats, age: int, usual: float, offsets: Floats, youth: int, slope: float | None = None
) -> _Fit:
    """The centre of the demand that follows an age, by a robust regression, and the quantiles around it.

    A `slope` fixes the coefficient of the prior.
    """
    ahead = examples.demand[:, age : age + examples.demand.shape[1] - youth]
    seen = (~np.isnan(ahead)).sum(axis=1)
    rows = np.flatnonzero(seen)
    ahead = ahead[rows]
    regressors = _regressors(priors[rows], examples.seen[rows], np.full(len(rows), age), usual, offsets[rows], youth)
    regressors[:, 2] *= age > 0
    targets = np.log(known_mean(ahead) + offsets[rows]) - usual
    own = (age - 1 + _FIRST_FILL) / (age + _FIRST_FILL) if age else 0.0
    assumed = np.array([0.0, slope or (1 - own if age else _ASSUMED_SLOPE), own, 0.0])
    penalty = _ASSUMED_WEIGHT * np.diag([1e-3, 1e9 if slope else 1.0, 1.0, 1.0])
    shares = np.minimum(2 * seen[rows] / ahead.shape[1], 1.0)
    trust = examples.weights[rows]
    trust[-_STAND_INS:] /= 1 + (trust * shares)[:-_STAND_INS].sum() / _STAND_IN_WEIGHT
    base = trust * shares
    weights = base
    for _ in range(_REWEIGHTINGS):
        information = np.einsum("n,ni,nj->ij", weights, regressors, regressors) + penalty
        pulls = np.einsum("n,ni,n->i", weights, regressors, targets) + penalty @ assumed
        coefficients = np.linalg.solve(information, pulls).astype(np.float64)
        logs = (regressors * coefficients).sum(axis=1)
        weights = base * np.exp(_BY_SIZE * logs) / np.maximum(np.abs(targets - logs) / _HUBER, 1.0)
        weights *= base.sum() / weights.sum()
    ratios = (ahead + offsets[rows, None]) / np.exp(logs + usual)[:, None]
    return _Fit(coefficients, *_spread(ratios, trust * np.exp(_BY_SIZE * logs), age))


def _spread(ratios: Floats, weights: Floats, age: int) -> tuple[Floats, Floats]:
    """The weighted quantiles of ratios by [example, step] at each step, and the correlation between the steps."""
    rows, steps = np.nonzero(~np.isnan(ratios))
    order = np.argsort(ratios[rows, steps], kind="stable")
    rows = rows[order]
    steps = steps[order]
    values = ratios[rows, steps]
    logs = np.log1p(np.arange(ratios.shape[1]))
    knots = np.unique(np.rint(np.expm1(np.arange(0, logs[-1] + _BANDWIDTH, _BANDWIDTH / 2)).clip(0, len(logs) - 1)))
    tables = []
    for knot in np.log1p(knots).tolist():
        near = np.exp(-0.5 * ((logs - knot) / _BANDWIDTH) ** 2)
        if not age:  # the first period is unlike the others
            near *= (logs == 0) == (knot == 0)
        own = weights[rows] * near[steps]
        tables.append(values[np.searchsorted(np.cumsum(own), LEVELS * own.sum()).clip(0, len(values) - 1)])
    table = np.array([np.interp(np.arange(len(logs)), knots, each) for each in np.array(tables).T]).T
    shares = np.cumsum(weights[rows]) - weights[rows] / 2
    scores = special.ndtri(shares / weights[rows].sum()).clip(SCORES[1], SCORES[-2])
    sums, squares, counts = (np.bincount(rows, each, len(ratios)) for each in (scores, scores**2, None))
    pairs = (weights * counts * (counts - 1)).sum()
    return table, np.asarray(((weights * (sums**2 - squares)).sum() / pairs if pairs else 0.0), dtype=np.float64)
