"""The steps of an order that is placed or delivered within a period, and the demand of those steps.

Such an order has steps of its own: a first one from the moment of the count, and then whole periods that are shifted
so that the delivery falls on the start of one. Times are those of `as_of.py`.
"""

from dataclasses import dataclass, replace

import numpy as np

from lpf_core.inventory.item_parameters import MYOPIC, ItemTable
from lpf_core.numeric.arrays import Bools, Floats, Ints

_NEXT_TO_NONE = 1e-7  # of a period
_MOST_EVEN = 1e6  # the concentration of a demand that hardly varies


@dataclass(frozen=True)
class OrderSteps:
    """The steps of some rows of items. Each row's first step runs from `start` to its entry in `first_ends`."""

    start: float
    first_ends: Floats

    @staticmethod
    def of_calendar(start: float, rows: int) -> "OrderSteps":
        return OrderSteps(start, np.full(rows, np.floor(start) + 1))

    @staticmethod
    def of_deliveries(start: float, deliveries: Floats) -> "OrderSteps":
        return OrderSteps(start, deliveries + 1 - np.ceil(deliveries - start - _NEXT_TO_NONE))

    @property
    def first_period(self) -> int:
        return int(np.floor(self.start))

    def holding(self, times: Floats, rows: Ints | slice = slice(None)) -> Ints:
        """The step of each of these rows that holds its time. An earlier time falls in the first."""
        return (np.floor(times - self.first_ends[rows] + _NEXT_TO_NONE) + 1).clip(0).astype(np.int64)

    def share_before(self, times: Floats) -> Floats:
        """The share of each row's step that has gone by at its time."""
        ends = self.first_ends + self.holding(times)
        starts = np.maximum(ends - 1, self.start)
        return np.where(times - starts > _NEXT_TO_NONE, (times - starts) / (ends - starts), 0.0)

    def items(self, items: ItemTable, deliveries: Floats) -> ItemTable:
        """The rows with their lead times in these steps. Only the myopic policy works on paths, as parts need."""
        rows = items.rows.copy()
        rows.lead_time = self.holding(deliveries) + rows.review_period
        rows.policy = MYOPIC
        return replace(items, rows=rows)

    def demand(self, row: int, paths: Floats, current: float, counts: bool) -> Floats:
        """A row's paths by [step, path], from those of the periods. `current` is the expected demand of period -1."""
        first_end = float(self.first_ends[row])
        if not self.start and first_end == 1:
            return paths
        random = np.random.default_rng(0)  # the same for every series, so that no number depends on the batches
        if self.start < 0:
            periods = np.vstack([_current_period(paths, current, counts, random), paths])
        else:
            periods = paths[self.first_period :]
        start = self.start - self.first_period
        end = round(first_end - self.first_period, 9)
        first = part_of(periods[:1], min(end, 1) - start, counts, random)
        if end == 1:
            return np.vstack([first, periods[1:]])
        early = part_of(periods, end % 1, counts, random)
        shifted = (periods - early)[:-1] + early[1:]
        return np.vstack([first, shifted] if end < 1 else [first + early[1], shifted[1:], shifted[-1:]])


def delivery_times(items: ItemTable, start: float, by_days: Floats) -> Floats:
    """When each row's order would come: at its time in `by_days`, or by its lead time after the current period."""
    whole = np.ceil(start) + items.rows.lead_time - items.rows.review_period
    return np.where(np.isnan(by_days), whole, np.maximum(by_days, start))


def is_within_a_period(items: ItemTable, start: float, deliveries: Floats) -> Bools:
    """Whether each row needs steps of its own."""
    return np.asarray((start != 0) | (deliveries != items.rows.lead_time - items.rows.review_period))


def periods_needed(items: ItemTable, start: float, deliveries: Floats) -> Ints:
    """The forecast periods that bear on each row's order. One more lends its draws to a period that has begun."""
    beyond = items.spans - items.rows.lead_time + items.rows.review_period
    return np.asarray(np.ceil(deliveries - _NEXT_TO_NONE) + beyond + (start < 0), dtype=np.int64).clip(1)


def _current_period(paths: Floats, expected: float, counts: bool, random: np.random.Generator) -> Floats:
    """The demand of the whole of the period that has begun: like that of the next, with its own mean.

    It takes the order of the last period's draws, and so is correlated with the others as any two periods are.
    """
    usual = paths[0].mean()
    values = np.sort(paths[0]) * expected / usual if usual > 0 else np.full(paths.shape[1], expected)
    values = values[paths[-1].argsort(kind="stable").argsort()] if np.ptp(paths[-1]) else random.permutation(values)
    return np.floor(values + random.random(len(values))) if counts else values


def part_of(periods: Floats, share: float, counts: bool, random: np.random.Generator) -> Floats:
    """The demand of a share of each period, by [period, path]. Its mean and its variance are that share of the whole's.

    That is the bridge of a gamma process or, for whole units, of a negative binomial one.
    """
    if share >= 1:
        return periods
    means = periods.mean(axis=1, keepdims=True)
    excess = periods.var(axis=1, keepdims=True) - counts * means
    evenness = np.where(excess > 0, means**2 / excess.clip(1e-300), _MOST_EVEN).clip(1 / _MOST_EVEN, _MOST_EVEN)
    shares = random.beta(share * evenness, (1 - share) * evenness, periods.shape)
    return random.binomial(periods.astype(np.int64), shares).astype(np.float64) if counts else periods * shares
