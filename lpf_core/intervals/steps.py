"""The steps that learn the distribution of the errors, publish intervals, and check them on the backtest."""

from collections.abc import Iterable

from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.backtest.plan import Plan
from lpf_core.backtest.schedule import reach
from lpf_core.intervals.backtest_errors import BacktestErrors
from lpf_core.intervals.bounds import coverage_tables, forecast_rows
from lpf_core.intervals.calibration import ROLLING_CELLS, Calibration, ErrorQuantiles, rolling_calibration
from lpf_core.tables.table import Outputs


def calibrate(sample: Iterable[Cube], plan: Plan) -> Outputs:
    """Learn the distribution of the errors of `auto`: over the horizon, and over the reach of each lead time."""
    cube, calibrations = Cube.concat(part.select([AUTO]) for part in sample).since_level_shifts(), {}
    for steps in {plan.horizon, *(reach(plan.horizon, lead_time) for lead_time in plan.lead_times)}:
        calibrations[steps] = Calibration.learned(BacktestErrors.of(cube.first_steps(steps).thinned(), AUTO))
    return {"calibrations": calibrations}


def add_intervals(cube: Cube, calibrations: dict[int, Calibration], plan: Plan) -> Outputs:
    """Give the published forecast its prediction intervals."""
    cube, calibration = cube.select([AUTO]).first_steps().since_level_shifts(), calibrations[plan.horizon]
    quantiles = ErrorQuantiles.of(BacktestErrors.of(cube, AUTO).scaled(calibration.exponents), calibration.steps)
    return {"forecasts": forecast_rows(cube, quantiles, plan.horizon, plan.settings.interval_levels)}


def check_coverage(sample: Iterable[Cube], plan: Plan) -> Outputs:
    """Count how often the intervals of past origins held their actuals.

    `calibrate` has seen every backtest error, so this calibrates afresh as it goes.
    """
    cube = Cube.concat(part.select([AUTO]).first_steps() for part in sample).thinned(ROLLING_CELLS)
    folds = rolling_calibration(BacktestErrors.of(cube, AUTO))
    return {"folds": folds, **coverage_tables(cube, folds, plan.horizon, plan.settings.interval_levels)}
