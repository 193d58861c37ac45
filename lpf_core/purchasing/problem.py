"""The stock problem of some items: their parameters, stock, timetables and demand to come."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import polars as pl

from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.intervals.paths import PATHS, DemandPaths
from lpf_core.inventory.item_parameters import ItemParameters, ItemTable
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.purchasing.as_of import AsOf
from lpf_core.purchasing.buyer import Buyer
from lpf_core.purchasing.corrections import corrected_records
from lpf_core.purchasing.cycles import Outlook, Shelf, delays_of
from lpf_core.purchasing.demand import INSTANT, Demand, demand_of
from lpf_core.purchasing.joint_orders import MOST_YEARS, JointOrder, joint_orders, longest_cycle
from lpf_core.purchasing.last_orders import last_order_levels, with_last_orders
from lpf_core.purchasing.position import Position
from lpf_core.purchasing.quiet_items import quiet_rows
from lpf_core.purchasing.timing import Timetable

_REPEATED_STEPS = 4  # at the end of a forecast that has no whole season, which stand for the periods after it


@dataclass(frozen=True)
class StockProblem:
    """The arrays are by row of `items`, all of which have their stock given."""

    items: ItemTable
    records: Any  # the parameters, with the targets as the panel has corrected them
    position: Position
    suppliers: pl.Series
    timetables: list[Timetable]
    joint: list[JointOrder]
    longest_cycles: Floats  # that a joint order is tried for
    as_of: AsOf
    horizon: int
    season_length: int
    next_ticks: Ints  # of the first forecast
    paths: DemandPaths
    means: Floats  # [row, period], from the one before the first forecast
    counts: Bools  # whether demand comes in whole units
    rates: Floats  # the expected demand in a period
    delay_units: Floats  # in which a lead time varies: a day or a period
    is_quiet: Bools  # whether it has stopped selling, and no override says otherwise
    ends: Floats  # the time at which its sale ends, which may be infinite
    left_at_end: Floats
    last_levels: Floats  # the critical ratio of its last order, or NaN
    is_last: Bools  # whether today's order is that one
    usual_records: Any  # the parameters of any other order
    firm_quantities: Floats  # that a planner has set for today, or NaN
    is_sent: Bools  # whether today's order has gone out

    @staticmethod
    def of(forecast: DemandForecast, items: ItemTable, buyer: Buyer, shifts: Floats) -> "StockProblem":
        series = items.series
        as_of = buyer.as_of
        terms = buyer.terms(items)
        is_quiet = quiet_rows(forecast, series, terms["is_stale"].to_numpy(), as_of)
        current = forecast.last_expected() if as_of.time < 0 else np.zeros(len(items.ids))
        means = np.column_stack([current, forecast.today.means()[:, 0]]).clip(0)[series] * ~is_quiet[:, None]
        rates = forecast.rates()[series] * ~is_quiet
        uncorrected = items.records(forecast.paths.counts[:, 0])
        records = corrected_records(items, forecast.paths.counts[:, 0], shifts)
        ends = terms["end"].to_numpy()
        last_levels = last_order_levels(uncorrected, terms)
        left = ends - buyer.next_deliveries(items)[:, 0] if np.isfinite(ends).any() else ends
        is_last = (left < INSTANT) & ~np.isnan(last_levels)
        most_surplus = left.clip(0, MOST_YEARS * as_of.year) * rates
        joint = list(
            joint_orders(items, with_last_orders(uncorrected, last_levels, is_last), most_surplus, buyer.joint)
        )
        inherited, left_at_end = (
            terms.get_column(name, default=terms["end"].clear(len(items))).to_numpy()
            for name in ("inherited", "left_at_end")
        )
        longest = np.zeros(len(items))
        until = np.full(len(items), max(forecast.horizon, as_of.time), dtype=np.float64)
        for order in joint:
            # The corrections are learned on items that are ordered at every review, and do not hold for a joint order.
            records[order.rows] = uncorrected[order.rows]
            longest[order.rows] = longest_cycle(order.supplier, means[order.rows, 1:].mean(axis=1), as_of.year)
            until[order.rows] += np.ceil(longest[order.rows] + items.rows.review_period[order.rows].max())
        return StockProblem(
            items=items,
            records=with_last_orders(records, last_levels, is_last),
            position=Position.of(items, buyer.stock, buyer.open_orders, np.nan_to_num(inherited)),
            suppliers=terms["supplier"],
            timetables=buyer.timetables(items, until),
            joint=joint,
            longest_cycles=longest,
            as_of=as_of,
            horizon=forecast.horizon,
            season_length=forecast.cube.season_length,
            next_ticks=forecast.next_ticks[series],
            paths=forecast.paths,
            means=means,
            counts=forecast.paths.counts[series, 0],
            rates=rates,
            delay_units=np.where(terms["lead_days"].is_null(), 1.0, as_of.periods_a_day),
            is_quiet=is_quiet,
            ends=ends,
            left_at_end=left_at_end.copy(),
            last_levels=last_levels,
            is_last=is_last,
            usual_records=records,
            firm_quantities=terms["firm_quantity"].to_numpy(writable=True),
            is_sent=terms["is_sent"].to_numpy(writable=True),
        )

    @cached_property
    def first_period(self) -> int:
        return math.floor(self.as_of.time)

    @property
    def most_surplus(self) -> Floats:
        return MOST_YEARS * self.as_of.year * self.rates

    @property
    def is_joint(self) -> Bools:
        is_joint = np.zeros(len(self.items), dtype=np.bool_)
        for order in self.joint:
            is_joint[order.rows] = True
        return is_joint

    @cached_property
    def is_open(self) -> Bools:
        """Whether each row can be ordered today."""
        return np.array([each.is_open[0] for each in self.timetables])

    @property
    def is_firm(self) -> Bools:
        return np.asarray(~np.isnan(self.firm_quantities) & self.is_open)

    @property
    def is_first(self) -> Bools:
        """Whether each row is the first of its series."""
        return np.asarray(np.diff(self.items.series, prepend=-1) > 0)

    def item(self, row: int) -> ItemParameters:
        return ItemParameters(*self.records[row].item())

    def shelf(self, row: int) -> Shelf:
        return self.position.shelf(row, self.as_of.time, self.timetables[row].deliveries[0])

    def delays(self, row: int) -> Floats:
        return delays_of(self.paths.lead_time_scores, self.records["lead_time_std"][row], self.delay_units[row])

    def outlook(self, row: int, deliveries: Floats, demand: Demand | None = None) -> Outlook:
        """What today's order looks at, if it comes at the first of these times and the next at one of the others."""
        delays = self.delays(row)
        demand = demand or self.demand(row, deliveries[-1] + delays.max())
        return Outlook(demand, self.as_of.time, float(self.timetables[row].reviews[1]), deliveries, delays)

    def demand(self, row: int, until: float, count: int = PATHS) -> Demand:
        """The first so many of the paths, from the current period up to a time."""
        series = int(self.items.series[row])
        counts = bool(self.counts[row])
        periods = self._periods(until)
        paths = self.paths.at(series, 0, None if self.first_period < 0 else periods.max(), count)
        if self.first_period < 0:
            paths = np.vstack([_current_period(paths, self.means[row, 0], counts), paths])[periods]
        elif periods[-1] != len(periods) or self.first_period:
            paths = paths[periods - 1]
        if self.ends[row] < until:
            paths = paths * self._before_the_end(row, len(paths))[:, None]
        return demand_of(np.zeros(paths.shape) if self.is_quiet[row] else paths, self.first_period, counts)

    def expected_demand(self, rows: Ints | int, until: float) -> Floats:
        """The published mean of each period from the current one up to a time."""
        means = self.means[rows][..., self._periods(until)]
        return np.ascontiguousarray(means * self._before_the_end(rows, means.shape[-1]))

    def _before_the_end(self, rows: Ints | int, periods: int) -> Bools:
        """Whether each period from the current one starts before the end. Those past the forecast do not know it."""
        return np.asarray(self.first_period + np.arange(periods) < self.ends[rows, None])

    def _periods(self, until: float) -> Ints:
        """The columns of `means` from the current period up to a time. After the forecast, its end is repeated."""
        return _columns(self.first_period, math.ceil(until), self.means.shape[1] - 1, self.season_length)


@lru_cache(maxsize=256)
def _columns(first: int, end: int, steps: int, season_length: int) -> Ints:
    repeated = season_length if 1 < season_length <= steps else min(_REPEATED_STEPS, steps)
    periods = np.arange(first, max(end, first + 1))
    return np.where(periods < steps, periods, steps - repeated + (periods - steps) % repeated) + 1


def _current_period(paths: Floats, expected: float, counts: bool) -> Floats:
    """The demand of the whole of the period that has begun: like that of the next, with its own mean.

    It takes the order of the last period's draws, and so is correlated with the others as any two periods are.
    """
    random = np.random.default_rng(0)  # the same for every series, so that no number depends on the batches
    usual = paths[0].mean()
    values = np.sort(paths[0]) * expected / usual if usual > 0 else np.full(paths.shape[1], expected)
    values = values[paths[-1].argsort(kind="stable").argsort()] if np.ptp(paths[-1]) else random.permutation(values)
    return np.floor(values + random.random(len(values))) if counts else values
