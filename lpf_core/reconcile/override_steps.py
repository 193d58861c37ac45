"""The steps that apply the planner's overrides."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.backtest.changes import Changes
from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.backtest.plan import Plan
from lpf_core.errors import InputError
from lpf_core.numeric.arrays import Bools, Floats, ratio
from lpf_core.reconcile.hierarchy import Hierarchy
from lpf_core.reconcile.overrides import Overrides
from lpf_core.reconcile.spreading import contradiction, spread
from lpf_core.tables.problems import problem_rows
from lpf_core.tables.table import Outputs

_LARGEST_FACTOR = 10.0  # by which an override widens an interval
_IGNORED = {"past": "that period has passed", "not forecast": "the run forecasts none of its series for that period"}


def has_overrides(plan: Plan) -> bool:
    return plan.has_overrides


def collect_forecasts(cube: Cube) -> Outputs:
    """Hand on the published forecasts, for the overrides to change."""
    return {"latest": (cube.of(AUTO)[:, -1].copy(), cube.floored[:, -1].copy())}


def override(
    latest: Iterable[tuple[Floats, Bools]], overrides: Overrides, hierarchy: Hierarchy | None, plan: Plan
) -> Outputs:
    """Change the forecasts so that every override holds, and no other series moves."""
    parts, floors = zip(*latest, strict=True)
    before = np.concatenate(parts)
    floored = np.concatenate(floors)
    after = before.copy()
    valued = np.zeros(before.shape, dtype=np.bool_)
    reasons = np.full(before.shape, -1)
    totals = np.full((2, overrides.rows.height), np.nan)
    for period in np.unique(overrides.periods).tolist():
        chosen = overrides.of_period(period)
        cells = (np.arange(len(before)), (period + overrides.behind).clip(0, before.shape[1] - 1))
        members = overrides.members[chosen]
        values = overrides.values[chosen]
        rows = overrides.applied[chosen]
        totals[0, rows] = members @ before[cells]
        targets = np.where(np.isnan(values), overrides.factors[chosen] * totals[0, rows], values)
        if len(clash := contradiction(members, targets, floored)):
            raise InputError(overrides.refusal(chosen[clash]))
        touched = members.sum(axis=0) > 0
        found = spread(members, targets, before[cells], floored)
        after[cells[0][touched], cells[1][touched]] = found[touched]
        totals[1, rows] = members @ found
        # The narrowest override gives a series its reason.
        for place in np.argsort(-np.diff(members.indptr), kind="stable").tolist():
            series = members.indices[members.indptr[place] : members.indptr[place + 1]]
            reasons[series, cells[1][series]] = rows[place]
            valued[series, cells[1][series]] |= not np.isnan(values[place])
    texts = overrides.rows["reason"]
    ends = np.cumsum([len(part) for part in parts])
    batches = [slice(end - len(part), end) for end, part in zip(ends, parts, strict=True)]
    ignored = overrides.rows.filter(pl.col("status") != "applied")
    messages = [
        f"Overrides row {row} for {ds} is ignored, as {_IGNORED[status]}."
        for row, ds, status in ignored.select("row", "ds", "status").rows()
    ]
    return {
        "changes": [Changes(before[rows], after[rows], valued[rows], reasons[rows], texts) for rows in batches],
        "group_changes": _of_groups(before, after, hierarchy, plan),
        "applied_overrides": overrides.rows.with_columns(before=totals[0], after=totals[1]),
        "problems": problem_rows(ignored["unique_id"], None, "override", messages),
    }


def take_overrides(cube: Cube, changes: Changes, plan: Plan) -> Outputs:
    """Publish the overridden forecasts. Their distribution is scaled with them, and so the stock."""
    series, steps = np.nonzero(changes.reasons[:, : plan.horizon] >= 0)
    rows = {
        "unique_id": cube.panel.ids.gather(series),
        "ds": cube.panel.dates(series, cube.panel.lengths[series] + steps),
        "reason": changes.texts.gather(changes.reasons[series, steps]),
        "before_overrides": changes.before[series, steps],
        "forecast": changes.after[series, steps],
    }
    return {"cube": _with_changes(cube, changes), "overridden_forecasts": pl.DataFrame(rows)}


def take_overridden_sums(cube: Cube, changes: Changes) -> Outputs:
    """Publish the sums of the series' overridden forecasts."""
    return {"cube": _with_changes(cube, changes)}


def _with_changes(cube: Cube, changes: Changes) -> Cube:
    forecasts = cube.forecasts.copy()
    factors = cube.factors.copy()
    moved = changes.after != changes.before
    ratios = np.where(moved, np.nan_to_num(ratio(changes.after, changes.before), nan=1.0), 1.0)
    ratios = np.where(ratios < 0, 1.0, np.minimum(ratios, _LARGEST_FACTOR))
    forecasts[:, cube.methods.index(AUTO), -1] = changes.after
    factors[:, -1] = np.where(moved & cube.closed[:, -1], 1.0, factors[:, -1] * ratios)
    deciles = cube.deciles.copy()
    deciles[:, -1:] *= ratios[:, None, :, None]
    return replace(cube, forecasts=forecasts, factors=factors, deciles=deciles)


def _of_groups(before: Floats, after: Floats, hierarchy: Hierarchy | None, plan: Plan) -> list[Changes | None]:
    if hierarchy is None:
        return [None] * len(plan.batches)
    size = -(-hierarchy.groups.height // len(plan.batches))
    matrix = hierarchy.matrix()
    sums = [np.split(matrix @ each, size * np.arange(1, len(plan.batches))) for each in (before, after)]
    return [Changes.of_sums(old, new) if len(old) else None for old, new in zip(*sums, strict=True)]
