"""Closures that recur: months, weekdays or hours in which a series that otherwise sells has no sales."""

import numpy as np
from scipy import special

from lpf_core.numeric.arrays import Bools, Floats, Ints

# The longer of these is looked at, as opening times change.
_LEAST_CYCLES = 4
_RECENT_PERIODS = 180
_SIGNIFICANCE = 0.05
_LEAST_SALES = 10  # with fewer, a slow mover's sales fall on a few positions by chance
_RARELY_OPEN = 0.15  # below this share of its cycles, a period counts as closed


def open_shares(sales: Floats, season: int) -> Floats:
    """For each position in the season, the share of its cycles in which the series is open: 1 unless it often closes.

    A position often closes if it has no sales in half its cycles or more, and the other positions are so seldom idle
    that a binomial test rules out chance. One that opens often and records its zeros is left to the models' seasons.
    """
    shares = np.ones(season)
    sold = np.flatnonzero(sales > 0)
    if season == 1 or len(sold) in (0, len(sales)):
        return shares
    periods = np.arange(max(sold[0], len(sales) - max(_LEAST_CYCLES * season, _RECENT_PERIODS)), len(sales))
    phases = periods % season
    idle = ~(sales[periods] > 0)
    cycles, idle_cycles, gaps = (np.bincount(phases, each, season) for each in (None, idle, np.isnan(sales[periods])))
    often = (idle_cycles >= 2) & (2 * idle_cycles >= cycles)
    if not often.any() or (cycles - idle_cycles)[~often].sum() < _LEAST_SALES:
        return shares
    elsewhere = (idle_cycles[~often].sum() + 0.5) / (cycles[~often].sum() + 1)
    often &= season * special.bdtrc(idle_cycles - 1, cycles, elsewhere) < _SIGNIFICANCE
    if not often.any() or _likelihood_gain(idle_cycles, cycles, often) < 0:
        return shares
    reopened = np.bincount(phases[-2 * season :], ~idle[-2 * season :], season) == 2
    found = 1 - idle_cycles / cycles.clip(1)
    shares[often & (2 * gaps > idle_cycles)] = found[often & (2 * gaps > idle_cycles)]
    shares[often & (found < _RARELY_OPEN)] = 0.0
    return np.where(reopened & (shares == 0), 1.0, shares)


def _likelihood_gain(idle: Ints, cycles: Ints, chosen: Bools) -> float:
    """The log-likelihood that two rates of idleness gain over one, less the price of having chosen the positions."""

    def likelihood(part: Bools | slice) -> float:
        counts = np.array([idle[part].sum(), (cycles - idle)[part].sum()])
        return float(special.xlogy(counts, counts / counts.sum()).sum())

    choices = special.betaln(chosen.sum() + 1, (~chosen).sum() + 1) + np.log(len(chosen) + 1)
    return likelihood(chosen) + likelihood(~chosen) - likelihood(slice(None)) + choices + np.log(_SIGNIFICANCE)
