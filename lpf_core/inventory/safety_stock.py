"""Every estimate of safety stock."""

import numpy as np
import polars as pl
from scipy import special

from lpf_core.accuracy.error_distributions import in_sample_errors
from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.intervals.distribution import Distribution
from lpf_core.inventory.item_parameters import ItemTable
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.samples import Samples


def calibrated_stock(distribution: Distribution, items: ItemTable) -> Floats:
    """The published safety stock by [row, origin]: the quantile of lead-time demand, less its forecast.

    It keeps to its service level's side of zero, so that safety stock is stock.
    """
    forecasts = items.over_lead_times(distribution.forecasts)
    stock = distribution.lead_time_quantiles(items.series, items.rows.lead_time, items.service_levels) - forecasts
    return np.where(items.service_levels[:, None] >= 0.5, np.maximum(stock, 0.0), np.minimum(stock, 0.0)) + 0.0


def safety_stock_rows(forecast: DemandForecast, items: ItemTable, stock: Floats) -> pl.DataFrame:
    """The rows of `safety_stock`: the published `stock`, beside the simpler estimates."""
    expected = items.over_lead_times(forecast.published)[:, -1]
    published = {"lead_time_forecast": expected, "safety_stock": stock, "order_up_to": expected + stock}
    return items.keyed(published | _estimates(forecast.cube, AUTO, forecast.today.predictors.scale.errors, items))


def method_stock_rows(cube: Cube, method: str, items: ItemTable) -> pl.DataFrame:
    """The rows of `method_safety_stock`, for the series that the method forecasts."""
    forecast = items.over_lead_times(cube.of(method)[:, -1:])[:, 0]
    today = cube.select([method]).as_of_today()
    errors = today.actuals() - today.of(method)
    rows = items.keyed({"lead_time_forecast": forecast} | _estimates(cube, method, errors, items))
    return rows.filter(~np.isnan(forecast)).with_columns(method=pl.lit(method))


def _estimates(cube: Cube, method: str, errors: Floats, items: ItemTable) -> dict[str, Floats | Ints]:
    """The normal and the empirical estimates, from the residuals and backtest `errors` by [series, origin, step]."""
    series = items.series
    levels = items.service_levels
    scores = special.ndtri(levels)
    residuals = in_sample_errors(cube, method)
    backtest = Samples.of_rows(items.over_lead_times(errors))
    one_step = Samples.known(residuals, cube.panel.offsets).moments().root_mean_square
    return {
        "textbook_stock": scores * np.sqrt(items.rows.lead_time) * one_step[series],
        "normal_stock": scores * backtest.moments().root_mean_square,
        "in_sample_stock": _in_sample_quantiles(residuals, cube.panel.offsets, items),
        "out_of_sample_stock": backtest.quantiles(levels),
        "lead_time_errors": backtest.sizes,
    }


def whole_packs(quantity: Floats, pack_size: Floats) -> Floats:
    """The quantity, rounded up to the pack size where there is one."""
    return np.where(np.isnan(pack_size), quantity, pack_size * np.ceil(quantity / pack_size * (1 - 1e-12)))


def _in_sample_quantiles(residuals: Floats, offsets: Ints, items: ItemTable) -> Floats:
    quantiles = np.empty(len(items.series))
    series = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    for lead_time in np.unique(items.rows.lead_time).tolist():
        rows = items.rows.lead_time == lead_time
        sums = residuals.copy()
        for lag in range(1, min(lead_time, len(sums))):
            sums[lag:] += residuals[:-lag]
        sums[np.arange(len(sums)) - offsets[series] < lead_time - 1] = np.nan
        quantiles[rows] = Samples.known(sums, offsets).take(items.series[rows]).quantiles(items.service_levels[rows])
    return quantiles
