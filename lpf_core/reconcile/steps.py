"""The steps that reconcile the forecasts of a hierarchy."""

from collections.abc import Iterable
from dataclasses import fields, replace
from itertools import chain
from typing import Annotated, NamedTuple

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, Cube, ForecastStage
from lpf_core.dataflow import Batches, ByGroup, BySeries, Sample, TableRows
from lpf_core.intervals.calibration import ROLLING_CELLS, Fold, rolling_calibration
from lpf_core.intervals.demand_forecast import DemandForecast, ErrorModels
from lpf_core.intervals.distribution import LAST, Calibration, Predictors
from lpf_core.intervals.rows import forecast_rows
from lpf_core.intervals.steps import calibrate
from lpf_core.numeric.arrays import Floats
from lpf_core.reconcile.hierarchy import Hierarchy
from lpf_core.reconcile.reconciliation import BaseForecasts, reconcile
from lpf_core.settings import RECONCILIATIONS
from lpf_core.spec.run_spec import RunSpec

UNRECONCILED = "unreconciled"


def calibrate_means(cube: Sample[Cube], spec: RunSpec) -> Annotated[list[Fold], "mean_folds"]:
    """Learn how far the expected demand lies from `auto`, as it could be known at each origin."""
    parts = [part.select([AUTO]).first_steps() for part in cube]
    earlier = rolling_calibration(Predictors.of(Cube.concat(parts).thinned(ROLLING_CELLS)))
    return [*earlier, Fold(LAST, calibrate(parts, spec))]


def expect_demand(cube: Cube, mean_folds: list[Fold]) -> Annotated[BaseForecasts, "base"]:
    """Work out the expected demand at each origin. It is what adds up, and so what is reconciled."""
    means = np.empty(cube.closed.shape)
    cube = cube.select([AUTO])
    horizon = cube.schedule.horizon
    for steps in sorted({cube.schedule.steps, horizon}, reverse=True):
        part = cube.first_steps(steps) if steps == horizon else replace(cube, deciles=cube.deciles[:, :0])
        predictors = Predictors.of(part)
        for fold in mean_folds[:-1]:
            means[:, fold.origins, :steps] = fold.distribution(predictors).means()
        means[:, LAST, :steps] = mean_folds[-1].distribution(Predictors.of(part.as_of_today())).means()
    scale = predictors.scale
    made = ~np.isnan(means[..., 0])
    started = cube.seen > 0
    means[~made] = np.where(started, scale.level, 0.0)[~made, None]
    sizes = np.where(started, np.nan_to_num(scale.base.mean(axis=2)), 0.0)
    actuals = cube.actuals()[:, :-1, 0].copy()
    return BaseForecasts(means, made, cube.closed, cube.floored | ~made, sizes, actuals)


def expect_group_demand(cube: Cube, mean_folds: list[Fold]) -> Annotated[BaseForecasts, "group_base"]:
    """Work out each group's expected demand at each origin."""
    return expect_demand(cube, mean_folds)


class Reconciled(NamedTuple):
    reconciled: BySeries[Floats]
    reconciled_sums: ByGroup[Floats]
    reconciliation: TableRows


def reconcile_forecasts(
    base: Batches[BaseForecasts], group_base: Batches[BaseForecasts], hierarchy: Hierarchy, spec: RunSpec
) -> Reconciled:
    """Make the expected demand of all series and groups add up, at each origin."""
    count = hierarchy.groups.height
    nodes = _stacked(chain(group_base, base), count + len(hierarchy.behind))
    levels = np.r_[hierarchy.levels, np.full(len(hierarchy.behind), len(hierarchy.group_of))]
    ended = np.flatnonzero(hierarchy.behind)
    # A series that ended early has forecasts of its own dates, and sells nothing on those of the others.
    nodes.closed[count + ended, -1] |= np.arange(spec.schedule.steps) >= hierarchy.behind[ended, None]
    left_out = count + np.flatnonzero((hierarchy.behind > 0) | hierarchy.apart)
    nodes.sizes[left_out] = 0.0
    nodes.actuals[left_out] = np.nan
    blend = reconcile(nodes, hierarchy.matrix(reconciled=True), levels, spec.horizon, spec.settings.reconciliation)
    nodes.means[~nodes.made] = np.nan
    methods = {"method": RECONCILIATIONS, "weight": blend.weights, "relative_error": blend.relative_errors}
    return Reconciled(nodes.means[count:], nodes.means[:count], pl.DataFrame(methods))


def take_reconciled(cube: Cube, reconciled: Floats) -> Annotated[Cube, "cube"]:
    """Publish the reconciled forecasts as `auto`, and keep the earlier ones as the method `unreconciled`."""
    auto = cube.select([AUTO])
    cube = cube.with_methods([UNRECONCILED], auto.forecasts, auto.fitted[-1], auto.untrained)
    return cube.at_stage(ForecastStage.RECONCILED, cube.bounded(reconciled[:, None])[:, 0])


def take_reconciled_sums(cube: Cube, reconciled_sums: Floats) -> Annotated[Cube, "cube"]:
    """Publish the sums of the series' reconciled forecasts, whatever the groups' own history says of zeros."""
    closed = cube.closed & (reconciled_sums == 0)
    floored = cube.floored & ~(reconciled_sums < 0).any(axis=2)
    cube = replace(cube.select([AUTO]), closed=closed, floored=floored)
    return cube.at_stage(ForecastStage.RECONCILED, reconciled_sums)


def keep_group_forecast(cube: Cube, calibration: Calibration) -> Annotated[DemandForecast, "demand_forecast"]:
    """Store each group's forecast, with a distribution from its own reconciled errors."""
    return DemandForecast.of(cube, ErrorModels(calibration))


def publish_group_forecasts(
    demand_forecast: DemandForecast, keys: pl.DataFrame, spec: RunSpec
) -> Annotated[TableRows, "group_forecasts"]:
    """Give each group's forecast its prediction intervals."""
    rows = forecast_rows(demand_forecast.over(spec.horizon), spec.settings.interval_levels)
    return keys.join(rows.drop("mean"), on="unique_id", maintain_order="left_right").drop("unique_id")


def _stacked(parts: Iterable[BaseForecasts], nodes: int) -> BaseForecasts:
    """All batches as one, filled in place so that the forecasts are never held twice."""
    arrays = {}
    done = 0
    for part in parts:
        rows = slice(done, done + len(part.means))
        for field in fields(BaseForecasts):
            values = getattr(part, field.name)
            if field.name not in arrays:
                arrays[field.name] = np.empty((nodes, *values.shape[1:]), dtype=values.dtype)
            arrays[field.name][rows] = values
        done = rows.stop
    return BaseForecasts(**arrays)
