"""The seasons that a series borrows: the whole range's or, while it is young, those of the series like it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lpf_core.demand.baseline import LEAST_MEMORY
from lpf_core.demand.seasonal_indices import SHIFT, recent_slots, seasonal_indices
from lpf_core.numeric.arrays import TINY, Floats, Ints, for_kernel
from lpf_core.numeric.compiled import kernel
from lpf_core.numeric.moving import moving_mean
from lpf_core.panel.cycles import Cycle

_LEAST_SERIES = 5  # with fewer, one item's promotion would pass for the season of the range
LARGE_RANGE = 20  # series
_SPREAD = 0.5  # the standard deviation, over series, of how strongly they follow the range
_CARRY = 0.5  # the share of a deviation that the next period repeats: a wandering level must not pass for a season
_MOST_LEFT = 0.15  # of the variance of the changes, by the season of others. A young series fits some by chance


@dataclass(frozen=True)
class Profiles:
    """The logs of seasonal indices by position: the range's for each cycle, and those of some single series."""

    assortment: tuple[Floats, ...]
    is_large: bool  # whether the range speaks even for a series that has not seen a whole cycle
    ids: tuple[str, ...]
    logs: Floats  # [series, position in the season]

    @staticmethod
    def flat(lengths: Sequence[int]) -> "Profiles":
        return Profiles(tuple(np.zeros(length) for length in lengths), False, (), np.zeros((0, lengths[0])))

    def other_than(self, name: str) -> Floats:
        return np.delete(self.logs, self.ids.index(name), axis=0) if name in self.ids else self.logs


def assortment_profiles(series: Sequence[Floats], firsts: Sequence[int], cycles: Sequence[Cycle]) -> tuple[Floats, ...]:
    """The logs of the range's indices for each cycle. The series start at the periods `firsts` of the `cycles`."""
    profiles = []
    factors = np.ones(len(cycles[0].slots))
    for cycle in cycles:
        demand, members = _mean_demand(series, firsts, cycle)
        enough = members >= max(_LEAST_SERIES, members.max() / 4)
        indices = seasonal_indices(demand, factors * enough, cycle.slots, cycle.length, pooled=True)
        factors = factors * indices[cycle.positions]
        profiles.append(np.log(indices))
    return tuple(profiles)


def followed(logs: Floats, demand: Floats, exposure: Floats, length: int, assumed: float = 1.0) -> Floats:
    """The range's indices of each period, given as logs, as strongly as a series follows them.

    The strength comes from a Poisson regression beside a local level, and is shrunk to the `assumed` one.
    """
    strength = assumed
    past = logs[: len(demand)]
    width = max(length, recent_slots(1)) // 4
    for _ in range(2 if logs.any() and demand.any() else 0):
        factors = exposure * np.exp(strength * past)
        expected = factors * moving_mean(demand, width).clip(0) / (moving_mean(factors, width) + TINY)
        centred = past - moving_mean(expected * past, width) / (moving_mean(expected, width) + TINY * expected.mean())
        residuals = demand - expected
        prior = (residuals**2).sum() / expected.sum() / _SPREAD**2 + TINY * expected.mean()
        score = (residuals * centred).sum() - prior * (strength - assumed)
        strength = min(max(strength + score / ((expected * centred**2).sum() + prior), 0.0), 1 + 2 * _SPREAD)
    return np.exp(strength * logs)


def two_cycle_profiles(values: Floats, ends: Ints) -> Floats:
    """The logs of each row's two cycles about their trend, by position, as far as the two agree. They end at `ends`."""
    season = values.shape[1] // 2
    cycles = np.log(values).reshape(-1, 2, season)
    cycles -= np.diff(cycles.mean(axis=2), axis=1)[..., None] / season * np.arange(season)
    cycles -= cycles.mean(axis=2, keepdims=True)
    profiles = cycles.mean(axis=1)
    reliability = (1 - cycles.var(axis=1).mean(axis=1) / (profiles.var(axis=1) + TINY)).clip(0)
    return np.take_along_axis(profiles * reliability[:, None], (np.arange(season) - ends[:, None]) % season, axis=1)


def season_of_likes(demand: Floats, cycle: Cycle, others: Floats) -> Floats | None:
    """The indices of the series that move like this one, weighted by how well each explains it; None unless well.

    `demand` has a value for each period of the `cycle`'s first ones, or NaN.
    """
    known = np.flatnonzero(demand > 0)
    if len(known) < LEAST_MEMORY - 2 or not len(others):
        return None
    logs = np.log(demand[known] + SHIFT * demand[known].mean())
    positions = cycle.positions[known]
    candidates = np.vstack([np.zeros(cycle.length), others])
    rest = logs - candidates[:, positions]
    rest = rest[:, 1:] - _CARRY * rest[:, :-1]
    squares = rest.shape[1] * rest.var(axis=1)
    if len(logs) > cycle.length:  # only then can a trend be told from a season
        times = np.arange(rest.shape[1]) - (rest.shape[1] - 1) / 2
        squares -= (rest @ times) ** 2 / (times @ times)
    # Half the log-likelihood, as no other series has quite the same season. No season at all is as likely as any.
    likelihoods = -(len(logs) - 3) / 4 * np.log(squares.clip(TINY))
    weights = np.exp(likelihoods - likelihoods.max()) * np.r_[len(others), np.ones(len(others))]
    profile = np.einsum("s,sp->p", weights, candidates) / weights.sum()
    is_clear = np.diff(logs - profile[positions]).var() < _MOST_LEFT * np.diff(logs).var()
    return np.exp(profile) if is_clear else None


def _mean_demand(series: Sequence[Floats], firsts: Sequence[int], cycle: Cycle) -> tuple[Floats, Floats]:
    """The mean of the series that have a whole cycle, each over its own mean; and their number in each period.

    The largest value of each period is cut to the second largest, so that one huge order makes no season.
    """
    totals = np.zeros((4, len(cycle.slots)))
    oldest = cycle.slots[-1] - recent_slots(cycle.length) + 1
    for y, first in zip(series, firsts, strict=True):
        _add_series(for_kernel(y), first, cycle.slots, oldest, cycle.length, totals)
    sums, members, largest, second = totals
    return (sums - largest + second).clip(0) / members.clip(1), members


@kernel
def _add_series(y: Floats, first: int, slots: Ints, oldest: int, length: int, totals: Floats) -> None:
    """Adds the values since the launch and the `oldest` slot to each period's sum, count and two largest values."""
    start = 0
    while start < len(y) and not y[start] > 0:
        start += 1
    kept = [t for t in range(start, len(y)) if y[t] >= 0 and slots[first + t] >= oldest]
    total = 0.0
    for t in kept:
        total += y[t]
    if not total or slots[first + kept[-1]] - slots[first + kept[0]] < length - 1:
        return
    for t in kept:
        scaled = y[t] * len(kept) / total
        period = first + t
        totals[0, period] += scaled
        totals[1, period] += 1
        totals[3, period] = max(totals[3, period], min(totals[2, period], scaled))
        totals[2, period] = max(totals[2, period], scaled)
