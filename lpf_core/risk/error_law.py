"""The law of standardised errors by group and step, learned on the panel and shrunk toward a cautious default."""

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from lpf_core.arrays import Floats, Ints, ratio
from lpf_core.risk import evidence as ev
from lpf_core.risk.evidence import Evidence
from lpf_core.risk.history import CONSTANT, DEMAND_SHARES, GROUPS, SPARSE

_KNOTS = np.linspace(-4, 4, 81)  # quantiles are kept at these standard normal scores
_SHARES = np.array([NormalDist().cdf(knot) for knot in _KNOTS])
_TAILS = np.minimum(_SHARES, 1 - _SHARES)
PRIOR_WIDTH = 1.15
SIZE_PRIOR = 10.0
TAIL_PRIOR = 4.0
SYMMETRY = 0.0
Z_CAP = 50.0
WIDEN = 1.0
SHARED = 1.0
BIAS = 0.7


@dataclass(frozen=True)
class ErrorLaw:
    """`sizes` is [group, step]. `learned` has, for each group with evidence, the quantiles by [band of steps, knot]."""

    summed: bool
    sizes: Floats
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
    return ErrorLaw(summed, np.ones((GROUPS, steps)), {})


def learn_law(evidence: Evidence) -> ErrorLaw:
    steps, groups, summed = evidence.errors.shape[2], evidence.groups, evidence.summed
    shared = SHARED * _shared_shocks(evidence)
    sizes = _sizes(evidence, shared)
    standard = ratio(evidence.errors, evidence.spreads(sizes)).clip(-Z_CAP, Z_CAP)
    pooled = _shrunk(
        standard[groups < CONSTANT], _default(0, steps, summed), SYMMETRY, _alike(groups < CONSTANT, shared)
    )
    learned = {}
    for group in range(GROUPS):
        if group < CONSTANT:
            learned[group] = WIDEN * _shrunk(
                standard[groups == group], pooled, SYMMETRY, _alike(groups == group, shared)
            )
        elif (groups == group).any():
            learned[group] = _shrunk(standard[groups == group], _default(group, steps, summed), None, 1.0)
    return ErrorLaw(summed, sizes, learned)


def _alike(members, shared):
    return 1 + shared * max(members.sum(axis=0).mean() - 1, 0)


def _shared_shocks(evidence):
    surprises = np.minimum(ratio(np.abs(evidence.errors), evidence.expected), ev.CAP)
    known = ~np.isnan(surprises) & (evidence.groups < CONSTANT)[..., None]
    surprises = np.where(known, surprises, 0.0)
    gaps = known * (surprises - surprises.sum(axis=(0, 1)) / known.sum(axis=(0, 1)).clip(1))
    squares = (gaps**2).sum(axis=0)
    pairs = ((known.sum(axis=0) - 1).clip(0) * squares).sum()
    return max(0, (gaps.sum(axis=0) ** 2 - squares).sum() / pairs) if pairs else 0.0


def _sizes(evidence: Evidence, shared) -> Floats:
    """How the errors compare with what history predicted. Each step leans on the one before, a class on all."""
    surprises = np.minimum(ratio(np.abs(evidence.errors), evidence.expected), ev.CAP)
    known, ahead = ~np.isnan(surprises), np.arange(1, surprises.shape[2] + 1)
    surprises[~known] = 0.0
    members = [evidence.groups == group for group in range(CONSTANT)]
    totals = np.array([surprises[member].sum(axis=0) for member in members]) / ahead
    counts = np.array([known[member].sum(axis=0) for member in members]) / ahead
    a = _alike(evidence.groups < CONSTANT, shared)
    totals, counts = totals / a, counts / a
    pooled, before = np.empty(len(ahead)), 1.0
    for step, (total, count) in enumerate(zip(totals.sum(axis=0), counts.sum(axis=0), strict=True)):
        pooled[step] = before = (SIZE_PRIOR * before + total) / (SIZE_PRIOR + count)
    sizes = np.ones((GROUPS, len(ahead)))
    relative = np.ones(CONSTANT)
    for step in range(len(ahead)):
        relative = (SIZE_PRIOR * relative + totals[:, step] / pooled[step]) / (SIZE_PRIOR + counts[:, step])
        sizes[:CONSTANT, step] = pooled[step] * relative
    return sizes


def _shrunk(standard: Floats, default: Floats, symmetry: float, alike) -> Floats:
    """The quantiles of errors by [row, step], each trusted as far as there are independent errors beyond it."""
    edges = _band_edges(standard.shape[1])
    quantiles = default.copy()
    for band in range(len(edges) - 1):
        errors = standard[:, edges[band] : edges[band + 1]].ravel()
        errors = np.sort(errors[~np.isnan(errors)])
        if not len(errors):
            continue
        # Errors of neighbouring steps, and of origins whose steps overlap, say much the same.
        independent = len(errors) / (edges[band + 1] - edges[band]) / np.sqrt(edges[band + 1]) / alike
        # Beyond the last quantile that the errors support, the default's tail is scaled to join on.
        reach = max(10, int((independent * _TAILS >= 5).sum()) // 2)
        middle = len(_KNOTS) // 2
        knots = np.arange(len(_KNOTS)).clip(middle - reach, middle + reach)
        position = _SHARES[knots] * (len(errors) - 1)
        below = position.astype(np.int64)
        seen = errors[below] + (position - below) * (errors[np.minimum(below + 1, len(errors) - 1)] - errors[below])
        if symmetry is not None:
            bias = errors.clip(-8, 8).mean()
            seen -= bias * BIAS**2 / (BIAS**2 + bias**2 + 1e-12)
            seen = (1 - symmetry) * seen - symmetry * seen[::-1]
        beyond = independent * _TAILS[knots]
        joined = default[band, knots] + beyond / (beyond + TAIL_PRIOR) * (seen - default[band, knots])
        stretch = np.nan_to_num(ratio(joined, default[band, knots]), nan=1.0).clip(0.5, 2.0)
        quantiles[band] = np.sort(joined + stretch * (default[band] - default[band, knots]))
    return quantiles


def _default(group: int, steps: int, summed: bool) -> Floats:
    """[band, knot]: Student's t with 4 degrees of freedom, or for mostly-zero demand a standardised gamma."""
    edges = _band_edges(steps)
    if group < SPARSE:
        root = np.sqrt(4 * _SHARES * (1 - _SHARES))
        student = 2 * np.sign(_KNOTS) * np.sqrt((np.cos(np.arccos(root) / 3) / root - 1).clip(0))
        return np.tile(PRIOR_WIDTH * student, (len(edges) - 1, 1))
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
