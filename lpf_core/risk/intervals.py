"""The published intervals, and the coverage that they reached in the backtest."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lpf_core.arrays import Bools, Floats, Ints
from lpf_core.cube import Cube
from lpf_core.panel.classes import CLASSES
from lpf_core.risk.calibration import margins, replay
from lpf_core.risk.error_law import ErrorLaw
from lpf_core.risk.evidence import Evidence
from lpf_core.risk.history import SPARSE
from lpf_core.tables.table import Tables


def forecast_rows(cube: Cube, evidence: Evidence, law: ErrorLaw, horizon: int, levels: Sequence[float]) -> pl.DataFrame:
    forecasts, spreads = evidence.forecasts[:, -1, :horizon], evidence.spreads(law.sizes)[:, -1, :horizon]
    series, steps = np.repeat(np.arange(len(cube)), horizon), np.tile(np.arange(horizon), len(cube))
    columns = {
        "unique_id": cube.panel.ids.gather(series),
        "ds": cube.panel.dates(series, cube.panel.lengths[series] + steps),
        "step": steps + 1,
        "forecast": forecasts.ravel(),
    }
    for level in levels:
        low, high = _bounds(law, forecasts, spreads, evidence.groups[:, -1], cube.floored[:, -1], level)
        name = f"{level:g}".replace(".", "_")
        columns |= {f"lo_{name}": low.ravel(), f"hi_{name}": high.ravel()}
    return pl.DataFrame(columns)


def coverage_tables(sample: Cube, evidence: Evidence, horizon: int, levels: Sequence[float]) -> Tables:
    """The first stretch of origins, at which no error is known yet, is left out."""
    counts = np.zeros((3, len(levels), len(CLASSES), horizon))
    actuals, classes = sample.actuals()[..., :horizon], sample.classes[:, -1]
    for origins, law, spreads in replay(evidence):
        if origins.start == 0:
            continue
        forecasts, actual = evidence.forecasts[:, origins, :horizon], actuals[:, origins]
        groups, floored = evidence.groups[:, origins], sample.floored[:, origins]
        for index, level in enumerate(levels):
            low, high = _bounds(law, forecasts, spreads[..., :horizon], groups, floored, level)
            for kind, marked in enumerate((~np.isnan(actual - forecasts), actual < low, actual > high)):
                np.add.at(counts[kind, index], classes, marked.sum(axis=1, dtype=np.float64))
    level, group, step = np.nonzero(counts[0])
    points, below, above = counts[:, level, group, step]
    by_step = pl.DataFrame(
        {
            "level": np.array(levels)[level],
            "class": pl.Series(CLASSES).gather(group),
            "step": step + 1,
            **{"points": points, "below": below, "above": above},
        }
    ).sort("level", maintain_order=True)
    whole = by_step.group_by("level", maintain_order=True).agg(pl.sum("points", "below", "above"))
    percentages = pl.col("below", "above") * 100 / pl.col("points")
    return {
        name: table.with_columns(percentages).with_columns(coverage=100 - pl.col("below") - pl.col("above"))
        for name, table in (("coverage", whole), ("coverage_by_step", by_step))
    }


def _bounds(
    law: ErrorLaw, forecasts: Floats, spreads: Floats, groups: Ints, floored: Bools, level: float
) -> tuple[Floats, Floats]:
    steps, tail = np.arange(forecasts.shape[-1]), (1 - level / 100) / 2
    low, high = (forecasts + margins(law, groups[..., None], steps, spreads, np.array(p)) for p in (tail, 1 - tail))
    # Most periods of a sparse series sell nothing, so every lower quantile is zero.
    low = np.where(groups[..., None] >= SPARSE, np.minimum(forecasts, 0.0), low)
    return np.maximum(low, np.where(floored, 0.0, -np.inf)[..., None]), high
