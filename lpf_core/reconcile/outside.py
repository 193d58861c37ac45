"""Outside forecasts, such as a sales team's: checked, set beside the models', and weighted by their record."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.backtest.plan import Plan
from lpf_core.backtest.schedule import complete_at
from lpf_core.combine.panel_lp import draw, learning_origins
from lpf_core.ingest.extra_columns import place_in
from lpf_core.ingest.side_tables import SideTable
from lpf_core.lp.engine import solve
from lpf_core.lp.program import Bias, Constraints, Program
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.classes import INTERMITTENT
from lpf_core.panel.panel import Panel
from lpf_core.tables.table import Outputs

COLUMNS = ("source", "unique_id", "cutoff", "ds", "forecast")
_MOST_SOURCES = 10
_HALF_CREDIBILITY = 12.0  # periods of single series that a source has forecast and that have passed
_BIAS_PRICE = 2.0  # where most of those are of slow movers, whose least absolute error is a forecast of nothing


def check_outside(given: Any, panel: Panel, taken: Iterable[str]) -> pl.DataFrame:
    """The rows, with `cutoff` and `ds` as positions in their series. `taken` are the names of the run's methods."""
    table = SideTable.of(given, "outside forecasts", COLUMNS, ())
    table = table.filter(table.numbers("forecast").is_not_null())
    sources = table.text("source").str.strip_chars().replace("", None)
    ids = table.series(panel.ids)
    table.refuse(sources.is_null(), "source is empty. Say whose forecast it is.")
    table.refuse(sources.is_in(list(taken)), "the name '" + sources + "' is taken by a method. Choose another.")
    table.refuse(sources.rank("dense") > _MOST_SOURCES, f"there are more than {_MOST_SOURCES} sources. Merge some.")
    rows = pl.DataFrame([sources, ids, table.numbers("forecast")])
    for name in ("cutoff", "ds"):
        dated = pl.DataFrame({"unique_id": ids, "ds": table.dates(name, panel.calendar)})
        rows = rows.with_columns(pl.Series(name, place_in(panel, dated)[1]))
    table.refuse(rows["ds"] <= rows["cutoff"], "ds is not after cutoff, the last period that the source could see.")
    keys = rows.select(pl.struct("source", "unique_id", "cutoff", "ds").is_first_distinct()).to_series()
    table.refuse(~keys, "an earlier row has the same source, series, cutoff and period. Keep one.")
    return rows.sort("unique_id", "source", "cutoff", "ds")


def has_outside(plan: Plan) -> bool:
    return bool(plan.outside_sources)


def add_outside(cube: Cube, rows: pl.DataFrame, plan: Plan) -> Outputs:
    """Add each source to the cube. At each origin it has its latest forecast of a period, where it gave one."""
    origins = plan.schedule.origins
    steps = plan.schedule.steps
    sources = plan.outside_sources
    series = rows["unique_id"].cast(pl.Enum(cube.panel.ids)).to_physical().to_numpy().astype(np.int64)
    columns = rows["source"].cast(pl.Enum(sources)).to_physical().to_numpy()
    first = cube.panel.lengths[series] - origins
    made = (rows["cutoff"].to_numpy() + 1 - first).clip(0, origins)
    periods = rows["ds"].to_numpy() - first
    kept = (periods >= 0) & (periods < origins + steps)
    table = np.full((len(cube), len(sources), origins + 1, origins + steps), np.nan)
    cells = np.ravel_multi_index(tuple(each[kept] for each in (series, columns, made, periods)), table.shape)
    latest = len(cells) - 1 - np.unique(cells[::-1], return_index=True)[1]
    table.ravel()[cells[latest]] = rows["forecast"].to_numpy()[kept][latest]
    for origin in range(1, origins + 1):
        table[:, :, origin] = np.where(np.isnan(table[:, :, origin]), table[:, :, origin - 1], table[:, :, origin])
    forecasts = table[:, :, np.arange(origins + 1)[:, None], np.add.outer(np.arange(origins + 1), np.arange(steps))]
    forecasts = np.where(np.isnan(cube.of(AUTO))[:, None], np.nan, forecasts)
    owners, names, ahead = np.nonzero(~np.isnan(forecasts[:, :, -1, : plan.horizon]))
    present = {
        "unique_id": cube.panel.ids.gather(owners),
        "source": pl.Series(sources).gather(names),
        "ds": cube.panel.dates(owners, cube.panel.lengths[owners] + ahead),
        "forecast": forecasts[owners, names, -1, ahead],
    }
    fitted = np.full((len(sources), len(cube.panel.values)), np.nan)
    untrained = np.zeros(forecasts.shape[:3], np.bool_)
    return {
        "cube": cube.with_methods(sources, forecasts, fitted, untrained),
        "outside_forecasts": pl.DataFrame(present),
    }


def learn_outside_weights(sample: Iterable[Cube], plan: Plan) -> Outputs:
    """Learn each source's weight beside the models' combination, from where it has a record."""
    cube = Cube.concat(part.select([AUTO, *plan.outside_sources]).first_steps() for part in sample)
    auto = cube.of(AUTO)
    count = len(plan.outside_sources)
    gaps = np.moveaxis(cube.forecasts[:, 1:], 1, -1) - auto[..., None]
    errors = cube.actuals() - auto
    covered = ~np.isnan(gaps + errors[..., None]) & (cube.scales > 0)[..., None, None]
    convex = (Constraints.bounds(np.zeros(count), np.inf), Constraints(np.ones((1, count)), upper=1.0))
    weights = np.zeros((plan.schedule.origins + 1, count))
    for origin in learning_origins(plan.schedule):
        known = covered & complete_at(origin, *errors.shape[1:])[..., None]
        series, made, steps = points = draw(known.sum(axis=-1) > 0)
        if len(series):
            scales = np.abs(auto[points]) + cube.scales[series, made]
            bias = Bias(weight=_BIAS_PRICE) if (cube.classes[series, made] == INTERMITTENT).mean() > 0.5 else None
            found = solve(
                Program(
                    np.nan_to_num(gaps[points]) / scales[:, None],
                    errors[points] / scales,
                    constraints=convex,
                    bias=bias,
                )
            )
            periods = np.array(
                [len(np.unique((series * len(weights) + made + steps)[each])) for each in known[points].T]
            )
            weights[origin:] = np.nan_to_num(found.coefficients).clip(0) * periods / (periods + _HALF_CREDIBILITY)
    return {"outside_weights": weights}


def weigh_outside(cube: Cube, weights: Floats, plan: Plan) -> Outputs:
    """Move `auto` toward each source by its weight, in the periods that the source covers."""
    auto = cube.of(AUTO)
    sources = cube.select(plan.outside_sources).forecasts
    moves = sum(np.nan_to_num(sources[:, place] - auto) * each[:, None] for place, each in enumerate(weights.T))
    series, columns = np.nonzero(~np.isnan(sources[:, :, -1, : plan.horizon]).all(axis=-1))
    rows = pl.DataFrame(
        {
            "unique_id": cube.panel.ids.gather(series),
            "member": pl.Series(plan.outside_sources).gather(columns),
            "weight": weights[-1, columns],
        }
    )
    return {"cube": cube.with_forecasts_of(AUTO, auto + moves), "outside_shares": rows}
