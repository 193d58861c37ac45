"""Pools: which members a combiner may use (Kourentzes, Barrow and Petropoulos)."""

import re
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np
import polars as pl

from lpf_core.backtest.cube import Cube
from lpf_core.errors import InputError, unknown_name
from lpf_core.numeric.arrays import Bools, Floats, Ints

Criterion = Literal["cv", "mae", "aicc", "aic", "bic", "adj_r2"]

CRITERIA: dict[Criterion, str] = {
    "cv": "backtest squared error",
    "mae": "backtest absolute error",
    "aicc": "AICc",
    "aic": "AIC",
    "bic": "BIC",
    "adj_r2": "1 minus adjusted R squared",
}
OF_BACKTEST = {"cv": 2, "mae": 1}  # the power of the errors. The other criteria are of the fit, within one model family

TIE = 1e-12  # scores that differ by this share of their size are equal


@dataclass(frozen=True)
class Pool:
    """The best `share` of the members by the criterion, or with no share the first island."""

    name: str
    criterion: Criterion
    share: float | None

    @staticmethod
    def named(name: str) -> "Pool":
        """`all`, `islands` or `top_N` for the best N percent; the last two may end in a criterion, as `top_10_bic`."""
        found = re.fullmatch(rf"all|(?:islands|top_(\d+))(?:_({'|'.join(CRITERIA)}))?", name, re.ASCII)
        if not found:
            known = [*POOLS, *(f"{rule}_{each}" for rule in ("islands", "top_25") for each in CRITERIA if each != "cv")]
            raise unknown_name("pool", name, dict.fromkeys(known))
        if found[1] and not 1 <= int(found[1]) <= 100:
            raise InputError(f"In the pool {name}, the number is a percentage of the members. Give one from 1 to 100.")
        share = int(found[1]) / 100 if found[1] else None
        if name == "all":
            share = 1.0
        return Pool(name, cast(Criterion, found[2] or "cv"), share)

    @property
    def description(self) -> str:
        if self.share == 1:
            return "Every member that has a forecast."
        members = "members" if self.criterion in OF_BACKTEST else "members of one model family"
        if self.share is None:
            return f"The {members} before the first steep rise in {CRITERIA[self.criterion]}."
        return f"The best {self.share:.0%} of the {members} by {CRITERIA[self.criterion]}."

    def choose(self, scores: Floats, present: Bools) -> Bools:
        """Who is in, for each row of scores, which are NaN for a member that has none. Ties go in or out together."""
        if self.share == 1:
            return present
        ranked = np.sort(scores, axis=1)
        scored = np.count_nonzero(~np.isnan(scores), axis=1)
        sizes = first_island(ranked) if self.share is None else np.ceil(self.share * scored - TIE).astype(np.int64)
        last = np.take_along_axis(ranked, sizes[:, None] - 1, axis=1)
        return np.where(
            scored[:, None] > 0, scores <= last + TIE * np.abs(last), present & (self.criterion in OF_BACKTEST)
        )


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
    name: Pool.named(name)
    for name in ("all", "top_25", "top_50", "islands", "top_25_aicc", "top_50_aicc", "islands_aicc")
}  # those of the preset `full`
OTHER_POOLS = (
    "Any `top_N` keeps the best N percent. `top_N` and `islands` may end in the criterion that ranks the members: "
    f"{', '.join(f'`_{name}`' for name in CRITERIA if name != 'cv')}."
)
