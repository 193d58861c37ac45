"""The specification of a run's forecast, from its settings and its data."""

from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, BENCHMARK, LEARNED
from lpf_core.combine.registry import build_combinations, fit_criteria
from lpf_core.demand.steps import may_borrow_seasons
from lpf_core.errors import InputError, unknown_name
from lpf_core.models.base import QuantileModel
from lpf_core.models.defaults import SERIES_FOR_A_PANEL, default_members, full_members, trees_member
from lpf_core.models.member import Member
from lpf_core.models.registry import build_model
from lpf_core.options.entries import configured, refuse_repeats
from lpf_core.panel.calendar import Calendar
from lpf_core.panel.cycles import is_daily
from lpf_core.panel.panel import Panel
from lpf_core.panel.sample import in_sample
from lpf_core.panel.season_length import infer_season_length
from lpf_core.runner.resources import cores, series_bytes
from lpf_core.settings import ForecastSettings
from lpf_core.spec.run_spec import Pretrained, RunSpec
from lpf_core.spec.schedule import Schedule, forecast_steps

_LEAST_ORIGINS = 12
_MOST_ORIGINS = 120
_SAMPLE_BYTES = 250e6
_LARGEST_SAMPLE = 2_000
_SMALLEST_SAMPLE = 20
_MOST_SERIES_BYTES = 1e9
_PRESET_MODELS = "default"  # in the setting `models`
_PRETRAINED_TRIALS = 200  # past forecasts of a pretrained model, over the whole panel: enough for three weights


def specify(panel: Panel, settings: ForecastSettings, periods: int = 1, workers: int | None = None) -> RunSpec:
    """The spec of a forecast that reaches so many `periods`. It refuses a bad setting, so that no step has to."""
    horizon = settings.horizon or panel.calendar.horizon
    season_length = settings.season_length or _season_length(panel, settings)
    schedule = _schedule(settings, horizon, forecast_steps(horizon, periods), int(panel.lengths.max()))
    members = _members(settings, panel.calendar, season_length, len(panel), schedule.origins > 0)
    members, pretrained = _set_apart_pretrained(members, panel.ids)
    combinations = build_combinations(settings, [member for member in members if member.pooled])
    methods = [member.name for member in members] + [combination.name for combination in combinations]
    _check_names(methods, pretrained, settings)
    versions = dict[str, str]()
    for model in [each.model for each in members] + ([pretrained.model] if pretrained else []):
        model.prepare()
        versions |= model.versions()
    if (cube_bytes := series_bytes(panel, len(methods), schedule, schedule.steps)) > _MOST_SERIES_BYTES:
        raise InputError(
            f"The backtest of one series would take {cube_bytes / 1e9:.1f} GB, and the limit is 1 GB. "
            "Lower --origins or --horizon, or name fewer --models, --pools or --combiners."
        )
    fitting = _SAMPLE_BYTES / series_bytes(panel, len(methods), schedule, horizon)
    needs_fitted = any(combination.in_sample for combination in combinations)
    return RunSpec(
        settings=settings,
        calendar=panel.calendar,
        season_length=season_length,
        schedule=schedule,
        members=members,
        fitted_origins=tuple(schedule.refits.tolist()) if needs_fitted else (schedule.origins,),
        fit_criteria=fit_criteria(combinations),
        sample_size=int(np.clip(fitting, _SMALLEST_SAMPLE, _LARGEST_SAMPLE)),
        workers=workers or cores(),
        pretrained=pretrained,
        borrows_seasons=may_borrow_seasons(panel, season_length),
        model_versions=versions,
    )


def specify_groups(spec: RunSpec, groups: int) -> RunSpec:
    """The spec of a hierarchy's groups: the same origins, and the learned combination of the models for so many."""
    settings = spec.settings.model_copy(update={"published_method": None, "drivers": (), "pools": (), "combiners": ()})
    members = _members(settings, spec.calendar, spec.season_length, groups, spec.schedule.origins > 0)
    return replace(
        spec,
        settings=settings,
        members=tuple(member for member in members if not spec.pretrained or member.name != spec.pretrained.name),
        fit_criteria=(),
        pretrained=None,
        outside_sources=(),
    )


def _season_length(panel: Panel, settings: ForecastSettings) -> int:
    dated = settings.freq or panel.calendar.kind != "number"
    return panel.calendar.season_length if dated else infer_season_length(panel)


def _schedule(settings: ForecastSettings, horizon: int, steps: int, longest: int) -> Schedule:
    if settings.origins is None:
        # Errors made on less than half a series say little about the whole of it.
        wanted = max(min(2 * horizon, _MOST_ORIGINS), _LEAST_ORIGINS)
        origins = min(wanted, longest // 2)
        least_share = 0.5
    else:
        origins = min(settings.origins, longest - 1)
        least_share = 0.0
    return Schedule(origins, settings.refit_every or max(1, -(-origins // 2)), horizon, steps, least_share)


def _members(
    settings: ForecastSettings, calendar: Calendar, season_length: int, series: int, backtested: bool
) -> tuple[Member, ...]:
    if settings.models == ():
        raise InputError("The setting models is empty. Name at least one; `lpf models` lists them.")
    members = []
    for entry in settings.models or (_PRESET_MODELS,):
        if entry != _PRESET_MODELS:
            members += _configured_members(entry)
            continue
        if settings.preset == "full":
            members += full_members(season_length)
        else:
            members += default_members(season_length, series, is_daily(calendar, season_length), backtested)
        if settings.drivers and series >= SERIES_FOR_A_PANEL:
            members.append(trees_member())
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


def _check_names(methods: list[str], pretrained: Pretrained | None, settings: ForecastSettings) -> None:
    names = [*methods, pretrained.name] if pretrained else methods
    for reserved in {AUTO, LEARNED}.intersection(names):
        raise InputError(f"The name {reserved!r} is taken by lpf's own combination. Choose another.")
    refuse_repeats(names)
    if settings.published_method not in (None, AUTO, *methods):
        raise unknown_name("published_method", settings.published_method or "", methods)
    if settings.published_method and settings.choose_by != "accuracy":
        raise InputError("published_method and choose_by both say what to publish. Give only one of them.")
