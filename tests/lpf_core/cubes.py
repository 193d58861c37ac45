"""Cubes with forecasts that a test makes up, so that the distribution of the errors is known."""

from typing import NamedTuple

import numpy as np
import polars as pl

from lpf_core.backtest.cube import Cube, ForecastStage
from lpf_core.backtest.origins import origin_windows
from lpf_core.combine.auto import WeightedMean
from lpf_core.ingest.to_panel import ingest
from lpf_core.runner.checks import check_inputs
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.in_memory import run_stages
from lpf_core.runner.step import Step
from lpf_core.runner.workspace import MemoryWorkspace
from lpf_core.settings import Settings
from lpf_core.tables import RESULT_TABLES
from tests.datasets import frame_of
from tests.lpf_core.steps import steps_with


def cube_of(values, methods, *, horizon, origins, season_length=1, **settings):
    """The cube and inputs for values by [series, period]. A method maps those seen to forecasts by [series, step].

    `auto` is one of the methods. It stands in for `naive2` unless that is given, and all others are models.
    """
    ingested = ingest(frame_of({f"s{index:04}": y for index, y in enumerate(values)}))
    panel = ingested.panel
    methods = {"naive2": methods["auto"]} | methods
    settings.setdefault("models", [name for name in methods if name not in ("auto", "naive2")] or ["naive2"])
    settings["batch_size"] = len(values)
    checked = Settings.parse(settings | {"horizon": horizon, "origins": origins, "season_length": season_length})
    inputs = check_inputs(ingested, checked, {})
    schedule = inputs.spec.schedule
    count, length = values.shape
    forecasts = np.empty((count, len(methods), origins + 1, schedule.steps))
    for column, method in enumerate(methods.values()):
        for origin in range(origins + 1):
            forecasts[:, column, origin] = method(values[:, : length - origins + origin])
    profile = origin_windows(panel, schedule, season_length).summary
    cube = Cube(
        panel=panel,
        schedule=schedule,
        season_length=season_length,
        methods=tuple(methods),
        forecasts=forecasts,
        criteria=np.empty((*forecasts.shape[:3], 0)),
        untrained=np.zeros(forecasts.shape[:3], dtype=bool),
        classes=profile.classes.reshape(count, -1),
        scales=profile.mean_change.reshape(count, -1),
        slow=profile.slow.reshape(count, -1),
        baseline_factors=np.ones(forecasts[:, 0].shape),
        override_factors=np.ones((count, schedule.steps)),
        closed=np.zeros(forecasts[:, 0].shape, dtype=bool),
        stages=(ForecastStage.COMBINED,),
        deciles=np.empty((count, 0, schedule.steps, 9)),
        decile_origins=np.empty((count, 0), dtype=int),
        floored=profile.lowest.reshape(count, -1) >= 0,
        fitted=np.full((1, len(methods), values.size), np.nan),
        fitted_origins=(origins,),
    )
    return cube, inputs


class Given(NamedTuple):
    cube: Cube
    member_weights: list[pl.DataFrame]


def assessed(
    cube, inputs, tables=("forecasts", "safety_stock", "accuracy", "error_distributions", "inventory_simulations")
):
    """These tables, by the pipeline's own steps after `combine`."""

    def given(spans: pl.DataFrame) -> Given:
        return Given(cube, [])

    pipeline = Pipeline(steps_with("add outside forecasts", Step("given", given)), inputs, tables)
    work = MemoryWorkspace()
    pipeline.load(work, inputs)
    run_stages(pipeline, work, processes=0)
    return {name: pipeline.table(work, name).collect() for name in tables}


def ranked(cube, inputs):
    """The tables by series and those of the whole panel."""
    return assessed(cube, inputs, RESULT_TABLES.keys() - {"pools", "problems"})


def last_value(seen):
    return seen[:, -1:]


def constant(value):
    return lambda seen: np.full((len(seen), 1), value)


def equal_weights(members):
    """A learned combination for `panel_lp` to take its weights from."""
    ones = np.ones(members.untrained.shape)
    return WeightedMean(members.forecasts[:, 0], members.fitted[-1, 0], ones, ones, ones[:, 0] < 0, ones[..., -1])
