"""The settings of a run, with all that was left open decided from the data."""

import os
from dataclasses import dataclass

import numpy as np

from lpf_core.backtest.cube import AUTO, BENCHMARK
from lpf_core.backtest.schedule import Schedule
from lpf_core.combine.registry import Pairing, build_pairings
from lpf_core.errors import InputError, unknown_name
from lpf_core.models.defaults import default_members, full_members
from lpf_core.models.member import EVERY_CLASS, Member
from lpf_core.models.registry import build_model
from lpf_core.options.entries import configured, refuse_repeats
from lpf_core.panel.panel import Panel
from lpf_core.panel.season_length import infer_season_length
from lpf_core.settings import Settings

LEARNED = "learned"  # the name of the learned combination where another method is published

_LEAST_ORIGINS, _MOST_ORIGINS = 12, 120
_BATCH_BYTES, _LARGEST_BATCH, _SMALLEST_BATCH = 24e6, 1_000, 32
_SAMPLE_BYTES, _LARGEST_SAMPLE, _SMALLEST_SAMPLE = 250e6, 2_000, 20
_MOST_SERIES_BYTES = 1e9


@dataclass(frozen=True)
class Plan:
    """`members` are sorted by name, so the order in which they were listed changes nothing."""

    settings: Settings
    horizon: int
    season_length: int
    schedule: Schedule
    members: tuple[Member, ...]
    pairings: tuple[Pairing, ...]
    sample_size: int
    batch_size: int
    workers: int

    @property
    def pooled(self) -> tuple[Member, ...]:
        return tuple(member for member in self.members if member.pooled)

    @property
    def fitted_origins(self) -> tuple[int, ...]:
        """The origins whose in-sample fitted values are needed."""
        in_sample = any(pairing.in_sample for pairing in self.pairings)
        return tuple(self.schedule.refits.tolist()) if in_sample else (self.schedule.origins,)

    def describe(self) -> str:
        horizon = f"Horizon {self.horizon}" + ("" if self.settings.horizon else " (chosen; set --horizon)")
        season = f"season length {self.season_length}"
        season += "" if self.settings.season_length else " (chosen; set --season-length)"
        origins, refit_every = self.schedule.origins, self.schedule.refit_every
        backtest = f"{origins} backtest origins, refitted every {refit_every}" if origins else "no backtest"
        models = f"{len(self.pooled)} model{'s' * (len(self.pooled) > 1)}"
        if any(member.classes != EVERY_CLASS for member in self.pooled):
            models += ", each for the classes of series that it suits"
        return f"{horizon}, {season}, {backtest}, {models}."


def make_plan(panel: Panel, settings: Settings, longest_lead_time: int) -> Plan:
    """Raises InputError for any setting that cannot work, so nothing later has to."""
    horizon = settings.horizon or panel.calendar.horizon
    season_length = settings.season_length or _season_length(panel, settings)
    schedule = _schedule(settings, max(horizon, longest_lead_time), int(panel.lengths.max()))
    members = _members(settings, season_length, len(panel), backtested=schedule.origins > 0)
    pairings = build_pairings(settings, [member for member in members if member.pooled])
    methods = [member.name for member in members] + [pairing.name for pairing in pairings]
    _check_names(methods, settings)

    cube_bytes = 8 * (len(methods) + 1) * ((schedule.origins + 1) * schedule.steps + panel.lengths.mean())
    if cube_bytes > _MOST_SERIES_BYTES:
        raise InputError(
            f"The backtest of one series would take {cube_bytes / 1e9:.1f} GB, and the limit is 1 GB. "
            "Lower --origins or --horizon, or name fewer --models, --pools or --combiners."
        )
    workers = settings.workers or _cores()
    fair_share = max(_SMALLEST_BATCH, len(panel) / (2 * workers) if workers > 1 else len(panel))
    return Plan(
        settings=settings,
        horizon=horizon,
        season_length=season_length,
        schedule=schedule,
        members=members,
        pairings=pairings,
        sample_size=int(np.clip(_SAMPLE_BYTES / cube_bytes, _SMALLEST_SAMPLE, _LARGEST_SAMPLE)),
        batch_size=settings.batch_size or int(np.ceil(min(_BATCH_BYTES / cube_bytes, _LARGEST_BATCH, fair_share))),
        workers=workers,
    )


def _season_length(panel: Panel, settings: Settings) -> int:
    dated = settings.freq or panel.calendar.kind != "number"
    return panel.calendar.season_length if dated else infer_season_length(panel)


def _schedule(settings: Settings, steps: int, longest: int) -> Schedule:
    if settings.origins is None:
        # Errors made on less than half a series say little about the whole of it.
        wanted = max(min(2 * steps, _MOST_ORIGINS), _LEAST_ORIGINS)
        origins, least_share = min(wanted, longest // 2), 0.5
    else:
        origins, least_share = min(settings.origins, longest - 1), 0.0
    return Schedule(origins, settings.refit_every or max(1, -(-origins // 2)), steps, least_share)


def _members(settings: Settings, season_length: int, series: int, backtested: bool) -> tuple[Member, ...]:
    if settings.models is not None:
        if not settings.models:
            raise InputError("The setting models is empty. Name at least one; `lpf models` lists them.")
        members = [member for entry in settings.models for member in _configured_members(entry)]
    elif settings.preset == "full":
        members = full_members(season_length)
    else:
        members = default_members(season_length, series)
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


def _check_names(methods: list[str], settings: Settings) -> None:
    for reserved in {AUTO, LEARNED}.intersection(methods):
        raise InputError(f"The name {reserved!r} is taken by lpf's own combination. Choose another.")
    refuse_repeats(methods)
    if settings.published_method not in (None, AUTO, *methods):
        raise unknown_name("published_method", settings.published_method or "", methods)
    if settings.published_method and settings.choose_by != "accuracy":
        raise InputError("published_method and choose_by both say what to publish. Give only one of them.")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
