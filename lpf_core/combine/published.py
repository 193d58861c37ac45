"""Which forecasts are published as `auto`."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, LEARNED, Cube
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.gaps import filled_values
from lpf_core.tables.problems import problem_rows


def with_chosen(cube: Cube, choices: Sequence[str]) -> tuple[Cube, pl.DataFrame]:
    """The cube with the method chosen at each origin, or else the learned combination, as `auto`; and its weights."""
    columns = np.array([cube.methods.index(choice) for choice in choices])
    series = np.arange(len(cube))[:, None]
    origins = np.arange(len(choices))
    columns = np.where(np.isnan(cube.forecasts[series, columns, origins, 0]), cube.methods.index(LEARNED), columns)
    fitted = cube.fitted[-1, np.repeat(columns[:, -1], cube.panel.lengths), np.arange(len(cube.panel.values))]
    weights = pl.DataFrame({"unique_id": cube.panel.ids, "member": pl.Series(cube.methods).gather(columns[:, -1])})
    cells = (series[:, None], columns[:, None], origins)
    cube = cube.with_methods([AUTO], cube.forecasts[cells], fitted[None], cube.untrained[cells])
    return cube, weights.with_columns(method=pl.lit(AUTO), weight=1.0)


def or_naive(cube: Cube, forecasts: Floats, fitted: Floats) -> tuple[Floats, Floats, pl.DataFrame]:
    """The same with the naive forecast where there is none, and the rows of `problems` that say so."""
    lacking = np.isnan(forecasts[..., 0]) & ~np.isnan(cube.scales)
    ids = cube.panel.ids.filter(lacking[:, -1])
    problems = problem_rows(
        ids, AUTO, "fallback", "No model could forecast this series, so auto is the naive forecast."
    )
    if not lacking.any():
        return forecasts, fitted, problems
    values = filled_values(cube.panel)
    starts = cube.panel.offsets[:-1]
    previous = np.roll(values, 1)
    previous[starts] = np.nan
    return (
        np.where(lacking[..., None], cube.last_seen()[..., None], forecasts),
        np.where(np.repeat(lacking[:, -1], cube.panel.lengths), previous, fitted),
        problems,
    )
