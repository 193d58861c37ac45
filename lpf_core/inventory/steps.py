"""The steps that judge the methods by their inventory."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from lpf_core.backtest.cube import LEARNED, Cube
from lpf_core.backtest.plan import Plan
from lpf_core.backtest.schedule import forecast_steps
from lpf_core.combine.steps import Weighting, with_combinations
from lpf_core.intervals.calibration import ROLLING_CELLS, Fold, rolling_calibration
from lpf_core.intervals.distribution import Predictors
from lpf_core.inventory.backtest import InventoryBacktest
from lpf_core.inventory.choice import choices
from lpf_core.inventory.ranking import ranking_tables
from lpf_core.inventory.safety_stock import method_stock_rows
from lpf_core.inventory.service_targets import ServiceTargets
from lpf_core.inventory.tradeoffs import tradeoff_rows
from lpf_core.tables.table import Outputs


def has_choice(plan: Plan) -> bool:
    return plan.settings.choose_by != "accuracy"


def choose_method(sample: Iterable[Cube], weighting: Weighting, plan: Plan) -> Outputs:
    """Choose the method to publish at each origin, by its risk or its inventory."""
    steps = _reach_of_settings(plan) if plan.settings.choose_by == "inventory" else plan.horizon
    candidates = Cube.concat(with_combinations(part.first_steps(steps), weighting, LEARNED, plan)[0] for part in sample)
    return {"weighting": replace(weighting, choices=choices(candidates.thinned(), plan.horizon, plan.settings))}


def simulate_methods(cube: Cube, items: pl.DataFrame | None, plan: Plan) -> Outputs:
    """Estimate each studied method's safety stock, and simulate its stock over the backtest under one rule for all."""
    settings = plan.settings
    simulations = []
    stocks = []
    every = ServiceTargets.of(cube.panel.ids, items, settings.lead_time, settings.service_level)
    for steps, targets in every.by_reach(plan.horizon, every.lead_time):
        backtest = InventoryBacktest.of(part := cube.first_steps(steps), targets, settings)
        simulations += [backtest.rows(plan.studied(part), policy) for policy in settings.simulated_policies]
        stocks += [method_stock_rows(part, method, targets) for method in plan.studied(part)]
    return {"inventory_simulations": simulations, "method_safety_stock": stocks}


def rank_by_inventory(sample: Iterable[Cube], parameters: pl.LazyFrame, folds: list[Fold], plan: Plan) -> Outputs:
    """Rank the methods by their simulated inventory, and trace stock against service."""
    steps = _reach_of_settings(plan)
    cube = Cube.concat(part.select(plan.studied(part)).first_steps(steps) for part in sample).thinned()
    fewer = cube.thinned(ROLLING_CELLS)
    if steps > plan.horizon:
        folds = rolling_calibration(Predictors.of(fewer), with_sums=True)
    tradeoffs = tradeoff_rows(fewer, folds, plan.settings)
    return {"inventory_tradeoffs": tradeoffs, **ranking_tables(cube, parameters, plan.settings)}


def _reach_of_settings(plan: Plan) -> int:
    return forecast_steps(plan.horizon, max(plan.settings.lead_time))
