"""The steps that fit the models."""

from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np

from lpf_core.backtest.ceilings import within_ceilings
from lpf_core.backtest.cube import Cube
from lpf_core.backtest.fitting import run_backtest
from lpf_core.backtest.origins import origin_windows
from lpf_core.backtest.pretrained import with_pretrained
from lpf_core.backtest.stored_estimates import MemberFit, StoredEstimates
from lpf_core.dataflow import Sample, TableRows
from lpf_core.models.base import learns_across_series
from lpf_core.models.member import Member
from lpf_core.panel.covariates import Regressors
from lpf_core.panel.panel import Panel
from lpf_core.spec.run_spec import RunSpec


def has_shared_models(spec: RunSpec) -> bool:
    return any(learns_across_series(member.model) for member in spec.members)


def learn_shared_models(
    panel: Sample[Panel], regressors: Sample[Regressors] | None, spec: RunSpec
) -> Annotated[list[Member], "learned_members"]:
    """Learn what some models share across series, at each refit origin."""
    drivers = None if regressors is None else Regressors.concat(regressors)
    sample = Panel.concat(panel)
    training = origin_windows(sample, spec.schedule, spec.season_length, drivers)
    members = []
    for member in spec.members:
        wanted = np.isin(training.summary.classes, member.classes)
        windows = training.windows
        if member.sees_seasons and learns_across_series(member.model):
            windows = origin_windows(sample.with_seasons(), spec.schedule, spec.season_length, drivers).windows
        samples = [windows.take(wanted & (training.origins == origin)) for origin in spec.schedule.refits]
        members.append(replace(member, model=member.model.learn(samples, spec.horizon, spec.workers)))
    return members


class Fits(NamedTuple):
    cube: Cube
    member_fits: list[MemberFit]
    parameters: TableRows
    problems: TableRows


def fit(
    panel: Panel,
    regressors: Regressors | None,
    learned_members: list[Member] | None,
    stored_estimates: StoredEstimates | None,
    spec: RunSpec,
) -> Fits:
    """Forecast with each model from each origin."""
    stored_fits = stored_estimates.fits if stored_estimates else ()
    backtest = run_backtest(panel, spec, learned_members or spec.members, regressors, stored_fits)
    cube, held = within_ceilings(backtest.cube, has_drivers=regressors is not None)
    return Fits(cube, backtest.fits, backtest.parameters, [*backtest.problems, *held])


def has_pretrained(spec: RunSpec) -> bool:
    return spec.pretrained is not None


def run_pretrained(cube: Cube, panel: Panel, spec: RunSpec) -> Annotated[Cube, "cube"]:
    """Forecast with the pretrained model, from the last origin and a few past ones."""
    assert spec.pretrained
    return with_pretrained(cube, panel, spec.pretrained, spec)
