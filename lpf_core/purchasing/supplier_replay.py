"""A supplier's joint orders replayed over the backtest, in whole periods."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpf_core.intervals.paths import DemandPaths
from lpf_core.inventory.shelf import advance
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.purchasing.cycles import delays_of
from lpf_core.purchasing.policies import in_packs
from lpf_core.purchasing.shelves import Outlooks, Shelves, supplier_order
from lpf_core.purchasing.supplier_program import Supplier, cycles_to_try, gap_to_minimum, parameters

FIGURES = 4
STOCK, UNMET, OWED, ORDERING = range(FIGURES)  # of a replayed period
_MORE_COVER = 0.25  # periods by which a rule of thumb raises every item at first, until the minimum is met
_COVER_GROWTH = 1.1

Rule = Callable[[int, Shelves], Floats]  # the order at a review


@dataclass(frozen=True)
class SupplierReplay:
    """The arrays are by item, and then by origin."""

    supplier: Supplier
    series: Ints
    paths: DemandPaths
    demand: Floats
    opening_levels: Floats  # NaN at an origin without a forecast
    longest_cycle: float

    def published(self) -> Floats:
        """By [item, figure, period], under the supplier's program."""
        items = self.supplier.items
        reviews = np.arange(self.demand.shape[1] + np.ceil(self.longest_cycle) + 2 * items["review_period"].max() + 1)
        every = int(items["review_period"].min())
        reviews = reviews[self._first :: every].copy()
        is_open = self._is_open(reviews.astype(np.int64))
        following = np.where(is_open, reviews, reviews[-1])
        deliveries = np.minimum.accumulate(following[:, ::-1], axis=1)[:, ::-1] + 1.0 * self._waits[:, None]
        delays = np.array([delays_of(self.paths.lead_time_scores, std, 1.0) for std in items["lead_time_std"]])
        latest = (deliveries - reviews).max() + delays.max()

        def rule(period: int, shelves: Shelves) -> Floats:
            review = (period - self._first) // every
            later = cycles_to_try(reviews, review, self.longest_cycle)
            paths = self.paths.of_all(self.series, period, int(reviews[later[-1]] + latest) - period)
            counts = self.paths.counts[self.series, period]
            has_forecast = ~np.isnan(self.opening_levels[:, period, None])
            outlooks = Outlooks(paths, counts, delays, reviews, is_open & has_forecast, deliveries)
            return supplier_order(self.supplier, shelves, outlooks, review, later)[0]

        return self._run(rule)

    def up_to(self, levels: Floats, rates: Floats) -> Floats:
        """The same for ordering up to some levels, with more periods of cover at some `rates` for the minimum."""
        is_open = self._is_open(np.arange(levels.shape[1])) & ~np.isnan(levels)
        by_period = np.where(is_open, levels, -np.inf).T
        usual = rates.clip(0).T.copy()

        def rule(period: int, shelves: Shelves) -> Floats:
            gaps = by_period[period] - shelves.net_stock - shelves.quantities.sum(axis=1)
            return _with_cover(self.supplier, gaps, usual[period])

        return self._run(rule)

    def _run(self, rule: Rule) -> Floats:
        """Each shelf starts at its opening level. Orders come as late as chance has it, and none overtakes another."""
        items = self.supplier.items
        count, periods = self.demand.shape
        figures = np.full((count, FIGURES, periods), np.nan)
        due = self._waits[:, None] + np.arange(periods, dtype=np.float64)
        scores = np.random.default_rng(0).standard_normal(periods)
        arrivals = np.maximum(due + np.rint(items["lead_time_std"][:, None] * scores), np.arange(periods))
        arrivals = np.maximum.accumulate(arrivals, axis=1)
        stock = np.zeros(count)
        coming = np.zeros((count, periods))
        has_line = np.zeros((count, periods), dtype=np.bool_)
        opening = np.where(self._firsts[:, None] == np.arange(periods), self.opening_levels.clip(0).round(), np.nan)
        every = items["review_period"].min()
        lost_sales = bool(items["lost_sales"][0])
        for period in range(self._first, periods):
            if period <= self._firsts.max():
                stock = np.where(np.isnan(opening[:, period]), stock, opening[:, period])
            if (period - self._first) % every == 0:
                coming[:, period] = rule(period, Shelves(stock, np.maximum(due, period), coming))
                has_line[:, period] = coming[:, period] > 0
            _sell(stock, coming, arrivals, self.demand, period, lost_sales, figures)
        figures[:, ORDERING] = self.supplier.order_cost * has_line / has_line.sum(axis=0).clip(1)
        is_scored = np.arange(periods) >= (self._firsts + self._waits)[:, None]
        return np.where(is_scored[:, None], figures, np.nan)

    def _is_open(self, periods: Ints) -> Bools:
        """By [item, period]: whether the item's own review period has passed since its last."""
        reviews = self.supplier.items["review_period"][:, None]
        every = reviews.min()
        return np.asarray((periods - self._first) % (-(-reviews // every) * every) == 0)

    @cached_property
    def _waits(self) -> Ints:
        return np.asarray(self.supplier.items["lead_time"] - self.supplier.items["review_period"])

    @cached_property
    def _firsts(self) -> Ints:
        """Each item's first origin with a forecast."""
        has_forecast = ~np.isnan(self.opening_levels)
        return np.where(has_forecast.any(axis=1), has_forecast.argmax(axis=1), self.demand.shape[1])

    @cached_property
    def _first(self) -> int:
        return int(self._firsts.min())


@kernel
def _sell(
    stock: Floats, coming: Floats, arrivals: Floats, demand: Floats, period: int, lost_sales: bool, figures: Floats
) -> None:
    """Take the shelves through a period. What arrives in it leaves `coming`."""
    for index in range(len(stock)):
        received = 0.0
        for placed in range(period + 1):
            if arrivals[index, placed] == period:
                received += coming[index, placed]
                coming[index, placed] = 0.0
        stock[index], _, unmet = advance(stock[index], received, demand[index, period], lost_sales)
        figures[index, STOCK, period] = max(stock[index], 0.0)
        figures[index, UNMET, period] = unmet
        figures[index, OWED, period] = max(-stock[index], 0.0)


@kernel
def _with_cover(supplier: Supplier, gaps: Floats, rates: Floats) -> Floats:
    """The gaps in packs, with as much more cover as reaches the minimum; nothing if no item has a gap."""
    quantities = np.zeros(len(gaps))
    is_needed = False
    longest = 0.0
    for index in range(len(gaps)):
        is_needed |= gaps[index] > 0
        if rates[index]:
            longest = max(longest, supplier.most_surplus[index] / rates[index])
    cover = 0.0
    while is_needed and cover <= longest:
        for index in range(len(gaps)):
            quantities[index] = in_packs(gaps[index] + cover * rates[index], parameters(supplier.items, index))
        if gap_to_minimum(supplier, quantities) <= 0:
            return quantities
        cover = max(cover + _MORE_COVER, cover * _COVER_GROWTH)
    return np.zeros(len(gaps))
