"""The checks of all that a run is given, before its first step."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, LEARNED
from lpf_core.combine.registry import build_combinations
from lpf_core.drivers.design import Drivers
from lpf_core.drivers.inputs import CheckedDrivers, check_drivers
from lpf_core.errors import InputError
from lpf_core.ingest.to_panel import Ingested
from lpf_core.inputs import INPUT_TABLES
from lpf_core.inputs.checks import check_table
from lpf_core.inputs.given_table import GivenTable
from lpf_core.intervals.steps import LeadTimeSteps
from lpf_core.inventory.item_parameters import MYOPIC, ItemTable
from lpf_core.inventory.steps import simulated_steps
from lpf_core.judgement.outside import check_outside
from lpf_core.judgement.overrides import check_overrides
from lpf_core.purchasing.checks import check_budget, check_parameters
from lpf_core.purchasing.position import open_order_rows, stock_rows
from lpf_core.reconcile.group_series import group_drivers, group_panel
from lpf_core.reconcile.hierarchy import Hierarchy, hierarchy_of, member_rows, periods_to_the_end
from lpf_core.reconcile.steps import UNRECONCILED
from lpf_core.runner.inputs import Inputs, RunInputs, SeriesInputs
from lpf_core.runner.specification import specify, specify_groups
from lpf_core.settings import Settings
from lpf_core.spec.run_spec import RunSpec
from lpf_core.spec.schedule import forecast_steps
from lpf_core.tables.problems import problem_rows

_STALE = {
    "interpolate": "The series ended well before the others. Its forecasts start from its own end.",
    "zero": "The series ended well before the others. It is taken to have sold nothing since.",
}


def check_inputs(ingested: Ingested, settings: Settings, frames: Mapping[str, pl.DataFrame]) -> Inputs:
    """The inputs, from the series, the settings and the frames of any of the `INPUT_TABLES`."""
    panel = ingested.panel
    given = {
        name: check_table(declaration, frames[name], ingested, settings.drivers)
        for name, declaration in INPUT_TABLES.items()
        if name in frames
    }
    items = given.get("items")
    parameters, simulated = _item_tables(panel.ids, items, settings)
    has_orders = items is not None or bool((parameters.rows.policy == MYOPIC).any())
    stock = stock_rows(items)
    spec = specify(panel, settings.of_forecast, max(int(parameters.spans.max()), *settings.lead_time), settings.workers)
    open_orders = None
    if "arrivals" in given:
        open_orders = open_order_rows(given["arrivals"], panel, ingested.lengths, stock)
    checked = _drivers(ingested, given, parameters, spec)
    drivers = checked.drivers if checked and checked.drivers.terms else None
    notes = [f"Warning: {text}" for text in checked.warnings] if checked else []
    if drivers:
        spec = replace(spec, borrows_seasons=True)
    source_forecasts = None
    if "outside_forecasts" in given:
        source_forecasts = check_outside(given["outside_forecasts"], panel, _method_names(spec))
        spec = replace(spec, outside_sources=tuple(source_forecasts["source"].unique().sort()))
    hierarchy = _hierarchy(ingested, settings) if settings.hierarchy else None
    if hierarchy:
        notes.append(f"Hierarchy: {hierarchy.groups.height:,} groups in {len(hierarchy.group_of)} levels.")
    overrides = check_overrides(given["overrides"], ingested, spec) if "overrides" in given else None
    if overrides:
        notes += overrides.notes()
    run = RunInputs(
        problems=pl.concat([*_series_problems(ingested), *(checked.problems if checked else ())]),
        source_forecasts=source_forecasts if spec.outside_sources else None,
        hierarchy=hierarchy,
        group_members=member_rows(hierarchy, panel.ids) if hierarchy else None,
        placed_overrides=overrides,
        item_parameters=parameters,
        lead_time_steps=_lead_time_steps(parameters, has_orders, settings, spec),
        stock=stock if has_orders else None,
        open_orders=open_orders,
        budget=settings.budget,
        simulation=settings.of_simulation,
        simulated_items=simulated,
    )
    groups = _groups(ingested, hierarchy, drivers, spec) if hierarchy else None
    tables = {name: table.numbered for name, table in given.items()}
    return Inputs(ingested, SeriesInputs.of(ingested, spec, drivers), groups, run, tables, tuple(notes))


def _item_tables(ids: pl.Series, items: GivenTable | None, settings: Settings) -> tuple[ItemTable, ItemTable]:
    """The items' own parameters, and those under which methods are compared: a service level for each."""
    rows = None if items is None else items.frame
    parameters = ItemTable.of(ids, rows, settings.of_plan)
    if items is not None:
        check_parameters(parameters, items)
    if settings.budget is not None:
        check_budget(parameters, items)
    plain = None if rows is None else rows.drop("fill_rate", "shortage_cost", "lead_time_deviation", "review_period")
    return parameters, ItemTable.of(ids, plain, settings.of_simulation)


