"""Curves of stock against service."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.intervals.calibration import Fold
from lpf_core.intervals.distribution import Predictors
from lpf_core.inventory.backtest import InventoryBacktest
from lpf_core.inventory.safety_stock import calibrated_stock
from lpf_core.inventory.service_targets import ServiceTargets
from lpf_core.inventory.simulation import StockPath
from lpf_core.numeric.arrays import Floats, known_mean, ratio
from lpf_core.panel.sample import in_sample
from lpf_core.settings import Settings

_SERVICE_LEVELS = (0.5, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99)
_MOST_SERIES = 500


def tradeoff_rows(sample: Cube, folds: Sequence[Fold], settings: Settings) -> list[pl.DataFrame]:
    kept = np.flatnonzero(in_sample(sample.panel.ids, _MOST_SERIES))
    cube = sample.take(kept)
    methods = sample.methods
    shares = sorted({*_SERVICE_LEVELS, *settings.service_level})
    predictors = Predictors.of(cube)
    distributions = [fold.distribution(predictors) for fold in folds]

    def stocks(simulation: InventoryBacktest, method: str) -> Iterator[tuple[str, Floats]]:
        yield "normal", simulation.normal_stock(method)
        if method == AUTO:
            yield "textbook", simulation.textbook_stock(method)
            yield "calibrated", np.hstack([calibrated_stock(each, simulation.targets) for each in distributions])

    frames = []
    for lead_time in settings.lead_time:
        simulation = InventoryBacktest.of(cube, ServiceTargets.of(cube.panel.ids, None, [lead_time], shares), settings)
        for method in (name for name, made in zip(methods, simulation.took_part(methods), strict=True) if made.any()):
            forecasts = simulation.lead_forecasts(method)
            for estimate, stock in stocks(simulation, method):
                for policy in settings.simulated_policies:
                    keys = {"method": method, "estimate": estimate, "policy": policy, "lead_time": lead_time}
                    frames.append(pl.DataFrame(keys | _curve(simulation.run(forecasts + stock, policy), shares)))
    return [frame.filter(pl.col("series") > 0) for frame in frames]


def _curve(path: StockPath, shares: Sequence[float]) -> dict[str, object]:
    """The mean stock and service at each level. Stock is in periods of demand, so series with none are left out."""
    service = path.service()
    demand = path.mean(np.abs(path.demand))
    figures = {
        "stock_periods": ratio(service["mean_stock"], demand),
        "backlog_periods": ratio(service["mean_backlog"], demand),
        "availability": service["availability"],
        "fill_rate": service["fill_rate"],
    }
    means = {name: known_mean(values.reshape(-1, len(shares)), axis=0) for name, values in figures.items()}
    return {"service_level": shares, "series": path.scored[:: len(shares)].any(axis=1).sum(), **means}
