"""The baseline: the one model against which sales are judged, and from which hidden demand is estimated.

    expected demand[t] = local level[t] * seasonal indices[t] * effects of the drivers[t]

Each rule of cleaning is a test on its residuals, and all share one level of significance.
"""

import numpy as np
from scipy import special

from lpf_core.numeric.arrays import TINY, Bools, Floats, ratio
from lpf_core.numeric.compiled import kernel

SIGNIFICANCE = 0.01  # the chance that a rule changes a series which is in order
LEAST_MEMORY = 6  # periods that show a level. Its memory is half a season if that is more
_ROUNDS = 12  # of expectation-maximisation, which is slow where shelves sold out
_PRIOR_SHARE = 0.1  # of a period: what the baseline counts for, beside the rate of a part that had stock


def local_level(demand: Floats, factors: Floats, weights: Floats, known: int, season: int) -> Floats:
    """Each period's level: the demand of the other periods over their factors, both discounted by distance.

    The first `known` periods see each other, and each later one sees those before it.
    """
    units = np.where(weights > 0, weights * demand, 0.0)
    return _discounted_ratios(units, weights * factors, known, 1 - 1 / _memory(season))


def estimate_demand(
    sales: Floats, factors: Floats, shares: Floats, telling: Bools, known: int, season: int
) -> tuple[Floats, Floats]:
    """Each period's demand and level, where `shares` of the periods were on sale. Demand is the sales where that is 1.

    Where the sales of an incomplete period are `telling`, they show its rate or, at a share of 0, a least demand.
    """
    sold = np.nan_to_num(sales)
    telling = telling & ((shares > 0) | (sold > 0))
    sold_out = telling & (shares == 0)
    weights = np.where(sold_out, 1.0, shares * (telling | (shares == 1))) * ~np.isnan(sales)
    demand = sold / np.where(shares > 0, shares, 1.0)
    variance = np.zeros(len(sales))
    past = slice(known)
    for _ in range(_ROUNDS if sold_out[past].any() else 1):
        level = local_level(demand, factors, weights, known, season)
        usual = level * factors
        rate = np.where(telling, (sold + _PRIOR_SHARE * usual) / (shares + _PRIOR_SHARE), usual)
        estimates = sold + (1 - shares) * rate
        if sold_out.any():
            size = (weights * usual**2)[past].sum() or 1.0
            squares = (weights * ((demand - usual) ** 2 + variance))[past].sum()
            spread = max(squares / size, TINY)
            poisson = (weights * usual)[past].sum() / size if (sold[past] == np.rint(sold[past])).all() else 0.0
            poisson *= 1 + 1 / (4 * _memory(season) - 2)  # the level's own error is in the residuals too
            estimates[sold_out], variance[sold_out] = _above(sold[sold_out], usual[sold_out], spread, poisson)
        demand = estimates
    return np.where(shares == 1, sales, demand), level


def _memory(season: int) -> float:
    return max(LEAST_MEMORY, season / 2)


def _above(least: Floats, mean: Floats, spread: float, poisson: float) -> tuple[Floats, Floats]:
    """The mean and variance of demand of `least` or more, where `spread` is its squared coefficient of variation.

    Counts are negative binomial, unless they vary far less than a Poisson's `poisson`. Other demand is gamma.
    """
    orders = np.arange(3.0)[:, None]
    mean = mean.clip(TINY)
    if counts := 0 < poisson < 2 * spread:
        spread = max(spread - poisson, 1e-6)
        tails = special.betainc((least - orders).clip(TINY), 1 / spread + orders, mean / (mean + 1 / spread))
    else:
        tails = special.gammaincc(1 / spread + orders, least / (mean * spread))
    first = mean * ratio(tails[1], tails[0])
    second = mean**2 * (1 + spread) * ratio(tails[2], tails[0])
    return np.fmax(first, least), np.nan_to_num(second + counts * first - first**2).clip(0)


@kernel
def _discounted_ratios(units: Floats, exposure: Floats, known: int, keep: float) -> Floats:
    """Far from every other period, the ratio is that of all known ones."""
    count = len(units)
    later = np.zeros((count, 2))
    for t in range(known - 2, -1, -1):
        later[t, 0] = keep * (later[t + 1, 0] + units[t + 1])
        later[t, 1] = keep * (later[t + 1, 1] + exposure[t + 1])
    overall = units[:known].sum() / (exposure[:known].sum() + TINY)
    ratios = np.empty(count)
    earlier_units = 0.0
    earlier_exposure = 0.0
    for t in range(count):
        ratios[t] = (earlier_units + later[t, 0] + TINY * overall) / (earlier_exposure + later[t, 1] + TINY)
        earlier_units = keep * (earlier_units + units[t])
        earlier_exposure = keep * (earlier_exposure + exposure[t])
    return ratios
