"""The steps that fit the models."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.backtest.cube import Cube
from lpf_core.backtest.fitting import run_backtest
from lpf_core.backtest.origins import origin_windows
from lpf_core.backtest.plan import Plan
from lpf_core.backtest.pretrained import with_pretrained
from lpf_core.backtest.rows import series_rows
from lpf_core.models.base import learns_across_series
from lpf_core.panel.panel import Panel
from lpf_core.tables.table import Outputs


def has_shared_models(plan: Plan) -> bool:
    return any(learns_across_series(member.model) for member in plan.members)


def learn_shared_models(sample: Iterable[Panel], plan: Plan) -> Outputs:
    """Learn what some models share across series, at each refit origin."""
    training = origin_windows(Panel.concat(sample), plan.schedule, plan.season_length)
    members = []
    for member in plan.members:
        wanted = np.isin(training.summary.classes, member.classes)
        samples = [training.windows.take(wanted & (training.origins == origin)) for origin in plan.schedule.refits]
        members.append(replace(member, model=member.model.learn(samples, plan.horizon, plan.workers)))
    return {"plan": replace(plan, members=tuple(members))}


def fit(panel: Panel, spans: pl.DataFrame, keys: pl.DataFrame, plan: Plan) -> Outputs:
    """Forecast with each model from each origin."""
    backtest = run_backtest(panel, plan)
    return {
        "cube": backtest.cube,
        "series": series_rows(backtest.cube, spans, keys),
        "parameters": backtest.parameters,
        "problems": backtest.problems,
    }


def has_pretrained(plan: Plan) -> bool:
    return plan.pretrained is not None


def run_pretrained(cube: Cube, panel: Panel, plan: Plan) -> Outputs:
    """Forecast with the pretrained model, from the last origin and a few past ones."""
    assert plan.pretrained
    return {"cube": with_pretrained(cube, panel, plan.pretrained, plan)}
