"""The steps that learn the boosted trees, and forecast with them."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.backtest.origins import OriginWindows, origin_windows
from lpf_core.backtest.plan import Plan
from lpf_core.drivers.boosted import History, learn_trees, tree_forecasts
from lpf_core.drivers.design import Drivers
from lpf_core.models.supplied import BOOSTED_TREES
from lpf_core.numeric.arrays import Bools
from lpf_core.panel.classes import SHORT
from lpf_core.panel.panel import Panel
from lpf_core.panel.sample import in_sample
from lpf_core.tables.table import Outputs

_MOST_SERIES = 300


def has_trees(plan: Plan) -> bool:
    return plan.has_drivers and any(member.name == BOOSTED_TREES and not member.classes for member in plan.members)


def learn_boosted_trees(panels: Iterable[Panel], drivers: Iterable[Drivers], plan: Plan) -> Outputs:
    """Learn gradient-boosted trees on the sample's demand and drivers, at the first origin and at the last."""
    panel = Panel.concat(panels)
    kept = np.flatnonzero(in_sample(panel.ids, _MOST_SERIES))
    panel = panel.take(kept)
    sample = Drivers.concat(list(drivers)).take(kept)
    training = origin_windows(panel, plan.schedule, plan.season_length)
    with ThreadPoolExecutor(plan.workers) as threads:
        learning = []
        for origin in sorted({0, plan.schedule.origins}):
            rows = np.flatnonzero(_suited(training) & (training.origins == origin)).tolist()
            histories = [History.of(panel, sample, training, row, plan) for row in rows]
            learning.append(threads.submit(learn_trees, histories, plan.horizon))
    return {"trees": [each.result() for each in learning]}


def run_boosted_trees(cube: Cube, panel: Panel, drivers: Drivers, trees: list[Any], plan: Plan) -> Outputs:
    """Forecast with the trees from each origin."""
    training = origin_windows(panel, plan.schedule, plan.season_length)
    schedule = plan.schedule
    windows = training.windows
    fits = np.where(training.origins < schedule.origins, 0, len(trees) - 1)
    forecasts = np.full(cube.factors.shape, np.nan)
    rows = np.flatnonzero(_suited(training) & np.array([each is not None for each in trees])[fits])
    changes = (np.diff(windows.starts[rows]) != 0) | (np.diff(fits[rows]) != 0)
    for alike in np.split(rows, np.flatnonzero(changes) + 1) if len(rows) else ():
        history = History.of(panel, drivers, training, alike[-1], plan)
        lasts = windows.ends[alike] - windows.starts[alike] - 1
        forecasts[training.series[alike], training.origins[alike]] = tree_forecasts(
            trees[fits[alike[0]]], history, lasts, training.delays[alike], schedule.steps, plan.horizon
        )
    return {"cube": cube.with_forecasts_of(BOOSTED_TREES, forecasts)}


def _suited(training: OriginWindows) -> Bools:
    summary = training.summary
    return (summary.classes != SHORT) & (summary.lowest >= 0) & (summary.highest > 0)
