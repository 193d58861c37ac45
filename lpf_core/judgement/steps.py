"""The steps that apply the planner's overrides."""

from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np
import polars as pl

from lpf_core.dataflow import Batches, ByGroup, BySeries, TableRows
from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.judgement.placement import Overrides
from lpf_core.judgement.precedence import Conflict, conflict_problems, conflicts_among
from lpf_core.judgement.spreading import spread
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.reconcile.hierarchy import Hierarchy
from lpf_core.tables.problems import problem_rows

_IGNORED = {"past": "that period has passed", "not forecast": "the run forecasts none of its series for that period"}


@dataclass(frozen=True)
class ForecastMatrix:
    """The forecasts before any override by [series, step], after a first column for a last period that is not over."""

    values: Floats
    floored: Bools  # [series]


@dataclass(frozen=True)
class Changes:
    """The forecasts under the overrides, by [series, step], and that of the last period where it is not over."""

    after: Floats
    valued: Bools  # whether a value set it, and not only a factor
    reasons: Ints  # places in `texts`; -1 where there is no override
    texts: pl.Series
    current: Floats  # [series]; NaN where no override is of that period

    def take(self, series: Ints) -> "Changes":
        return Changes(self.after[series], self.valued[series], self.reasons[series], self.texts, self.current[series])


class Spread(NamedTuple):
    changes: BySeries[Changes]
    changed_sums: ByGroup[Floats]  # [group, before or after, step]
    applied_overrides: TableRows
    problems: TableRows


def gather_forecasts(
    demand_forecast: Batches[DemandForecast], sales_end: float
) -> Annotated[ForecastMatrix, "forecast_matrix"]:
    """Set the forecasts of all series side by side, as an override may be of any group of them."""
    values = []
    floored = []
    for part in demand_forecast:
        current = part.last_expected() if sales_end < 0 else np.zeros(len(part.ids))
        values.append(np.column_stack([current, part.before_overrides]))
        floored.append(part.floored.copy())
    return ForecastMatrix(np.concatenate(values), np.concatenate(floored))


def override(forecast_matrix: ForecastMatrix, placed_overrides: Overrides, hierarchy: Hierarchy | None) -> Spread:
    """Change the forecasts so that every override holds, and no other series moves."""
    overrides = placed_overrides
    before = forecast_matrix.values
    floored = forecast_matrix.floored
    conflicts = list[Conflict]()
    after = before.copy()
    valued = np.zeros(before.shape, dtype=np.bool_)
    reasons = np.full(before.shape, -1)
    totals = np.full((2, overrides.rows.height), np.nan)
    for period in np.unique(overrides.periods).tolist():
        chosen = overrides.of_period(period)
        cells = (np.arange(len(before)), (1 + period + overrides.behind).clip(0, before.shape[1] - 1))
        members = overrides.members[chosen]
        values = overrides.values[chosen]
        rows = overrides.applied[chosen]
        totals[0, rows] = members @ before[cells]
        targets = np.where(np.isnan(values), overrides.factors[chosen] * totals[0, rows], values)
        conflicts += conflicts_among(overrides, chosen, targets, floored)
        held = np.flatnonzero(~np.isin(chosen, [conflict.dropped for conflict in conflicts]))
        touched = members[held].sum(axis=0) > 0
        found = spread(members[held], targets[held], before[cells], floored) if len(held) else before[cells]
        after[cells[0][touched], cells[1][touched]] = found[touched]
        totals[1, rows] = members @ found
        # The narrowest override gives a series its reason.
        for place in held[np.argsort(-np.diff(members.indptr)[held], kind="stable")].tolist():
            series = members.indices[members.indptr[place] : members.indptr[place + 1]]
            reasons[series, cells[1][series]] = rows[place]
            valued[series, cells[1][series]] |= not np.isnan(values[place])
    current = np.where(reasons[:, 0] >= 0, after[:, 0], np.nan)
    before, after, valued, reasons = (np.ascontiguousarray(each[:, 1:]) for each in (before, after, valued, reasons))
    ignored = overrides.ignored
    messages = [
        f"Overrides row {row} for {ds} is ignored, as {_IGNORED[status]}."
        for row, ds, status in ignored.select("row", "ds", "status").rows()
    ]
    sums = np.zeros((0, 2, before.shape[1]))
    if hierarchy:
        sums = np.stack([hierarchy.matrix() @ before, hierarchy.matrix() @ after], axis=1)
    dropped = overrides.applied[[conflict.dropped for conflict in conflicts]]
    status = overrides.rows["status"].clone().scatter(np.sort(dropped), "contradicted")
    return Spread(
        changes=Changes(after, valued, reasons, overrides.rows["reason"], current),
        changed_sums=sums,
        applied_overrides=overrides.rows.with_columns(before=totals[0], after=totals[1], status=status),
        problems=[
            problem_rows(ignored["unique_id"], None, "override", messages),
            conflict_problems(overrides, conflicts),
        ],
    )


class Overridden(NamedTuple):
    demand_forecast: DemandForecast
    overridden_forecasts: TableRows


def take_overrides(demand_forecast: DemandForecast, changes: Changes) -> Overridden:
    """Publish the overridden forecasts. Their distribution is scaled with them, and so the stock."""
    horizon = slice(demand_forecast.horizon)
    reasons = changes.reasons[:, horizon].ravel()
    rows = demand_forecast.periods().with_columns(
        before_overrides=demand_forecast.before_overrides[:, horizon].ravel(),
        forecast=changes.after[:, horizon].ravel(),
    )
    rows = rows.filter(reasons >= 0).with_columns(reason=changes.texts.gather(reasons[reasons >= 0]))
    current = changes.current
    if demand_forecast.current is not None:
        current = np.where(np.isnan(current), demand_forecast.current, current)
    return Overridden(replace(demand_forecast.overridden(changes.after, changes.valued), current=current), rows)


def take_overridden_sums(
    demand_forecast: DemandForecast, changed_sums: Floats
) -> Annotated[DemandForecast, "demand_forecast"]:
    """Publish the sums of the series' overridden forecasts."""
    summed = replace(demand_forecast, before_overrides=changed_sums[:, 0])
    return summed.overridden(changed_sums[:, 1], demand_forecast.valued)


def explain_overrides(demand_forecast: DemandForecast) -> Annotated[TableRows, "forecast_parts"]:
    """Set the part of the overrides beside those of the drivers."""
    forecast = demand_forecast.over(demand_forecast.horizon)
    moves = forecast.published[:, -1] - forecast.before_overrides
    return forecast.periods().with_columns(part=pl.lit("overrides"), value=moves.ravel())
