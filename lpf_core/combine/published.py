"""Which forecasts are published as `auto`."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.gaps import filled_values
from lpf_core.tables.problems import problem_rows


def chosen_forecasts(cube: Cube, choices: Sequence[str], otherwise: str) -> tuple[Floats, Floats, pl.DataFrame]:
    """Forecasts, fitted values and weight rows of the method chosen at each origin, or else of `otherwise`."""
    columns = np.array([cube.methods.index(choice) for choice in choices])
    series, origins = np.arange(len(cube))[:, None], np.arange(len(choices))
    columns = np.where(np.isnan(cube.forecasts[series, columns, origins, 0]), cube.methods.index(otherwise), columns)
    fitted = cube.fitted[-1, np.repeat(columns[:, -1], cube.panel.lengths), np.arange(len(cube.panel.values))]
    weights = pl.DataFrame({"unique_id": cube.panel.ids, "member": pl.Series(cube.methods).gather(columns[:, -1])})
    return cube.forecasts[series, columns, origins], fitted, weights.with_columns(method=pl.lit(AUTO), weight=1.0)


def or_naive(cube: Cube, forecasts: Floats, fitted: Floats) -> tuple[Floats, Floats, pl.DataFrame]:
    """The same with the naive forecast where there is none, and the rows of `problems` that say so."""
    lacking = np.isnan(forecasts[..., 0]) & ~np.isnan(cube.scales)
    ids = cube.panel.ids.filter(lacking[:, -1])
    problems = problem_rows(
        ids, AUTO, "fallback", "No model could forecast this series, so auto is the naive forecast."
    )
    if not lacking.any():
        return forecasts, fitted, problems
    values, starts = filled_values(cube.panel), cube.panel.offsets[:-1]
    last_seen = values[starts[:, None] + (cube.seen - 1).clip(0)]
    previous = np.roll(values, 1)
    previous[starts] = np.nan
    return (
        np.where(lacking[..., None], last_seen[..., None], forecasts),
        np.where(np.repeat(lacking[:, -1], cube.panel.lengths), previous, fitted),
        problems,
    )
