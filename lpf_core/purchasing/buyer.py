"""Today's stock and open orders, and the proposals that follow from them and a forecast."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.inventory.item_parameters import ItemTable
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.purchasing import timing
from lpf_core.purchasing.corrections import corrected, no_corrections
from lpf_core.purchasing.position import Position, deliveries_by_days
from lpf_core.purchasing.proposals import BeforeDelivery, Proposal, StockProblem
from lpf_core.purchasing.timing import OrderSteps


@dataclass(frozen=True)
class Buyer:
    """What a buyer knows at the time of the count, `start`. `shifts` are the corrections of the targets."""

    stock: pl.DataFrame
    open_orders: pl.DataFrame | None
    start: float
    shifts: Floats = field(default_factory=lambda: no_corrections(0)[:, -1])

    def deliveries(self, items: ItemTable) -> Floats:
        return timing.delivery_times(items, self.start, deliveries_by_days(items, self.stock))

    def is_within_a_period(self, items: ItemTable) -> Bools:
        """Whether each row has an order that is placed or delivered at another time than its lead time says."""
        has_stock = items.ids.is_in(self.stock["unique_id"].implode()).to_numpy()[items.series]
        return has_stock & timing.is_within_a_period(items, self.start, self.deliveries(items))

    def periods_needed(self, items: ItemTable) -> Ints:
        return timing.periods_needed(items, self.start, self.deliveries(items))

    def for_whole_periods(self, forecast: DemandForecast, items: ItemTable, order_up_to: Floats) -> Proposal:
        problem = self.problem(forecast, items, OrderSteps.of_calendar(0.0, len(items)))
        return Proposal(items, problem, problem, order_up_to, *problem.orders(order_up_to), forecast.rates())

    def within_a_period(self, forecast: DemandForecast, items: ItemTable) -> Proposal:
        deliveries = self.deliveries(items)
        own = OrderSteps.of_deliveries(self.start, deliveries)
        calendar = OrderSteps.of_calendar(self.start, len(items))
        problem = self.problem(forecast, own.items(items, deliveries), own)
        by_period = self.problem(forecast, calendar.items(items, deliveries), calendar)
        receipts = problem.receipts_before_delivery() - by_period.receipts_before_delivery()
        by_period = replace(by_period, before_delivery=BeforeDelivery(calendar.share_before(deliveries), receipts))
        order_up_to = problem.myopic_levels()
        return Proposal(items, problem, by_period, order_up_to, *problem.orders(order_up_to), forecast.rates())

    def problem(self, forecast: DemandForecast, items: ItemTable, steps: OrderSteps) -> StockProblem:
        position = Position.of(items, self.stock, self.open_orders, steps, forecast.steps - steps.first_period)
        levels = corrected(items.rows.target_level, self.shifts[items.rows.target])
        current = forecast.last_expected() if steps.start < 0 else np.zeros(len(items.ids))
        return StockProblem(
            items, levels, position, forecast.paths, forecast.calendar, forecast.next_ticks, steps, current
        )
