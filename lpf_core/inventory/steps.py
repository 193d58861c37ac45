"""The steps that size the safety stock, suggest orders, and judge the methods by their inventory."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from lpf_core.backtest.cube import AUTO, LEARNED, Cube
from lpf_core.backtest.plan import Plan
from lpf_core.combine.steps import Weighting, with_combinations
from lpf_core.intervals.backtest_errors import BacktestErrors
from lpf_core.intervals.calibration import ROLLING_CELLS, Calibration, ErrorQuantiles, Fold
from lpf_core.inventory.backtest import InventoryBacktest
from lpf_core.inventory.choice import choices
from lpf_core.inventory.ranking import ranking_tables
from lpf_core.inventory.safety_stock import order_rows, safety_stock_rows
from lpf_core.inventory.service_targets import ServiceTargets
from lpf_core.inventory.tradeoffs import tradeoff_rows
from lpf_core.tables.table import Outputs


def has_choice(plan: Plan) -> bool:
    return plan.settings.choose_by != "accuracy"


def choose_method(sample: Iterable[Cube], weighting: Weighting, plan: Plan) -> Outputs:
    """Choose the method to publish at each origin, by its risk or its inventory."""
    candidates = Cube.concat(with_combinations(part, weighting, LEARNED, plan)[0] for part in sample)
    return {"weighting": replace(weighting, choices=choices(candidates.thinned(), plan.horizon, plan.settings))}


def order(cube: Cube, items: pl.DataFrame | None, calibration: Calibration, plan: Plan) -> Outputs:
    """Size the safety stock, suggest orders, and simulate the stock over the backtest."""
    settings, sums = plan.settings, BacktestErrors.of(cube, AUTO).scaled(calibration.exponents).sums()
    targets = ServiceTargets.of(cube.panel.ids, items, settings.lead_time, settings.service_level)
    stock = safety_stock_rows(cube, sums, ErrorQuantiles.of(sums, calibration.sums), targets)
    simulations = []
    if plan.schedule.origins:
        backtest = InventoryBacktest.of(cube, targets, settings)
        simulations = [backtest.rows(plan.studied(cube), policy) for policy in settings.simulated_policies]
    orders = [] if items is None else [order_rows(targets, stock["order_up_to"].to_numpy())]
    return {"safety_stock": stock, "orders": orders, "inventory_simulations": simulations}


def rank_by_inventory(sample: Iterable[Cube], parameters: pl.LazyFrame, folds: list[Fold], plan: Plan) -> Outputs:
    """Rank the methods by their simulated inventory, and trace stock against service."""
    cube = Cube.concat(part.select(plan.studied(part)) for part in sample).thinned()
    tradeoffs = tradeoff_rows(cube.thinned(ROLLING_CELLS), folds, plan.settings)
    return {"inventory_tradeoffs": tradeoffs, **ranking_tables(cube, parameters, plan.settings)}
