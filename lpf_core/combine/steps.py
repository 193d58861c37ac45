"""The steps that learn the weights and combine the forecasts."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import Annotated, NamedTuple

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, LEARNED, Cube, ForecastStage
from lpf_core.backtest.rows import backtest_rows, method_forecast_rows
from lpf_core.backtest.stored_estimates import PastOrigins, StoredEstimates
from lpf_core.combine.auto import averages_among, weighted_mean
from lpf_core.combine.combinations import combined_forecasts, weight_rows
from lpf_core.combine.cost_shift import learn_shifts, with_shift
from lpf_core.combine.panel_lp import PanelWeights, learn_panel_weights
from lpf_core.combine.pools import pool_rows
from lpf_core.combine.published import or_naive, with_chosen
from lpf_core.combine.registry import build_combinations
from lpf_core.dataflow import Sample, TableRows
from lpf_core.numeric.arrays import Floats
from lpf_core.spec.run_spec import RunSpec

Parts = dict[str, list[pl.DataFrame]]


@dataclass(frozen=True)
class Weighting:
    """The weights of the learned combination, and what else forms `auto`."""

    panel: PanelWeights
    choices: tuple[str, ...] | None = None  # the method to publish at each origin, if not the learned combination
    shifts: Floats | None = None  # toward the quantile that `under_cost` asks for


def learn_weights(cube: Sample[Cube], spec: RunSpec) -> Annotated[Weighting, "weighting"]:
    """Learn the models' weights for each class of series."""
    if len(spec.pooled) == 1:  # there is nothing to weigh, and any part will do
        cube = islice(filter(len, cube), 1)
    sample = Cube.concat(_pooled(part.first_steps(), spec) for part in cube)
    weights = learn_panel_weights(sample, averages_among(spec.pooled))
    named = spec.settings.published_method
    if named and named != AUTO:
        return Weighting(weights, choices=(named,) * (spec.schedule.origins + 1))
    return Weighting(weights)


def has_unequal_costs(spec: RunSpec) -> bool:
    return spec.settings.under_cost not in (None, 1)


def learn_cost_shift(cube: Sample[Cube], weighting: Weighting, spec: RunSpec) -> Annotated[Weighting, "weighting"]:
    """Learn how far `under_cost` moves the published forecast."""
    published = Cube.concat(_with_auto(part.first_steps(), weighting, spec).cube.select([AUTO]) for part in cube)
    return replace(weighting, shifts=learn_shifts(published, spec.settings.under_cost or 1.0))


class Combined(NamedTuple):
    cube: Cube
    member_weights: list[pl.DataFrame]  # rows of `weights`, before outside forecasts take their share
    past_origins: list[PastOrigins]
    pools: TableRows
    problems: TableRows


def combine(cube: Cube, weighting: Weighting, stored_estimates: StoredEstimates | None, spec: RunSpec) -> Combined:
    """Add each combination, and `auto`, to the cube."""
    cube, parts, errors = _with_auto(cube, weighting, spec, stored_estimates)
    past = [PastOrigins.of(cube, errors)] if spec.stores_estimates else []
    if weighting.shifts is not None:
        cube, constants = with_shift(cube, weighting.shifts)
        parts["weights"].append(constants)
    return Combined(cube.in_hindsight(), parts["weights"], past, parts.get("pools", []), parts["problems"])


class Records(NamedTuple):
    method_forecasts: TableRows
    weights: TableRows
    pools: TableRows


def record_forecasts(
    cube: Cube, member_weights: list[pl.DataFrame], source_weights: pl.DataFrame | None, spec: RunSpec
) -> Records:
    """Keep the forecasts and the weight of each method that went into `auto`."""
    others = cube.select([method for method in cube.methods if method != AUTO])
    records = Records(
        method_forecasts=method_forecast_rows(others, spec.horizon),
        weights=member_weights,
        pools=[],
    )
    if source_weights is None:
        return records
    return records._replace(weights=_with_sources(member_weights, source_weights), pools=_source_pools(source_weights))


