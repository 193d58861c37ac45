"""The order that each item's terms ask for, and the stock that follows from an order."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.intervals.distribution import Distribution
from lpf_core.inventory import order_rule as rule
from lpf_core.inventory.open_orders import OpenOrders
from lpf_core.inventory.paths import PATHS, Copula, normal_scores
from lpf_core.inventory.replays import shifted
from lpf_core.inventory.terms import OrderTerms
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.calendar import Calendar

MOST_SIZES = 16  # of one item's order, at which a budget knows its cost; it may take whole packs between them
_ROUNDING = 1e-9  # of a level: a shortfall this small is not worth a pack
FIGURES = ("expected_cost", "expected_fill_rate", "stock_out_chance", "run_out_chance")


@dataclass(frozen=True)
class StockProblem:
    """Some rows' terms, stock and demand to come."""

    terms: OrderTerms
    tables: Floats  # [series, step, level]
    counts: Bools  # [series]
    kinds: Ints  # [series]
    copula: Copula
    shares: Floats  # [row], as the panel has corrected them
    open_orders: OpenOrders
    calendar: Calendar
    next_ticks: Ints  # [series]; of the first step

    @staticmethod
    def of(
        distribution: Distribution, terms: OrderTerms, copula: Copula, shifts: Floats, arrivals: pl.DataFrame | None
    ) -> "StockProblem":
        predictors = distribution.predictors
        panel = distribution.predictors.cube.panel
        return StockProblem(
            terms, distribution.table[:, 0], predictors.counts[:, -1], predictors.kinds[:, -1], copula,
            shares=shifted(terms.shares, shifts[terms.kinds]),
            open_orders=OpenOrders.of(terms, arrivals, predictors.cube.schedule.steps),
            calendar=panel.calendar,
            next_ticks=panel.starts + panel.lengths * panel.calendar.stride,
        )  # fmt: skip

    @property
    def stock(self) -> Floats:
        """On hand less backlog; NaN where the first is not given. Where sales are lost, only stock can be owed."""
        net = self.terms.targets.item("on_hand") - self.terms.targets.item("backlog", 0.0)
        return net.clip(0) if self.terms.lost else net

    def base_stocks(self) -> Floats:
        """The level to order up to, for the rows whose order comes from paths; NaN for the others."""
        levels = np.full(len(self.shares), np.nan)
        for row, paths, arrivals, own in self._each(self.terms.on_paths):
            level = rule.base_stock(paths, arrivals, rule.aimed_at(own, self.shares[row]))
            levels[row] = np.ceil(level - 1e-6) + 0.0 if self.counts[self.terms.targets.series[row]] else level
        return levels

    def orders(self, order_up_to: Floats) -> tuple[Floats, Floats]:
        """Each row's order, and its shortfall before packs; NaN where the stock is not given."""
        stock = self.stock
        terms = self.terms
        shortfalls = order_up_to - stock - self.open_orders.in_time
        quantities = np.full(len(stock), np.nan)
        for row in np.flatnonzero(~np.isnan(stock) & ~terms.on_paths).tolist():
            needed = shortfalls[row] > _ROUNDING * abs(order_up_to[row])
            quantities[row] = rule.in_packs(shortfalls[row] * needed, terms.row(row, False))
        for row, paths, arrivals, own in self._each(~np.isnan(stock) & terms.on_paths):
            cycles = rule.cycles_of(paths, arrivals, self.open_orders.by_step[row], stock[row], own)
            quantities[row], need = rule.best_order(cycles, rule.aimed_at(own, self.shares[row]), False)
            shortfalls[row] = need or min(shortfalls[row], 0.0)
        return quantities, shortfalls

    def offers(self, quantities: Floats) -> pl.DataFrame:
        """For a budget: each row's order in stretches up to the proposed one, with the cost that each should save."""
        stock = self.stock
        offers = []
        for row, paths, arrivals, own in self._each(quantities > 0):
            cycles = rule.cycles_of(paths, arrivals, self.open_orders.by_step[row], stock[row], own)
            sizes = np.linspace(
                min(rule.in_packs(quantities[row] / MOST_SIZES, own), quantities[row]), quantities[row], MOST_SIZES
            )
            sizes = np.unique([rule.in_packs(size * (1 - _ROUNDING), own) if own.pack else size for size in sizes])
            least = rule.in_packs(_ROUNDING * quantities[row], own)
            sizes = np.unique([0.0, *sizes, *[least] * (own.min_order > own.pack)])
            costs = np.array([rule.cycle_cost(cycles.start + size, cycles.needs[0], own) for size in sizes])
            offers += [
                (row, *each, own.pack, own.min_order > own.pack)
                for each in zip(np.diff(sizes), -np.diff(costs), strict=True)
            ]
        schema = {
            "row": pl.Int64,
            "units": pl.Float64,
            "saving": pl.Float64,
            "pack": pl.Float64,
            "has_minimum": pl.Boolean,
        }
        rows = pl.DataFrame(offers, schema, orient="row")
        targets = self.terms.targets
        places = rows["row"].to_numpy()
        return rows.with_columns(
            unique_id=targets.ids.gather(targets.series[places]), unit_cost=targets.item("unit_cost")[places]
        )

    def outcomes(self, quantities: Floats, horizon: int) -> tuple[Floats, pl.DataFrame]:
        """The `FIGURES` by [row, figure] under these orders, and the stock by period for each series' first row."""
        stock = self.stock
        targets = self.terms.targets
        figures = np.full((len(stock), len(FIGURES)), np.nan)
        courses = np.zeros((len(stock), 4, self.tables.shape[1]))
        for row, paths, arrivals, own in self._each(~np.isnan(stock)):
            inflow = self.open_orders.by_step[row]
            quantity = quantities[row]
            cycles = rule.cycles_of(paths, arrivals, inflow, stock[row], own)
            courses[row] = [*rule.project(paths, arrivals, inflow, stock[row], quantity, own.lost), paths.mean(axis=1)]
            shelf = cycles.start + quantity
            needs = cycles.needs[0]
            figures[row] = (
                rule.cycle_cost(shelf, needs, own), rule.fill_rate(cycles, quantity, own),
                rule.outcome(shelf, needs, own.lost)[3],
                courses[row, 1, : own.lead_time - own.review_period].max(initial=0),
            )  # fmt: skip
        shown = ~np.isnan(stock) & targets.first
        rows, steps = np.nonzero(
            shown[:, None] & (np.arange(courses.shape[2]) < np.maximum(horizon, targets.lead_time)[:, None])
        )
        due = (targets.lead_time - self.terms.review_periods)[rows] == steps
        names = ("expected_stock", "stock_out_chance", "expected_short", "expected_demand")
        return figures, pl.DataFrame(
            {
                "unique_id": targets.ids.gather(targets.series[rows]),
                "ds": self.calendar.dates(self.next_ticks[targets.series[rows]], steps),
                "step": steps + 1,
                "arrivals": self.open_orders.by_step[rows, steps],
                "order_arriving": quantities[rows] * due,
                **{name: courses[rows, place, steps] for place, name in enumerate(names)},
            }
        )

    def _each(self, chosen: Bools) -> Iterator[tuple[int, Floats, Ints, rule.Terms]]:
        """Each of these rows, with its paths, the step at which its order arrives on each, and its terms."""
        if not chosen.any():
            return
        places = self.copula.places(PATHS)
        steps = self.tables.shape[1]
        for row in np.flatnonzero(chosen).tolist():
            series = self.terms.targets.series[row]
            own = self.terms.row(row, self.counts[series])
            paths = rule.demand_paths(self.tables[series], places[self.kinds[series]], self.counts[series])
            yield row, paths, rule.arrival_steps(normal_scores(steps, PATHS)[0], own, steps), own
