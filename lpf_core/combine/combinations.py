"""Each pool with each combiner, over a cube."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.backtest.cube import Cube
from lpf_core.combine.auto import WeightedMean
from lpf_core.combine.combiner import Operator
from lpf_core.combine.learned_weights import LearnedWeights, learn_series_weights, weights_by_origin
from lpf_core.combine.operators import PanelLp
from lpf_core.combine.pools import pool_rows
from lpf_core.combine.registry import Combination
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.spec.run_spec import RunSpec
from lpf_core.tables.forecasting import CONSTANT_MEMBER
from lpf_core.tables.problems import problem_rows


@dataclass(frozen=True)
class CombinedForecasts:
    """The forecasts of the combinations, and the rows that explain them."""

    forecasts: Floats  # [series, combination, origin, step]
    fitted: Floats  # [combination, value], for the last origin
    untrained: Bools  # [series, combination, origin]
    tables: dict[str, list[pl.DataFrame]]  # parts of pools, weights and problems


def combined_forecasts(
    members: Cube, combinations: Sequence[Combination], auto: WeightedMean, spec: RunSpec
) -> CombinedForecasts:
    """Each combination of `members`, which holds `spec.pooled`. `panel_lp` takes the weights of `auto`."""
    series, _, origins, steps = members.forecasts.shape
    forecasts = np.empty((series, len(combinations), origins, steps))
    fitted = np.empty((len(combinations), len(members.panel.values)))
    untrained = np.zeros(forecasts.shape[:3], dtype=np.bool_)
    if not combinations:
        return CombinedForecasts(forecasts, fitted, untrained, {})
    learned = learn_series_weights(members, combinations, spec)
    # Made contiguous, as the kernels are compiled for one layout.
    cube = np.ascontiguousarray(members.forecasts)
    in_sample = np.ascontiguousarray(members.fitted[-1])
    weight_frames = []
    for column, combination in enumerate(combinations):
        pooled = learned.pools[combination.pool.name][learned.in_force]  # [series, origin, member]
        untrained[:, column] = learned.untrained[combination.name][learned.in_force]
        if isinstance(combination.combiner, PanelLp):
            untrained[:, column] |= auto.untrained
        if isinstance(combination.combiner, Operator):
            forecasts[:, column] = _operate(combination.combiner, cube.transpose(0, 2, 3, 1), pooled[:, :, None])
            fitted[column] = _operate(combination.combiner, in_sample.T, pooled[:, -1].repeat(members.panel.lengths, 0))
            continue
        if combination.name in learned.shares:
            shares, constants, untrained[:, column] = weights_by_origin(members, combination, learned, spec)
        else:
            shares = _given_shares(combination, pooled, auto.weights)
            constants = np.zeros(pooled.shape[:2])
        _weigh_forecasts(cube, shares, constants, column, forecasts)
        _weigh_fitted(in_sample, members.panel.offsets, shares, constants, fitted[column])
        weight_frames += weight_rows(members, combination.name, pooled[:, -1], shares[:, -1], constants[:, -1])
    pools = dict.fromkeys(combination.pool for combination in combinations)
    last = learned.in_force[:, -1]
    tables = {
        "pools": [
            pool_rows(
                members, pool.name, pool.criterion, learned.scores[pool.criterion][last], learned.pools[pool.name][last]
            )
            for pool in pools
        ],
        "weights": weight_frames,
        "problems": _problem_rows(members, learned),
    }
    return CombinedForecasts(forecasts, fitted, untrained, tables)


def _operate(operator: Operator, values: Floats, pooled: Bools) -> Floats:
    """The operator over the pooled members, which lie along the last axis."""
    ordered: Floats = np.full(values.shape, np.inf)
    usable = pooled & ~np.isnan(values)
    np.copyto(ordered, values, where=usable)
    ordered.sort()
    counts = usable.sum(-1).ravel()
    ordered = ordered.reshape(len(counts), values.shape[-1])
    ordered[counts == 0, 0] = np.nan
    return operator.apply(ordered, np.maximum(counts, 1)).reshape(values.shape[:-1])


def _given_shares(combination: Combination, pooled: Bools, panel_weights: Floats) -> Floats:
    """Equal shares, or those of the panel, by [series, origin, member]."""
    shares = pooled.astype(np.float64)
    if isinstance(combination.combiner, PanelLp):
        of_panel = np.where(pooled, panel_weights.transpose(0, 2, 1), 0.0)
        np.copyto(shares, of_panel, where=(of_panel > 0).any(2, keepdims=True))
    totals = shares.sum(2, keepdims=True)
    return shares / np.where(totals > 0, totals, 1.0)


@kernel
def _weigh_forecasts(members: Floats, shares: Floats, constants: Floats, column: int, out: Floats) -> None:
    """The weighted sum of the members' forecasts; NaN where there is no weight at all."""
    for series in range(members.shape[0]):
        for origin in range(members.shape[2]):
            total = out[series, column, origin]
            weighed = constants[series, origin] != 0
            for step in range(len(total)):
                total[step] = constants[series, origin]
            for member in range(members.shape[1]):
                if shares[series, origin, member] != 0:
                    weighed = True
                    for step in range(len(total)):
                        total[step] += shares[series, origin, member] * members[series, member, origin, step]
            for step in range(0 if weighed else len(total)):
                total[step] = np.nan


@kernel
def _weigh_fitted(members: Floats, offsets: Ints, shares: Floats, constants: Floats, out: Floats) -> None:
    """The weighted sum of the members' fitted values, with the weights of the last origin."""
    for series in range(len(offsets) - 1):
        for value in range(offsets[series], offsets[series + 1]):
            total = constants[series, -1]
            weighed = constants[series, -1] != 0
            for member in range(len(members)):
                if shares[series, -1, member] != 0:
                    total = total + shares[series, -1, member] * members[member, value]
                    weighed = True
            out[value] = total if weighed else np.nan


def weight_rows(members: Cube, method: str, pooled: Bools, shares: Floats, constants: Floats) -> list[pl.DataFrame]:
    weights = np.column_stack([shares, constants])
    series, columns = np.nonzero(np.column_stack([pooled & weights.any(1, keepdims=True), constants != 0]))
    rows = {
        "unique_id": members.panel.ids.gather(series),
        "method": pl.Series([method]).new_from_index(0, len(series)),
        "member": pl.Series([*members.methods, CONSTANT_MEMBER]).gather(columns),
        "weight": weights[series, columns],
    }
    return [pl.DataFrame(rows)] if len(series) else []


def _problem_rows(members: Cube, learned: LearnedWeights) -> list[pl.DataFrame]:
    if not learned.declined:
        return []
    series, methods, reasons = zip(*learned.declined, strict=True)
    rows = problem_rows(members.panel.ids.gather(list(series)), None, "declined", reasons)
    return [rows.with_columns(method=pl.Series(methods))]
