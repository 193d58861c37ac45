"""The published policy replayed over the backtest, beside two rules of thumb."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import special

from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.intervals.paths import DemandPaths
from lpf_core.inventory.backtest import textbook_levels
from lpf_core.inventory.item_parameters import BASE_STOCK, COSTS, MYOPIC, ItemParameters, ItemTable, latest_delay
from lpf_core.inventory.safety_stock import calibrated_stock
from lpf_core.inventory.shelf import advance
from lpf_core.numeric.arrays import Bools, Floats, Ints, ratio
from lpf_core.numeric.compiled import kernel
from lpf_core.purchasing.corrections import SHIFTS, corrected, no_trials
from lpf_core.purchasing.cycles import delivery_steps
from lpf_core.purchasing.policies import ROUGH_HALVINGS, Outlook, Shelf, myopic_level, place_order, with_target

RULES = ("published", "cover", "textbook")
STOCK, UNMET, OWED = range(3)  # the figures of a replayed period
_COVER_HISTORY = 13  # periods of the mean that the rule of thumb covers the lead time and a period more of


class Outlooks(NamedTuple):
    """An item's `Outlook` at each origin. An origin without a forecast has NaN as its level."""

    order_up_to: Floats
    paths: Floats  # [origin, step, path]
    deliveries: Ints


@dataclass(frozen=True)
class Replay:
    """The replay of some rows of items over the past origins of a forecast."""

    forecast: DemandForecast
    items: ItemTable

    def rows(self, corrections: Floats) -> pl.DataFrame:
        """The table `order_simulations`."""
        items = self.items
        has_forecast = ~np.isnan(self._levels)
        cover = self.forecast.recent_means(_COVER_HISTORY)[items.series] * (items.rows.lead_time[:, None] + 1)
        simple = np.where(has_forecast, [cover, textbook_levels(self.forecast, items)], np.nan)
        found = []
        for row in range(len(items)):
            published = self._published(row, corrections[None, items.rows.target[row]])
            found.append([*published, *(self._up_to(row, levels) for levels in simple[:, row])])
        figures = np.array(found)  # [row, rule, figure, period]
        scored = ~np.isnan(figures[:, :, STOCK])
        periods = scored.sum(axis=2)
        sums = np.nansum(figures, axis=3)
        wanted = np.where(scored, self._demand[0][items.series, None], 0.0).sum(axis=2)
        shortages = np.where(items.rows.lost_sales[:, None], sums[..., UNMET], sums[..., OWED])
        cost = items.rows.holding_cost[:, None] * sums[..., STOCK] + items.rows.shortage_cost[:, None] * shortages
        totals = {"mean_demand": wanted, "mean_stock": sums[..., STOCK], "mean_short": sums[..., UNMET], "cost": cost}
        columns = {name: ratio(total, periods) for name, total in totals.items()}
        columns["fill_rate"] = 1 - ratio(sums[..., UNMET], wanted)
        rows, rules = np.nonzero(periods)
        keys = items.keyed({})[rows].with_columns(rule=pl.Series(RULES).gather(rules), periods=periods[rows, rules])
        return keys.hstack(pl.DataFrame({name: values[rows, rules] for name, values in columns.items()}))

    def trials(self) -> Floats:
        """The loss, the demand and the periods under each shift of the targets, summed over the rows."""
        sums = no_trials(self.forecast.origins)
        shifts = np.tile(SHIFTS[:, None], self.forecast.origins + 1)
        for row, series in enumerate(self.items.series.tolist()):
            item = self._item(row)
            figures = np.array(self._published(row, shifts))
            scored = ~np.isnan(figures[:, STOCK])
            stock, unmet, owed = np.nan_to_num(figures).swapaxes(0, 1)
            demand = np.where(scored, self._demand[0][series], 0.0)
            if item.target == COSTS:
                loss = item.holding_cost * stock + item.shortage_cost * (unmet if item.lost_sales else owed)
            else:
                loss = unmet - (1 - item.target_level) * demand
            sums[item.target] += [loss, demand, scored]
        return sums

    def _published(self, row: int, shifts: Floats) -> list[Floats]:
        """The figures of the row's own policy, for each trial of `shifts` by [trial, origin]."""
        item = self._item(row)
        outlooks = self._without_paths(self._levels[row])
        if item.policy == MYOPIC:
            span = int(self._spans[row])
            paths = self._paths.of(self.items.series[row], span)
            outlooks = Outlooks(self._levels[row], paths, delivery_steps(self._paths.lead_time_scores, item, span))
        return [self._run(row, item, outlooks, levels) for levels in corrected(np.array(item.target_level), shifts)]

    def _up_to(self, row: int, levels: Floats) -> Floats:
        """The figures of ordering up to these levels."""
        item = self._item(row)._replace(policy=BASE_STOCK)
        return self._run(row, item, self._without_paths(levels), np.full(len(levels), item.target_level))

    def _run(self, row: int, item: ItemParameters, outlooks: Outlooks, target_levels: Floats) -> Floats:
        """The expected figures: those of a supplier who is early, on time or late, each by its chance."""
        series = int(self.items.series[row])
        demand, known = self._demand
        figures = np.zeros((3, self.forecast.origins))
        for delivery, chance in zip(*delivery_chances(item, int(self._spans[row])), strict=True):
            figures += chance * replay(item, demand[series], delivery, outlooks, target_levels)
        return np.where(known[series], figures, np.nan)

    def _item(self, row: int) -> ItemParameters:
        return self.items.item(row, self.forecast.counts[self.items.series[row], 0])

    def _without_paths(self, levels: Floats) -> Outlooks:
        return Outlooks(np.ascontiguousarray(levels), np.zeros((len(levels), 0, 0)), np.zeros(0, dtype=np.int64))

    @cached_property
    def _levels(self) -> Floats:
        """The forecast over the lead time by [row, origin], plus the safety stock of the base-stock policy."""
        levels = self.items.over_lead_times(self.forecast.published)
        plain = self.items.rows.policy == BASE_STOCK
        if plain.any():
            levels[plain] += np.hstack(
                [calibrated_stock(each, self.items.select(plain)) for each in self.forecast.past]
            )
        return levels

    @cached_property
    def _spans(self) -> Ints:
        return self.items.spans

    @cached_property
    def _paths(self) -> DemandPaths:
        return self.forecast.past_paths(self._spans.max())

    @cached_property
    def _demand(self) -> tuple[Floats, Bools]:
        return self.forecast.past_demand()


