"""The backtest as a stockroom: what each method would have ordered, and how that went."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.backtest.cube import BENCHMARK, Cube
from lpf_core.decision_settings import DecisionSettings, Policy
from lpf_core.intervals.backtest_errors import TrackRecord
from lpf_core.intervals.distribution import normal_scores
from lpf_core.intervals.standardised import USUAL_POWERS
from lpf_core.inventory.safety_stock import whole_packs
from lpf_core.inventory.service_targets import Terms
from lpf_core.inventory.simulation import Demand, Trace, simulate
from lpf_core.numeric.arrays import Bools, Floats, Ints, ratio
from lpf_core.panel.gaps import filled_values

_HISTORY_WEIGHT = 1.0  # in errors; it gives the first origins a safety stock

Outcomes = dict[str, Floats]  # by column of `inventory_simulations`, each [method, row of the terms]


@dataclass(frozen=True)
class Stockroom:
    """Arrays are by row of `terms`, and then by origin. `expected` is history's size of the summed errors."""

    cube: Cube
    terms: Terms
    settings: DecisionSettings
    expected: Floats  # [series, origin, lead time - 1]
    demand: Demand
    lots: Floats

    @staticmethod
    def of(cube: Cube, terms: Terms, settings: DecisionSettings) -> "Stockroom":
        actuals = cube.actuals()[:, :-1, 0]
        known = ~np.isnan(actuals)
        last_known = np.maximum.accumulate(known * np.arange(actuals.shape[1]), axis=1)
        values = np.nan_to_num(np.take_along_axis(actuals, last_known, axis=1))
        usual_lot = settings.lot_periods * _mean_before_backtest(cube)[terms.series]
        lots = whole_packs(np.fmax(usual_lot, terms.item("min_order")), terms.item("pack_size"))
        expected = TrackRecord.of(cube, terms.lead_time.max()).evidence(USUAL_POWERS).sums().expected
        return Stockroom(cube, terms, settings, expected, Demand(values[terms.series], known[terms.series]), lots)

    def lead_forecasts(self, method: str) -> Floats:
        return self._forecasts(method).cumsum(axis=2)[self.terms.series, :, self.terms.lead_time - 1]

    def normal_stock(self, method: str) -> Floats:
        """z times the root mean square of the method's lead-time errors that are complete at each origin."""
        return normal_scores(self.terms.service_level)[:, None] * self._deviations(method, self.terms.lead_time)

    def textbook_stock(self, method: str) -> Floats:
        factors = normal_scores(self.terms.service_level) * np.sqrt(self.terms.lead_time)
        return factors[:, None] * self._deviations(method, np.ones_like(self.terms.lead_time))

    def run(self, levels: Floats, policy: Policy) -> Trace:
        return simulate(self.demand, levels, self.terms.lead_time, policy, self.lots, self.settings.returns)

    def outcomes(self, methods: Sequence[str], policy: Policy) -> Outcomes:
        each = [self._outcomes(method, policy) for method in methods]
        outcomes = {name: np.array([one[name] for one in each]) for name in each[0]}
        return outcomes | {"rms": np.sqrt(sum(ratios**2 for ratios in rms_ratios(outcomes)) / 3)}

    def took_part(self, methods: Sequence[str]) -> Bools:
        """[method, row]: whether the method made any backtest forecast of the row's series."""
        made = [~np.isnan(self.cube.of(method)[:, :-1, 0]).all(axis=1) for method in methods]
        return np.array(made)[:, self.terms.series]

    def rows(self, methods: Sequence[str], policy: Policy) -> pl.DataFrame:
        outcomes = self.outcomes(methods, policy)
        row, method = np.nonzero((self.took_part(methods) & (outcomes["periods"] > 0)).T)
        keys = self.terms.rows({})[row].with_columns(method=pl.Series(methods).gather(method), policy=pl.lit(policy))
        return keys.hstack(pl.DataFrame({name: values[method, row] for name, values in outcomes.items()}))

    def _outcomes(self, method: str, policy: Policy) -> dict[str, Floats]:
        terms, forecasts = self.terms, self.lead_forecasts(method)
        trace = self.run(forecasts + self.normal_stock(method), policy)
        service, changes = trace.service(), np.nan_to_num(np.diff(forecasts, axis=1))
        holding = terms.item("holding_cost", self.settings.holding_cost)
        implied = holding * terms.service_level / (1 - terms.service_level)  # at which that service costs least
        backlog = terms.item("backlog_cost", self.settings.backlog_cost or implied)
        return service | {
            "periods": trace.scored.sum(axis=1),
            "cost": holding * service["mean_stock"] + backlog * service["mean_backlog"],
            "order_variance": trace.covariance(trace.orders, trace.orders),
            "inventory_variance": trace.covariance(trace.net_stock, trace.net_stock),
            "demand_variance": trace.covariance(trace.demand, trace.demand),
            "forecast_change_variance": trace.covariance(changes, changes),
            "covariance": trace.covariance(trace.demand, changes),
        }

    def _forecasts(self, method: str) -> Floats:
        """The benchmark stands in where a method has no forecast, so that all are run over the same periods."""
        steps = self.terms.lead_time.max()
        forecasts = self.cube.of(method)[..., :steps]
        for stand_in in (BENCHMARK, self.cube.methods[-1]):
            forecasts = np.where(np.isnan(forecasts), self.cube.of(stand_in)[..., :steps], forecasts)
        return forecasts

    def _deviations(self, method: str, lead_times: Ints) -> Floats:
        forecasts, series = self._forecasts(method), self.terms.series
        errors = (self.cube.actuals()[..., : forecasts.shape[2]] - forecasts).cumsum(axis=2)[series, :, lead_times - 1]
        made_at = np.arange(errors.shape[1]) - lead_times[:, None]
        complete = np.where(made_at >= 0, np.take_along_axis(errors, made_at.clip(0), axis=1), np.nan)
        prior = self.expected[series, :, lead_times - 1] ** 2
        squares = _HISTORY_WEIGHT * prior + np.nancumsum(complete**2, axis=1)
        return np.sqrt(squares / (_HISTORY_WEIGHT + np.cumsum(~np.isnan(complete), axis=1)))


def rms_ratios(outcomes: Outcomes) -> Floats:
    """[3, method, row]: stock, order variance and availability against their means over the methods.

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
