"""Outside forecasts, such as a sales team's: checked, set beside the models', and weighted by their record."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, Cube, ForecastStage
from lpf_core.combine.panel_lp import draw, learning_origins
from lpf_core.dataflow import Sample, TableRows
from lpf_core.ingest.extra_columns import place_in
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.report import in_figures, quoted
from lpf_core.lp.engine import solve
from lpf_core.lp.program import Bias, Constraints, Program
from lpf_core.numeric.arrays import Floats, ratio
from lpf_core.panel.classes import INTERMITTENT
from lpf_core.panel.gaps import actual_values
from lpf_core.panel.panel import Panel
from lpf_core.spec.run_spec import RunSpec
from lpf_core.spec.schedule import complete_at
from lpf_core.tables.problems import DOUBTFUL

_MOST_SOURCES = 10
_LEAST_ERROR = 0.01  # of the models' own, that the best sources leave
_FAR = 3.0  # times the largest or the smallest value of a series
_HALF_CREDIBILITY = 12.0  # periods of single series that a source has forecast and that have passed
_BIAS_PRICE = 2.0  # where most of those are of slow movers, whose least absolute error is a forecast of nothing


def check_outside(table: GivenTable, panel: Panel, taken: Iterable[str]) -> pl.DataFrame:
    """The rows, with `cutoff` and `ds` as positions in their series. `taken` are the names of the run's methods."""
    sources = table["source"]
    ids = table["unique_id"]
    table.refuse(sources.is_in(list(taken)), "the name '" + sources + "' is taken by a method. Choose another.")
    table.refuse(sources.rank("dense") > _MOST_SOURCES, f"there are more than {_MOST_SOURCES} sources. Merge some.")
    rows = pl.DataFrame([sources, ids, table["forecast"]])
    for name in ("cutoff", "ds"):
        dated = pl.DataFrame({"unique_id": ids, "ds": table[name]})
        rows = rows.with_columns(pl.Series(name, place_in(panel, dated)[1]))
    table.refuse(rows["ds"] <= rows["cutoff"], "ds is not after cutoff, the last period that the source could see.")
    keys = rows.select(pl.struct("source", "unique_id", "cutoff", "ds").is_first_distinct()).to_series()
    table.refuse(~keys, "an earlier row has the same source, series, cutoff and period. Keep one.")
    _warn_of_far_forecasts(table, panel)
    return rows.sort("unique_id", "source", "cutoff", "ds")


def _warn_of_far_forecasts(table: GivenTable, panel: Panel) -> None:
    """One warning for each source and series with a forecast in another unit, or with a slip of the finger."""
    series = place_in(panel, table.frame)[0]
    values = actual_values(panel)
    least, most = (pl.Series(each.reduceat(values, panel.offsets[:-1])[series]) for each in (np.fmin, np.fmax))
    forecasts = table["forecast"]
    is_far = (forecasts > _FAR * most.abs().clip(1)) | (forecasts < (least / _FAR).zip_with(least > 0, _FAR * least))
    is_far &= table.frame.select(pl.struct("source", "unique_id", is_far.alias("far")).is_first_distinct()).to_series()
    message = (
        "the forecast " + in_figures(forecasts) + " for " + quoted(table["unique_id"]) + " lies far beyond the "
        + in_figures(least) + " to " + in_figures(most) + " of its history. Check its unit."
    )  # fmt: skip
    table.warn(DOUBTFUL, is_far, message)


class WithSources(NamedTuple):
    cube: Cube
    outside_forecasts: TableRows


def add_outside(cube: Cube, source_forecasts: pl.DataFrame, spec: RunSpec) -> WithSources:
    """Add each source to the cube. At each origin it has its latest forecast of a period, where it gave one."""
    rows = source_forecasts
    origins = spec.schedule.origins
    steps = spec.schedule.steps
    sources = spec.outside_sources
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
    owners, names, ahead = np.nonzero(~np.isnan(forecasts[:, :, -1, : spec.horizon]))
    present = {
        "unique_id": cube.panel.ids.gather(owners),
        "source": pl.Series(sources).gather(names),
        "ds": cube.panel.dates(owners, cube.panel.lengths[owners] + ahead),
        "forecast": forecasts[owners, names, -1, ahead],
    }
    fitted = np.full((len(sources), len(cube.panel.values)), np.nan)
    untrained = np.zeros(forecasts.shape[:3], np.bool_)
    return WithSources(cube.with_methods(sources, forecasts, fitted, untrained), pl.DataFrame(present))


class Records(NamedTuple):
    outside_weights: Floats  # [origin, source]
    outside_gains: Floats  # the same; the share of the error that the source takes away where it covers a period


def learn_outside_weights(cube: Sample[Cube], spec: RunSpec) -> Records:
    """Learn each source's weight beside the models' combination, from where it has a record."""
    sample = Cube.concat(part.select([AUTO, *spec.outside_sources]).first_steps() for part in cube)
    auto = sample.of(AUTO)
    count = len(spec.outside_sources)
    gaps = np.moveaxis(sample.forecasts[:, 1:], 1, -1) - auto[..., None]
    errors = sample.actuals() - auto
    covered = ~np.isnan(gaps + errors[..., None]) & (sample.scales > 0)[..., None, None]
    convex = (Constraints.bounds(np.zeros(count), np.inf), Constraints(np.ones((1, count)), upper=1.0))
    weights = np.zeros((spec.schedule.origins + 1, count))
    gains = np.zeros(weights.shape)
    for origin in learning_origins(spec.schedule):
        known = covered & complete_at(origin, *errors.shape[1:])[..., None]
        points = draw(known.sum(axis=-1) > 0)
        series, made, steps = points
        if len(series):
            scales = np.abs(auto[points]) + sample.scales[series, made]
            bias = Bias(weight=_BIAS_PRICE) if (sample.classes[series, made] == INTERMITTENT).mean() > 0.5 else None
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
            before = errors[points][:, None] / scales[:, None] * known[points]
            after = before - np.nan_to_num(gaps[points]) / scales[:, None] * known[points] * weights[origin]
            gains[origin:] = np.nan_to_num(1 - ratio(np.abs(after).sum(axis=0), np.abs(before).sum(axis=0))).clip(0)
    return Records(weights, gains)


class Weighed(NamedTuple):
    cube: Cube
    source_weights: pl.DataFrame


def weigh_outside(cube: Cube, outside_weights: Floats, outside_gains: Floats, spec: RunSpec) -> Weighed:
    """Move `auto` toward each source by its weight, in the periods that the source covers."""
    auto = cube.of(AUTO)
    sources = cube.select(spec.outside_sources).forecasts
    moves = sum(np.nan_to_num(sources[:, place] - auto) * each[:, None] for place, each in enumerate(outside_weights.T))
    series, columns = np.nonzero(~np.isnan(sources[:, :, -1, : spec.horizon]).all(axis=-1))
    rows = pl.DataFrame(
        {
            "unique_id": cube.panel.ids.gather(series),
            "member": pl.Series(spec.outside_sources).gather(columns),
            "weight": outside_weights[-1, columns],
        }
    )
    published = cube.bounded((auto + moves)[:, None])[:, 0]
    # A good record says nothing of the periods that a source leaves out, so only the others get narrower intervals.
    gains = np.einsum("nsoh,os->noh", ~np.isnan(sources), outside_gains)
    cube = replace(cube, error_factors=np.maximum(1 - gains, _LEAST_ERROR))
    return Weighed(cube.at_stage(ForecastStage.WITH_OUTSIDE, published), rows)
