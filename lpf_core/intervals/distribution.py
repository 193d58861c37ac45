"""The distribution of standardised errors by group and step, learned on the panel and shrunk to a cautious prior."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import special

from lpf_core.intervals.backtest_errors import ScaledErrors
from lpf_core.intervals.error_scale import CONSTANT, DEMAND_SHARES, GROUPS, SPARSE
from lpf_core.intervals.standardised import PRIOR_OWN_EXPONENT, StandardisedErrors, design_effect, learn_own_exponent
from lpf_core.numeric.arrays import Bools, Floats, Ints, ratio

_KNOTS = np.linspace(-4, 4, 81)  # quantiles are kept at these standard normal scores
_SHARES = special.ndtr(_KNOTS)
_TAILS = np.minimum(_SHARES, 1 - _SHARES)
_MIDDLE = len(_KNOTS) // 2
_PRIOR_WIDTH = 1.15  # over Student's t with a mean absolute value of 1, for doubt about the size itself
_PRIOR_WEIGHT = 6.0  # in errors beyond a quantile
_POOLED_SERIES = 400  # enough for the distribution of all classes, which only the thin classes lean on
_LEAST_BEYOND = 5.0
_LARGEST_ERROR, _LARGEST_IN_BIAS = 50.0, 8.0
_TRANSIENT_BIAS = 0.55


@dataclass(frozen=True)
class ErrorDistribution:
    """The distribution of standardised errors.

    `sizes` is [group, step]. `learned` has the quantiles, by [band of steps, knot], of each group that has errors.
    """

    summed: bool
    sizes: Floats
    own_exponent: float
    learned: dict[int, Floats]

    def quantiles(self, groups: Ints, steps: Ints, scores: Floats) -> Floats:
        """The standardised error at each group, step index and standard normal score; the three broadcast."""
        count = self.sizes.shape[1]
        table = np.zeros((GROUPS, len(_band_edges(count)) - 1, len(_KNOTS)))
        for group in np.flatnonzero(np.bincount(groups.ravel())).tolist():
            table[group] = self.learned[group] if group in self.learned else _prior(group, count, self.summed)
        position = np.interp(scores, _KNOTS, np.arange(len(_KNOTS)))
        knot = np.minimum(position.astype(np.int64), len(_KNOTS) - 2)
        bands = np.searchsorted(_band_edges(count), steps, side="right") - 1
        below = table[groups, bands, knot]
        return below + (position - knot) * (table[groups, bands, knot + 1] - below)


def prior_distribution(steps: int, summed: bool) -> ErrorDistribution:
    return ErrorDistribution(summed, np.ones((GROUPS, steps)), PRIOR_OWN_EXPONENT, {})


def learn_distribution(scaled: ScaledErrors) -> ErrorDistribution:
    """The errors' distribution. A class is shrunk to all classes, and they and each other group to their prior."""
    steps, groups, summed = scaled.errors.shape[2], scaled.groups, scaled.summed
    standardised = StandardisedErrors.of(scaled)
    correlation = standardised.correlation()
    sizes = standardised.sizes(correlation)
    expected = scaled.expected * sizes[groups]
    log_own_ratio = scaled.log_own_ratio(expected)
    own_exponent = learn_own_exponent(scaled, standardised.known, expected, log_own_ratio)
    standard = ratio(scaled.errors, expected * np.exp(own_exponent * log_own_ratio)).clip(
        -_LARGEST_ERROR, _LARGEST_ERROR
    )

    def regular(members: Bools, prior: Floats) -> Floats:
        bands = [_without_transient_bias(errors) for errors in _sorted_bands(standard[members])]
        return _shrunk(bands, prior, _overlaps(steps) * design_effect(members, correlation))

    some = np.arange(len(groups))[:, None] % -(-len(groups) // _POOLED_SERIES) == 0
    pooled = regular(some & (groups < CONSTANT), _prior(0, steps, summed))
    learned = {group: regular(groups == group, pooled) for group in range(CONSTANT)}
    for group in np.unique(groups[(groups == CONSTANT) | (groups >= SPARSE)]).tolist():
        bands = _sorted_bands(standard[groups == group])
        learned[group] = _shrunk(bands, _prior(group, steps, summed), _overlaps(steps))
    return ErrorDistribution(summed, sizes, own_exponent, learned)


def _sorted_bands(standard: Floats) -> list[Floats]:
    bands = (standard[:, first:last] for first, last in pairwise(_band_edges(standard.shape[1])))
    return [np.sort(errors[~np.isnan(errors)]) for errors in bands]


def _overlaps(steps: int) -> Floats:
    """How many errors of a band are worth one: neighbouring steps, and origins whose steps overlap, are alike."""
    edges = _band_edges(steps)
    return np.diff(edges) * np.sqrt(edges[1:])


def _without_transient_bias(errors: Floats) -> Floats:
    """The errors less a small bias, which is mostly the luck of the backtest's periods. A large one is the method's."""
    bias = errors.clip(-_LARGEST_IN_BIAS, _LARGEST_IN_BIAS).mean() if len(errors) else 0.0
    return errors - bias / (1 + (bias / _TRANSIENT_BIAS) ** 4)


def _shrunk(bands: list[Floats], prior: Floats, overlaps: Floats) -> Floats:
    """The quantiles of each band's sorted errors, each trusted as far as there are independent errors beyond it."""
    quantiles = prior.copy()
    for band, errors in enumerate(bands):
        if not len(errors):
            continue
        beyond = _TAILS * len(errors) / overlaps[band]
        # Past the last quantile that the errors support, and at least one deviation out, the default's tail joins on.
        reach = max(_MIDDLE // 4, int((beyond >= _LEAST_BEYOND).sum()) // 2)
        knots = np.arange(len(_KNOTS)).clip(_MIDDLE - reach, _MIDDLE + reach)
        seen, assumed = errors[(_SHARES[knots] * len(errors)).astype(np.int64)], prior[band, knots]
        joined = assumed + beyond[knots] / (beyond[knots] + _PRIOR_WEIGHT) * (seen - assumed)
        stretch = np.divide(joined, assumed, out=np.ones_like(joined), where=assumed != 0).clip(0.5, 2.0)
        quantiles[band] = np.sort(joined + stretch * (prior[band] - assumed))
    return quantiles


def _prior(group: int, steps: int, summed: bool) -> Floats:
    """The prior by [band, knot]: Student's t with 4 degrees of freedom, or for mostly-zero demand a gamma."""
    edges = _band_edges(steps)
    if group < SPARSE:
        return np.tile(_PRIOR_WIDTH * special.stdtrit(4, _SHARES), (len(edges) - 1, 1))
    periods = (edges[:-1] + edges[1:] + 1) / 2 if summed else np.ones(len(edges) - 1)
    share = DEMAND_SHARES[group - SPARSE : group - SPARSE + 2].mean()
    return np.array([_standard_gamma(count * share / (2 - share)) for count in periods])


@cache
def _standard_gamma(shape: float) -> Floats:
    return (special.gammaincinv(shape, _SHARES) - shape) / np.sqrt(shape)


@cache
def _band_edges(steps: int) -> Ints:
    """Where the bands of steps that share a distribution begin. They widen: 1, 2, 3, 4-5, 6-8, 9-12 and so on."""
    edges = [0]
    while edges[-1] < steps:
        edges.append(min(steps, max(edges[-1] + 1, -(-3 * edges[-1] // 2))))
    return np.array(edges)
