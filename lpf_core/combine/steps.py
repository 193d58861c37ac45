"""The steps that learn the weights and combine the forecasts."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, LEARNED, Cube
from lpf_core.backtest.plan import Plan
from lpf_core.backtest.rows import backtest_rows, method_forecast_rows
from lpf_core.combine.auto import averages_among, weight_rows, weighted_mean
from lpf_core.combine.combinations import combined_forecasts
from lpf_core.combine.cost_shift import learn_shifts, with_shift
from lpf_core.combine.panel_lp import PanelWeights, learn_panel_weights
from lpf_core.combine.pools import pool_rows
from lpf_core.combine.published import or_naive, with_chosen
from lpf_core.combine.registry import build_combinations
from lpf_core.numeric.arrays import Floats
from lpf_core.tables.table import Outputs

Parts = dict[str, list[pl.DataFrame]]


@dataclass(frozen=True)
class Weighting:
    """What the sample says about how to form `auto`."""

    panel: PanelWeights
    choices: tuple[str, ...] | None = None  # the method to publish at each origin, if not the learned combination
    shifts: Floats | None = None  # toward the quantile that `under_cost` asks for


def learn_weights(sample: Iterable[Cube], plan: Plan) -> Outputs:
    """Learn the models' weights for each class of series."""
    weights = learn_panel_weights(
        Cube.concat(_pooled(part.first_steps(), plan) for part in sample), averages_among(plan.pooled)
    )
    named = plan.settings.published_method
    return {
        "weighting": Weighting(weights, (named,) * (plan.schedule.origins + 1) if named and named != AUTO else None)
    }


def has_unequal_costs(plan: Plan) -> bool:
    return plan.settings.under_cost not in (None, 1)


def learn_cost_shift(sample: Iterable[Cube], weighting: Weighting, plan: Plan) -> Outputs:
    """Learn how far `under_cost` moves the published forecast."""
    published = Cube.concat(_with_auto(part.first_steps(), weighting, plan)[0].select([AUTO]) for part in sample)
    return {"weighting": replace(weighting, shifts=learn_shifts(published, plan.settings.under_cost or 1.0))}


def combine(cube: Cube, weighting: Weighting, plan: Plan) -> Outputs:
    """Add each combination, and `auto`, to the cube."""
    cube, parts = _with_auto(cube, weighting, plan)
    return {"cube": cube.in_hindsight(), "shares": parts.pop("weights"), **parts}


def record_forecasts(cube: Cube, shares: list[pl.DataFrame], outside: pl.DataFrame | None, plan: Plan) -> Outputs:
    """Keep each method's forecasts and weight, and the backtest."""
    kept = cube if plan.settings.keep_backtests == "all" else cube.select([AUTO])
    outputs = {}
    if outside is not None:
        left = outside.group_by("unique_id").agg(left=1 - pl.sum("weight"))
        scaled = pl.col("weight") * pl.when(method=AUTO).then(pl.col("left").fill_null(1.0)).otherwise(1.0)
        shares = [
            rows.join(left, on="unique_id", how="left", maintain_order="left").with_columns(scaled) for rows in shares
        ]
        shares.append(outside.with_columns(method=pl.lit(AUTO)))
        outputs["pools"] = outside.with_columns(
            pool=pl.lit(AUTO), criterion=pl.lit("inverse_weight"), included=pl.col("weight") > 0,
            criterion_value=pl.when(pl.col("weight") > 0).then(1 / pl.col("weight")),
            reason=pl.when(weight=0).then(pl.lit("ranked out")),
        )  # fmt: skip
    return {
        "method_forecasts": method_forecast_rows(cube, plan.horizon),
        "backtests": [backtest_rows(kept, plan.horizon)] if plan.schedule.origins else [],
        "weights": shares,
        **outputs,
    }


def with_combinations(cube: Cube, weighting: Weighting, name: str, plan: Plan) -> tuple[Cube, Parts]:
    """The cube with each combination of a pool, and with the learned combination under this name."""
    members = _pooled(cube, plan)
    combinations = build_combinations(plan.settings, plan.pooled)
    learned = weighted_mean(members, plan.pooled, weighting.panel)
    combined = combined_forecasts(members, combinations, learned, plan)
    forecasts, fitted, fallbacks = or_naive(cube, learned.forecasts, learned.fitted)
    parts = dict(combined.tables)
    parts["weights"] = [weight_rows(members, learned, name), *parts.get("weights", [])]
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
    return cube, parts


def _with_auto(cube: Cube, weighting: Weighting, plan: Plan) -> tuple[Cube, Parts]:
    cube, parts = with_combinations(cube, weighting, LEARNED if weighting.choices else AUTO, plan)
    if weighting.choices:
        cube, weights = with_chosen(cube, weighting.choices)
        parts["weights"].append(weights)
    if weighting.shifts is not None:
        cube, constants = with_shift(cube, weighting.shifts)
        parts["weights"].append(constants)
    return cube, parts


def _pooled(cube: Cube, plan: Plan) -> Cube:
    return cube.select([member.name for member in plan.pooled])
