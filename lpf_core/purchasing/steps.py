"""The steps that size the safety stock, suggest orders within a budget, and replay them over the backtest."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
import polars as pl

from lpf_core.dataflow import Batches, BySeries, Sample, TableRows
from lpf_core.intervals.demand_forecast import DemandForecast, ErrorModels
from lpf_core.inventory.item_parameters import BASE_STOCK, SERVICE_LEVEL, ItemTable
from lpf_core.inventory.safety_stock import calibrated_stock, safety_stock_rows
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.sample import in_sample
from lpf_core.purchasing.budget import spend
from lpf_core.purchasing.buyer import Buyer
from lpf_core.purchasing.corrections import corrections_from, no_corrections, no_trials
from lpf_core.purchasing.order_rows import order_rows
from lpf_core.purchasing.proposals import Proposal
from lpf_core.purchasing.replays import Replay
from lpf_core.purchasing.timing import OrderSteps
from lpf_core.spec.run_spec import RunSpec

_REPLAYED_PERIODS = 4_000  # of single series, from which the correction is learned

LeadTimeErrors = dict[int, ErrorModels]


def learn_corrections(
    demand_forecast: Sample[DemandForecast], item_parameters: Sample[ItemTable], lead_time_errors: LeadTimeErrors | None
) -> Annotated[Floats, "target_corrections"]:
    """Learn how far the panel shows the orders for a fill rate or for costs to be too high or too low."""
    sample = DemandForecast.concat(demand_forecast)
    few = np.flatnonzero(in_sample(sample.ids, _REPLAYED_PERIODS // sample.origins))
    items = ItemTable.concat(item_parameters).take(few)
    items = items.select(items.rows.target != SERVICE_LEVEL)
    trials = no_trials(sample.origins)
    for forecast, some in _by_steps(sample.take(few), items, lead_time_errors):
        trials += Replay(forecast, some).trials()
    return corrections_from(trials)


def replay_orders(
    demand_forecast: DemandForecast,
    item_parameters: ItemTable,
    lead_time_errors: LeadTimeErrors | None,
    target_corrections: Floats,
) -> Annotated[TableRows, "order_simulations"]:
    """Replay the published policy over the backtest, beside periods of cover and the textbook's safety stock."""
    parts = _by_steps(demand_forecast, item_parameters, lead_time_errors)
    return [Replay(forecast, items).rows(target_corrections) for forecast, items in parts]


class Proposed(NamedTuple):
    safety_stock: TableRows
    proposals: list[Proposal]


def order(
    demand_forecast: DemandForecast,
    item_parameters: ItemTable,
    stock: pl.DataFrame | None,
    open_orders: pl.DataFrame | None,
    time_of_count: float,
    lead_time_errors: LeadTimeErrors | None,
    target_corrections: Floats | None,
) -> Proposed:
    """Size the safety stock, and propose each item's order."""
    shifts = (no_corrections(0) if target_corrections is None else target_corrections)[:, -1]
    buyer = None if stock is None else Buyer(stock, open_orders, time_of_count, shifts)
    rows = []
    proposals = []
    for forecast, items in _by_steps(demand_forecast, item_parameters, lead_time_errors):
        safety_stock = np.full(len(items), np.nan)
        plain = items.rows.policy == BASE_STOCK
        if plain.any():
            safety_stock[plain] = calibrated_stock(forecast.today, items.select(plain))[:, 0]
        if buyer:
            expected = items.over_lead_times(forecast.published)[:, -1]
            levels = buyer.problem(forecast, items, OrderSteps.of_calendar(0.0, len(items))).myopic_levels()
            safety_stock = np.where(plain, safety_stock, levels - expected)
            whole = ~buyer.is_within_a_period(items)
            proposals.append(buyer.for_whole_periods(forecast, items.select(whole), (expected + safety_stock)[whole]))
        rows.append(safety_stock_rows(forecast, items, safety_stock))
    if buyer:
        timed = item_parameters.select(buyer.is_within_a_period(item_parameters))
        for steps, items in timed.by_steps(demand_forecast.horizon, buyer.periods_needed(timed)):
            proposals.append(buyer.within_a_period(demand_forecast.over(steps, lead_time_errors), items))
    return Proposed(rows, proposals)


def price_orders(proposals: list[Proposal]) -> Annotated[pl.DataFrame, "order_increments"]:
    """Cut each order into increments, and work out the cost that each should save."""
    return pl.concat([each.problem.order_increments(each.quantities) for each in proposals])


class Spending(NamedTuple):
    allocations: BySeries[pl.DataFrame]
    budgets: TableRows


def spend_budget(order_increments: Batches[pl.DataFrame], budget: float) -> Spending:
    """Cut the orders to the budget, where that costs least."""
    # In the order of the series, so that the batches do not decide a tie.
    table = pl.concat(order_increments).sort("unique_id", maintain_order=True)
    units, saving = spend(table, budget)
    table = table.with_columns(bought=units)
    spent = (table["bought"] * table["unit_cost"]).sum()
    wanted = (table["units"] * table["unit_cost"]).sum()
    return Spending(
        allocations=table.group_by("unique_id").agg(pl.sum("bought")),
        budgets=pl.DataFrame({"budget": budget, "wanted": wanted, "spent": spent, "marginal_saving": saving}),
    )


class Orders(NamedTuple):
    orders: TableRows
    stock_projections: TableRows


def project_stock(
    proposals: list[Proposal], allocations: pl.DataFrame | None, item_attributes: pl.DataFrame | None, spec: RunSpec
) -> Orders:
    """Publish the orders, and the stock that is expected with them."""
    orders = []
    projections = []
    projected = list[int]()  # a series' stock is projected for its first row alone
    for proposal in proposals:
        series = proposal.items.series
        quantities = proposal.quantities if allocations is None else _allocated(proposal, allocations)
        is_first = (np.diff(series, prepend=-1) > 0) & ~np.isin(series, projected)
        projected += series.tolist()
        rows, rest_of_period = proposal.by_period.projection(quantities, spec.horizon, is_first)
        orders.append(order_rows(proposal, quantities, rest_of_period))
        projections.append(rows)
    if item_attributes is not None:
        attributes = item_attributes.drop("unit_price")
        orders = [rows.join(attributes, on="unique_id", how="left", maintain_order="left") for rows in orders]
    return Orders(orders, projections)


def _allocated(proposal: Proposal, allocations: pl.DataFrame) -> Floats:
    """The quantities within the budget. One that is bought whole keeps its digits."""
    rows = proposal.items.keyed({}).join(allocations, on="unique_id", how="left", maintain_order="left")
    bought = rows["bought"].to_numpy().round(9)
    return np.where(bought < proposal.quantities - 1e-8, bought, proposal.quantities)


def _by_steps(
    forecast: DemandForecast, items: ItemTable, lead_time_errors: LeadTimeErrors | None
) -> Iterator[tuple[DemandForecast, ItemTable]]:
    """The rows in groups, each with the forecast over the steps that its orders need."""
    for steps, some in items.by_steps(forecast.horizon, items.spans):
        yield forecast.over(steps, lead_time_errors), some
