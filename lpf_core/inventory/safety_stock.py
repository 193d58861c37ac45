"""Every estimate of safety stock."""

import numpy as np
import polars as pl
from scipy import special

from lpf_core.accuracy.error_distributions import in_sample_errors
from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.intervals.distribution import Distribution
from lpf_core.inventory.service_targets import ServiceTargets
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.samples import Samples


def calibrated_stock(distribution: Distribution, targets: ServiceTargets) -> Floats:
    """The published safety stock by [row, origin]: the quantile of lead-time demand, less its forecast.

    It keeps to its service level's side of zero, so that safety stock is stock.
    """
    forecasts = distribution.forecasts.cumsum(axis=2)[targets.series, :, targets.lead_time - 1]
    stock = distribution.lead_time_quantiles(targets.series, targets.lead_time, targets.service_level) - forecasts
    return np.where(targets.service_level[:, None] >= 0.5, np.maximum(stock, 0.0), np.minimum(stock, 0.0)) + 0.0


def safety_stock_rows(
    cube: Cube, distribution: Distribution, targets: ServiceTargets, levels: Floats | None
) -> pl.DataFrame:
    """`levels` has the level to order up to where paths of demand have given one, and else NaN."""
    forecast = distribution.forecasts.cumsum(axis=2)[targets.series, 0, targets.lead_time - 1]
    stock = np.full(len(forecast), np.nan) if levels is None else levels - forecast
    if (plain := np.isnan(stock)).any():
        stock[plain] = calibrated_stock(distribution, targets.take(plain))[:, 0]
    published = {"lead_time_forecast": forecast, "safety_stock": stock, "order_up_to": forecast + stock}
    return targets.rows(published | _estimates(cube, AUTO, distribution.predictors.scale.errors, targets))


def method_stock_rows(cube: Cube, method: str, targets: ServiceTargets) -> pl.DataFrame:
    """The rows of `method_safety_stock`, for the series that the method forecasts."""
    forecast = cube.of(method)[:, -1].cumsum(axis=1)[targets.series, targets.lead_time - 1]
    today = cube.select([method]).as_of_today()
    errors = today.actuals() - today.of(method)
    rows = targets.rows({"lead_time_forecast": forecast} | _estimates(cube, method, errors, targets))
    return rows.filter(~np.isnan(forecast)).with_columns(method=pl.lit(method))


def _estimates(cube: Cube, method: str, errors: Floats, targets: ServiceTargets) -> dict[str, Floats | Ints]:
    """The normal and the empirical estimates, from the residuals and backtest `errors` by [series, origin, step]."""
    series = targets.series
    shares = targets.service_level
    scores = special.ndtri(shares)
    residuals = in_sample_errors(cube, method)
    backtest = Samples.of_rows(errors.cumsum(axis=2)[series, :, targets.lead_time - 1])
    one_step = Samples.known(residuals, cube.panel.offsets).moments().root_mean_square
    return {
        "textbook_stock": scores * np.sqrt(targets.lead_time) * one_step[series],
        "normal_stock": scores * backtest.moments().root_mean_square,
        "in_sample_stock": _in_sample_quantiles(residuals, cube.panel.offsets, targets),
        "out_of_sample_stock": backtest.quantiles(shares),
        "lead_time_errors": backtest.sizes,
    }


def whole_packs(quantity: Floats, pack_size: Floats) -> Floats:
    """The quantity, rounded up to the pack size where there is one."""
    return np.where(np.isnan(pack_size), quantity, pack_size * np.ceil(quantity / pack_size * (1 - 1e-12)))


def _in_sample_quantiles(residuals: Floats, offsets: Ints, targets: ServiceTargets) -> Floats:
    quantiles = np.empty(len(targets.series))
    series = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    for lead_time in np.unique(targets.lead_time).tolist():
        rows = targets.lead_time == lead_time
        sums = residuals.copy()
        for lag in range(1, min(lead_time, len(sums))):
            sums[lag:] += residuals[:-lag]
        sums[np.arange(len(sums)) - offsets[series] < lead_time - 1] = np.nan
        quantiles[rows] = Samples.known(sums, offsets).take(targets.series[rows]).quantiles(targets.service_level[rows])
    return quantiles
