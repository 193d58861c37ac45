"""The distribution as rows: the published intervals, mean and quantiles, and how they did in the backtest."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lpf_core.backtest.cube import BENCHMARK, ForecastStage
from lpf_core.intervals.calibration import Fold
from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.intervals.distribution import Distribution, Predictors
from lpf_core.intervals.shape import MEDIAN
from lpf_core.models.base import DECILES
from lpf_core.numeric.arrays import Floats, known_mean
from lpf_core.panel.classes import CLASSES
from lpf_core.tables.table import Tables


def forecast_rows(forecast: DemandForecast, levels: Sequence[float]) -> pl.DataFrame:
    """The published rows. A forecast that is reconciled, or that a planner has set, is its own `mean`."""
    distribution = forecast.today
    values = distribution.forecasts[:, 0]
    means = values if ForecastStage.RECONCILED in forecast.cube.stages else distribution.means()[:, 0]
    columns = {
        "forecast": values,
        "mean": np.where(forecast.valued, values, means),
        "before_overrides": forecast.before_overrides,
    }
    for level in levels:
        name = f"{level:g}".replace(".", "_")
        columns[f"lo_{name}"], columns[f"hi_{name}"] = distribution.bounds(level)
    return forecast.periods().hstack(pl.DataFrame({name: column.ravel() for name, column in columns.items()}))


def benchmark_rows(forecast: DemandForecast) -> pl.DataFrame:
    return forecast.periods().with_columns(forecast=forecast.cube.of(BENCHMARK)[:, -1].ravel()).drop_nans("forecast")


def quantile_rows(distribution: Distribution, forecasts: pl.DataFrame, levels: Sequence[float]) -> pl.DataFrame:
    keys = forecasts.select("unique_id", "ds", "step")[np.repeat(np.arange(forecasts.height), len(levels))]
    values = distribution.quantiles(np.array(levels)).ravel()
    return keys.with_columns(quantile=np.tile(levels, forecasts.height), value=values)


def pretrained_rows(distribution: Distribution, name: str) -> pl.DataFrame:
    """The rows of `weights` that give the pretrained model's share of the median."""
    ids = distribution.predictors.cube.panel.ids
    weight = distribution.calibration.pretrained_weights[MEDIAN]
    return ids.to_frame("unique_id").with_columns(method=pl.lit("quantiles"), member=pl.lit(name), weight=weight)


def coverage_tables(sample: Predictors, folds: Sequence[Fold], levels: Sequence[float]) -> Tables:
    """The coverage of the folds' intervals. The first fold, at which no error is known yet, is left out."""
    cube = sample.cube
    counts = np.zeros((3, len(levels), len(CLASSES), cube.schedule.steps))
    for fold in folds[1:]:
        distribution = fold.distribution(sample)
        actuals = cube.scored_actuals()[:, fold.origins]
        for index, level in enumerate(levels):
            low, high = distribution.bounds(level)
            for kind, marked in enumerate((~np.isnan(actuals - low), actuals < low, actuals > high)):
                np.add.at(counts[kind, index], cube.classes[:, -1], 1.0 * marked.sum(axis=1))
    rows, classes, steps = np.nonzero(counts[0])
    keys = {"level": np.array(levels)[rows], "class": pl.Series(CLASSES).gather(classes), "step": steps + 1}
    tallies = dict(zip(("points", "below", "above"), counts[:, rows, classes, steps], strict=True))
    by_step = pl.DataFrame(keys | tallies).sort("level", maintain_order=True)
    whole = by_step.group_by("level", maintain_order=True).agg(pl.sum(*tallies))
    percentages = pl.col("below", "above") * 100 / pl.col("points")
    return {
        name: table.with_columns(percentages).with_columns(coverage=100 - pl.col("below") - pl.col("above"))
        for name, table in (("coverage", whole), ("coverage_by_step", by_step))
    }


def quantile_losses(predictors: Predictors, folds: Sequence[Fold]) -> Floats:
    """Each series' mean of twice the pinball loss at the deciles over the backtest, in the units of y."""
    actuals = predictors.cube.scored_actuals()
    levels = np.array(DECILES)
    losses = np.empty(actuals.shape)
    for fold in folds:
        errors = actuals[:, fold.origins, :, None] - fold.distribution(predictors).deciles()
        losses[:, fold.origins] = 2 * (errors * (levels - (errors < 0))).mean(axis=-1)
    return known_mean(losses.reshape(len(losses), -1))
