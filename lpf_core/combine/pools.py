"""Pools: which members a combiner may use (Kourentzes, Barrow and Petropoulos)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from lpf_core.backtest.cube import Cube
from lpf_core.numeric.arrays import Bools, Floats, Ints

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
        """Who is in, for each row of scores, which are NaN for a member that has none. Ties go in or out together."""
        if self.share == 1:
            return present
        ranked, scored = np.sort(scores, axis=1), np.count_nonzero(~np.isnan(scores), axis=1)
        sizes = first_island(ranked) if self.share is None else np.ceil(self.share * scored).astype(np.int64)
        last = np.take_along_axis(ranked, sizes[:, None] - 1, axis=1)
        return np.where(scored[:, None] > 0, scores <= last + TIE * np.abs(last), present & (self.criterion == "cv"))


def first_island(ranked: Floats) -> Ints:
    """For each row of ascending scores, how many come before the first rise that is an outlier among those so far."""
    rises = np.diff(ranked, axis=1, prepend=ranked[:, :1])
    rises[rises <= TIE * np.abs(ranked)] = 0.0
    sizes = np.count_nonzero(~np.isnan(ranked), axis=1)
    for place in range(3, ranked.shape[1]):  # among fewer rises none can be an outlier
        rows = np.flatnonzero((place < sizes) & (rises[:, place] > 0))
        lower, upper = np.quantile(rises[rows, : place + 1], (0.25, 0.75), axis=1)
        sizes[rows[rises[rows, place] >= upper + 1.5 * (upper - lower)]] = place
    return sizes


def pool_rows(members: Cube, name: str, criterion: str, scores: Floats, included: Bools) -> pl.DataFrame:
    """The rows of `pools` for one pool, from its scores and its choice by [series, member] at the last origin."""
    series, columns = np.divmod(np.arange(scores.size), len(members.methods))
    reasons = np.select([included, np.isnan(members.forecasts[:, :, -1, 0]), np.isnan(scores)], [0, 1, 2], 3)
    return pl.DataFrame(
        {
            "unique_id": members.panel.ids.gather(series),
            "member": pl.Series(members.methods).gather(columns),
            "criterion_value": scores.ravel(),
            "included": included.ravel(),
            "reason": pl.Series([None, "no forecast", "no score", "ranked out"]).gather(reasons.ravel()),
        }
    ).with_columns(pool=pl.lit(name), criterion=pl.lit(criterion))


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
