"""From a cube to accuracy, risk, intervals and stock. A cube's last method is the published one."""

from collections.abc import Callable

import numpy as np
import polars as pl

from lpf_core.accuracy.error_distributions import distribution_rows, plot_tables, summary_rows
from lpf_core.accuracy.matrix import Scoreboard
from lpf_core.accuracy.measures import accuracy_rows
from lpf_core.accuracy.scores import score_tables
from lpf_core.backtest.cube import AUTO, BENCHMARK, Cube
from lpf_core.decision_settings import POLICIES, Policy
from lpf_core.intervals.backtest_errors import TrackRecord
from lpf_core.intervals.bounds import coverage_tables, forecast_rows
from lpf_core.intervals.calibration import Calibration, Margins, replay, thinned
from lpf_core.inventory.backtest import Stockroom
from lpf_core.inventory.choice import choices
from lpf_core.inventory.items import check_items
from lpf_core.inventory.ranking import ranking_tables
from lpf_core.inventory.safety_stock import order_rows, safety_stock_rows
from lpf_core.inventory.service_targets import Terms
from lpf_core.inventory.tradeoffs import tradeoff_rows
from lpf_core.risk.tails import tail_tables
from lpf_core.runner.planning import Plan
from lpf_core.tables.table import Tables

__all__ = ["Calibration", "assess", "calibrate", "check_items", "choose_methods", "published_forecasts", "rank"]

_REPLAYED_CELLS = 250_000  # forecasts of one method; the replay calibrates several times over


def choose_methods(sample: Cube, plan: Plan) -> tuple[str | None, ...]:
    """For each origin, the method that `choose_by` prefers on the errors complete there; None with no evidence."""
    return choices(thinned(sample), plan.horizon, _policies(plan)[0], plan.settings)


def calibrate(sample: Cube, plan: Plan) -> Calibration:
    if not plan.schedule.origins:
        return Calibration.assumed(plan.schedule.steps)
    return Calibration.learned(TrackRecord.of(thinned(sample.select([AUTO]))))


def published_forecasts(cube: Cube, calibration: Calibration, plan: Plan) -> pl.DataFrame:
    """The table `forecasts` alone, for a caller that wants nothing else of `assess`."""
    margins = Margins.of(TrackRecord.of(cube).evidence(calibration.powers), calibration.steps)
    return forecast_rows(cube, margins, plan.horizon, plan.settings.interval_levels)


def assess(cube: Cube, items: pl.DataFrame | None, calibration: Calibration, plan: Plan) -> Tables:
    settings, steps = plan.settings, TrackRecord.of(cube).evidence(calibration.powers)
    sums, terms = steps.sums(), Terms.of(cube.panel.ids, items, settings.lead_time, settings.service_level)
    tables = {
        "forecasts": forecast_rows(cube, Margins.of(steps, calibration.steps), plan.horizon, settings.interval_levels),
        "safety_stock": safety_stock_rows(cube, sums, Margins.of(sums, calibration.sums), terms),
    }
    if items is not None:
        tables["orders"] = order_rows(terms, tables["safety_stock"]["order_up_to"].to_numpy())
    if plan.schedule.origins:
        models = np.isin(cube.methods, [member.name for member in plan.pooled])
        methods, room = _studied(cube, plan), Stockroom.of(cube, terms, settings)
        simulations = pl.concat([room.rows(methods, policy) for policy in _policies(plan)])
        tables["accuracy"] = accuracy_rows(cube, plan.horizon, models, settings.under_cost or 1.0)
        tables["error_distributions"] = distribution_rows(cube, methods, _error_steps(plan))
        tables["inventory_simulations"] = simulations.sort("unique_id", maintain_order=True)
    return tables


def rank(scan: Callable[[str], pl.LazyFrame], sample: Cube, calibration: Calibration, plan: Plan) -> Tables:
    """The tables of the whole panel. `scan` gives a table of `fit`, `combine` or `assess` over all series.

    `calibration` has seen every backtest error, so the coverage and the simulation learn their own as they go.
    """
    if not plan.schedule.origins:
        return {}
    board = Scoreboard.read(scan("accuracy"), sample.methods)
    if not board.methods:
        return {}
    tables = score_tables(board) | tail_tables(board) | {"error_summaries": summary_rows(scan("error_distributions"))}
    settings, studied = plan.settings, thinned(sample.select(_studied(sample, plan)))
    tables |= ranking_tables(studied, scan("parameters"), _policies(plan), settings)
    tables |= plot_tables(studied, _error_steps(plan))
    replayed = thinned(studied, _REPLAYED_CELLS)
    stages = replay(TrackRecord.of(replayed))
    tables |= coverage_tables(replayed, stages, plan.horizon, settings.interval_levels)
    return tables | {"inventory_tradeoffs": tradeoff_rows(replayed, stages, _policies(plan), settings)}


def _studied(cube: Cube, plan: Plan) -> tuple[str, ...]:
    wanted = plan.settings.studied_methods or ("all" if plan.settings.preset == "full" else AUTO)
    return cube.methods if wanted == "all" else (BENCHMARK, AUTO)


def _policies(plan: Plan) -> tuple[Policy, ...]:
    wanted = plan.settings.policies or (POLICIES if plan.settings.preset == "full" else POLICIES[:1])
    return tuple(policy for policy in POLICIES if policy in wanted)


def _error_steps(plan: Plan) -> list[int]:
    """A step beyond the horizon stands for the last."""
    wanted = plan.settings.error_steps or (1, (plan.horizon + 1) // 2, plan.horizon)
    return sorted({min(step, plan.horizon) for step in wanted})