def delivery_chances(item: ItemParameters, steps: int) -> tuple[Ints, Floats]:
    """The steps at whose start an order may arrive, and the chance of each. A wide spread is sampled evenly."""
    if not item.lead_time_std:
        return np.array([item.lead_time - item.review_period]), np.ones(1)
    stride = max(int(item.lead_time_std), 1)
    latest = int(latest_delay(item.lead_time_std)) // stride
    scores = stride * np.arange(-latest, latest + 1) / item.lead_time_std
    chances = special.ndtr(scores + 0.5 / item.lead_time_std) - special.ndtr(scores - 0.5 / item.lead_time_std)
    deliveries, places = np.unique(delivery_steps(scores, item, steps), return_inverse=True)
    return deliveries, np.bincount(places, chances) / chances.sum()


@kernel
def replay(item: ItemParameters, demand: Floats, delivery: int, outlooks: Outlooks, target_levels: Floats) -> Floats:
    """By [figure, period]: the stock at its end, its demand that was not met, and the backlog; NaN while it warms up.

    The shelf starts full at the first origin with a forecast, and an order is placed at every review from then on.
    Each arrives `delivery` periods later. The policy knows only when it is due, and expects an overdue one at once.
    """
    periods = len(demand)
    figures = np.full((3, periods), np.nan)
    has_forecast = ~np.isnan(outlooks.order_up_to[:periods])
    if not has_forecast.any():
        return figures
    first = int(has_forecast.argmax())
    stock = _opening_stock(with_target(item, target_levels[first]), _outlook(outlooks, first))
    orders = np.zeros(periods)
    delay = item.lead_time - item.review_period
    for period in range(first, periods):
        if has_forecast[period] and (period - first) % item.review_period == 0:
            receipts = np.zeros(max(outlooks.paths.shape[1], delay + 1))
            for placed in range(max(period - delivery, first), period):
                receipts[max(placed + delay - period, 0)] += orders[placed]
            shelf = Shelf(stock, receipts, receipts.sum())
            aimed = with_target(item, target_levels[period])
            orders[period] = place_order(aimed, shelf, _outlook(outlooks, period), ROUGH_HALVINGS)[0]
        received = orders[period - delivery] if period >= delivery else 0.0
        stock, _, unmet = advance(stock, received, demand[period], item.lost_sales)
        if period >= first + delivery:
            figures[STOCK, period] = max(stock, 0.0)
            figures[UNMET, period] = unmet
            figures[OWED, period] = max(-stock, 0.0)
    return figures


@kernel
def _outlook(outlooks: Outlooks, origin: int) -> Outlook:
    return Outlook(outlooks.order_up_to[origin], outlooks.paths[origin], outlooks.deliveries)


@kernel
def _opening_stock(item: ItemParameters, outlook: Outlook) -> float:
    """The level that the policy would order up to, in whole packs."""
    level = max(outlook.order_up_to, 0.0)
    if item.policy == MYOPIC:
        level = myopic_level(outlook.paths, outlook.deliveries, item)
    return item.pack_size * np.ceil(level / item.pack_size - 1e-6) if item.pack_size else level
