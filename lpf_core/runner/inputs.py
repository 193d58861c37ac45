"""All that a run is given, checked before its first step."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, LEARNED
from lpf_core.backtest.plan import Plan
from lpf_core.combine.registry import build_combinations
from lpf_core.drivers.inputs import check_drivers
from lpf_core.errors import InputError
from lpf_core.ingest.batches import BATCH_INPUTS, split
from lpf_core.ingest.series_ends import periods_behind
from lpf_core.ingest.to_panel import Ingested
from lpf_core.inventory.items import check_items
from lpf_core.inventory.open_orders import check_arrivals
from lpf_core.inventory.service_targets import ServiceTargets
from lpf_core.numeric.arrays import Bools, Ints
from lpf_core.panel.sample import in_sample
from lpf_core.reconcile.group_series import group_drivers, group_panel
from lpf_core.reconcile.hierarchy import Hierarchy, hierarchy_of, member_rows, periods_to_the_end
from lpf_core.reconcile.outside import check_outside
from lpf_core.reconcile.overrides import Overrides, check_overrides
from lpf_core.reconcile.steps import UNRECONCILED
from lpf_core.runner.groups import OF_GROUPS
from lpf_core.runner.planning import make_plan, plan_for_groups
from lpf_core.settings import Settings
from lpf_core.tables.table import Outputs

RUN_INPUTS = ("plan", "group_plan", "hierarchy", "overrides")  # those that are not cut into batches
UNLEARNED = ("profiles", "group_profiles", "ordering")  # None in a run that leaves out the step that learns them


@dataclass(frozen=True)
class Inputs:
    """The series and the plan of a run. `by_series` has further inputs of the steps, each to be cut into batches."""

    ingested: Ingested
    plan: Plan
    by_series: Mapping[str, Any] = field(default_factory=dict)
    problems: tuple[pl.DataFrame, ...] = ()
    notes: tuple[str, ...] = ()
    hierarchy: Hierarchy | None = None
    groups: "Inputs | None" = None
    overrides: Overrides | None = None

    @property
    def group_plan(self) -> Plan | None:
        return self.groups.plan if self.groups else None

    @property
    def lengths(self) -> Ints:
        """The periods of each series up to its first forecast."""
        return self.ingested.panel.lengths + periods_behind(self.ingested.panel, self.ingested.stale)

    def batches(self) -> Iterator[Outputs]:
        own = self._split(np.arange(len(self.ingested.panel)))
        for parts, groups in zip_longest(own, self.groups.batches() if self.groups else ()):
            yield {**parts, **{OF_GROUPS + name: (groups or {}).get(name) for name in BATCH_INPUTS if self.groups}}

    def sample_batches(self) -> Iterator[Outputs]:
        yield from self._split(np.flatnonzero(self._sampled))

    @property
    def _sampled(self) -> Bools:
        return in_sample(self.ingested.panel.ids, self.plan.sample_size)

    def _split(self, series: Ints) -> Iterator[Outputs]:
        batches = np.split(series, range(self.plan.batch_size, len(series), self.plan.batch_size))
        return split(self.ingested, self.by_series, self.problems, batches, self._sampled)


def check_inputs(ingested: Ingested, settings: Settings, side_tables: Mapping[str, Any]) -> Inputs:
    """The inputs, from the series, the settings and any of the `SIDE_TABLES`."""
    future = side_tables.get("future")
    events = side_tables.get("events")
    items = check_items(side_tables.get("items"), ingested.panel.ids)
    inputs = Inputs(ingested, make_plan(ingested.panel, settings, items), {"items": items})
    if (arrivals := side_tables.get("arrivals")) is not None:
        inputs = replace(
            inputs,
            by_series={"items": items, "arrivals": check_arrivals(arrivals, ingested.panel, inputs.lengths, items)},
        )
    if settings.drivers or settings.holidays or future is not None or events is not None:
        inputs = _with_drivers(inputs, future, events)
    elif settings.effect_bounds:
        raise InputError("effect_bounds bounds the effects of drivers, and there are none. Name them in drivers.")
    if (outside := side_tables.get("outside_forecasts")) is not None:
        inputs = _with_outside(inputs, outside)
    if settings.hierarchy:
        inputs = _with_hierarchy(inputs)
    if (overrides := side_tables.get("overrides")) is not None:
        inputs = _with_overrides(inputs, overrides)
    return inputs


def _with_drivers(inputs: Inputs, future: Any, events: Any) -> Inputs:
    plan = inputs.plan
    ids = inputs.ingested.panel.ids
    targets = ServiceTargets.of(ids, inputs.by_series["items"], plan.settings.lead_time, [0.5])
    needed = np.full(len(ids), plan.horizon)
    np.maximum.at(needed, targets.series, targets.lead_time)
    checked = check_drivers(inputs.ingested, future, events, needed, plan)
    return replace(
        inputs,
        plan=replace(plan, has_drivers=bool(checked.drivers.terms)),
        by_series={**inputs.by_series, "drivers": checked.drivers},
        problems=tuple(checked.problems),
        notes=tuple(f"Warning: {text}" for text in checked.warnings),
    )


def _with_outside(inputs: Inputs, given: Any) -> Inputs:
    plan = inputs.plan
    methods = [
        each.name for each in (*plan.members, *build_combinations(plan.settings, plan.pooled), plan.pretrained) if each
    ]
    rows = check_outside(
        given, inputs.ingested.panel, [*methods, AUTO, LEARNED, UNRECONCILED, "naive", "lpf", "overridden"]
    )
    plan = replace(plan, outside_sources=tuple(rows["source"].unique().sort()))
    return replace(inputs, plan=plan, by_series={**inputs.by_series, "outside": rows})


def _with_hierarchy(inputs: Inputs) -> Inputs:
    panel = inputs.ingested.panel
    plan = inputs.plan
    lengths = inputs.lengths
    if plan.settings.under_cost not in (None, 1):
        raise InputError("under_cost publishes a quantile, and quantiles do not add up. Leave it out, or hierarchy.")
    behind = periods_to_the_end(panel.starts, lengths, panel.calendar.stride, panel.ids)
    hierarchy = hierarchy_of(inputs.ingested.all_labels, plan.settings.hierarchy_chains, behind)
    groups = group_panel(panel, lengths, hierarchy, plan.season_length)
    by_group = {}
    if plan.has_drivers:
        origins = plan.schedule.origins
        steps = plan.schedule.steps
        by_group["drivers"] = group_drivers(inputs.by_series["drivers"], panel, groups, hierarchy, origins, steps)
    live = np.zeros(len(groups), dtype=np.bool_)
    ingested = Ingested(groups, hierarchy.groups, live, (), (), inputs.ingested.part_periods)
    return replace(
        inputs,
        by_series={**inputs.by_series, "group_members": member_rows(hierarchy, panel.ids)},
        notes=(*inputs.notes, f"Hierarchy: {len(groups):,} groups in {len(hierarchy.group_of)} levels."),
        hierarchy=hierarchy,
        groups=Inputs(ingested, plan_for_groups(plan, len(groups)), by_group),
    )


def _with_overrides(inputs: Inputs, given: Any) -> Inputs:
    panel = inputs.ingested.panel
    plan = inputs.plan
    stride = inputs.plan.calendar.stride
    ends = panel.starts + inputs.lengths * stride
    floored = plan.settings.non_negative & ~(np.fmin.reduceat(panel.values, panel.offsets[:-1]) < 0)
    overrides = check_overrides(
        given, panel, inputs.ingested.all_labels, (ends.max() - ends) // stride, floored, plan.schedule.steps
    )
    notes = [f"Overrides: {len(overrides.applied):,} apply."]
    for status, why in (
        ("past", "their periods have passed"),
        ("not forecast", "the run does not reach their periods"),
    ):
        if len(rows := overrides.rows.filter(status=status)["row"]):
            notes.append(
                f"Warning: {len(rows):,} of the overrides are ignored, as {why}. The first is in row {rows[0]}."
            )
    return replace(inputs, plan=replace(plan, has_overrides=True), notes=(*inputs.notes, *notes), overrides=overrides)
