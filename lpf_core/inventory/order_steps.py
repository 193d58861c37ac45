"""The steps that size the safety stock, suggest orders within a budget, and replay them over the backtest."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.backtest.plan import Plan
from lpf_core.backtest.schedule import forecast_steps
from lpf_core.intervals.calibration import ROLLING_CELLS, Fold, rolling_calibration
from lpf_core.intervals.distribution import LAST, Calibration, Distribution, Predictors
from lpf_core.inventory.budget import spend
from lpf_core.inventory.order_rows import order_rows
from lpf_core.inventory.order_rule import SERVICE_LEVEL, TARGETS
from lpf_core.inventory.paths import Copula
from lpf_core.inventory.proposals import StockProblem
from lpf_core.inventory.replays import SHIFTS, Replay, learn_shifts
from lpf_core.inventory.safety_stock import safety_stock_rows
from lpf_core.inventory.service_targets import ServiceTargets
from lpf_core.inventory.terms import OrderTerms
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.sample import in_sample
from lpf_core.tables.table import Outputs

_REPLAYED_PERIODS = 4_000  # of single series, from which the correction is learned


@dataclass(frozen=True)
class Ordering:
    """What the sample says about ordering. All but the `shifts`, by [target, origin], is by the steps forecast."""

    folds: dict[int, list[Fold]]
    fold_copulas: dict[int, list[Copula]]
    copulas: dict[int, Copula]
    shifts: Floats


@dataclass(frozen=True)
class Proposal:
    """Some rows' orders before any budget."""

    problem: StockProblem
    order_up_to: Floats
    quantities: Floats
    shortfalls: Floats
    rates: Floats  # [series]; the expected demand in a period


def has_orders(plan: Plan) -> bool:
    return bool(plan.order_spans)


def has_budget(plan: Plan) -> bool:
    return plan.settings.budget is not None


