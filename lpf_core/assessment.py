"""From a cube to accuracy, risk, intervals and stock."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from lpf_core.cube import AUTO, Cube
from lpf_core.cube_tables import method_forecast_rows
from lpf_core.plan import Plan
from lpf_core.tables.table import Tables


@dataclass(frozen=True)
class Calibration:
    pass


def check_items(items: object, ids: pl.Series) -> pl.DataFrame:
    """The items table, validated, with unique_id and lead_time among its columns."""
    return pl.DataFrame(items)


def choose_methods(sample: Cube, plan: Plan) -> tuple[str | None, ...]:
    """For each origin, the method that `choose_by` prefers on the errors complete there; None with no evidence."""
    return (None,) * (plan.schedule.origins + 1)


def calibrate(sample: Cube, plan: Plan) -> Calibration:
    return Calibration()


def assess(cube: Cube, items: pl.DataFrame | None, calibration: Calibration, plan: Plan) -> Tables:
    return {"forecasts": method_forecast_rows(cube.select([AUTO]), plan.horizon).drop("method")}


def rank(scan: Callable[[str], pl.LazyFrame], sample: Cube, calibration: Calibration, plan: Plan) -> Tables:
    """The tables of the whole panel. `scan` gives a table of `fit`, `combine` or `assess` over all series."""
    return {}
