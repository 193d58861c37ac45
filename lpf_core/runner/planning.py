"""Making the plan of a run from its settings and its data."""

import os
from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, BENCHMARK, LEARNED
from lpf_core.backtest.plan import Plan, Pretrained
from lpf_core.backtest.schedule import Schedule, forecast_steps
from lpf_core.combine.registry import build_combinations, fit_criteria
from lpf_core.demand.steps import may_borrow_seasons
from lpf_core.errors import InputError, unknown_name
from lpf_core.inventory.checks import check_terms
from lpf_core.inventory.service_targets import ServiceTargets
from lpf_core.inventory.terms import OrderTerms
from lpf_core.models.base import QuantileModel
from lpf_core.models.defaults import SERIES_FOR_A_PANEL, default_members, full_members
from lpf_core.models.member import Member
from lpf_core.models.registry import build_model
from lpf_core.models.supplied import BOOSTED_TREES, supplied_member
from lpf_core.options.entries import configured, refuse_repeats
from lpf_core.panel.panel import Panel
from lpf_core.panel.sample import in_sample
from lpf_core.panel.season_length import infer_season_length
from lpf_core.settings import Settings

_LEAST_ORIGINS = 12
_MOST_ORIGINS = 120
_BATCH_BYTES = 24e6
_LARGEST_BATCH = 1_000
_SMALLEST_BATCH = 32
_SAMPLE_BYTES = 250e6
_LARGEST_SAMPLE = 2_000
_SMALLEST_SAMPLE = 20
_MOST_SERIES_BYTES = 1e9
_SAMPLES_TO_GO_FIRST = 8  # the sample is then fitted twice, which adds an eighth at most
_VALUES_FOR_A_PROCESS = 1.5e6  # fitted by some model at some refit: twice the seconds that it takes to start one
_PRESET_MODELS = "default"  # in the setting `models`
_PRETRAINED_TRIALS = 200  # past forecasts of a pretrained model, over the whole panel: enough for three weights


