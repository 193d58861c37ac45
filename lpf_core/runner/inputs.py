"""All that a run is given, checked. No step raises InputError."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from lpf_core.backtest.plan import Plan
from lpf_core.drivers.inputs import check_drivers
from lpf_core.errors import InputError
from lpf_core.ingest.to_panel import Ingested
from lpf_core.inventory.items import check_items
from lpf_core.inventory.service_targets import ServiceTargets
from lpf_core.runner.planning import make_plan
from lpf_core.settings import Settings


@dataclass(frozen=True)
class Inputs:
    """The series and the plan of a run. `by_series` has further inputs of the steps, each to be cut into batches."""

    ingested: Ingested
    plan: Plan
    by_series: Mapping[str, Any] = field(default_factory=dict)
    problems: tuple[pl.DataFrame, ...] = ()
    notes: tuple[str, ...] = ()


def check_inputs(ingested: Ingested, settings: Settings, side_tables: Mapping[str, Any]) -> Inputs:
    """The inputs, from the series, the settings and any of the `SIDE_TABLES`."""
    panel, future, events = ingested.panel, side_tables.get("future"), side_tables.get("events")
    items = check_items(side_tables.get("items"), panel.ids)
    inputs = Inputs(ingested, plan := make_plan(panel, settings, items), {"items": items})
    if settings.drivers or settings.holidays or future is not None or events is not None:
        targets, needed = (
            ServiceTargets.of(panel.ids, items, settings.lead_time, [0.5]),
            np.full(len(panel), plan.horizon),
        )
        np.maximum.at(needed, targets.series, targets.lead_time)
        checked = check_drivers(ingested, future, events, needed, plan)
        plan = replace(plan, has_drivers=bool(checked.drivers.terms))
        by_series = {**inputs.by_series, "drivers": checked.drivers}
        inputs = Inputs(
            ingested, plan, by_series, tuple(checked.problems), tuple(f"Warning: {text}" for text in checked.warnings)
        )
    elif settings.effect_bounds:
        raise InputError("effect_bounds bounds the effects of drivers, and there are none. Name them in drivers.")
    return inputs
