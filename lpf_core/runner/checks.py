"""The checks of all that a run is given, before its first step."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, LEARNED
from lpf_core.combine.registry import build_combinations
from lpf_core.drivers.design import Drivers
from lpf_core.drivers.inputs import CheckedDrivers, check_drivers
from lpf_core.errors import InputError
from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs.checks import Sheets, check_tables, with_attributes
from lpf_core.inputs.given_table import GivenTable
from lpf_core.judgement.corrections import with_corrections, with_edited_corrections
from lpf_core.judgement.edits import Correction, Edit, in_force
from lpf_core.judgement.outside import check_outside
from lpf_core.judgement.overrides import check_overrides
from lpf_core.judgement.placement import ForecastPeriods
from lpf_core.lifecycle.life_cycles import LifeCycles, on_sale
from lpf_core.purchasing.sent_orders import Shown
from lpf_core.reconcile.group_series import group_drivers, group_panel
from lpf_core.reconcile.hierarchy import Hierarchy, check_aligned, hierarchy_of, member_rows
from lpf_core.reconcile.steps import UNRECONCILED
from lpf_core.runner.age import old_input
from lpf_core.runner.buying import Buying, check_buying
from lpf_core.runner.inputs import Inputs, RunInputs, SeriesInputs
from lpf_core.runner.life_cycles import describe, launch_items, sale_times, with_life_cycles, without_unsold
from lpf_core.runner.plan_inputs import PlanInputs, applied_edit_rows, describe_edits, edit_problems, with_edits
from lpf_core.runner.specification import specify, specify_groups
from lpf_core.settings import Settings
from lpf_core.spec.run_spec import RunSpec
from lpf_core.tables.drivers import LIFE_CYCLE
from lpf_core.tables.problems import OLD_INPUT, problem_rows, run_problems

_STALE = {
    "interpolate": "The series ended well before the others. Its forecasts start from its own end.",
    "zero": "The series ended well before the others. It is taken to have sold nothing since.",
}


def check_inputs(
    recorded: Ingested, settings: Settings, sheets: Sheets, edits: Sequence[Edit] = (), shown: Shown = ()
) -> Inputs:
    """The inputs, from the series, the settings, the sheets of any of the `INPUT_TABLES`, and a store's edits."""
    tables = check_tables(sheets, recorded, settings)
    given = tables.given
    ingested = tables.sales
    if "corrections" in given:
        corrections = without_unsold(given["corrections"], ingested)
        ingested = replace(ingested, panel=with_corrections(ingested.panel, corrections, bool(settings.as_of)))
    panel, of_corrections = with_edited_corrections(ingested, in_force(edits, Correction))
    ingested = replace(ingested, panel=panel)
    sold = ingested.panel.take(np.flatnonzero(~ingested.is_new)) if ingested.new else ingested.panel
    ingested, cycles = with_life_cycles(ingested, tables)
    launches = launch_items(ingested, tables, cycles, settings)
    corrected = replace(ingested, panel=ingested.panel.as_corrected())
    panel = corrected.panel
    buying = check_buying(ingested, given, cycles, launches, settings)
    spec = specify(
        sold.as_corrected(), settings.of_forecast, max(buying.periods, *settings.lead_time), settings.workers
    )
    checked = _drivers(corrected, given, buying, cycles, spec)
    drivers = checked.drivers if checked and checked.drivers.terms else None
    notes = [
        *describe(ingested, cycles),
        *buying.notes,
        *(f"Warning: {text}" for text in (checked.warnings if checked else ())),
    ]
    if drivers:
        spec = replace(spec, borrows_seasons=True)
    has_life_cycles = bool(tables.life_cycles or launches)
    if drivers and has_life_cycles and any(term.name == LIFE_CYCLE for term in drivers.terms):
        raise InputError(f"The name {LIFE_CYCLE!r} is taken by the part of launches and ends. Rename that driver.")
    source_forecasts = None
    if "outside_forecasts" in given:
        outside = without_unsold(given["outside_forecasts"], ingested)
        source_forecasts = check_outside(outside, panel, _method_names(spec))
        spec = replace(spec, outside_sources=tuple(source_forecasts["source"].unique().sort()))
    hierarchy = _hierarchy(ingested, cycles, settings) if settings.hierarchy else None
    if hierarchy:
        notes.append(f"Hierarchy: {hierarchy.groups.height:,} groups in {len(hierarchy.group_of)} levels.")
    periods = ForecastPeriods.of(corrected, cycles, spec.schedule.steps)
    overrides = check_overrides(given["overrides"], corrected, periods, spec) if "overrides" in given else None
    if overrides:
        notes += overrides.notes()
    buyer = buying.buyer
    plan = PlanInputs(
        labels=with_attributes(ingested.all_labels, buying.labels),
        periods=periods,
        overrides=overrides,
        sale_times=sale_times(ingested, cycles) if has_life_cycles else None,
        successions=cycles.pairs(cycles.predecessors) if buyer.stock["end"].is_finite().any() else None,
        has_drivers=drivers is not None,
        has_orders=buying.has_orders,
        item_parameters=buying.parameters,
        stock=buyer.stock,
        open_orders=buyer.open_orders,
        shown=tuple(shown),
        as_of=buyer.as_of,
        supplier_terms=dict(buyer.suppliers) if buyer.stock["supplier"].count() else None,
        joint_suppliers=buyer.joint,
        item_attributes=buying.attributes,
        budget=settings.budget,
        interval_levels=tuple(spec.settings.interval_levels),
        quantiles=tuple(spec.settings.quantiles or ()),
    )
    edited = with_edits(plan, edits)
    statuses = [*of_corrections, *edited.statuses]
    notes += describe_edits(statuses)
    if (settings.retrain_after or 1) > 1 and spec.obstacle_to_updates:
        notes.append(f"Warning: retrain_after is not used, as {spec.obstacle_to_updates}. Every run is a whole one.")
    too_old = old_input(recorded, settings.max_age_days)
    notes += [f"Warning: {message}" for message in too_old]
    problems = [*_series_problems(ingested), *(checked.problems if checked else ()), run_problems(OLD_INPUT, too_old)]
    run = RunInputs(
        problems=pl.concat([*problems, edit_problems(statuses), *(table.report.problems for table in given.values())]),
        source_forecasts=source_forecasts if spec.outside_sources else None,
        hierarchy=hierarchy,
        group_members=member_rows(hierarchy, panel.ids) if hierarchy else None,
        new_items=pl.DataFrame({"unique_id": ingested.new}) if ingested.new else None,
        youth=launches.youth if launches else None,
        launch_items=launches,
        sale_times=plan.sale_times,
        sales_end=-buyer.as_of.rest,
        successions=plan.successions,
        placed_overrides=edited.overrides,
        item_parameters=buying.parameters,
        lead_time_steps=buying.lead_time_steps(settings, spec),
        stock=edited.stock if buying.has_orders else None,
        open_orders=edited.open_orders,
        day_of_count=buyer.as_of if buying.has_orders else None,
        supplier_terms=plan.supplier_terms,
        joint_suppliers=buyer.joint,
        item_attributes=buying.attributes,
        item_values=buying.values,
        budget=settings.budget,
        committed=edited.committed,
        applied_edits=applied_edit_rows(statuses) if statuses else None,
        sent_orders=edited.sent_orders,
        simulation=settings.of_simulation,
        simulated_items=buying.simulated,
    )
    groups = _groups(corrected, hierarchy, drivers, spec) if hierarchy else None
    rows = {name: table.numbered for name, table in given.items()}
    reports = (note for table in given.values() for note in table.report.notes())
    likes = cycles.pairs(cycles.likes) if drivers and cycles.likes else None
    series = SeriesInputs.of(ingested, spec, drivers, likes)
    return Inputs(recorded, series, groups, run, plan, rows, (*reports, *notes), ingested.heirs)