def make_plan(panel: Panel, settings: Settings, items: pl.DataFrame | None = None) -> Plan:
    """The plan for a panel and its checked items. It raises InputError for a bad setting, so that no step has to."""
    lead_times = {*settings.lead_time, *(() if items is None else items["lead_time"].drop_nulls().unique())}
    horizon = settings.horizon or panel.calendar.horizon
    season_length = settings.season_length or _season_length(panel, settings)
    spans, all_on_paths = _order_spans(panel, settings, items)
    schedule = _schedule(
        settings, horizon, forecast_steps(horizon, max(*lead_times, *spans, 1)), int(panel.lengths.max())
    )
    members = _members(settings, season_length, len(panel), schedule.origins > 0)
    members, pretrained = _set_apart_pretrained(members, panel.ids)
    combinations = build_combinations(settings, [member for member in members if member.pooled])
    methods = [member.name for member in members] + [combination.name for combination in combinations]
    _check_names(methods, pretrained, settings)
    for model in [member.model for member in members] + ([pretrained.model] if pretrained else []):
        model.prepare()

    def series_bytes(steps: int) -> float:
        return 8 * (len(methods) + 1) * ((schedule.origins + 1) * steps + panel.lengths.mean())

    if (cube_bytes := series_bytes(schedule.steps)) > _MOST_SERIES_BYTES:
        raise InputError(
            f"The backtest of one series would take {cube_bytes / 1e9:.1f} GB, and the limit is 1 GB. "
            "Lower --origins or --horizon, or name fewer --models, --pools or --combiners."
        )
    workers = settings.workers or _cores()
    worth_starting = int(len(panel.values) * len(members) * len(schedule.refits) / _VALUES_FOR_A_PROCESS)
    processes = min(workers, worth_starting) if min(workers, worth_starting) > 1 and not pretrained else 0
    fair_share = max(_SMALLEST_BATCH, len(panel) / (2 * (workers + processes)) if workers > 1 else len(panel))
    batch_size = settings.batch_size or int(np.ceil(min(_BATCH_BYTES / cube_bytes, _LARGEST_BATCH, fair_share)))
    sample_size = int(np.clip(_SAMPLE_BYTES / series_bytes(horizon), _SMALLEST_SAMPLE, _LARGEST_SAMPLE))
    sample_first = len(panel) >= _SAMPLES_TO_GO_FIRST * sample_size
    needs_fitted = any(combination.in_sample for combination in combinations)
    return Plan(
        settings=settings,
        calendar=panel.calendar,
        season_length=season_length,
        schedule=schedule,
        members=members,
        lead_times=tuple(sorted(lead_times)),
        fitted_origins=tuple(schedule.refits.tolist()) if needs_fitted else (schedule.origins,),
        fit_criteria=fit_criteria(combinations),
        sample_size=sample_size,
        batch_size=batch_size,
        batches=range(1, 1 + -(-len(panel) // batch_size)),
        sample_batches=range(1, 1 + sample_first * -(-sample_size // batch_size)),
        workers=workers,
        processes=processes,
        pretrained=pretrained,
        borrows_seasons=may_borrow_seasons(panel, season_length),
        order_spans=spans,
        all_on_paths=all_on_paths,
    )


def plan_for_groups(plan: Plan, groups: int) -> Plan:
    """The plan for the groups of a hierarchy: the same models and origins, with their learned combination published."""
    settings = plan.settings.model_copy(update={"published_method": None, "drivers": (), "pools": (), "combiners": ()})
    members = _members(settings, plan.season_length, groups, plan.schedule.origins > 0)
    return replace(
        plan,
        settings=settings,
        members=tuple(member for member in members if not plan.pretrained or member.name != plan.pretrained.name),
        lead_times=(1,),
        fit_criteria=(),
        batch_size=-(-groups // len(plan.batches)),
        pretrained=None,
        outside_sources=(),
    )


def _order_spans(panel: Panel, settings: Settings, items: pl.DataFrame | None) -> tuple[tuple[int, ...], bool]:
    """The periods that bear on the orders, and whether all of those come from paths of demand."""
    if (
        items is None
        and settings.budget is None
        and not (settings.fill_rate or settings.shortage_cost or settings.shortage == "lost")
    ):
        return (), False
    terms = OrderTerms.of(ServiceTargets.of(panel.ids, items, settings.lead_time, settings.service_level), settings)
    check_terms(terms, settings)
    return tuple(np.unique(terms.spans).tolist()), bool(terms.on_paths.all())


def _season_length(panel: Panel, settings: Settings) -> int:
    dated = settings.freq or panel.calendar.kind != "number"
    return panel.calendar.season_length if dated else infer_season_length(panel)


def _schedule(settings: Settings, horizon: int, steps: int, longest: int) -> Schedule:
    if settings.origins is None:
        # Errors made on less than half a series say little about the whole of it.
        wanted = max(min(2 * horizon, _MOST_ORIGINS), _LEAST_ORIGINS)
        origins = min(wanted, longest // 2)
        least_share = 0.5
    else:
        origins = min(settings.origins, longest - 1)
        least_share = 0.0
    return Schedule(origins, settings.refit_every or max(1, -(-origins // 2)), horizon, steps, least_share)


def _members(settings: Settings, season_length: int, series: int, backtested: bool) -> tuple[Member, ...]:
    if settings.models == ():
        raise InputError("The setting models is empty. Name at least one; `lpf models` lists them.")
    members = []
    for entry in settings.models or (_PRESET_MODELS,):
        if entry != _PRESET_MODELS:
            members += _configured_members(entry)
            continue
        members += full_members(season_length) if settings.preset == "full" else default_members(season_length, series)
        if settings.drivers and series >= SERIES_FOR_A_PANEL:
            members.append(supplied_member(BOOSTED_TREES))
    if backtested and all(member.name != BENCHMARK for member in members):
        members.append(Member(BENCHMARK, build_model(BENCHMARK), pooled=False))
    return tuple(sorted(members, key=lambda member: member.name))


def _configured_members(entry: str | dict[str, object]) -> list[Member]:
    chosen = configured(entry, "model")
    if chosen.name == BENCHMARK and (chosen.base != BENCHMARK or chosen.options):
        raise InputError(f"The name {BENCHMARK!r} is taken by the benchmark. Give this model its own name.")
    return [
        Member(name, model) for name, model in build_model(chosen.base, chosen.options).members(chosen.name).items()
    ]


def _set_apart_pretrained(members: tuple[Member, ...], ids: pl.Series) -> tuple[tuple[Member, ...], Pretrained | None]:
    """The other members, and the pretrained one. Alone, it is a member like any other and runs at every origin."""
    found = [(member.name, member.model) for member in members if isinstance(member.model, QuantileModel)]
    others = tuple(member for member in members if not isinstance(member.model, QuantileModel))
    if not found or not any(member.pooled for member in others):
        return members, None
    if len(found) > 1:
        raise InputError(f"Only one pretrained model can join the others. Keep {found[0][0]} or {found[1][0]}.")
    tried = tuple(ids.filter(in_sample(ids, _PRETRAINED_TRIALS)))
    return others, Pretrained(*found[0], tried, _PRETRAINED_TRIALS // len(tried))


def _check_names(methods: list[str], pretrained: Pretrained | None, settings: Settings) -> None:
    names = [*methods, pretrained.name] if pretrained else methods
    for reserved in {AUTO, LEARNED}.intersection(names):
        raise InputError(f"The name {reserved!r} is taken by lpf's own combination. Choose another.")
    refuse_repeats(names)
    if settings.published_method not in (None, AUTO, *methods):
        raise unknown_name("published_method", settings.published_method or "", methods)
    if settings.published_method and settings.choose_by != "accuracy":
        raise InputError("published_method and choose_by both say what to publish. Give only one of them.")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
