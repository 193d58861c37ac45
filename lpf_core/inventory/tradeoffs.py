"""Curves of stock against service."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO
from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.inventory.backtest import InventoryBacktest
from lpf_core.inventory.item_parameters import ItemTable
from lpf_core.inventory.safety_stock import calibrated_stock
from lpf_core.inventory.simulation import StockPath
from lpf_core.numeric.arrays import Floats, known_mean, ratio
from lpf_core.panel.sample import in_sample
from lpf_core.settings import PlanSettings

_SERVICE_LEVELS = (0.5, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99)
_MOST_SERIES = 500


def tradeoff_rows(sample: DemandForecast, settings: PlanSettings) -> list[pl.DataFrame]:
    forecast = sample.take(np.flatnonzero(in_sample(sample.ids, _MOST_SERIES)))
    methods = forecast.cube.methods
    levels = sorted({*_SERVICE_LEVELS, *settings.service_level})

    def stocks(simulation: InventoryBacktest, method: str) -> Iterator[tuple[str, Floats]]:
        yield "normal", simulation.normal_stock(method)
        if method == AUTO:
            yield "textbook", simulation.textbook_stock(method)
            yield "calibrated", np.hstack([calibrated_stock(each, simulation.items) for each in forecast.past])

    frames = []
    for lead_time in settings.lead_time:
        every_level = settings.model_copy(update={"lead_time": (lead_time,), "service_level": levels})
        simulation = InventoryBacktest.of(forecast.cube, ItemTable.of(forecast.ids, None, every_level), settings)
        for method in (name for name, made in zip(methods, simulation.took_part(methods), strict=True) if made.any()):
            forecasts = simulation.lead_forecasts(method)
            for estimate, stock in stocks(simulation, method):
                for policy in settings.policies or ():
                    keys = {"method": method, "estimate": estimate, "policy": policy, "lead_time": lead_time}
                    frames.append(pl.DataFrame(keys | _curve(simulation.run(forecasts + stock, policy), levels)))
    return [frame.filter(pl.col("series") > 0) for frame in frames]


def _curve(path: StockPath, levels: Sequence[float]) -> dict[str, object]:
    """The mean stock and service at each level. Stock is in periods of demand, so series with none are left out."""
    service = path.service()
    demand = path.mean(np.abs(path.demand))
    figures = {
        "stock_periods": ratio(service["mean_stock"], demand),
        "backlog_periods": ratio(service["mean_backlog"], demand),
        "availability": service["availability"],
        "fill_rate": service["fill_rate"],
    }
    means = {name: known_mean(values.reshape(-1, len(levels)), axis=0) for name, values in figures.items()}
    return {"service_level": levels, "series": path.scored[:: len(levels)].any(axis=1).sum(), **means}
