"""The steps that learn the distribution of demand, publish it, and check it on the backtest."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from lpf_core.backtest.changes import Changes
from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.backtest.plan import Plan
from lpf_core.backtest.schedule import forecast_steps
from lpf_core.intervals.calibration import ROLLING_CELLS, learn, pretrained_weights, rolling_calibration
from lpf_core.intervals.distribution import LAST, Calibration, Distribution, Predictors
from lpf_core.intervals.rows import coverage_tables, forecast_rows, pretrained_rows, quantile_rows
from lpf_core.tables.table import Outputs

_CELLS = 600_000  # forecasts in the sample: ten times as many as are drawn from it


def calibrate(sample: Iterable[Cube], plan: Plan) -> Outputs:
    """Learn the distribution of demand around `auto`: over the horizon, and over the reach of each lead time."""
    cube = Cube.concat(part.select([AUTO]) for part in sample).as_of_today()
    calibrations = {}
    summed = {forecast_steps(plan.horizon, lead_time) for lead_time in plan.lead_times if lead_time > 1}
    cells = _CELLS if plan.schedule.origins else 0  # without a backtest, no series has an error to learn from
    for steps in {plan.horizon, *summed}:
        predictors = Predictors.of(cube.first_steps(steps).thinned(cells))
        calibrations[steps] = learn(predictors, plan.schedule.origins, with_sums=steps in summed)
    if plan.pretrained:
        tried = cube.first_steps().take(np.flatnonzero(cube.panel.ids.is_in(plan.pretrained.tried)))
        weights = pretrained_weights(calibrations[plan.horizon], Predictors.of(tried))
        calibrations = {steps: replace(each, pretrained_weights=weights) for steps, each in calibrations.items()}
    return {"calibrations": calibrations}


def add_intervals(cube: Cube, calibrations: dict[int, Calibration], changes: Changes | None, plan: Plan) -> Outputs:
    """Give the published forecast its mean, prediction intervals and quantiles."""
    predictors = Predictors.of(cube.select([AUTO]).first_steps().as_of_today())
    distribution = Distribution(predictors, calibrations[plan.horizon], LAST)
    levels = plan.settings.quantiles
    forecasts = forecast_rows(distribution, plan.settings.interval_levels, changes, plan.settings.hierarchy is not None)
    return {
        "forecasts": forecasts,
        "quantiles": quantile_rows(distribution, forecasts, levels) if levels else [],
        "weights": pretrained_rows(distribution, plan.pretrained.name) if plan.pretrained else [],
    }


def check_coverage(sample: Iterable[Cube], plan: Plan) -> Outputs:
    """Count how often the intervals of past origins held their actuals.

    `calibrate` has seen every backtest error, so this calibrates afresh as it goes.
    """
    predictors = Predictors.of(Cube.concat(part.select([AUTO]).first_steps() for part in sample).thinned(ROLLING_CELLS))
    folds = rolling_calibration(predictors, with_sums=max(plan.settings.lead_time) > 1)
    return {"folds": folds, **coverage_tables(predictors, folds, plan.settings.interval_levels)}