def learn_ordering(
    sample: Iterable[Cube], items: Iterable[pl.DataFrame | None], calibrations: dict[int, Calibration], plan: Plan
) -> Outputs:
    """Learn how the errors of the steps go together, and how far the panel shows the orders to be too high or low."""
    cube = Cube.concat(part.select([AUTO]) for part in sample)
    given = [each for each in items if each is not None]
    origins = plan.schedule.origins
    summed = max(plan.lead_times) > 1
    ordering = Ordering({}, {}, {}, np.zeros((len(TARGETS), origins + 1)))
    for steps in sorted({forecast_steps(plan.horizon, span) for span in plan.order_spans}):
        predictors = Predictors.of(cube.first_steps(steps).thinned(ROLLING_CELLS))
        folds = ordering.folds[steps] = rolling_calibration(predictors, with_sums=summed and not plan.all_on_paths)
        ordering.fold_copulas[steps] = [
            Copula.learned(predictors, fold.calibration, fold.origins.start) for fold in folds
        ]
        ordering.copulas[steps] = Copula.learned(predictors, calibrations[plan.horizon], origins)
    few = cube.take(np.flatnonzero(in_sample(cube.panel.ids, _REPLAYED_PERIODS // max(origins, 1))))
    trials = np.zeros((len(TARGETS), 3, len(SHIFTS), origins))
    for steps, terms in _by_reach(few, pl.concat(given) if given else None, plan) if origins else ():
        if (aimed := terms.kinds != SERVICE_LEVEL).any():
            terms = OrderTerms.of(terms.targets.take(aimed), plan.settings)
            trials += Replay.of(
                few.first_steps(steps), terms, ordering.folds[steps], ordering.fold_copulas[steps]
            ).trials()
    ordering.shifts[:] = learn_shifts(trials)
    return {"ordering": ordering}


def order(
    cube: Cube,
    items: pl.DataFrame | None,
    arrivals: pl.DataFrame | None,
    calibrations: dict[int, Calibration],
    ordering: Ordering | None,
    plan: Plan,
) -> Outputs:
    """Size the safety stock, and propose each item's order."""
    today = cube.select([AUTO]).as_of_today()
    stocks = []
    proposals = []
    for steps, terms in _by_reach(cube, items, plan):
        calibration = calibrations.get(steps, calibrations[plan.horizon])
        distribution = Distribution(Predictors.of(today.first_steps(steps)), calibration, LAST)
        levels = None
        if ordering:
            problem = StockProblem.of(distribution, terms, ordering.copulas[steps], ordering.shifts[:, -1], arrivals)
            levels = problem.base_stocks()
        stocks.append(safety_stock_rows(cube.first_steps(steps), distribution, terms.targets, levels))
        if ordering:
            levels = stocks[-1]["order_up_to"].to_numpy()
            rates = distribution.means()[:, 0].mean(axis=1)
            rates = np.maximum(rates, distribution.predictors.scale.level[:, -1] * (rates > 0))
            proposals.append(Proposal(problem, levels, *problem.orders(levels), rates))
    outputs: dict[str, object] = {"safety_stock": stocks, "proposals": proposals}
    if has_budget(plan):
        outputs["offers"] = [each.problem.offers(each.quantities) for each in proposals]
    return outputs


def spend_budget(offers: Iterable[list[pl.DataFrame]], plan: Plan) -> Outputs:
    """Cut the orders to the budget, where that costs least."""
    batches = list(offers)
    budget = plan.settings.budget or 0.0
    parts = [
        rows.with_columns(batch=batch, part=part)
        for batch, each in enumerate(batches)
        for part, rows in enumerate(each)
    ]
    # In the order of the series, so that the batches do not decide a tie.
    table = pl.concat(parts).sort("unique_id", maintain_order=True)
    units, saving = spend(table.with_columns(row=pl.col("unique_id").rle_id()), budget)
    table = table.with_columns(bought=units)
    bought = table.group_by("batch", "part", "row").agg(pl.sum("bought")).partition_by("batch", "part", as_dict=True)
    spent, wanted = ((table[name] * table["unit_cost"]).sum() for name in ("bought", "units"))
    return {
        "allowances": [[bought.get((batch, part)) for part in range(len(each))] for batch, each in enumerate(batches)],
        "budgets": pl.DataFrame({"budget": budget, "wanted": wanted, "spent": spent, "marginal_saving": saving}),
    }


def project_stock(proposals: list[Proposal], allowances: list[pl.DataFrame | None] | None, plan: Plan) -> Outputs:
    """Publish the orders, and the stock that is expected with them."""
    orders = []
    projections = []
    for proposal, allowed in zip(proposals, allowances or [None] * len(proposals), strict=True):
        quantities = proposal.quantities.copy()
        if allowed is not None:
            rows = allowed["row"].to_numpy()
            bought = allowed["bought"].to_numpy().round(9)
            quantities[rows] = np.where(bought < quantities[rows] - 1e-8, bought, quantities[rows])
        figures, projected = proposal.problem.outcomes(quantities, plan.horizon)
        orders.append(
            order_rows(
                proposal.problem,
                proposal.order_up_to,
                proposal.shortfalls,
                proposal.quantities,
                quantities,
                figures,
                proposal.rates,
            )
        )
        projections.append(projected)
    return {"orders": orders, "stock_projections": projections}


def replays_orders(plan: Plan) -> bool:
    return has_orders(plan) and plan.schedule.origins > 0


def replay_orders(cube: Cube, items: pl.DataFrame | None, ordering: Ordering, plan: Plan) -> Outputs:
    """Replay the published rule over the backtest, beside periods of cover and the textbook's safety stock."""
    rows = []
    for steps, terms in _by_reach(cube, items, plan):
        replay = Replay.of(cube.first_steps(steps), terms, ordering.folds[steps], ordering.fold_copulas[steps])
        rows.append(replay.rows(ordering.shifts, plan.settings))
    return {"order_simulations": rows}


def _by_reach(cube: Cube, items: pl.DataFrame | None, plan: Plan) -> Iterator[tuple[int, OrderTerms]]:
    settings = plan.settings
    every = ServiceTargets.of(cube.panel.ids, items, settings.lead_time, settings.service_level)
    for steps, targets in every.by_reach(plan.horizon, OrderTerms.of(every, settings).spans):
        yield steps, OrderTerms.of(targets, settings)
