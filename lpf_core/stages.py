"""The stages of a run, in order, as plain functions. The Prefect flow and `forecast` both chain these.

    prepare > learn_models > FIT > learn_weights > COMBINE > calibrate > ASSESS > rank

Capitals work on one batch. The others see the sample, or summaries of each series.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lpf_core import assessment
from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.backtest.fitting import run_backtest
from lpf_core.backtest.origins import views_of
from lpf_core.backtest.rows import backtest_rows, method_forecast_rows, series_rows
from lpf_core.combine.auto import blend, weight_rows
from lpf_core.combine.combinations import combine_pairings
from lpf_core.combine.cost_shift import learn_shifts, with_shift
from lpf_core.combine.panel_lp import PanelWeights, learn_panel_weights
from lpf_core.combine.published import chosen_forecasts, or_naive
from lpf_core.ingest.batches import Batch
from lpf_core.ingest.to_panel import observations
from lpf_core.models.base import learns_across_series
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.gaps import actual_values
from lpf_core.panel.panel import Panel
from lpf_core.runner.planning import LEARNED, Plan, make_plan
from lpf_core.settings import Settings
from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.problems import problem_rows
from lpf_core.tables.table import Tables

Parts = dict[str, list[pl.DataFrame]]


@dataclass(frozen=True)
class Weighting:
    """`choices` names the method to publish at each origin, where that is not simply the learned combination."""

    panel: PanelWeights
    choices: tuple[str, ...] | None = None
    shifts: Floats | None = None  # under a cost


def prepare(panel: Panel, settings: Settings, items: object = None) -> tuple[Plan, pl.DataFrame | None]:
    """The plan and the checked items. No later stage raises InputError."""
    if items is None:
        return make_plan(panel, settings, settings.longest_lead_time), None
    checked = assessment.check_items(items, panel.ids)
    longest = max([settings.longest_lead_time, *checked["lead_time"].drop_nulls().unique()])
    return make_plan(panel, settings, int(longest)), checked


def learn_models(sample: Panel, plan: Plan) -> Plan:
    """The plan, with the models that share something across series ready to fit."""
    if not any(learns_across_series(member.model) for member in plan.members):
        return plan
    views = views_of(sample, plan.schedule, plan.season_length)
    members = []
    for member in plan.members:
        wanted = np.isin(views.profile.classes, member.classes)
        samples = [views.windows.take(wanted & (views.origins == origin)) for origin in plan.schedule.refits]
        members.append(replace(member, model=member.model.learn(samples, plan.schedule.steps, plan.workers)))
    return replace(plan, members=tuple(members))


def fit(batch: Batch, plan: Plan) -> tuple[Cube, Tables]:
    panel = batch.panel
    backtest = run_backtest(panel, plan)
    stale = "The series ended well before the others. Its forecasts start from its own end."
    parts = {
        "series": [series_rows(backtest.cube, batch.keys, batch.stale)],
        "observations": [observations(replace(panel, values=actual_values(panel)))],
        "parameters": backtest.parameters,
        "problems": [
            problem_rows(pl.Series(batch.empty, dtype=pl.String), None, "empty", "The series has no value at all."),
            problem_rows(panel.ids.filter(batch.stale), None, "stale", stale),
            *backtest.problems,
        ],
    }
    return backtest.cube, _conform(parts, panel)


def learn_weights(sample: Cube, plan: Plan) -> Weighting:
    settings = plan.settings
    weighting = Weighting(learn_panel_weights(_pooled(sample, plan)))
    if settings.published_method not in (None, AUTO):
        weighting = replace(weighting, choices=(str(settings.published_method),) * (plan.schedule.origins + 1))
    elif settings.choose_by != "accuracy":
        candidates, _ = _with_combinations(sample, weighting, LEARNED, plan)
        choices = assessment.choose_methods(candidates, plan)
        weighting = replace(weighting, choices=tuple(name or LEARNED for name in choices))
    if settings.under_cost and settings.under_cost != 1:
        published, _ = _with_auto(sample, weighting, plan)
        weighting = replace(weighting, shifts=learn_shifts(published, settings.under_cost))
    return weighting


def combine(cube: Cube, weighting: Weighting, plan: Plan) -> tuple[Cube, Tables]:
    """The cube with each pairing and `auto` added."""
    cube, parts = _with_auto(cube, weighting, plan)
    kept = cube if plan.settings.keep_backtests == "all" else cube.select([AUTO])
    parts["method_forecasts"] = [method_forecast_rows(cube, plan.horizon)]
    parts["backtests"] = [backtest_rows(kept, plan.horizon)] if plan.schedule.origins else []
    return cube, _conform(parts, cube.panel)


def calibrate(sample: Cube, plan: Plan) -> assessment.Calibration:
    return assessment.calibrate(sample, plan)


def assess(cube: Cube, batch: Batch, calibration: assessment.Calibration, plan: Plan) -> Tables:
    tables = assessment.assess(cube, batch.items, calibration, plan)
    return _conform({name: [frame] for name, frame in tables.items()}, cube.panel)


def forecasts_only(cube: Cube, calibration: assessment.Calibration, plan: Plan) -> pl.DataFrame:
    """The table `forecasts` of `assess`."""
    return _conform({"forecasts": [assessment.published_forecasts(cube, calibration, plan)]}, cube.panel)["forecasts"]


def rank(scan: Callable[[str], pl.LazyFrame], sample: Cube, calibration: assessment.Calibration, plan: Plan) -> Tables:
    """The tables of the whole panel. `scan` gives an earlier stage's table over all batches, in their order."""
    tables = assessment.rank(scan, sample, calibration, plan)
    return _conform({name: [frame] for name, frame in tables.items()}, sample.panel)


