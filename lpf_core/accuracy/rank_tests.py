"""Friedman's test, with Nemenyi's critical difference and multiple comparisons with the best."""

from functools import cache

import numpy as np

from lpf_core.numeric.arrays import Bools, Floats

_SIGNIFICANCE = 0.05


def rank_test(losses: Floats) -> dict[str, Floats | Bools]:
    """The columns of a rank test, a value for each method, from losses by [series, method] with no NaN."""
    from scipy import stats

    series, methods = losses.shape
    ranks = stats.rankdata(losses, axis=1)
    mean_rank = ranks.mean(axis=0)
    difference = _studentized_range(methods) * np.sqrt(methods * (methods + 1) / (12 * series))
    statistic = np.nan
    p_value = np.nan
    if (ranks != ranks[:, :1]).any():
        if methods > 2:
            statistic, p_value = stats.friedmanchisquare(*ranks.T)
        else:
            p_value = stats.binomtest(int((ranks[:, 0] == 1).sum()), int((ranks[:, 0] != 1.5).sum())).pvalue
    return {
        "mean_rank": mean_rank,
        "rank_low": mean_rank - difference / 2,
        "rank_high": mean_rank + difference / 2,
        "critical_difference": np.full(methods, difference),
        "friedman_statistic": np.full(methods, statistic),
        "friedman_p_value": np.full(methods, p_value),
        "worse_than_best": (mean_rank - mean_rank.min() > difference) & (p_value < _SIGNIFICANCE),
    }


def competition_ranks(losses: Floats) -> Floats:
    """Ranks from 1 for the smallest loss. Ties share the better rank, and NaN has none."""
    return np.where(np.isnan(losses), np.nan, 1 + np.searchsorted(np.sort(losses), losses))


@cache
def _studentized_range(methods: int) -> float:
    from scipy import stats

    return float(stats.studentized_range.ppf(1 - _SIGNIFICANCE, methods, np.inf)) if methods > 1 else np.nan