def record_backtest(cube: Cube, spec: RunSpec) -> Annotated[TableRows, "backtests"]:
    """Keep the forecasts from the past origins, beside their actuals."""
    return backtest_rows(cube if spec.settings.keep_backtests == "all" else cube.select([AUTO]), spec.horizon)


def _with_sources(member_weights: list[pl.DataFrame], source_weights: pl.DataFrame) -> list[pl.DataFrame]:
    """The weights of `auto`, with the members sharing what the outside sources leave."""
    left = source_weights.group_by("unique_id").agg(left=1 - pl.sum("weight"))
    scaled = pl.col("weight") * pl.when(method=AUTO).then(pl.col("left").fill_null(1.0)).otherwise(1.0)
    joined = (rows.join(left, on="unique_id", how="left", maintain_order="left") for rows in member_weights)
    return [*(rows.with_columns(scaled) for rows in joined), source_weights.with_columns(method=pl.lit(AUTO))]


def _source_pools(source_weights: pl.DataFrame) -> pl.DataFrame:
    return source_weights.with_columns(
        pool=pl.lit(AUTO),
        criterion=pl.lit("inverse_weight"),
        included=pl.col("weight") > 0,
        criterion_value=pl.when(pl.col("weight") > 0).then(1 / pl.col("weight")),
        reason=pl.when(weight=0).then(pl.lit("ranked out")),
    )


class Combinations(NamedTuple):
    cube: Cube
    parts: Parts
    relative_errors: Floats


def with_combinations(
    cube: Cube, weighting: Weighting, name: str, spec: RunSpec, stored: StoredEstimates | None = None
) -> Combinations:
    """The cube with each combination of a pool, and with the learned combination under this name.

    An update has no backtest of the members, from which the other combinations could learn.
    """
    members = _pooled(cube, spec)
    combinations = [] if stored else build_combinations(spec.settings, spec.pooled)
    learned = weighted_mean(members, spec.pooled, weighting.panel, stored)
    combined = combined_forecasts(members, combinations, learned, spec)
    forecasts, fitted, fallbacks = or_naive(cube, learned.forecasts, learned.fitted)
    parts = dict(combined.tables)
    present = ~np.isnan(members.forecasts[:, :, -1, 0])
    weights = weight_rows(members, name, present, learned.weights[..., -1], np.zeros(len(members)))
    parts["weights"] = [*weights, *parts.get("weights", [])]
    if len(members.methods) > 1:
        pool = pool_rows(members, name, "inverse_weight", learned.scores[..., -1], learned.weights[..., -1] > 0)
        parts["pools"] = [pool, *parts.get("pools", [])]
    parts["problems"] = [fallbacks, *parts.get("problems", [])]
    cube = cube.with_methods(
        [*(combination.name for combination in combinations), name],
        np.concatenate([combined.forecasts, forecasts[:, None]], axis=1),
        np.concatenate([combined.fitted, fitted[None]]),
        np.concatenate([combined.untrained, learned.untrained[:, None]], axis=1),
    )
    return Combinations(cube, parts, learned.relative_errors)


def _with_auto(cube: Cube, weighting: Weighting, spec: RunSpec, stored: StoredEstimates | None = None) -> Combinations:
    cube, parts, errors = with_combinations(cube, weighting, LEARNED if weighting.choices else AUTO, spec, stored)
    if weighting.choices:
        cube, weights = with_chosen(cube, weighting.choices)
        parts["weights"].append(weights)
    if stored:
        cube = stored.with_past_origins(cube)
    return Combinations(replace(cube, stages=(ForecastStage.COMBINED,)), parts, errors)


def _pooled(cube: Cube, spec: RunSpec) -> Cube:
    return cube.select([member.name for member in spec.pooled])
