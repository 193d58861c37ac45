"""Cubes with forecasts that a test makes up, so that the law of the errors is known."""

import numpy as np

from lpf_core import assessment, stages
from lpf_core.backtest.cube import Cube
from lpf_core.backtest.origins import views_of
from lpf_core.ingest.to_panel import ingest
from lpf_core.settings import Settings
from tests.datasets import frame_of


def cube_of(values, methods, *, horizon, origins, season_length=1, **settings):
    """The cube and plan for values by [series, period]. A method maps the values seen to forecasts by [series, step].

    The last method is `auto`. It stands in for `naive2` unless that is given, and all others are models.
    """
    panel = ingest(frame_of({f"s{index:04}": y for index, y in enumerate(values)})).panel
    methods = {"naive2": methods["auto"]} | methods
    settings.setdefault("models", [name for name in methods if name not in ("auto", "naive2")] or ["naive2"])
    checked = Settings.parse(settings | {"horizon": horizon, "origins": origins, "season_length": season_length})
    plan, _ = stages.prepare(panel, checked)
    count, length = values.shape
    forecasts = np.empty((count, len(methods), origins + 1, plan.schedule.steps))
    for column, method in enumerate(methods.values()):
        for origin in range(origins + 1):
            forecasts[:, column, origin] = method(values[:, : length - origins + origin])
    profile = views_of(panel, plan.schedule, season_length).profile
    cube = Cube(
        panel=panel,
        schedule=plan.schedule,
        season_length=season_length,
        methods=tuple(methods),
        forecasts=forecasts,
        aicc=np.full(forecasts.shape[:3], np.nan),
        classes=profile.classes.reshape(count, -1),
        scales=profile.mean_change.reshape(count, -1),
        floored=profile.lowest.reshape(count, -1) >= 0,
        fitted=np.full((1, len(methods), values.size), np.nan),
        fitted_origins=(origins,),
    )
    return cube, plan


def assessed(cube, plan):
    return stages._conform(
        {name: [rows] for name, rows in assessment.assess(cube, None, assessment.calibrate(cube, plan), plan).items()},
        cube.panel,
    )


def ranked(cube, plan):
    """The tables by series and those of the whole panel."""
    parameters = stages.RESULT_TABLES["parameters"].conform([], stages.period_type(cube.panel))
    tables = assessed(cube, plan) | {"parameters": parameters}
    return tables | stages.rank(lambda name: tables[name].lazy(), cube, assessment.calibrate(cube, plan), plan)


def last_value(seen):
    return seen[:, -1:]


def constant(value):
    return lambda seen: np.full((len(seen), 1), value)
