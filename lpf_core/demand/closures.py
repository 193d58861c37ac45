"""Closures that recur: months, weekdays, hours or dates in which a series that otherwise sells has no sales."""

import numpy as np
from scipy import special

from lpf_core.demand.baseline import LEAST_MEMORY, SIGNIFICANCE
from lpf_core.demand.seasonal_indices import recent_slots
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.cycles import Cycle

_RARELY_OPEN = 0.15  # below this share of its cycles, a period counts as closed


def open_shares(sales: Floats, usable: Bools, cycle: Cycle) -> Floats:
    """For each position in a cycle, the share of its cycles in which the series is open: 1 unless it often closes.

    A position often closes if it has no sales in half its cycles or more, and the other positions are so seldom idle
    that a binomial test rules out chance. One that opens often and records its zeros is left to the seasonal indices.
    """
    length = cycle.length
    shares = np.ones(length)
    sold = sales > 0
    slots = cycle.slots[: len(sales)]
    periods = np.flatnonzero(usable & np.logical_or.accumulate(sold) & (slots > slots[-1] - recent_slots(length)))
    if length == 1 or sold[periods].all():
        return shares
    # A slot with several periods, such as a day of hours, is idle if all of them are.
    firsts = np.flatnonzero(np.diff(slots[periods], prepend=slots[0] - 1))
    idle = ~np.logical_or.reduceat(sold[periods], firsts)
    periods = periods[firsts]
    positions = slots[periods] % length
    cycles = np.bincount(positions, minlength=length)
    idle_cycles = np.bincount(positions[idle], minlength=length)
    often = (idle_cycles >= 2) & (2 * idle_cycles >= cycles)
    if not often.any() or (cycles - idle_cycles)[~often].sum() < 2 * LEAST_MEMORY:  # so few fall anywhere by chance
        return shares
    elsewhere = (idle_cycles[~often].sum() + 0.5) / (cycles[~often].sum() + 1)
    often[often] = length * special.bdtrc(idle_cycles[often] - 1, cycles[often], elsewhere) < SIGNIFICANCE
    if not often.any() or _likelihood_gain(idle_cycles, cycles, often) < -np.log(SIGNIFICANCE):
        return shares
    reopened = np.bincount(positions, ~idle & (slots[periods] > slots[-1] - 2 * length), length) == 2
    found = 1 - idle_cycles / cycles.clip(1)
    without_rows = often & (2 * np.bincount(positions, np.isnan(sales[periods]), length) > idle_cycles)
    shares[without_rows] = found[without_rows]
    shares[often & (found < _RARELY_OPEN)] = 0.0
    return np.where(reopened & (shares == 0), 1.0, shares)


def _likelihood_gain(idle: Ints, cycles: Ints, chosen: Bools) -> float:
    """The log-likelihood that two rates of idleness gain over one, less the price of having chosen the positions."""

    def likelihood(part: Bools | slice) -> float:
        counts = np.array([idle[part].sum(), (cycles - idle)[part].sum()])
        return float(special.xlogy(counts, counts / counts.sum()).sum())

    choices = special.betaln(chosen.sum() + 1, (~chosen).sum() + 1) + np.log(len(chosen) + 1)
    return likelihood(chosen) + likelihood(~chosen) - likelihood(slice(None)) + choices
