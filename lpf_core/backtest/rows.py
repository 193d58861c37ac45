"""A cube as rows."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.panel.classes import CLASSES
from lpf_core.panel.panel import Panel


def series_rows(cube: Cube, spans: pl.DataFrame, keys: pl.DataFrame) -> pl.DataFrame:
    spans = spans.sort("unique_id")
    series = np.arange(len(cube))
    own = {
        "class": pl.Series(CLASSES)[cube.classes[:, -1]],
        "first_ds": cube.panel.dates(series, np.zeros_like(series)),
        "last_ds": cube.panel.dates(series, spans["length"].to_numpy() - 1),
        **spans.select("length", "gaps_filled", "stale").to_dict(),
    }
    for name in ("first_ds", "last_ds"):
        own[name] = own[name].set(spans["length"] == 0, None)
    own["class"] = own["class"].set(spans["length"] == 0, "new")
    # SQL ignores the case of a column's name.
    clashes = {name: f"{name}_key" for name in keys.columns if name.lower() in {*own, "run_id"}}
    return keys.sort("unique_id").rename(clashes).hstack(pl.DataFrame(own))


def period_rows(panel: Panel, steps: int) -> pl.DataFrame:
    """`unique_id`, `ds` and `step` of each series' next periods, series by series."""
    series, ahead = np.divmod(np.arange(len(panel) * steps), steps)
    dates = panel.dates(series, panel.lengths[series] + ahead)
    return pl.DataFrame({"unique_id": panel.ids[series], "ds": dates, "step": ahead + 1})


def method_forecast_rows(cube: Cube, horizon: int) -> pl.DataFrame:
    forecasts = cube.forecasts[:, :, -1, :horizon]
    series, methods, steps = np.nonzero(~np.isnan(forecasts))
    return pl.DataFrame(
        {
            "unique_id": cube.panel.ids[series],
            "method": pl.Series(cube.methods, dtype=pl.String)[methods],
            "ds": _dates_from(cube, 0, horizon)[series * horizon + steps],
            "step": steps + 1,
            "forecast": forecasts[series, methods, steps],
        }
    )


def backtest_rows(cube: Cube, horizon: int) -> pl.DataFrame:
    forecasts = cube.forecasts[..., :horizon]
    actuals = cube.scored_actuals()[..., :horizon]
    series, methods, origins, steps = np.nonzero(~np.isnan(forecasts) & ~np.isnan(actuals)[:, None])
    span = cube.schedule.origins + 1
    dates = _dates_from(cube, -span, span)
    return pl.DataFrame(
        {
            "unique_id": cube.panel.ids[series],
            "method": pl.Series(cube.methods)[methods],
            "cutoff": dates[series * span + origins],
            "ds": dates[series * span + origins + steps + 1],
            "step": steps + 1,
            "y": actuals[series, origins, steps],
            "forecast": forecasts[series, methods, origins, steps],
        }
    )


def without_methods_of(rows: pl.DataFrame, ids: Sequence[str]) -> pl.DataFrame:
    """A result's rows, less those of methods for some series without sales. Their published forecasts stay."""
    names = [name for name in ("method", "pool") if name in rows.columns]
    if not names or "unique_id" not in rows.columns:
        return rows
    is_published = (pl.col(names[0]) == AUTO) & ("ds" in rows.columns)
    return rows.filter(
        ~(pl.col("unique_id").is_in(ids) & pl.col(names[0]).is_not_null() & ~is_published).fill_null(False)
    )


def _dates_from(cube: Cube, first: int, count: int) -> pl.Series:
    """`count` dates for each series, where 0 is the period after its end. Each is worked out once."""
    positions = cube.panel.lengths[:, None] + np.arange(first, first + count)
    return cube.panel.dates(np.repeat(np.arange(len(cube)), count), positions.ravel().clip(0))