def _drivers(
    ingested: Ingested, given: Mapping[str, GivenTable], buying: Buying, cycles: LifeCycles, spec: RunSpec
) -> CheckedDrivers | None:
    settings = spec.settings
    if settings.drivers or settings.holidays or "future" in given or "events" in given:
        needed = np.maximum(buying.periods_covered, spec.horizon)
        is_on_sale = on_sale(cycles.starts, cycles.ends, np.arange(needed.max())) > 0
        return check_drivers(ingested, given.get("future"), given.get("events"), needed, is_on_sale, spec)
    if settings.effect_bounds:
        raise InputError("effect_bounds bounds the effects of drivers, and there are none. Name them in drivers.")
    return None


def _method_names(spec: RunSpec) -> list[str]:
    """The names that an outside source cannot have."""
    methods = (*spec.members, *build_combinations(spec.settings, spec.pooled), spec.pretrained)
    return [*(each.name for each in methods if each), AUTO, LEARNED, UNRECONCILED, "naive", "lpf", "overridden"]


def _hierarchy(ingested: Ingested, cycles: LifeCycles, settings: Settings) -> Hierarchy:
    panel = ingested.panel
    if settings.under_cost not in (None, 1):
        raise InputError("under_cost publishes a quantile, and quantiles do not add up. Leave it out, or hierarchy.")
    check_aligned(panel.starts, panel.calendar.stride, panel.ids)
    behind = ingested.periods_to_the_end
    apart = ingested.lacks_history | cycles.marks(cycles.shares)
    return hierarchy_of(ingested.labels_named(settings.hierarchy_keys), settings.hierarchy_chains, behind, apart)


def _groups(ingested: Ingested, hierarchy: Hierarchy, drivers: Drivers | None, spec: RunSpec) -> SeriesInputs:
    panel = group_panel(ingested.panel, ingested.lengths, hierarchy, spec.season_length, spec.schedule.origins)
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
        *(run_problems(kind, [text]) for kind, text in ingested.problems),
    ]
