"""Cubes with forecasts that a test makes up, so that the distribution of the errors is known."""

from dataclasses import replace

import numpy as np
from lpf_core.runner.planning import make_plan

from lpf_core.backtest.cube import Cube
from lpf_core.backtest.origins import origin_windows
from lpf_core.combine.auto import WeightedMean
from lpf_core.ingest.to_panel import Ingested, ingest
from lpf_core.pipeline import STEPS
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.in_memory import run_stages
from lpf_core.runner.inputs import Inputs
from lpf_core.runner.step import Step
from lpf_core.runner.workspace import MemoryWorkspace
from lpf_core.settings import Settings
from lpf_core.tables import RESULT_TABLES
from tests.datasets import frame_of


def cube_of(values, methods, *, horizon, origins, season_length=1, **settings):
    """The cube and plan for values by [series, period]. A method maps the values seen to forecasts by [series, step].

    `auto` is one of the methods. It stands in for `naive2` unless that is given, and all others are models.
    """
    panel = ingest(frame_of({f"s{index:04}": y for index, y in enumerate(values)})).panel
    methods = {"naive2": methods["auto"]} | methods
    settings.setdefault("models", [name for name in methods if name not in ("auto", "naive2")] or ["naive2"])
    checked = Settings.parse(settings | {"horizon": horizon, "origins": origins, "season_length": season_length})
    plan = make_plan(panel, checked)
    count, length = values.shape
    forecasts = np.empty((count, len(methods), origins + 1, plan.schedule.steps))
    for column, method in enumerate(methods.values()):
        for origin in range(origins + 1):
            forecasts[:, column, origin] = method(values[:, : length - origins + origin])
    profile = origin_windows(panel, plan.schedule, season_length).summary
    cube = Cube(
        panel=panel,
        schedule=plan.schedule,
        season_length=season_length,
        methods=tuple(methods),
        forecasts=forecasts,
        criteria=np.empty((*forecasts.shape[:3], 0)),
        untrained=np.zeros(forecasts.shape[:3], dtype=bool),
        classes=profile.classes.reshape(count, -1),
        scales=profile.mean_change.reshape(count, -1),
        slow=profile.slow.reshape(count, -1),
        factors=np.ones(forecasts[:, 0].shape),
        deciles=np.empty((count, 0, plan.schedule.steps, 9)),
        decile_origins=np.empty((count, 0), dtype=int),
        floored=profile.lowest.reshape(count, -1) >= 0,
        fitted=np.full((1, len(methods), values.size), np.nan),
        fitted_origins=(origins,),
    )
    return cube, plan


def assessed(
    cube, plan, tables=("forecasts", "safety_stock", "accuracy", "error_distributions", "inventory_simulations")
):
    """These tables, by the pipeline's own steps after `combine`."""
    later = STEPS[1 + [step.name for step in STEPS].index("combine") :]
    given = Step("given", lambda: {"cube": cube, "shares": []}, "batch", (), ("cube", "shares"))
    plan, work = replace(plan, batch_size=len(cube), batches=range(1, 2)), MemoryWorkspace()
    pipeline = Pipeline.of([given, *later], plan, tables)
    ingested = Ingested(cube.panel, cube.panel.ids.to_frame(), np.zeros(len(cube), dtype=bool), (), ())
    pipeline.load(work, Inputs(ingested, plan))
    run_stages(pipeline, work, workers=1, processes=0)
    return {name: pipeline.table(work, name).collect() for name in tables}


def ranked(cube, plan):
    """The tables by series and those of the whole panel."""
    return assessed(cube, plan, RESULT_TABLES)


def last_value(seen):
    return seen[:, -1:]


def constant(value):
    return lambda seen: np.full((len(seen), 1), value)


def equal_weights(members):
    """A learned combination for `panel_lp` to take its weights from."""
    ones = np.ones(members.untrained.shape)
    return WeightedMean(members.forecasts[:, 0], members.fitted[-1, 0], ones, ones, ones[:, 0] < 0)
