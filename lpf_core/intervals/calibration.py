"""Learning the distribution of demand from the backtest."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lpf_core.intervals.blend import DECILE_COLUMNS, MOST_ROWS, learn_weights
from lpf_core.intervals.distribution import KINDS, REGULAR, SLOW, Calibration, Distribution, Predictors
from lpf_core.intervals.error_model import ErrorModel
from lpf_core.intervals.known_errors import MOST_ERRORS, KnownErrors
from lpf_core.intervals.mean import learn_mean
from lpf_core.intervals.shape import LEVELS
from lpf_core.numeric.arrays import Floats

ROLLING_CELLS = 250_000  # forecasts in the sample of a rolling calibration, which learns several times over
_FOLDS = 4
# Weights until the errors say otherwise. Slow movers have no trend to speak of, and their history says the most.
_HISTORY_PRIORS = {REGULAR: 0.2, SLOW: 0.6}
_PRETRAINED_PRIOR = 0.3


@dataclass(frozen=True)
class Fold:
    """A stretch of origins, with the calibration as it was known at its start."""

    origins: slice
    calibration: Calibration

    def distribution(self, predictors: Predictors) -> Distribution:
        return Distribution(predictors, self.calibration, self.origins)

    def with_sums(self, predictors: Predictors) -> "Fold":
        return Fold(self.origins, with_sums(self.calibration, predictors, self.origins.start, MOST_ERRORS // _FOLDS))


def learn(predictors: Predictors, origin: int, most: int = MOST_ERRORS) -> Calibration:
    """The calibration from the errors that are known at an origin. Each part is learned with those before it."""
    known = KnownErrors.at(predictors.scale, origin, most)
    no_weights = np.zeros((len(KINDS), len(LEVELS)))
    learned = Calibration(
        ErrorModel.learned(predictors.scale, known), no_weights, no_weights[0], np.zeros((len(KINDS), 2))
    )
    if len(known):
        so_far = Distribution(predictors, learned, slice(origin))
        learned = replace(
            learned,
            history_weights=_history_weights(so_far, known),
            mean_coefficients=_mean_coefficients(so_far, known),
        )
    return learned


def with_sums(calibration: Calibration, predictors: Predictors, origin: int, most: int = MOST_ERRORS) -> Calibration:
    """The calibration with a model of the errors of lead-time demand, from those that are known at an origin."""
    sums = Distribution(predictors, calibration, slice(None)).lead_time_scale()
    return replace(calibration, sums=ErrorModel.learned(sums, KnownErrors.at(sums, origin, most)))


def rolling_calibration(predictors: Predictors) -> list[Fold]:
    """The backtest in folds, each calibrated only on the errors before it."""
    origins = predictors.cube.schedule.origins
    starts = np.unique(np.arange(_FOLDS) * origins // _FOLDS).tolist()
    return [
        Fold(slice(start, end), learn(predictors, start, MOST_ERRORS // _FOLDS))
        for start, end in pairwise([*starts, origins + 1])
    ]


def pretrained_weights(calibration: Calibration, predictors: Predictors) -> Floats:
    """The weight of a pretrained model at each level, from the few past origins at which it ran."""
    cube = predictors.cube
    errors = predictors.scale.errors
    distribution = Distribution(predictors, calibration, slice(None))
    origins = cube.decile_origins[:, :-1]
    tried = (np.arange(len(cube))[:, None], origins)
    usable = ~np.isnan(errors[tried] + cube.deciles[:, :-1, :, 0]) & (distribution.sizes[tried] > 0)
    series, trials, steps = np.nonzero(usable)
    known = KnownErrors(series, origins[series, trials], steps, 1.0)
    own = distribution.with_history(known.cells, DECILE_COLUMNS)
    other = cube.deciles[series, trials, steps]
    return _weights(distribution, known, own, other, _PRETRAINED_PRIOR)


def _history_weights(distribution: Distribution, known: KnownErrors) -> Floats:
    weights = np.zeros((len(KINDS), len(LEVELS)))
    kinds = known.of(distribution.predictors.kinds)
    for kind in (REGULAR, SLOW):
        rows = np.flatnonzero(kinds == kind)
        some = replace(known.take(rows[:MOST_ROWS]), share=known.share * max(1, len(rows) / MOST_ROWS))
        own = distribution.of_errors(some.cells, DECILE_COLUMNS)
        own = np.where(some.of(distribution.predictors.counts)[:, None], np.rint(own), own)
        history = own + distribution.toward_history(some.cells, DECILE_COLUMNS, own)
        weights[kind] = _weights(distribution, some, own, history, _HISTORY_PRIORS[kind])
    return weights


def _weights(distribution: Distribution, known: KnownErrors, own: Floats, other: Floats, prior: float) -> Floats:
    if not len(known):
        return np.full(len(LEVELS), prior)
    sizes = known.of(distribution.sizes)[:, None]
    forecasts = known.of(distribution.forecasts)[:, None]
    errors = known.of(distribution.predictors.scale.errors) / sizes[:, 0]
    evidence = min(known.evidence(errors).sum(), len(known))
    return learn_weights(errors, (own - forecasts) / sizes, (other - forecasts) / sizes, evidence, prior)


def _mean_coefficients(distribution: Distribution, known: KnownErrors) -> Floats:
    coefficients = np.zeros((len(KINDS), 2))
    kinds = known.of(distribution.predictors.kinds)
    for kind in (REGULAR, SLOW):
        if len(some := known.take(np.flatnonzero(kinds == kind))):
            errors = some.of(distribution.predictors.scale.errors)
            sizes = some.of(distribution.sizes)
            coefficients[kind] = learn_mean(
                some, errors, distribution.mean_terms(some.cells), sizes, some.of(distribution.predictors.scale.level)
            )
    return coefficients
