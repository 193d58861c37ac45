"""What the panel says of the effects, by empirical Bayes.

    a series' effect = the panel's + that of each of its groups + its own deviation

The last two are normal about zero, with a variance for each term that is estimated by MacKay's updates.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lpf_core.drivers.bounded import clearly_beyond, within_bounds
from lpf_core.drivers.regression import NormalEquations
from lpf_core.drivers.terms import Term
from lpf_core.numeric.arrays import Bools, Floats, Ints

_ASSUMED_SPREAD = 0.1  # between series or groups, as a share of a term's size
_ASSUMED_WEIGHT = 2.0  # of that assumption, in series
_TERMS_FOR_NOISE = 8  # a driver with as many terms shows, by its two halves, how far chance moves each
_MEDIAN_SQUARE = 0.455  # of a standard normal variable


@dataclass(frozen=True)
class Block:
    """The normal equations of series that have the same terms, by [series, half, ...]."""

    terms: Ints
    groups: Ints
    information: Floats
    score: Floats

    @staticmethod
    def of(terms: Ints, groups: Ints, equations: Sequence[NormalEquations]) -> "Block":
        halves = (np.array([getattr(each, name) for each in equations]) for name in ("information", "score"))
        return Block(terms, groups, *halves)

    @property
    def has_evidence(self) -> Bools:
        return np.asarray(np.einsum("shii->i", self.information) > 0)

    def half(self, half: int) -> "Block":
        return replace(self, information=self.information[:, half, None], score=self.score[:, half, None])


@dataclass(frozen=True)
class Prior:
    """What a series' effects are taken to be before its own history is seen. Arrays end with an axis of all terms."""

    mean: Floats
    variance: Floats  # of a series about its groups
    group_means: tuple[dict[int, Floats], ...]  # by grouping and group
    group_variances: Floats  # [grouping, term]
    mean_variance: Floats  # the doubt about each entry of `mean`, given the others
    shrinkage: Floats  # from 0, where a term does not help, to 1
    beyond_bounds: Bools  # where the sales put `mean` clearly beyond a bound
    mean_precision: Floats  # [term, term]; of `mean`, before any data

    @staticmethod
    def assumed(terms: Sequence[Term], groupings: int, mean_covariance: Floats) -> "Prior":
        sizes = np.array([term.size for term in terms])
        spread = (_ASSUMED_SPREAD * sizes) ** 2
        zeros = np.zeros(len(sizes))
        group_variances = np.tile(spread, (groupings, 1))
        return Prior(
            zeros,
            spread,
            ({},) * groupings,
            group_variances,
            sizes**2,
            np.ones(len(sizes)),
            zeros > 0,
            np.linalg.inv(mean_covariance).astype(np.float64),
        )

    def centres(self, groups: Ints, terms: Ints) -> Floats:
        """The mean for series of these groups, by [series, term]."""
        centres = np.tile(self.mean[terms], (len(groups), 1))
        for means, labels in zip(self.group_means, groups.T, strict=True):
            for group in means.keys() & set(labels.tolist()):
                centres[labels == group] += means[group][terms]
        return centres

    def posterior(self, block: Block) -> tuple[Floats, Floats]:
        """The effects of these series without bounds or shrinkage, and their covariances."""
        precision = 1 / self.variance[block.terms]
        covariance = np.linalg.inv(block.information.sum(axis=1) + np.diag(precision))
        pulls = block.score.sum(axis=1) + precision * self.centres(block.groups, block.terms)
        return np.einsum("sij,sj->si", covariance, pulls), covariance


