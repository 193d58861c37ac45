"""The term that moves the published forecast to the quantile that `under_cost` asks for.

Weights that sum to 1 cannot leave the range of the members, so they cannot reach that quantile themselves.
"""

import numpy as np
import polars as pl
from scipy import special

from lpf_core.backtest.cube import AUTO, Cube, ForecastStage
from lpf_core.combine.own_errors import complete_sums
from lpf_core.combine.panel_lp import draw, learning_origins, recent_points
from lpf_core.lp.engine import solve
from lpf_core.lp.program import Constraints, Goal, Program
from lpf_core.numeric.arrays import Floats, ratio
from lpf_core.panel.classes import CLASSES
from lpf_core.panel.gaps import actual_values
from lpf_core.tables.forecasting import CONSTANT_MEMBER

_SIGMA_PER_MAE = np.sqrt(np.pi / 2)
_PRIOR_ROWS = 3.0


def learn_shifts(cube: Cube, under_cost: float) -> Floats:
    """The shift at step 1 and its growth with sqrt(step), by [origin, class, 2], in a series' one-step errors.

    The program minimises under_cost * under + over, with a pull toward the quantile of normal errors.
    """
    normal = np.full(2, _SIGMA_PER_MAE * special.ndtri(np.clip(under_cost / (1 + under_cost), 1e-9, 1 - 1e-9)))
    shifts = np.tile(normal, (cube.schedule.origins + 1, len(CLASSES), 1))
    errors = ratio(cube.actuals() - cube.of(AUTO), _error_sizes(cube)[..., None])
    toward_cost = (0.0, np.inf) if under_cost > 1 else (-np.inf, 0.0)
    constraints = (
        Constraints(np.eye(2), *toward_cost),
        Constraints(np.eye(2), normal, normal, penalty=_PRIOR_ROWS * min(under_cost, 1)),
    )
    for origin in learning_origins(cube.schedule):
        recent = recent_points(cube, ~np.isnan(errors), origin)
        for kind in range(len(CLASSES)):
            series, made, step = draw(recent & (cube.classes == kind)[..., None])
            if len(step):
                design = np.column_stack([np.ones(len(step)), np.sqrt(step + 1) - 1])
                fit = solve(Program(design, errors[series, made, step], (Goal(under_cost=under_cost),), constraints))
                if fit.outcome.solved:
                    shifts[origin:, kind] = fit.coefficients
    return shifts


def with_shift(cube: Cube, shifts: Floats) -> tuple[Cube, pl.DataFrame]:
    """The cube with `auto` shifted, and the rows of `weights` that hold the shift at the first step."""
    terms = shifts[np.arange(len(shifts)), cube.classes] * _error_sizes(cube)[..., None]
    shifted = cube.of(AUTO) + terms[..., :1] + terms[..., 1:] * (np.sqrt(np.arange(cube.schedule.steps) + 1) - 1)
    rows = pl.DataFrame(
        {"unique_id": cube.panel.ids, "method": AUTO, "member": CONSTANT_MEMBER, "weight": terms[:, -1, 0]}
    )
    return cube.at_stage(ForecastStage.COST_SHIFTED, cube.bounded(shifted[:, None])[:, 0]), rows


def _error_sizes(cube: Cube) -> Floats:
    """The mean absolute one-step error so far, by [series, origin], starting from the series' mean change."""
    start = cube.scales
    if not cube.schedule.origins:
        fitted = cube.fitted_of(AUTO)
        misses = np.abs(actual_values(cube.panel) - fitted)
        firsts = cube.panel.offsets[:-1]
        mean = ratio(np.add.reduceat(np.nan_to_num(misses), firsts), np.add.reduceat(np.isfinite(misses) * 1, firsts))
        start = np.where(np.isnan(mean[:, None]), start, mean[:, None])
    errors = np.abs(cube.actuals() - cube.of(AUTO))[..., :1]
    return (complete_sums(errors) + start) / (complete_sums(np.isfinite(errors) * 1.0) + 1)
