"""The published policy replayed over the backtest, beside two rules of thumb."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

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
from lpf_core.purchasing.as_of import periods_a_year
from lpf_core.purchasing.corrections import SHIFTS, corrected, no_trials
from lpf_core.purchasing.cycles import Shelf, cycles_of, delays_of
from lpf_core.purchasing.joint_orders import MOST_YEARS, joint_orders, longest_cycle
from lpf_core.purchasing.levels import in_whole_periods, without_fractions
from lpf_core.purchasing.policies import ROUGH_HALVINGS, base_stock_order, myopic_level, myopic_order, with_target
from lpf_core.purchasing.supplier_replay import FIGURES, ORDERING, OWED, STOCK, UNMET, SupplierReplay

RULES = ("published", "cover", "textbook")
_COVER_HISTORY = 13  # periods of the mean that the rule of thumb covers the lead time and a period more of


class PastOutlooks(NamedTuple):
    """An item's demand to come at each origin. An origin without a forecast has NaN as its level."""

    order_up_to: Floats
    paths: Floats  # [origin, step, path]
    delays: Floats  # [path]


@dataclass(frozen=True)
class Replay:
    """The replay of some rows of items over the past origins of a forecast."""

    forecast: DemandForecast
    items: ItemTable
    joint: pl.DataFrame | None = None

    def rows(self, corrections: Floats) -> pl.DataFrame:
        """The table `order_simulations`."""
        items = self.items
        has_forecast = ~np.isnan(self._levels)
        rates = self.forecast.recent_means(_COVER_HISTORY)[items.series]
        cover = rates * (items.rows.lead_time[:, None] + 1)
        simple = np.where(has_forecast, [cover, textbook_levels(self.forecast, items)], np.nan)
        figures = np.empty((len(items), len(RULES), FIGURES, self.forecast.origins))
        is_alone = np.ones(len(items), dtype=np.bool_)
        for rows, supplier in self._suppliers(rates, simple[1]):
            others = (supplier.up_to(levels, rates[rows]) for levels in simple[:, rows])
            figures[rows] = np.stack([supplier.published(), *others], axis=1)
            is_alone[rows] = False
        for row in np.flatnonzero(is_alone).tolist():
            published = self._published(row, corrections[None, items.rows.target[row]])
            figures[row] = [*published, *(self._up_to(row, levels) for levels in simple[:, row])]
        figures = np.where(self._demand[1][items.series, None, None], figures, np.nan)
        scored = ~np.isnan(figures[:, :, STOCK])
        periods = scored.sum(axis=2)
        sums = np.nansum(figures, axis=3)
        wanted = np.where(scored, self._demand[0][items.series, None], 0.0).sum(axis=2)
        shortages = np.where(items.rows.lost_sales[:, None], sums[..., UNMET], sums[..., OWED])
        cost = items.rows.holding_cost[:, None] * sums[..., STOCK] + items.rows.shortage_cost[:, None] * shortages
        totals = {"mean_demand": wanted, "mean_stock": sums[..., STOCK], "mean_short": sums[..., UNMET]}
        totals |= {"cost": cost + sums[..., ORDERING], "ordering_cost": sums[..., ORDERING]}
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
            figures = np.where(self._demand[1][series], self._published(row, shifts), np.nan)
            scored = ~np.isnan(figures[:, STOCK])
            stock, unmet, owed, _ = np.nan_to_num(figures).swapaxes(0, 1)
            demand = np.where(scored, self._demand[0][series], 0.0)
            if item.target == COSTS:
                loss = item.holding_cost * stock + item.shortage_cost * (unmet if item.lost_sales else owed)
            else:
                loss = unmet - (1 - item.target_level) * demand
            sums[item.target] += [loss, demand, scored]
        return sums

    def _suppliers(self, rates: Floats, opening_levels: Floats) -> Iterator[tuple[Ints, SupplierReplay]]:
        """The rows of each joint order, and its replay."""
        year = periods_a_year(self.forecast.calendar)
        for _, rows, supplier in joint_orders(
            self.items, self._records, MOST_YEARS * year * rates.max(axis=1), self.joint
        ):
            series = self.items.series[rows]
            longest = longest_cycle(supplier, rates[rows].mean(axis=1).clip(0), year)
            yield (
                rows,
                SupplierReplay(
                    supplier, series, self._paths, self._demand[0][series], opening_levels[rows, :-1], longest
                ),
            )

    def _published(self, row: int, shifts: Floats) -> list[Floats]:
        """The figures of the row's own policy, for each trial of `shifts` by [trial, origin]."""
        item = self._item(row)
        outlooks = self._without_paths(self._levels[row])
        if item.policy == MYOPIC:
            span = int(self._spans[row])
            paths = self._paths.of(self.items.series[row], span)
            outlooks = PastOutlooks(
                self._levels[row], paths, delays_of(self._paths.lead_time_scores, item.lead_time_std, 1.0)
            )
        return [self._run(row, item, outlooks, levels) for levels in corrected(np.array(item.target_level), shifts)]

    def _up_to(self, row: int, levels: Floats) -> Floats:
        """The figures of ordering up to these levels."""
        item = self._item(row)._replace(policy=BASE_STOCK)
        return self._run(row, item, self._without_paths(levels), np.full(len(levels), item.target_level))

    def _run(self, row: int, item: ItemParameters, outlooks: PastOutlooks, target_levels: Floats) -> Floats:
        """The expected figures: those of a supplier who is early, on time or late, each by its chance."""
        series = int(self.items.series[row])
        figures = np.zeros((FIGURES, self.forecast.origins))
        for delivery, chance in zip(*delivery_chances(item, self.forecast.origins), strict=True):
            figures += chance * replay(item, self._demand[0][series], delivery, outlooks, target_levels)
        return figures

    def _item(self, row: int) -> ItemParameters:
        return ItemParameters(*self._records[row].item())

    @cached_property
    def _records(self) -> Any:
        return self.items.records(self.forecast.counts[:, 0])

    def _without_paths(self, levels: Floats) -> PastOutlooks:
        return PastOutlooks(np.ascontiguousarray(levels), np.zeros((len(levels), 0, 0)), np.zeros(0))

    @cached_property
    def _levels(self) -> Floats:
        """The forecast over the lead time by [row, origin], plus the safety stock of the base-stock policy."""
        levels = self.items.over_lead_times(self.forecast.published)
        plain = self.items.rows.policy == BASE_STOCK
        if plain.any():
            levels[plain] += np.hstack(
                [calibrated_stock(each, self.items.select(plain)) for each in self.forecast.past]
            )
        return without_fractions(levels, self.forecast.counts[self.items.series])

    @cached_property
    def _spans(self) -> Ints:
        return self.items.spans

    @cached_property
    def _paths(self) -> DemandPaths:
        return self.forecast.past_paths(self._spans.max() if self.joint is None else self.forecast.steps)

    @cached_property
    def _demand(self) -> tuple[Floats, Bools]:
        return self.forecast.past_demand()


