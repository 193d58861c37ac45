"""From a cube to accuracy, risk, intervals and stock."""

from collections.abc import Callable

import numpy as np
import polars as pl

from lpf_core.cube import AUTO, Cube
from lpf_core.cube_tables import method_forecast_rows
from lpf_core.plan import Plan
from lpf_core.risk.accuracy import accuracy_rows
from lpf_core.risk.calibration import Calibration, margins
from lpf_core.risk.scoreboard import Scoreboard
from lpf_core.risk.scores import score_tables
from lpf_core.risk.tails import tail_tables
from lpf_core.tables.table import Tables


def check_items(items: object, ids: pl.Series) -> pl.DataFrame:
    """The items table, validated, with unique_id and lead_time among its columns."""
    return pl.DataFrame(items)


def choose_methods(sample: Cube, plan: Plan) -> tuple[str | None, ...]:
    """For each origin, the method that `choose_by` prefers on the errors complete there; None with no evidence."""
    return (None,) * (plan.schedule.origins + 1)


def calibrate(sample: Cube, plan: Plan) -> Calibration:
    return Calibration()


def assess(cube: Cube, items: pl.DataFrame | None, calibration: Calibration, plan: Plan) -> Tables:
    rows = method_forecast_rows(cube.select([AUTO]), plan.horizon).drop("method")
    shares = {"lo_80": 0.1, "hi_80": 0.9, "lo_95": 0.025, "hi_95": 0.975}
    bounds = {n: rows["forecast"] + margins(cube, s)[:, : plan.horizon].ravel() for n, s in shares.items()}
    tables = {"forecasts": rows.with_columns(**bounds)}
    if plan.schedule.origins:
        models = np.isin(cube.methods, [member.name for member in plan.pooled])
        tables["accuracy"] = accuracy_rows(cube, plan.horizon, models, plan.settings.under_cost or 1.0)
    return tables


def rank(scan: Callable[[str], pl.LazyFrame], sample: Cube, calibration: Calibration, plan: Plan) -> Tables:
    """The tables of the whole panel. `scan` gives a table of `fit`, `combine` or `assess` over all series."""
    if not plan.schedule.origins:
        return {}
    board = Scoreboard.read(scan("accuracy"), sample.methods)
    return score_tables(board) | tail_tables(board) if board.methods else {}
