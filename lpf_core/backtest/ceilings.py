"""The most that is forecast of a series, whatever its models and its factors say."""

from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.backtest.cube import Cube
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.gaps import filled_values
from lpf_core.tables.problems import problem_rows

MOST_OVER_SEEN = 5.0  # times the largest demand so far
_TREND_PERIODS = 8  # a trend is steady if three in four of so many latest changes are at least as steep
_HELD = f"The forecast was over {MOST_OVER_SEEN:g} times the largest demand so far, and is held to that."


def largest_seen(cube: Cube, values: Floats) -> Floats:
    """The largest absolute value up to each [series, origin], of values that are laid out as the panel's."""
    ends = cube.panel.offsets[:-1, None] + cube.seen.clip(1)
    edges = np.column_stack([cube.panel.offsets[:-1], ends])
    # From an edge to an equal one, reduceat gives the value there, which is not yet seen.
    parts = np.maximum.reduceat(np.append(np.abs(values), 0.0), edges.ravel()).reshape(edges.shape)[:, :-1]
    return np.maximum.accumulate(parts * (np.diff(edges, axis=1) > 0), axis=1)


def within_ceilings(cube: Cube, has_drivers: bool) -> tuple[Cube, list[pl.DataFrame]]:
    """The cube with no forecast far beyond the demand so far, and the rows of `problems` that say where one was.

    A steady trend may lead further, and so may drivers.
    """
    values = filled_values(cube.panel)
    ceilings = MOST_OVER_SEEN * largest_seen(cube, values)[..., None]
    over = np.abs(cube.forecasts) > ceilings[:, None]
    if not over.any():
        return cube, []
    latest = (cube.seen[..., None] - 1 - np.arange(_TREND_PERIODS + 1)[::-1]).clip(0)
    changes = np.diff(np.abs(values)[cube.panel.offsets[:-1, None, None] + latest])
    seen = np.arange(_TREND_PERIODS)[::-1] < cube.seen[..., None] - 1
    steepest = np.sort(np.where(seen, changes, np.inf))
    slopes = np.take_along_axis(steepest, seen.sum(axis=2, keepdims=True) // 4, axis=2)
    ceilings = ceilings + 2 * np.where(np.isfinite(slopes), slopes, 0.0).clip(0) * np.arange(1, cube.schedule.steps + 1)
    if has_drivers:
        ceilings = ceilings * np.maximum(cube.baseline_factors, 1.0)
    held = np.abs(cube.forecasts[:, :, -1]) > ceilings[:, None, -1]
    by_method = held[..., : cube.schedule.horizon].any(axis=2).T
    problems = [
        problem_rows(cube.panel.ids.filter(series), method, "absurd", _HELD)
        for method, series in zip(cube.methods, by_method, strict=True)
    ]
    return replace(cube, forecasts=cube.forecasts.clip(-ceilings[:, None], ceilings[:, None])), problems
