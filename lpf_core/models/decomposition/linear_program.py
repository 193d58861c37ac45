"""Decomposition by a linear program: fixed seasonal terms S, beside a piecewise linear trend T.

    primal   min  sum |y[t] - T[t] - S[t % k]| + penalty * sum |T[t-1] - 2 T[t] + T[t+1]|,   sum(S) = 0
    dual     max  y @ m   such that   m = D' v,   m sums alike over each phase,   |m| <= 1,   |v| <= penalty

D takes second differences. HiGHS solves the dual, whose multipliers are T and S.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpf_core.lp.sparse import solve_sparse
from lpf_core.models.adjustment import seasons_ahead
from lpf_core.models.base import Estimates
from lpf_core.numeric.arrays import Floats, Ints, ranges
from lpf_core.panel.windows import Windows


@dataclass(frozen=True)
class FixedSeason(Estimates):
    """One seasonal component that repeats exactly."""

    period: Ints
    terms: Floats  # [window, phase]; NaN where the program failed
    strength: Floats  # 1, or 0 without two cycles


def fit_fixed_seasons(windows: Windows, periods: tuple[int, ...], penalty: float | None) -> tuple[FixedSeason, ...]:
    """A FixedSeason for each period. The values must be of order 1."""
    seasons = [
        FixedSeason(
            np.full(len(windows), period),
            np.zeros((len(windows), period)),
            np.where(windows.lengths >= 2 * period, 1.0, 0.0),
        )
        for period in periods
    ]
    for row, y in enumerate(windows):
        if used := {int(season.period[0]): season for season in seasons if season.strength[row]}:
            # A bend of slope s costs penalty * s, and over n periods saves about s * n^2 / 8: it must last a season.
            _, found = decompose(y, tuple(used), penalty or max(used) ** 2 / 8)
            for season, terms in zip(used.values(), found, strict=True):
                season.terms[row] = terms
    return tuple(seasons)


def fixed_seasonal_part(seasons: tuple[FixedSeason, ...], windows: Windows, horizon: int) -> tuple[Floats, Floats]:
    """The sum of the seasons: packed for the past, and [window, step] for the future."""
    rows = np.arange(len(windows))
    lengths = windows.lengths
    seen = ranges(np.zeros_like(lengths), lengths)
    past = [season.terms[np.repeat(rows, lengths), seen % season.terms.shape[1]] for season in seasons]
    future = [seasons_ahead(season.terms, lengths, horizon) for season in seasons]
    return np.sum(past, axis=0), np.sum(future, axis=0)


def decompose(y: Floats, periods: tuple[int, ...], penalty: float) -> tuple[Floats, list[Floats]]:
    """The trend, and the terms of each season."""
    count = len(y)
    bends = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, -1, -2], shape=(count, count - 2))
    # The last phase takes what the others leave, so the terms sum to zero.
    codes = [sparse.vstack([sparse.eye_array(k - 1), -np.ones((1, k - 1))], format="csr") for k in periods]
    phases = [[code[np.arange(count) % code.shape[0]].T, None] for code in codes]
    matrix = sparse.block_array([[sparse.eye_array(count), -bends], *phases])
    reach = np.repeat([1.0, penalty], [count, count - 2])  # the variables are counted from their lower bounds
    found = solve_sparse(np.append(-y, np.zeros(count - 2)), 2 * reach, matrix, matrix @ reach, matrix @ reach)
    multipliers = np.full(matrix.shape[0], np.nan) if found is None else -found.prices
    trend, *free = np.split(multipliers, np.cumsum([count, *(k - 1 for k in periods[:-1])]))
    return trend, [code @ terms for code, terms in zip(codes, free, strict=True)]
