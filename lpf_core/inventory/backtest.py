"""The backtest of inventory: what each method would have ordered, and how that went."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy import special

from lpf_core.backtest.cube import AUTO, BENCHMARK, Cube
from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.intervals.error_scale import error_scale
from lpf_core.inventory.item_parameters import ItemTable
from lpf_core.inventory.safety_stock import whole_packs
from lpf_core.inventory.simulation import Demand, StockPath, simulate
from lpf_core.numeric.arrays import Bools, Floats, Ints, ratio
from lpf_core.panel.gaps import filled_values
from lpf_core.settings import PlanSettings, Policy

_HISTORY_WEIGHT = 1.0  # in errors; it gives the first origins a safety stock

Outcomes = dict[str, Floats]  # by column of `inventory_simulations`, each [method, row of the items]


@dataclass(frozen=True)
class InventoryBacktest:
    """An inventory simulation over the backtest. Arrays are by row of `items`, and then by origin."""

    cube: Cube
    published: str  # the method that has a forecast at every origin
    items: ItemTable
    settings: PlanSettings
    expected: Floats  # [series, origin, lead time - 1]
    demand: Demand

    @staticmethod
    def of(cube: Cube, items: ItemTable, settings: PlanSettings, published: str = AUTO) -> "InventoryBacktest":
        actuals = cube.actuals()[:, :-1, 0]
        known = ~np.isnan(actuals)
        last_known = np.maximum.accumulate(np.where(known, np.arange(actuals.shape[1]), 0), axis=1)
        values = np.nan_to_num(np.take_along_axis(actuals, last_known, axis=1))
        scale = error_scale(cube, published, items.rows.lead_time.max())
        expected = scale.summed_sizes(scale.expected(scale.prior[:-1]))
        return InventoryBacktest(
            cube, published, items, settings, expected, Demand(values[items.series], known[items.series])
        )

    @cached_property
    def lots(self) -> Floats:
        usual = self.settings.lot_periods * _mean_before_backtest(self.cube)[self.items.series]
        return whole_packs(np.fmax(usual, self.items.rows.min_order), self.items.rows.pack_size)

    def lead_forecasts(self, method: str) -> Floats:
        return self.items.over_lead_times(self._forecasts(method))

    def normal_stock(self, method: str) -> Floats:
        """The safety stock under normal errors: z times the RMSE of the lead-time errors known at each origin."""
        return special.ndtri(self.items.service_levels)[:, None] * self._error_sizes(method, self.items.rows.lead_time)

    def textbook_stock(self, method: str) -> Floats:
        factors = special.ndtri(self.items.service_levels) * np.sqrt(self.items.rows.lead_time)
        return factors[:, None] * self._error_sizes(method, np.ones_like(self.items.rows.lead_time))

    def run(self, levels: Floats, policy: Policy) -> StockPath:
        return simulate(self.demand, levels, self.items.rows.lead_time, policy, self.lots, self.settings.returns)

    def outcomes(self, methods: Sequence[str], policy: Policy) -> Outcomes:
        each = [self._outcomes(method, policy) for method in methods]
        outcomes = {name: np.array([one[name] for one in each]) for name in each[0]}
        return outcomes | {"rms": np.sqrt(sum(ratios**2 for ratios in rms_ratios(outcomes)) / 3)}

    def took_part(self, methods: Sequence[str]) -> Bools:
        """Whether, by [method, row], the method made any backtest forecast of the row's series."""
        made = [~np.isnan(self.cube.of(method)[:, :-1, 0]).all(axis=1) for method in methods]
        return np.array(made)[:, self.items.series]

    def rows(self, methods: Sequence[str], policy: Policy) -> pl.DataFrame:
        outcomes = self.outcomes(methods, policy)
        row, method = np.nonzero((self.took_part(methods) & (outcomes["periods"] > 0)).T)
        keys = self.items.keyed({})[row].with_columns(method=pl.Series(methods).gather(method), policy=pl.lit(policy))
        return keys.hstack(pl.DataFrame({name: values[method, row] for name, values in outcomes.items()}))

    def _outcomes(self, method: str, policy: Policy) -> dict[str, Floats]:
        parameters = self.items.rows
        forecasts = self.lead_forecasts(method)
        path = self.run(forecasts + self.normal_stock(method), policy)
        service = path.service()
        changes = np.nan_to_num(np.diff(forecasts, axis=1))
        return service | {
            "periods": path.scored.sum(axis=1),
            "cost": parameters.holding_cost * service["mean_stock"]
            + parameters.shortage_cost * service["mean_backlog"],
            "order_variance": path.covariance(path.orders, path.orders),
            "inventory_variance": path.covariance(path.net_stock, path.net_stock),
            "demand_variance": path.covariance(path.demand, path.demand),
            "forecast_change_variance": path.covariance(changes, changes),
            "covariance": path.covariance(path.demand, changes),
        }

    def _forecasts(self, method: str) -> Floats:
        """A method's forecasts, and the benchmark's where it has none, so that all are run over the same periods."""
        steps = self.items.rows.lead_time.max()
        forecasts = self.cube.of(method)[..., :steps]
        for stand_in in (BENCHMARK, self.published):
            forecasts = np.where(np.isnan(forecasts), self.cube.of(stand_in)[..., :steps], forecasts)
        return forecasts

    def _error_sizes(self, method: str, lead_times: Ints) -> Floats:
        """The RMSE of the lead-time errors that are known at each origin, by [row, origin]."""
        forecasts = self._forecasts(method)
        series = self.items.series
        errors = (self.cube.actuals()[..., : forecasts.shape[2]] - forecasts).cumsum(axis=2)[series, :, lead_times - 1]
        made_at = np.arange(errors.shape[1]) - lead_times[:, None]
        complete = np.where(made_at >= 0, np.take_along_axis(errors, made_at.clip(0), axis=1), np.nan)
        prior = self.expected[series, :, lead_times - 1] ** 2
        squares = _HISTORY_WEIGHT * prior + np.nancumsum(complete**2, axis=1)
        return np.sqrt(squares / (_HISTORY_WEIGHT + np.cumsum(~np.isnan(complete), axis=1)))


