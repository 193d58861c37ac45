"""The model of the errors: a size from a regression on the predictors, times a shape."""

from dataclasses import dataclass

import numpy as np

from lpf_core.intervals.error_scale import CONSTANT, SPARSE, ErrorScale
from lpf_core.intervals.known_errors import KnownErrors
from lpf_core.intervals.own_errors import LARGEST_STANDARDISED
from lpf_core.intervals.shape import bands_of, learn_shapes, prior_shapes
from lpf_core.numeric.arrays import Floats, Ints

_PRIOR_WEIGHT = 10.0  # of each assumed exponent, in independent errors
_SCORING_STEPS = 3
_WEEKS_FOR_A_YEAR = 1 / 3  # what the errors of daily data count for: a few weeks are more alike than a year's days
_LARGEST_ERROR = 30.0  # in sizes; a dormant series that wakes must not widen the tail of all like it


@dataclass(frozen=True)
class ErrorModel:
    """The exponents of an `ErrorScale`, and the quantiles of errors over their size by [group, band, level]."""

    exponents: Floats
    shapes: Floats
    bands: Ints  # of each step

    @staticmethod
    def learned(scale: ErrorScale, known: KnownErrors) -> "ErrorModel":
        prior = prior_shapes(scale.errors.shape[2], scale.summed)
        bands = bands_of(scale.errors.shape[2])
        if not len(known):
            return ErrorModel(scale.prior, prior, bands)
        groups = known.of(scale.groups)
        errors = known.of(scale.errors)
        exponents = _gamma_regression(scale, known.take(np.flatnonzero(groups < CONSTANT)))
        standardised = (errors / known.of(scale.expected(exponents))).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
        # Sales that come now and then are independent from series to series: only the origins overlap.
        steady = np.flatnonzero(groups < SPARSE)
        evidence = known.share / (known.steps + 1)
        evidence[steady] = known.take(steady).evidence(np.abs(standardised[steady]))
        if scale.is_daily:
            evidence[steady] *= _WEEKS_FOR_A_YEAR
        return ErrorModel(exponents, learn_shapes(standardised, groups, bands[known.steps], evidence, prior), bands)


def _gamma_regression(scale: ErrorScale, known: KnownErrors) -> Floats:
    """The exponents that best explain the absolute errors, by Fisher scoring from the prior and shrunk to it."""
    exponents = scale.prior
    if not len(known):
        return exponents
    design = np.array([np.broadcast_to(known.of(predictor), len(known)) for predictor in scale.log_predictors])
    sizes = np.abs(known.of(scale.errors)) / known.of(scale.surprises) / known.of(scale.base)

    def left() -> Floats:
        return np.minimum(sizes * np.exp(-np.einsum("i,ij->j", exponents, design)), LARGEST_STANDARDISED)

    weighted = design * known.evidence(left())
    information = np.einsum("ik,jk->ij", weighted, design) + _PRIOR_WEIGHT * np.eye(len(design))
    for _ in range(_SCORING_STEPS):
        score = np.einsum("ij,j->i", weighted, left() - 1) - _PRIOR_WEIGHT * (exponents - scale.prior)
        exponents = exponents + np.linalg.solve(information, score)
    return exponents
