"""Holidays, events and flags on which a series is closed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lpf_core.drivers.occasions import Occasion
from lpf_core.numeric.arrays import Bools, Floats

_BY_CHANCE = np.log(0.001)
_NEARLY_ALL = 0.98  # of the series
LEAST_CLOSURES = 3  # holidays that must close a series before all others are taken to: many close on just one or two


@dataclass(frozen=True)
class IdleRecord:
    """For each term of a series: whether it ever sold under it, and else the log of the chance of selling nothing."""

    sold: Bools
    log_chance: Floats

    @staticmethod
    def of(sales: Floats, applies: Bools, season: int) -> "IdleRecord":
        """`applies` is [period, term]. A period without a value counts as idle, once that has happened twice."""
        idle = ~(sales > 0)
        positions = np.arange(len(sales)) % season
        shares = (np.bincount(positions, idle, season) + 0.5) / (np.bincount(positions, minlength=season) + 1)
        sold = (applies & ~idle[:, None]).sum(axis=0) > 0
        shown = (applies.sum(axis=0) > 1) | (applies & (sales == 0)[:, None]).any(axis=0)
        return IdleRecord(sold, np.einsum("tk,t->k", applies, np.log(shares[positions])) * (shown & ~sold))

    def closed(self, others_closed: Bools | bool = False) -> Bools:
        """The terms that close it: by its own record or, where that does not say otherwise, by that of its like."""
        return ~self.sold & ((self.log_chance < _BY_CHANCE) | others_closed)


def closed_like_others(record: IdleRecord, closed: Bools, occasions: Mapping[Occasion, int]) -> Bools:
    """The `closed` terms, and holidays on which a series was idle too seldom to tell, but as on related ones."""
    closed = closed.copy()
    idle = record.log_chance < 0
    days = {occasion: column for occasion, column in occasions.items() if not occasion.neighbour}
    ordinary = [column for each, column in days.items() if not each.on_day_off and not each.is_observed]
    never_sold = not record.sold[ordinary].any() and idle[ordinary].sum() >= LEAST_CLOSURES
    if never_sold and record.log_chance[ordinary].sum() < _BY_CHANCE:
        closed[ordinary] |= idle[ordinary]
    for occasion, column in days.items():
        if idle[column] and occasion.original in days:
            closed[column] |= closed[days[occasion.original]]
    return closed


def closed_together(records: list[IdleRecord]) -> Bools:
    """The terms that close series with the same holidays, though each may sell too seldom to show it."""
    sold = np.array([each.sold for each in records])
    chances = np.array([each.log_chance for each in records])
    idle = (chances < 0).sum(axis=0)
    return (idle >= _NEARLY_ALL * (idle + sold.sum(axis=0))) & (chances.sum(axis=0) < _BY_CHANCE)