def textbook_levels(forecast: DemandForecast, items: ItemTable) -> Floats:
    """The forecast over the lead time plus the textbook's safety stock, by [row, origin]."""
    backtest = InventoryBacktest.of(forecast.cube, items, PlanSettings.parse({}))  # no setting bears on a level
    return backtest.lead_forecasts(AUTO) + backtest.textbook_stock(AUTO)


def rms_ratios(outcomes: Outcomes) -> Floats:
    """Stock, order variance and availability against their means over the methods, by [3, method, row].

    Where all have none the ratio is 1, and a method that was never in stock counts as in stock for half a period.
    """

    def over_mean(values: Floats) -> Floats:
        mean = sum(values) / len(values)  # method by method, so that a lone row sums as it does among others
        return np.where(mean == 0, 1.0, ratio(values, mean))

    availability = np.maximum(outcomes["availability"], ratio(np.array(0.5), outcomes["periods"]))
    return np.array(
        [over_mean(outcomes["mean_stock"]), over_mean(outcomes["order_variance"]), 1 / over_mean(availability)]
    )


def _mean_before_backtest(cube: Cube) -> Floats:
    """The mean size of demand up to each series' first origin."""
    panel = cube.panel
    seen = np.take_along_axis(cube.seen, np.isnan(cube.scales).argmin(axis=1)[:, None], axis=1)[:, 0]
    early = np.arange(len(panel.values)) < np.repeat(panel.offsets[:-1] + seen, panel.lengths)
    return np.add.reduceat(np.abs(filled_values(panel)) * early, panel.offsets[:-1]) / seen