def _lead_time_steps(
    parameters: ItemTable, has_orders: bool, settings: Settings, spec: RunSpec
) -> LeadTimeSteps | None:
    """None where the errors of single periods are all that the plan needs."""
    lead_times = {*np.unique(parameters.rows.lead_time).tolist(), *settings.lead_time}
    summed = {forecast_steps(spec.horizon, lead_time) for lead_time in lead_times if lead_time > 1}
    on_paths = {forecast_steps(spec.horizon, span) for span in np.unique(parameters.spans).tolist() if has_orders}
    replayed = {*on_paths, simulated_steps(spec.horizon, settings)} if spec.schedule.origins else set()
    if not summed and not on_paths:
        return None
    return LeadTimeSteps(tuple(sorted(summed)), tuple(sorted(on_paths)), tuple(sorted(replayed)))


def _drivers(
    ingested: Ingested, given: Mapping[str, GivenTable], parameters: ItemTable, spec: RunSpec
) -> CheckedDrivers | None:
    settings = spec.settings
    if settings.drivers or settings.holidays or "future" in given or "events" in given:
        needed = np.full(len(ingested.panel), spec.horizon)
        np.maximum.at(needed, parameters.series, parameters.rows.lead_time)
        return check_drivers(ingested, given.get("future"), given.get("events"), needed, spec)
    if settings.effect_bounds:
        raise InputError("effect_bounds bounds the effects of drivers, and there are none. Name them in drivers.")
    return None


def _method_names(spec: RunSpec) -> list[str]:
    """The names that an outside source cannot have."""
    methods = (*spec.members, *build_combinations(spec.settings, spec.pooled), spec.pretrained)
    return [*(each.name for each in methods if each), AUTO, LEARNED, UNRECONCILED, "naive", "lpf", "overridden"]


def _hierarchy(ingested: Ingested, settings: Settings) -> Hierarchy:
    panel = ingested.panel
    if settings.under_cost not in (None, 1):
        raise InputError("under_cost publishes a quantile, and quantiles do not add up. Leave it out, or hierarchy.")
    behind = periods_to_the_end(panel.starts, ingested.lengths, panel.calendar.stride, panel.ids)
    return hierarchy_of(ingested.all_labels, settings.hierarchy_chains, behind)


def _groups(ingested: Ingested, hierarchy: Hierarchy, drivers: Drivers | None, spec: RunSpec) -> SeriesInputs:
    panel = group_panel(ingested.panel, ingested.lengths, hierarchy, spec.season_length)
    if drivers:
        drivers = group_drivers(drivers, ingested.panel, panel, hierarchy, spec.schedule.origins, spec.schedule.steps)
    none_stale = np.zeros(len(panel), dtype=np.bool_)
    groups = Ingested(panel, hierarchy.groups, none_stale, (), (), ingested.part_periods)
    return SeriesInputs.of(groups, specify_groups(spec, len(panel)), drivers)


def _series_problems(ingested: Ingested) -> list[pl.DataFrame]:
    panel = ingested.panel
    return [
        problem_rows(pl.Series(ingested.empty, dtype=pl.String), None, "empty", "The series has no value at all."),
        problem_rows(panel.ids.filter(ingested.stale), None, "stale", _STALE[panel.gaps]),
    ]