def updated(prior: Prior, blocks: Sequence[Block], terms: Sequence[Term], variances: bool = True) -> Prior:
    """The prior after one round of backfitting: the panel's mean, each grouping, and then the variances."""
    count = len(terms)
    sizes = np.array([term.size for term in terms])
    assumed = _ASSUMED_WEIGHT * (_ASSUMED_SPREAD * sizes) ** 2
    marginal = [_marginal(block, prior) for block in blocks]

    def refitted(old: Floats, precision: Floats, chosen: Sequence[Ints]) -> tuple[Floats, Floats]:
        """A mean that these series share, given all else, and its covariance."""
        information = np.zeros((count, count))
        score = np.zeros(count)
        for block, (own, pulls), rows in zip(blocks, marginal, chosen, strict=True):
            information[np.ix_(block.terms, block.terms)] += own[rows].sum(axis=0)
            score[block.terms] += pulls[rows].sum(axis=0)
        covariance: Floats = np.linalg.inv(information + precision).astype(np.float64)
        return np.einsum("ij,j->i", covariance, score + np.einsum("ij,j->i", information, old)), covariance

    def move(change: Floats, chosen: Sequence[Ints]) -> None:
        for block, (own, pulls), rows in zip(blocks, marginal, chosen, strict=True):
            pulls[rows] -= np.einsum("sij,j->si", own[rows], change[block.terms])

    everyone = [np.arange(len(block.groups)) for block in blocks]
    mean, doubt = refitted(prior.mean, prior.mean_precision, everyone)
    low, high = np.array([(term.low, term.high) for term in terms]).T
    # Later rounds pass what the bound holds back on to the groups, so an earlier finding stands.
    prior = replace(prior, beyond_bounds=prior.beyond_bounds | clearly_beyond(mean, doubt, low, high))
    mean = within_bounds(mean, doubt, low, high)
    move(mean - prior.mean, everyone)
    group_means = []
    group_variances = prior.group_variances.copy()
    for grouping, (old, variance) in enumerate(zip(prior.group_means, prior.group_variances, strict=True)):
        means = {}
        squares = assumed.copy()
        freedom = np.full(count, _ASSUMED_WEIGHT)
        for group in np.unique(np.concatenate([block.groups[:, grouping] for block in blocks])).tolist():
            chosen = [np.flatnonzero(block.groups[:, grouping] == group) for block in blocks]
            means[group], covariance = refitted(old.get(group, np.zeros(len(sizes))), np.diag(1 / variance), chosen)
            move(means[group] - old.get(group, 0.0), chosen)
            squares = squares + means[group] ** 2
            freedom = freedom + 1 - np.diag(covariance) / variance
        group_means.append(means)
        group_variances[grouping] = squares / freedom
    prior = replace(prior, mean=mean, group_means=tuple(group_means), mean_variance=1 / np.diag(np.linalg.inv(doubt)))
    if not variances:
        return prior
    squares = assumed.copy()
    freedom = np.full(count, _ASSUMED_WEIGHT)
    for block, (own, pulls) in zip(blocks, marginal, strict=True):
        squares[block.terms] += ((prior.variance[block.terms] * pulls) ** 2).sum(axis=0)
        freedom[block.terms] += prior.variance[block.terms] * np.einsum("sii->i", own)
    return replace(prior, variance=squares / freedom, group_variances=group_variances)


def with_shrinkage(prior: Prior, blocks: Sequence[Block], terms: Sequence[Term]) -> Prior:
    """The prior with each driver shrunk by how well its effects, learned on one half of the history, hold on the other.

    A driver keeps its effects if at least half of them hold, which is where using them starts to pay. A single term
    shrinks too, as far as it is no larger than chance makes it.
    """
    names, driver_of = np.unique([term.driver for term in terms], return_inverse=True)
    information = np.eye(len(names))
    score = np.ones(len(names))  # with little evidence, nothing is shrunk
    means = []
    start = replace(prior, mean=np.zeros(len(prior.mean)), group_means=({},) * len(prior.group_means))
    for half in (0, 1):
        learned = updated(start, [block.half(half) for block in blocks], terms, variances=False)
        means.append(learned.mean)
        for block in blocks:
            effects = learned.posterior(block.half(half))[0]
            by_driver = effects[..., None] * (driver_of[block.terms, None] == np.arange(len(names)))
            information += np.einsum("sid,sie->de", by_driver, block.information[:, 1 - half] @ by_driver)
            score += np.einsum("sid,si->d", by_driver, block.score[:, 1 - half])
    covariance = np.linalg.inv(information).astype(np.float64)
    holding = within_bounds(covariance @ score, covariance, np.zeros(len(names)), np.full(len(names), np.inf))

    noise = prior.mean_variance.copy()
    squares = np.zeros(len(terms))
    series = np.zeros(len(terms))
    in_both = means[0] * means[1] != 0
    for driver in np.flatnonzero(np.bincount(driver_of, in_both) >= _TERMS_FOR_NOISE).tolist():
        own = driver_of == driver
        noise[own] = np.median((means[0] - means[1])[own & in_both] ** 2) / 4 / _MEDIAN_SQUARE
    for block in blocks:
        squares[block.terms] += (prior.posterior(block)[0] ** 2).sum(axis=0)
        series[block.terms] += len(block.groups)
    reliability = (1 - noise * series / (squares + 1e-300)).clip(0)
    return replace(prior, shrinkage=np.minimum(2 * holding, 1.0)[driver_of] * reliability)


def _marginal(block: Block, prior: Prior) -> tuple[Floats, Floats]:
    """Each series' information on its centre, and its pull on it, with its own deviation integrated out."""
    effects, covariance = prior.posterior(block)
    precision = 1 / prior.variance[block.terms]
    pulls = precision * (effects - prior.centres(block.groups, block.terms))
    return np.diag(precision) - precision[:, None] * covariance * precision, pulls
