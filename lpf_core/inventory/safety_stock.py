"""Every estimate of safety stock, and the order that follows from the published one."""

import numpy as np
import polars as pl
from scipy import special

from lpf_core.accuracy.error_distributions import in_sample_errors
from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.intervals.distribution import Distribution
from lpf_core.inventory.service_targets import ServiceTargets
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.samples import Samples

_ROUNDING = 1e-9  # of a level: a shortfall this small is not worth a pack


def calibrated_stock(distribution: Distribution, targets: ServiceTargets) -> Floats:
    """The published safety stock by [row, origin]: the quantile of lead-time demand, less its forecast.

    It keeps to its service level's side of zero, so that safety stock is stock.
    """
    forecasts = distribution.forecasts.cumsum(axis=2)[targets.series, :, targets.lead_time - 1]
    stock = distribution.lead_time_quantiles(targets.series, targets.lead_time, targets.service_level) - forecasts
    return np.where(targets.service_level[:, None] >= 0.5, np.maximum(stock, 0.0), np.minimum(stock, 0.0)) + 0.0


def safety_stock_rows(cube: Cube, distribution: Distribution, targets: ServiceTargets) -> pl.DataFrame:
    series, steps, shares = targets.series, targets.lead_time - 1, targets.service_level
    forecast = distribution.forecasts.cumsum(axis=2)[series, 0, steps]
    stock = calibrated_stock(distribution, targets)[:, 0]

    scores, residuals = special.ndtri(shares), in_sample_errors(cube, AUTO)
    backtest = Samples.of_rows(distribution.predictors.scale.errors.cumsum(axis=2)[series, :, steps])
    one_step = Samples.known(residuals, cube.panel.offsets).moments().root_mean_square
    return targets.rows(
        {
            "lead_time_forecast": forecast,
            "safety_stock": stock,
            "order_up_to": forecast + stock,
            "textbook_stock": scores * np.sqrt(targets.lead_time) * one_step[series],
            "normal_stock": scores * backtest.moments().root_mean_square,
            "in_sample_stock": _in_sample_quantiles(residuals, cube.panel.offsets, targets),
            "out_of_sample_stock": backtest.quantiles(shares),
            "lead_time_errors": backtest.sizes,
        }
    )


def order_rows(targets: ServiceTargets, order_up_to: Floats) -> pl.DataFrame:
    on_hand, on_order, backlog = targets.item("on_hand"), targets.item("on_order", 0.0), targets.item("backlog", 0.0)
    pack_size, min_order = targets.item("pack_size"), targets.item("min_order")
    shortfall = order_up_to + backlog - on_hand - on_order
    needed = shortfall > _ROUNDING * np.abs(order_up_to)
    quantity = np.where(needed, whole_packs(np.fmax(shortfall, min_order), pack_size), 0.0)
    columns = {
        "order_up_to": order_up_to,
        "on_hand": on_hand,
        "on_order": on_order,
        "backlog": backlog,
        "shortfall": shortfall,
        "pack_size": pack_size,
        "min_order": min_order,
        "order_quantity": quantity,
        "order_value": quantity * targets.item("unit_cost"),
    }
    return targets.rows({**columns}).filter(~np.isnan(on_hand))


def whole_packs(quantity: Floats, pack_size: Floats) -> Floats:
    """The quantity, rounded up to the pack size where there is one."""
    return np.where(np.isnan(pack_size), quantity, pack_size * np.ceil(quantity / pack_size * (1 - 1e-12)))


def _in_sample_quantiles(residuals: Floats, offsets: Ints, targets: ServiceTargets) -> Floats:
    quantiles, series = np.empty(len(targets.series)), np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    errors = pl.DataFrame({"series": series, "error": residuals}, nan_to_null=True)
    for lead_time in np.unique(targets.lead_time).tolist():
        rows = targets.lead_time == lead_time
        sums = errors.select(pl.col("error").rolling_sum(lead_time).over("series")).to_series().to_numpy()
        quantiles[rows] = Samples.known(sums, offsets).take(targets.series[rows]).quantiles(targets.service_level[rows])
    return quantiles
