"""The steps that reconcile the forecasts of a hierarchy."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace

import numpy as np
import polars as pl

from lpf_core.backtest.changes import Changes
from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.backtest.plan import Plan
from lpf_core.intervals.calibration import ROLLING_CELLS, Fold, rolling_calibration
from lpf_core.intervals.distribution import LAST, Calibration, Distribution, Predictors
from lpf_core.intervals.rows import forecast_rows
from lpf_core.intervals.steps import calibrate
from lpf_core.numeric.arrays import Floats
from lpf_core.reconcile.hierarchy import Hierarchy
from lpf_core.reconcile.reconciliation import BaseForecasts, reconcile
from lpf_core.settings import RECONCILIATIONS
from lpf_core.tables.table import Outputs

UNRECONCILED = "unreconciled"


@dataclass(frozen=True)
class Layout:
    """How many series, or groups, each batch has."""

    counts: tuple[int, ...]

    def cut(self, values: Floats) -> list[Floats | None]:
        return [part if len(part) else None for part in np.split(values, np.cumsum(self.counts)[:-1])]


def has_hierarchy(plan: Plan) -> bool:
    return plan.settings.hierarchy is not None


def calibrate_means(sample: Iterable[Cube], plan: Plan) -> Outputs:
    """Learn how far the expected demand lies from `auto`, as it could be known at each origin."""
    parts = [part.select([AUTO]).first_steps() for part in sample]
    latest = calibrate(parts, replace(plan, lead_times=(1,)))["calibrations"][plan.horizon]
    earlier = rolling_calibration(Predictors.of(Cube.concat(parts).thinned(ROLLING_CELLS)), with_sums=False)
    return {"mean_folds": [*earlier, Fold(LAST, latest)]}


def expect_demand(cube: Cube, folds: list[Fold], plan: Plan) -> Outputs:
    """Work out the expected demand at each origin. It is what adds up, and so what is reconciled."""
    means = np.empty(cube.factors.shape)
    cube = cube.select([AUTO])
    for steps in sorted({plan.schedule.steps, plan.horizon}, reverse=True):
        part = cube.first_steps(steps) if steps == plan.horizon else replace(cube, deciles=cube.deciles[:, :0])
        predictors = Predictors.of(part)
        for fold in folds[:-1]:
            means[:, fold.origins, :steps] = fold.distribution(predictors).means()
        means[:, LAST, :steps] = folds[-1].distribution(Predictors.of(part.as_of_today())).means()
    scale = predictors.scale
    made = ~np.isnan(means[..., 0])
    means[~made] = (scale.level * (cube.seen > 0))[~made, None]
    sizes = np.nan_to_num(scale.base.mean(axis=2)) * (cube.seen > 0)
    actuals = cube.actuals()[:, :-1, 0].copy()
    return {"base": BaseForecasts(means, made, cube.closed, cube.floored | ~made, sizes, actuals)}


def reconcile_forecasts(
    series: Iterable[BaseForecasts], groups: Iterable[BaseForecasts | None], hierarchy: Hierarchy, plan: Plan
) -> Outputs:
    """Make the expected demand of all series and groups add up, at each origin."""
    count = hierarchy.groups.height
    nodes, of_groups, of_series = _stacked(groups, series, count + len(hierarchy.behind))
    levels = np.r_[hierarchy.levels, np.full(len(hierarchy.behind), len(hierarchy.group_of))]
    ended = np.flatnonzero(hierarchy.behind)
    # A series that ended early has forecasts of its own dates, and sells nothing on those of the others.
    nodes.closed[count + ended, -1] |= np.arange(plan.schedule.steps) >= hierarchy.behind[ended, None]
    nodes.sizes[count + ended] = 0.0
    nodes.actuals[count + ended] = np.nan
    blend = reconcile(nodes, hierarchy.matrix(), levels, plan.horizon, plan.settings.reconciliation)
    nodes.means[~nodes.made] = np.nan
    methods = {"method": RECONCILIATIONS, "weight": blend.weights, "relative_error": blend.relative_errors}
    return {
        "reconciled": of_series.cut(nodes.means[count:]),
        "group_reconciled": of_groups.cut(nodes.means[:count]),
        "reconciliation": pl.DataFrame(methods),
    }


def take_reconciled(cube: Cube, reconciled: Floats) -> Outputs:
    """Publish the reconciled forecasts as `auto`, and keep the earlier ones as the method `unreconciled`."""
    auto = cube.select([AUTO])
    cube = cube.with_methods([UNRECONCILED], auto.forecasts, auto.fitted[-1], auto.untrained)
    return {"cube": cube.with_forecasts_of(AUTO, reconciled)}


def take_reconciled_sums(cube: Cube, reconciled: Floats) -> Outputs:
    """Publish the sums of the series' reconciled forecasts, whatever the groups' own history says of zeros."""
    factors = np.where(cube.closed & (reconciled != 0), 1.0, cube.factors)
    floored = cube.floored & ~(reconciled < 0).any(axis=2)
    return {
        "cube": replace(cube.select([AUTO]), forecasts=reconciled[:, None].copy(), factors=factors, floored=floored)
    }


def add_group_intervals(
    cube: Cube | None, calibrations: dict[int, Calibration], changes: Changes | None, keys: pl.DataFrame, plan: Plan
) -> Outputs:
    """Give each group intervals from its own reconciled errors."""
    if cube is None:
        return {}
    distribution = Distribution(Predictors.of(cube.first_steps().as_of_today()), calibrations[plan.horizon], LAST)
    rows = forecast_rows(distribution, plan.settings.interval_levels, changes, is_mean=True)
    return {
        "group_forecasts": keys.join(rows.drop("mean"), on="unique_id", maintain_order="left_right").drop("unique_id")
    }


def _stacked(
    groups: Iterable[BaseForecasts | None], series: Iterable[BaseForecasts], nodes: int
) -> tuple[BaseForecasts, Layout, Layout]:
    """All batches as one, filled in place so that the forecasts are never held twice."""
    arrays = {}
    done = 0
    layouts = []
    for parts in (groups, series):
        counts = []
        for part in parts:
            counts.append(0 if part is None else len(part.means))
            for name in (field.name for field in fields(BaseForecasts) if part):
                values = getattr(part, name)
                if name not in arrays:
                    arrays[name] = np.empty((nodes, *values.shape[1:]), dtype=values.dtype)
                arrays[name][done : done + counts[-1]] = values
            done += counts[-1]
        layouts.append(Layout(tuple(counts)))
    return BaseForecasts(**arrays), layouts[0], layouts[1]
