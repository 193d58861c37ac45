"""The law of standardised errors by group and step, learned on the panel and shrunk toward a cautious default."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from lpf_core.intervals.backtest_errors import Evidence
from lpf_core.intervals.error_scale import CONSTANT, DEMAND_SHARES, GROUPS, SPARSE
from lpf_core.intervals.standardised import USUAL_OWN_POWER, Surprises, design_effect, learn_own_power
from lpf_core.numeric.arrays import Bools, Floats, Ints, ratio

_KNOTS = np.linspace(-4, 4, 81)  # quantiles are kept at these standard normal scores
_SHARES = np.array([NormalDist().cdf(knot) for knot in _KNOTS])
_TAILS = np.minimum(_SHARES, 1 - _SHARES)
_MIDDLE = len(_KNOTS) // 2
_DEFAULT_WIDTH = 1.15  # over Student's t with a mean absolute value of 1, for doubt about the size itself
_DEFAULT_WEIGHT = 6.0  # in errors beyond a quantile
_POOLED_SERIES = 400  # enough for the law of all classes, which only the thin classes lean on
_LEAST_BEYOND = 5.0
_LARGEST_ERROR, _LARGEST_IN_BIAS = 50.0, 8.0
_PASSING_BIAS = 0.55


@dataclass(frozen=True)
class ErrorLaw:
    """`sizes` is [group, step]. `learned` has, for each group with evidence, the quantiles by [band of steps, knot]."""

    summed: bool
    sizes: Floats
    own_power: float
    learned: dict[int, Floats]

    def quantiles(self, groups: Ints, steps: Ints, scores: Floats) -> Floats:
        """The standardised error at each group, step index and standard normal score; the three broadcast."""
        count = self.sizes.shape[1]
        table = np.zeros((GROUPS, len(_band_edges(count)) - 1, len(_KNOTS)))
        for group in np.flatnonzero(np.bincount(groups.ravel())).tolist():
            table[group] = self.learned[group] if group in self.learned else _default(group, count, self.summed)
        position = np.interp(scores, _KNOTS, np.arange(len(_KNOTS)))
        knot = np.minimum(position.astype(np.int64), len(_KNOTS) - 2)
        bands = np.searchsorted(_band_edges(count), steps, side="right") - 1
        below = table[groups, bands, knot]
        return below + (position - knot) * (table[groups, bands, knot + 1] - below)


def normal_scores(shares: Floats) -> Floats:
    distinct, index = np.unique(shares, return_inverse=True)
    return np.array([NormalDist().inv_cdf(share) for share in distinct])[index].reshape(shares.shape)


def default_law(steps: int, summed: bool) -> ErrorLaw:
    return ErrorLaw(summed, np.ones((GROUPS, steps)), USUAL_OWN_POWER, {})


def learn_law(evidence: Evidence) -> ErrorLaw:
    """A class leans on all classes, and they on the default. Constant and sparse series lean on their own default."""
    steps, groups, summed = evidence.errors.shape[2], evidence.groups, evidence.summed
    surprises = Surprises.of(evidence)
    correlation = surprises.correlation()
    sizes = surprises.sizes(correlation)
    expected = evidence.expected * sizes[groups]
    log_record = evidence.log_record(expected)
    own_power = learn_own_power(evidence, surprises.known, expected, log_record)
    standard = ratio(evidence.errors, expected * np.exp(own_power * log_record)).clip(-_LARGEST_ERROR, _LARGEST_ERROR)

    def regular(members: Bools, default: Floats) -> Floats:
        bands = [_without_passing_bias(errors) for errors in _sorted_bands(standard[members])]
        return _shrunk(bands, default, _overlaps(steps) * design_effect(members, correlation))

    some = np.arange(len(groups))[:, None] % -(-len(groups) // _POOLED_SERIES) == 0
    pooled = regular(some & (groups < CONSTANT), _default(0, steps, summed))
    learned = {group: regular(groups == group, pooled) for group in range(CONSTANT)}
    for group in np.unique(groups[(groups == CONSTANT) | (groups >= SPARSE)]).tolist():
        bands = _sorted_bands(standard[groups == group])
        learned[group] = _shrunk(bands, _default(group, steps, summed), _overlaps(steps))
    return ErrorLaw(summed, sizes, own_power, learned)


def _sorted_bands(standard: Floats) -> list[Floats]:
    bands = (standard[:, first:last] for first, last in pairwise(_band_edges(standard.shape[1])))
    return [np.sort(errors[~np.isnan(errors)]) for errors in bands]


def _overlaps(steps: int) -> Floats:
    """How many errors of a band are worth one: neighbouring steps, and origins whose steps overlap, are alike."""
    edges = _band_edges(steps)
    return np.diff(edges) * np.sqrt(edges[1:])


def _without_passing_bias(errors: Floats) -> Floats:
    """A small bias is mostly the luck of the backtest's periods and does not last. A large one is the method's."""
    bias = errors.clip(-_LARGEST_IN_BIAS, _LARGEST_IN_BIAS).mean() if len(errors) else 0.0
    return errors - bias / (1 + (bias / _PASSING_BIAS) ** 4)


def _shrunk(bands: list[Floats], default: Floats, overlaps: Floats) -> Floats:
    """The quantiles of each band's sorted errors, each trusted as far as there are independent errors beyond it."""
    quantiles = default.copy()
    for band, errors in enumerate(bands):
        if not len(errors):
            continue
        beyond = _TAILS * len(errors) / overlaps[band]
        # Past the last quantile that the errors support, and at least one deviation out, the default's tail joins on.
        reach = max(_MIDDLE // 4, int((beyond >= _LEAST_BEYOND).sum()) // 2)
        knots = np.arange(len(_KNOTS)).clip(_MIDDLE - reach, _MIDDLE + reach)
        seen, assumed = errors[(_SHARES[knots] * len(errors)).astype(np.int64)], default[band, knots]
        joined = assumed + beyond[knots] / (beyond[knots] + _DEFAULT_WEIGHT) * (seen - assumed)
        stretch = np.divide(joined, assumed, out=np.ones_like(joined), where=assumed != 0).clip(0.5, 2.0)
        quantiles[band] = np.sort(joined + stretch * (default[band] - assumed))
    return quantiles


def _default(group: int, steps: int, summed: bool) -> Floats:
    """[band, knot]: Student's t with 4 degrees of freedom, or for mostly-zero demand a standardised gamma."""
    edges = _band_edges(steps)
    if group < SPARSE:
        root = np.sqrt(4 * _SHARES * (1 - _SHARES))
        student = 2 * np.sign(_KNOTS) * np.sqrt((np.cos(np.arccos(root) / 3) / root - 1).clip(0))
        return np.tile(_DEFAULT_WIDTH * student, (len(edges) - 1, 1))
    periods = (edges[:-1] + edges[1:] + 1) / 2 if summed else np.ones(len(edges) - 1)
    share = DEMAND_SHARES[group - SPARSE : group - SPARSE + 2].mean()
    return np.array([_standard_gamma(count * share / (2 - share)) for count in periods])


@cache
def _standard_gamma(shape: float) -> Floats:
    from scipy import special

    return (special.gammaincinv(shape, _SHARES) - shape) / np.sqrt(shape)


@cache
def _band_edges(steps: int) -> Ints:
    """Steps share a law in bands that widen: 1, 2, 3, 4-5, 6-8, 9-12 and so on."""
    edges = [0]
    while edges[-1] < steps:
        edges.append(min(steps, max(edges[-1] + 1, -(-3 * edges[-1] // 2))))
    return np.array(edges)
