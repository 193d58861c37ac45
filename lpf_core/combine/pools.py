"""Pools: which members a combiner may use (Kourentzes, Barrow and Petropoulos)."""

from bisect import insort
from dataclasses import dataclass
from math import ceil
from typing import Literal

import numpy as np

from lpf_core.numeric.arrays import Bools, Floats

Criterion = Literal["cv", "aicc"]

TIE = 1e-12  # scores that differ by this share of their size are equal


@dataclass(frozen=True)
class Pool:
    """The best `share` of the members by the criterion, or with no share the first island."""

    name: str
    criterion: Criterion
    share: float | None
    description: str

    def choose(self, scores: Floats, present: Bools) -> Bools:
        """`scores` is NaN for a member that has none. Members that tie go in or out together."""
        ranked = sorted(scores[~np.isnan(scores)].tolist())
        if self.share == 1 or (not ranked and self.criterion == "cv"):
            return present
        if not ranked:
            return np.zeros_like(present)
        last = ranked[(first_island(ranked) if self.share is None else ceil(self.share * len(ranked))) - 1]
        return scores <= last + TIE * abs(last)


def first_island(ranked: list[float]) -> int:
    """How many of the ascending scores come before the first step that is an outlier among the steps so far."""
    steps = [0.0]
    for place in range(1, len(ranked)):
        step = ranked[place] - ranked[place - 1]
        step = step if step > TIE * abs(ranked[place]) else 0.0
        insort(steps, step)
        if place >= 3 and step > 0 and step >= steps[3 * place // 4]:  # no other step can be an outlier
            lower, upper = _quantile(steps, 0.25), _quantile(steps, 0.75)
            if step >= upper + 1.5 * (upper - lower):
                return place
    return len(ranked)


def _quantile(ordered: list[float], share: float) -> float:
    position = share * (len(ordered) - 1)
    below = int(position)
    return ordered[below] + (position - below) * (ordered[below + 1] - ordered[below])


POOLS = {
    pool.name: pool
    for pool in (
        Pool("all", "cv", 1.0, "Every member that has a forecast."),
        Pool("top_25", "cv", 0.25, "The best quarter by backtest squared error."),
        Pool("top_50", "cv", 0.5, "The best half by backtest squared error."),
        Pool("islands", "cv", None, "The members before the first steep rise in backtest squared error."),
        Pool("top_25_aicc", "aicc", 0.25, "The best quarter of one model family by AICc."),
        Pool("top_50_aicc", "aicc", 0.5, "The best half of one model family by AICc."),
        Pool("islands_aicc", "aicc", None, "The members of one model family before the first steep rise in AICc."),
    )
}
