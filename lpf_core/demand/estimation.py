"""The demand of periods whose sales do not show it: a local level times a seasonal index, given what was sold."""

import numpy as np
from scipy import special

from lpf_core.numeric.arrays import Bools, Floats, ratio

_LEAST_MEMORY = 6  # periods of the level, or half a season if that is more
# Rounds of expectation-maximisation, which is slow where shelves sold out.
_ROUNDS = 3
_CENSORED_ROUNDS = 12
_PRIOR_SHARE = 0.1  # of a period: what the usual demand counts for, beside the rate of a part that had stock
_TINY = 1e-9


def estimate_demand(sales: Floats, shares: Floats, telling: Bools, known: int, season: int) -> Floats:
    """Each period's demand, where `shares` of the periods were on sale. It is the sales where that share is 1.

    Where the sales of an incomplete period are `telling`, they show its rate or, at a share of 0, a least demand.
    The first `known` periods are estimated from each other, and each later one from those before it.
    """
    telling = telling & ((shares > 0) | (sales > 0))
    weights = np.where(np.isnan(sales), 0.0, np.where(shares == 1, 1.0, telling * np.where(shares > 0, shares, 1.0)))
    sold = np.nan_to_num(sales)
    sold_out = telling & (shares == 0)
    if (sold[:known] < 0).any():
        season = 1
    phases = np.arange(len(sales)) % season
    past = slice(known)
    keep = 1 - 1 / max(_LEAST_MEMORY, season / 2)
    counts = (sold[past] == np.rint(sold[past])).all()
    demand = np.where(shares > 0, ratio(sold, shares), sold)
    variance = np.zeros(len(sales))
    indices = np.ones(season)
    overall = np.average(demand[past], weights=weights[past])
    rounds = _CENSORED_ROUNDS if sold_out[past].any() else _ROUNDS
    for _ in range(rounds):
        level = _level(weights * demand, weights * indices[phases], overall, known, keep)
        indices = _indices(demand[past], level[past], weights[past], season)
        usual = level * indices[phases]
        squares = weights * ((demand - usual) ** 2 + variance)
        spread = max(squares[past].sum() / ((weights * usual**2)[past].sum() or 1.0), _TINY)
        rate = np.where(telling, (sold + _PRIOR_SHARE * usual) / (shares + _PRIOR_SHARE), usual)
        demand = sold + (1 - shares) * rate
        if sold_out.any():
            poisson = counts * (weights * usual)[past].sum() / ((weights * usual**2)[past].sum() or 1.0)
            demand[sold_out], variance[sold_out] = _above(sold[sold_out], usual[sold_out], spread, poisson)
    return np.where(shares == 1, sales, demand)


def _level(totals: Floats, weights: Floats, overall: float, known: int, keep: float) -> Floats:
    """The exponentially weighted mean of the other periods: on both sides up to `known`, and then of earlier ones."""
    from scipy.signal import lfilter  # slow to import

    terms = np.array([totals, weights])
    sums = lfilter([0, keep], [1, -keep], terms)
    sums[:, :known] += lfilter([0, keep], [1, -keep], terms[:, known - 1 :: -1])[:, ::-1]
    return (sums[0] + _TINY * overall) / (sums[1] + _TINY)


def _indices(demand: Floats, level: Floats, weights: Floats, season: int) -> Floats:
    """Seasonal indices, each shrunk toward 1 by the share of its variance that is noise."""
    phases = np.arange(len(demand)) % season
    count = weights.sum()
    if season == 1 or count < 1.25 * season or not (level > 0).all():
        return np.ones(season)
    seen, expected, cycles = (np.bincount(phases, weights * each, season) for each in (demand, level, 1.0))
    raw = np.nan_to_num(ratio(seen, expected), nan=1.0)
    noise = (
        (weights * (demand - raw[phases] * level) ** 2).sum() / (weights * level**2).sum() * count / (count - season)
    )
    signal = max(raw.var() - noise * season / count, 0.0)
    indices = 1 + (raw - 1) * np.nan_to_num(ratio(signal * cycles, signal * cycles + noise))
    return indices / indices.mean()


def _above(least: Floats, mean: Floats, spread: float, poisson: float) -> tuple[Floats, Floats]:
    """The mean and variance of demand of `least` or more, where `spread` is its squared coefficient of variation.

    Counts are negative binomial, unless they vary far less than a Poisson's `poisson`. Other demand is gamma.
    """
    orders = np.arange(3.0)[:, None]
    mean = mean.clip(_TINY)
    if counts := 0 < poisson < 2 * spread:
        spread = max(spread - poisson, 1e-6)
        tails = special.betainc((least - orders).clip(_TINY), 1 / spread + orders, mean / (mean + 1 / spread))
    else:
        tails = special.gammaincc(1 / spread + orders, least / (mean * spread))
    first = mean * ratio(tails[1], tails[0])
    second = mean**2 * (1 + spread) * ratio(tails[2], tails[0])
    return np.fmax(first, least), np.nan_to_num(second + counts * first - first**2).clip(0)