def period_type(panel: Panel) -> pl.DataType:
    first = np.zeros(1, dtype=np.int64)
    return panel.dates(first, first).dtype


def _pooled(cube: Cube, plan: Plan) -> Cube:
    return cube.select([member.name for member in plan.pooled])


def _with_auto(cube: Cube, weighting: Weighting, plan: Plan) -> tuple[Cube, Parts]:
    cube, parts = _with_combinations(cube, weighting, LEARNED if weighting.choices else AUTO, plan)
    if weighting.choices:
        forecasts, fitted, weights = chosen_forecasts(cube, weighting.choices, otherwise=LEARNED)
        cube = cube.with_methods([AUTO], forecasts[:, None], fitted[None])
        parts["weights"].append(weights)
    if weighting.shifts is not None:
        cube, constants = with_shift(cube, weighting.shifts)
        parts["weights"].append(constants)
    return cube, parts


def _with_combinations(cube: Cube, weighting: Weighting, name: str, plan: Plan) -> tuple[Cube, Parts]:
    """The cube with each pairing, and with the learned combination under this name."""
    members = _pooled(cube, plan)
    blended = blend(members, plan.pooled, weighting.panel)
    pairings = combine_pairings(members, blended.weights, plan)
    forecasts, fitted, fallbacks = or_naive(cube, blended.forecasts, blended.fitted)
    parts = dict(pairings.tables)
    parts["weights"] = [weight_rows(members, blended, name), *parts.get("weights", [])]
    parts["problems"] = [fallbacks, *parts.get("problems", [])]
    combined = cube.with_methods(
        [*(pairing.name for pairing in plan.pairings), name],
        np.concatenate([pairings.forecasts, forecasts[:, None]], axis=1),
        np.concatenate([pairings.fitted, fitted[None]]),
    )
    return combined, parts


def _conform(parts: Parts, panel: Panel) -> Tables:
    """Each table in its declared shape and by series, so that batches laid end to end are always in one order."""
    period, tables = period_type(panel), {}
    for name, frames in parts.items():
        if frames:
            table = RESULT_TABLES[name].conform(frames, period)
            tables[name] = table.sort("unique_id", maintain_order=True) if len(frames) > 1 else table
    return tables
