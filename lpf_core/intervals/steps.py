"""The steps that learn the distribution of demand, check it on the backtest, store it and publish it."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import Annotated, NamedTuple

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, BENCHMARK, Cube
from lpf_core.backtest.rows import series_rows
from lpf_core.dataflow import Sample, TableRows
from lpf_core.intervals.calibration import (
    ROLLING_CELLS,
    Fold,
    learn,
    pretrained_weights,
    rolling_calibration,
    with_sums,
)
from lpf_core.intervals.demand_forecast import DemandForecast, ErrorModels
from lpf_core.intervals.distribution import Calibration, Predictors
from lpf_core.intervals.paths import Copula
from lpf_core.intervals.rows import benchmark_rows, coverage_tables, forecast_rows, pretrained_rows, quantile_rows
from lpf_core.spec.run_spec import RunSpec

_CELLS = 600_000  # forecasts in the sample: ten times as many as are drawn from it


def calibrate(cube: Sample[Cube], spec: RunSpec) -> Annotated[Calibration, "calibration"]:
    """Learn the distribution of demand around `auto`."""
    if not (spec.schedule.origins or spec.pretrained):  # there is no error to learn from, and any part will do
        cube = islice(filter(len, cube), 1)
    sample = Cube.concat(part.select([AUTO]).first_steps() for part in cube).as_of_today()
    calibration = learn(_latest_predictors(sample), spec.schedule.origins)
    if not spec.pretrained:
        return calibration
    tried = sample.take(np.flatnonzero(sample.panel.ids.is_in(spec.pretrained.tried)))
    return replace(calibration, pretrained_weights=pretrained_weights(calibration, Predictors.of(tried)))


class Coverage(NamedTuple):
    folds: list[Fold]
    coverage: TableRows
    coverage_by_step: TableRows


def check_coverage(cube: Sample[Cube], spec: RunSpec) -> Coverage:
    """Count how often the intervals of past origins held their actuals.

    `calibrate` has seen every backtest error, so this calibrates afresh as it goes.
    """
    predictors = Predictors.of(Cube.concat(part.select([AUTO]).first_steps() for part in cube).thinned(ROLLING_CELLS))
    folds = rolling_calibration(predictors)
    return Coverage(folds, **coverage_tables(predictors, folds, spec.settings.interval_levels))


def keep_demand_forecast(
    cube: Cube, calibration: Calibration, folds: list[Fold] | None, spec: RunSpec
) -> Annotated[DemandForecast, "demand_forecast"]:
    """Store the published forecast with its distribution, which is all that the plan sees."""
    studied = cube.studied(spec.settings.studies_all_methods)
    return DemandForecast.of(studied, ErrorModels(calibration, tuple(folds or ())))


@dataclass(frozen=True)
class LeadTimeSteps:
    """The numbers of steps over which a plan needs the errors: summed, as paths for orders, and at past origins."""

    summed: tuple[int, ...]
    on_paths: tuple[int, ...]
    replayed: tuple[int, ...]


def calibrate_lead_times(
    demand_forecast: Sample[DemandForecast], lead_time_steps: LeadTimeSteps
) -> Annotated[dict[int, ErrorModels], "lead_time_errors"]:
    """Learn the errors of demand over the lead times, and how the errors of their periods go together."""
    parts = [replace(part, cube=part.cube.select([AUTO])) for part in demand_forecast]
    sample = DemandForecast.concat(parts)
    every = {*lead_time_steps.summed, *lead_time_steps.on_paths, *lead_time_steps.replayed}
    return {steps: _error_models(sample.over(steps), lead_time_steps) for steps in sorted(every)}


def _error_models(sample: DemandForecast, wanted: LeadTimeSteps) -> ErrorModels:
    steps = sample.steps
    beyond_horizon = steps > sample.horizon
    calibration = sample.errors.calibration
    if steps in wanted.summed:
        latest = _latest_predictors(sample.cube.as_of_today())
        if beyond_horizon:
            calibration = replace(learn(latest, sample.origins), pretrained_weights=calibration.pretrained_weights)
        calibration = with_sums(calibration, latest, sample.origins)
    predictors = Predictors.of(sample.cube.thinned(ROLLING_CELLS))
    folds = list[Fold]()
    if steps in wanted.replayed:
        folds = rolling_calibration(predictors) if beyond_horizon else list(sample.errors.folds)
    if steps in wanted.summed:
        folds = [fold.with_sums(predictors) for fold in folds]
    if steps not in wanted.on_paths:
        return ErrorModels(calibration, tuple(folds))
    copula = Copula.learned(predictors, sample.errors.calibration, sample.origins)
    fold_copulas = [Copula.learned(predictors, fold.calibration, fold.origins.start) for fold in folds]
    return ErrorModels(calibration, tuple(folds), copula, tuple(fold_copulas))


def _latest_predictors(sample: Cube) -> Predictors:
    """Without a backtest no series has an error to learn from, and the fewest will do."""
    return Predictors.of(sample.thinned(_CELLS if sample.schedule.origins else 0))


class Published(NamedTuple):
    forecasts: TableRows
    quantiles: TableRows
    method_forecasts: TableRows
    weights: TableRows
    series: TableRows
    benchmark_forecasts: TableRows


def publish_forecasts(
    demand_forecast: DemandForecast, spans: pl.DataFrame, keys: pl.DataFrame, spec: RunSpec
) -> Published:
    """Give the published forecast its mean, prediction intervals and quantiles, and describe each series."""
    forecast = demand_forecast.over(spec.horizon)
    levels = spec.settings.quantiles
    rows = forecast_rows(forecast, spec.settings.interval_levels)
    return Published(
        forecasts=rows,
        quantiles=quantile_rows(forecast.today, rows, levels) if levels else [],
        method_forecasts=rows.with_columns(method=pl.lit(AUTO)),
        weights=pretrained_rows(forecast.today, spec.pretrained.name) if spec.pretrained else [],
        series=series_rows(forecast.cube, spans, keys),
        benchmark_forecasts=benchmark_rows(forecast) if BENCHMARK in forecast.cube.methods else [],
    )