def delivery_chances(item: ItemParameters, periods: int) -> tuple[Ints, Floats]:
    """The periods after which an order may arrive, and the chance of each. A wide spread is sampled evenly.

    A delay counts only so far as it leaves one of the replay's `periods` to score.
    """
    wait = item.lead_time - item.review_period
    if not item.lead_time_std:
        return np.array([wait]), np.ones(1)
    stride = max(int(item.lead_time_std), 1)
    latest = int(latest_delay(item.lead_time_std)) // stride
    scores = stride * np.arange(-latest, latest + 1) / item.lead_time_std
    chances = special.ndtr(scores + 0.5 / item.lead_time_std) - special.ndtr(scores - 0.5 / item.lead_time_std)
    steps = wait + stride * np.arange(-latest, latest + 1)
    deliveries, places = np.unique(steps.clip(0, max(periods - 1, wait)), return_inverse=True)
    return deliveries, np.bincount(places, chances) / chances.sum()


@kernel
def replay(
    item: ItemParameters, demand: Floats, delivery: int, outlooks: PastOutlooks, target_levels: Floats
) -> Floats:
    """By [figure, period]: the stock at its end, its demand that was not met, and the backlog; NaN while it warms up.

    The shelf starts full at the first origin with a forecast, and an order is placed at every review from then on.
    Each arrives `delivery` periods later. The policy knows only when it is due, and expects an overdue one at once.
    """
    periods = len(demand)
    figures = np.full((FIGURES, periods), np.nan)
    first = 0
    while first < periods and np.isnan(outlooks.order_up_to[first]):
        first += 1
    if first + delivery >= periods:
        return figures
    stock = _opening_stock(with_target(item, target_levels[first]), outlooks, first)
    orders = np.zeros(periods)
    wait = item.lead_time - item.review_period
    for period in range(first, periods):
        is_review = (period - first) % item.review_period == 0 and not np.isnan(outlooks.order_up_to[period])
        if is_review and period + delivery < periods:
            placed = max(period - delivery, first)
            due = np.empty(period - placed)
            for line in range(len(due)):
                due[line] = max(placed + line + wait - period, 0)
            shelf = Shelf(stock, due, orders[placed:period])
            orders[period] = _order(with_target(item, target_levels[period]), shelf, outlooks, period)
        received = orders[period - delivery] if period >= delivery else 0.0
        stock, _, unmet = advance(stock, received, demand[period], item.lost_sales)
        if period >= first + delivery:
            figures[STOCK, period] = max(stock, 0.0)
            figures[UNMET, period] = unmet
            figures[OWED, period] = max(-stock, 0.0)
            figures[ORDERING, period] = 0.0
    return figures


@kernel
def _order(item: ItemParameters, shelf: Shelf, outlooks: PastOutlooks, origin: int) -> float:
    if item.policy == BASE_STOCK:
        return base_stock_order(item, shelf, outlooks.order_up_to[origin], float(item.lead_time))[0]
    outlook = in_whole_periods(item, outlooks.paths[origin], outlooks.delays)
    return myopic_order(item, cycles_of(item, shelf, outlook), ROUGH_HALVINGS)


@kernel
def _opening_stock(item: ItemParameters, outlooks: PastOutlooks, origin: int) -> float:
    """The level that the policy would order up to, in whole packs."""
    level = max(outlooks.order_up_to[origin], 0.0)
    if item.policy == MYOPIC:
        level = myopic_level(item, in_whole_periods(item, outlooks.paths[origin], outlooks.delays))
    return item.pack_size * np.ceil(level / item.pack_size - 1e-6) if item.pack_size else level
