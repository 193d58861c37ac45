"""The quantiles of standardised errors by group and step, learned on the panel and shrunk to a cautious prior."""

from functools import cache

import numpy as np
from scipy import special

from lpf_core.intervals.error_scale import CONSTANT, DEMAND_SHARES, GROUPS, NEW, SPARSE
from lpf_core.intervals.own_errors import LARGEST_STANDARDISED
from lpf_core.numeric.arrays import Floats, Ints

_LOWER = np.r_[0.00005, 0.001, 0.005, 0.01, 0.025, 0.05, 0.075, np.arange(2, 10) / 20]
LEVELS = np.r_[_LOWER, 0.5, 1 - _LOWER[::-1]].round(5)  # at which quantiles are kept; others are interpolated
SCORES = special.ndtri(LEVELS)  # their standard normal quantiles
MEDIAN = len(_LOWER)

_TAILS = np.minimum(LEVELS, 1 - LEVELS)
_PRIOR_WIDTH = 1.15  # over Student's t with a mean absolute value of 1, for doubt about the size itself
_PRIOR_WEIGHT = 10.0  # the independent errors beyond a quantile at which it is half trusted
_TRANSIENT_BIAS = 1.0  # in standardised errors


def prior_shapes(steps: int, summed: bool) -> Floats:
    """The quantiles by [group, band of steps, level]: Student's t(4), or for mostly-zero demand a gamma's."""
    edges = band_edges(steps)
    shapes = np.tile(_PRIOR_WIDTH * special.stdtrit(4, LEVELS), (GROUPS, len(edges) - 1, 1))
    periods = (edges[:-1] + edges[1:] + 1) / 2 if summed else np.ones(len(edges) - 1)
    for group, share in enumerate((DEMAND_SHARES[:-1] + DEMAND_SHARES[1:]) / 2, SPARSE):
        shapes[group] = [_standard_gamma(count * share / (2 - share)) for count in periods]
    return shapes


def learn_shapes(errors: Floats, groups: Ints, bands: Ints, evidence: Floats, prior: Floats) -> Floats:
    """The same from standardised errors. A class is shrunk to all classes, and they to the prior."""
    shapes = prior.copy()
    order = np.argsort(errors)
    for band in np.unique(bands).tolist():
        rows = order[bands[order] == band]
        regular = rows[groups[rows] < CONSTANT]
        shapes[:CONSTANT, band] = _shrunk(_centred(errors[regular]), evidence[regular].sum(), prior[0, band])
        for group in set(groups[rows].tolist()) - {NEW}:
            own = rows[groups[rows] == group]
            found = _centred(errors[own]) if group < CONSTANT else errors[own]
            shapes[group, band] = _shrunk(found, evidence[own].sum(), shapes[group, band])
    return shapes


@cache
def band_edges(steps: int) -> Ints:
    """Where the bands of steps that share a shape begin. They widen: 1, 2, 3, 4-5, 6-8, 9-12 and so on."""
    edges = [0]
    while edges[-1] < steps:
        edges.append(min(steps, max(edges[-1] + 1, -(-3 * edges[-1] // 2))))
    return np.array(edges)


def bands_of(steps: int) -> Ints:
    return np.searchsorted(band_edges(steps), np.arange(steps), side="right") - 1


def _centred(errors: Floats) -> Floats:
    """Sorted errors less a small bias, mostly the luck of the backtest's periods. A large one is the method's.

    A forecast anywhere between the median and the mean has none: that gap is the skew, and it lasts.
    """
    if not len(errors):
        return errors
    mean = errors.clip(-LARGEST_STANDARDISED, LARGEST_STANDARDISED).mean()
    bias = sorted([0.0, mean, errors[len(errors) // 2]])[1]
    return errors - bias / (1 + (bias / _TRANSIENT_BIAS) ** 4)


def _shrunk(errors: Floats, evidence: float, prior: Floats) -> Floats:
    """The quantiles of sorted errors, each trusted as far as there is evidence beyond it."""
    if not len(errors):
        return prior
    beyond = _TAILS * min(len(errors), evidence)
    # Past the last quantile that the errors support, and at least one deviation out, the prior's tail joins on.
    reach = max(MEDIAN // 2, int((beyond >= _PRIOR_WEIGHT).sum()) // 2)
    levels = np.arange(len(LEVELS)).clip(MEDIAN - reach, MEDIAN + reach)
    seen = errors[(LEVELS[levels] * len(errors)).astype(np.int64)]
    assumed = prior[levels]
    joined = assumed + beyond[levels] ** 2 / (beyond[levels] ** 2 + _PRIOR_WEIGHT**2) * (seen - assumed)
    stretch = np.divide(joined, assumed, out=np.ones_like(joined), where=assumed != 0).clip(0.5, 2.0)
    return np.sort(joined + stretch * (prior - assumed))


@cache
def _standard_gamma(shape: float) -> Floats:
    return (special.gammaincinv(shape, LEVELS) - shape) / np.sqrt(shape)
