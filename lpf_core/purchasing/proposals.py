"""The order that each item's policy proposes today, and the stock that follows from an order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from lpf_core.intervals.paths import DemandPaths
from lpf_core.inventory.item_parameters import MYOPIC, ItemParameters, ItemTable
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.calendar import Calendar
from lpf_core.purchasing.cycles import (
    ROUNDING,
    Cycles,
    cycle_cost,
    cycles_of,
    delivery_steps,
    fill_rate,
    outcome,
    project,
)
from lpf_core.purchasing.policies import HALVINGS, Outlook, in_packs, myopic_level, place_order, with_target
from lpf_core.purchasing.position import Position
from lpf_core.purchasing.timing import OrderSteps, part_of

MOST_SIZES = 16  # of one item's order, at which a budget knows its cost; it may take whole packs between them
FIGURES = ("expected_cost", "expected_fill_rate", "stock_out_chance", "run_out_chance")
_PROJECTED = ("expected_stock", "stock_out_chance", "expected_short", "expected_demand")
_INCREMENTS = {
    "row": pl.Int64,
    "units": pl.Float64,
    "saving": pl.Float64,
    "pack": pl.Float64,
    "has_minimum": pl.Boolean,
}


class _Row(NamedTuple):
    number: int
    item: ItemParameters
    paths: Floats  # [step, path]
    deliveries: Ints  # [path]


class BeforeDelivery(NamedTuple):
    """For each row, what comes before its order within the step of the delivery."""

    share: Floats  # of the step
    receipts: Floats


@dataclass(frozen=True)
class StockProblem:
    """The parameters, the stock and the demand to come of some rows of items."""

    items: ItemTable
    target_levels: Floats  # as the panel has corrected them
    position: Position
    demand: DemandPaths
    calendar: Calendar
    next_ticks: Ints  # [series]; of the first forecast
    steps: OrderSteps
    current: Floats  # [series]; the expected demand of a period that has begun
    before_delivery: BeforeDelivery | None = None  # where an order may come within a step

    def myopic_levels(self) -> Floats:
        """The level to order up to, for the rows of the myopic policy; NaN for the others."""
        levels = np.full(len(self.items), np.nan)
        for row in self._each(self.items.rows.policy == MYOPIC):
            levels[row.number] = myopic_level(row.paths, row.deliveries, self._corrected(row))
        return np.where(self.demand.counts[self.items.series, 0], np.ceil(levels - 1e-6) + 0.0, levels)

    def orders(self, order_up_to: Floats) -> tuple[Floats, Floats]:
        """Each row's order, and its shortfall before packs; NaN where the stock is not given."""
        found = np.full((len(self.items), 2), np.nan)
        for row in self._each(self.position.is_known):
            outlook = Outlook(float(order_up_to[row.number]), row.paths, row.deliveries)
            found[row.number] = place_order(self._corrected(row), self.position.shelf(row.number), outlook, HALVINGS)
        return found[:, 0].copy(), found[:, 1].copy()

    def order_increments(self, quantities: Floats) -> pl.DataFrame:
        """For a budget: each row's order in increments up to the proposed one, with the cost that each should save."""
        increments = []
        for row in self._each(quantities > 0):
            item = row.item
            cycles = self._cycles(row)
            sizes = _order_sizes(quantities[row.number], item)
            costs = np.array([cycle_cost(cycles.start + size, cycles.needs[0], item) for size in sizes])
            for units, saving in zip(np.diff(sizes), -np.diff(costs), strict=True):
                increments.append((row.number, units, saving, item.pack_size, item.min_order > item.pack_size))
        table = pl.DataFrame(increments, _INCREMENTS, orient="row")
        rows = table["row"].to_numpy()
        ids = self.items.ids.gather(self.items.series[rows])
        return table.drop("row").with_columns(unique_id=ids, unit_cost=self.position.unit_cost[rows])

    def receipts_before_delivery(self) -> Floats:
        """Each row's open orders that come in the steps before that of its own order."""
        receipts = self.position.receipts
        due = self.items.rows.lead_time - self.items.rows.review_period
        return np.asarray(receipts.sum(axis=1, where=np.arange(receipts.shape[1]) < due[:, None]))

    def figures(self, quantities: Floats) -> Floats:
        """The `FIGURES` under these orders, by [row, figure]."""
        figures = np.full((len(self.items), len(FIGURES)), np.nan)
        for row in self._each(self.position.is_known):
            item = row.item
            quantity = quantities[row.number]
            cycles = self._cycles(row)
            before = self._course(row._replace(paths=row.paths[: item.lead_time - item.review_period]), quantity)
            figures[row.number] = [
                cycle_cost(cycles.start + quantity, cycles.needs[0], item),
                fill_rate(cycles, quantity, item),
                outcome(cycles.start + quantity, cycles.needs[0], item.lost_sales).stock_out_chance,
                before[1].max(initial=0),
            ]
        return figures

    def projection(self, quantities: Floats, horizon: int, shown: Bools) -> tuple[pl.DataFrame, Floats]:
        """The stock by period of the rows that are `shown`, and each row's demand in the rest of the current period."""
        items = self.items
        receipts = self.position.receipts
        first = self.steps.first_period
        courses = np.zeros((len(items), len(_PROJECTED), receipts.shape[1]))
        for row in self._each(self.position.is_known):
            courses[row.number] = [*self._course(row, quantities[row.number]), row.paths.mean(axis=1)]
        within = np.arange(receipts.shape[1]) < np.maximum(horizon - first, items.rows.lead_time)[:, None]
        rows, steps = np.nonzero((self.position.is_known & shown)[:, None] & within)
        due = (items.rows.lead_time - items.rows.review_period)[rows] == steps
        projected = {
            "unique_id": items.ids.gather(items.series[rows]),
            "ds": self.calendar.dates(self.next_ticks[items.series[rows]], first + steps),
            "step": first + steps + 1,
            "arrivals": receipts[rows, steps],
            "order_arriving": np.where(due, quantities[rows], 0.0),
            **{name: courses[rows, place, steps] for place, name in enumerate(_PROJECTED)},
        }
        return pl.DataFrame(projected), courses[:, -1, 0] * (self.steps.start != first)

    def _course(self, row: _Row, quantity: float) -> Floats:
        """The figures of `project`. A step within which the order comes is taken in two parts."""
        shelf = self.position.shelf(row.number)
        receipts = shelf.receipts
        paths = row.paths
        deliveries = row.deliveries
        periods = np.arange(len(paths))
        due = row.item.lead_time - row.item.review_period
        if self.before_delivery and (share := self.before_delivery.share[row.number]) and due < len(paths):
            counts = self.demand.counts[self.items.series[row.number], 0]
            early = part_of(paths[due : due + 1], share, counts, np.random.default_rng(1))[0]
            paths = _in_two(paths, due, early)
            receipts = _in_two(receipts, due, self.before_delivery.receipts[row.number].clip(0, receipts[due]))
            periods = np.insert(periods, due, due)
            deliveries = deliveries + (deliveries >= due)
        return project(paths, periods, deliveries, receipts, shelf.net_stock, quantity, row.item.lost_sales)

    def _cycles(self, row: _Row) -> Cycles:
        shelf = self.position.shelf(row.number)
        return cycles_of(row.paths, row.deliveries, shelf.receipts, shelf.net_stock, row.item)

    def _corrected(self, row: _Row) -> ItemParameters:
        return with_target(row.item, self.target_levels[row.number])

    def _each(self, chosen: Bools) -> Iterator[_Row]:
        for number in np.flatnonzero(chosen).tolist():
            series = self.items.series[number]
            counts = self.demand.counts[series, 0]
            item = self.items.item(number, counts)
            paths = self.steps.demand(number, self.demand.of(series)[0], self.current[series], counts)
            yield _Row(number, item, paths, delivery_steps(self.demand.lead_time_scores, item, len(paths)))


def _in_two(values: Floats, step: int, first_part: Floats) -> Floats:
    parts = np.insert(values, step, first_part, axis=0)
    parts[step + 1] -= first_part
    return parts


def _order_sizes(quantity: float, item: ItemParameters) -> Floats:
    """Nothing, the least order where there is a minimum, and even steps in whole packs up to the quantity."""
    sizes = np.linspace(min(in_packs(quantity / MOST_SIZES, item), quantity), quantity, MOST_SIZES).tolist()
    if item.pack_size:
        sizes = [in_packs(size * (1 - ROUNDING), item) for size in sizes]
    if item.min_order > item.pack_size:
        sizes.append(in_packs(ROUNDING * quantity, item))
    return np.unique([0.0, *sizes])


@dataclass(frozen=True)
class Proposal:
    """The orders of some rows of items, before any budget."""

    items: ItemTable  # with their lead times in whole periods
    problem: StockProblem
    by_period: StockProblem  # the same in the calendar's periods, where the order has steps of its own
    order_up_to: Floats
    quantities: Floats
    shortfalls: Floats
    rates: Floats  # [series]; the expected demand in a period
