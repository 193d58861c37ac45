"""The published intervals, and the coverage that they reached in the backtest."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.intervals.calibration import ErrorQuantiles, Fold
from lpf_core.intervals.error_scale import SPARSE
from lpf_core.numeric.arrays import Bools, Floats
from lpf_core.panel.classes import CLASSES
from lpf_core.tables.table import Tables


def forecast_rows(cube: Cube, quantiles: ErrorQuantiles, horizon: int, levels: Sequence[float]) -> pl.DataFrame:
    forecasts = cube.of(AUTO)[:, -1:]
    series, steps = np.repeat(np.arange(len(cube)), horizon), np.tile(np.arange(horizon), len(cube))
    values = {"forecast": forecasts}
    for level in levels:
        name = f"{level:g}".replace(".", "_")
        values[f"lo_{name}"], values[f"hi_{name}"] = bounds(forecasts, quantiles, cube.floored[:, -1:], level)
    keys = {
        "unique_id": cube.panel.ids.gather(series),
        "ds": cube.panel.dates(series, cube.panel.lengths[series] + steps),
        "step": steps + 1,
    }
    return pl.DataFrame(keys | {name: column[..., :horizon].ravel() for name, column in values.items()})


def coverage_tables(sample: Cube, folds: Sequence[Fold], horizon: int, levels: Sequence[float]) -> Tables:
    """The coverage of the folds' intervals. The first fold, at which no error is known yet, is left out."""
    counts = np.zeros((3, len(levels), len(CLASSES), horizon))
    for fold in folds[1:]:
        forecasts, actuals = sample.of(AUTO)[:, fold.origins], sample.scored_actuals()[:, fold.origins]
        for index, level in enumerate(levels):
            low, high = bounds(forecasts, fold.steps, sample.floored[:, fold.origins], level)
            for kind, marked in enumerate((~np.isnan(actuals - forecasts), actuals < low, actuals > high)):
                np.add.at(counts[kind, index], sample.classes[:, -1], 1.0 * marked[..., :horizon].sum(axis=1))
    rows, classes, steps = np.nonzero(counts[0])
    keys = {"level": np.array(levels)[rows], "class": pl.Series(CLASSES).gather(classes), "step": steps + 1}
    tallies = dict(zip(("points", "below", "above"), counts[:, rows, classes, steps], strict=True))
    by_step = pl.DataFrame(keys | tallies).sort("level", maintain_order=True)
    whole = by_step.group_by("level", maintain_order=True).agg(pl.sum(*tallies))
    percentages = pl.col("below", "above") * 100 / pl.col("points")
    return {
        name: table.with_columns(percentages).with_columns(coverage=100 - pl.col("below") - pl.col("above"))
        for name, table in (("coverage", whole), ("coverage_by_step", by_step))
    }


def bounds(forecasts: Floats, quantiles: ErrorQuantiles, floored: Bools, level: float) -> tuple[Floats, Floats]:
    tail = (1 - level / 100) / 2
    # Most periods of a sparse series sell nothing, so each of its lower quantiles is zero.
    low = np.where(
        quantiles.groups[..., None] >= SPARSE, np.minimum(forecasts, 0.0), forecasts + quantiles.at_steps(tail)
    )
    return np.maximum(low, np.where(floored, 0.0, -np.inf)[..., None]), forecasts + quantiles.at_steps(1 - tail)
