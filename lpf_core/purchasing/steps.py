"""The steps that size the safety stock, suggest orders within a budget, and replay them over the backtest."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Annotated, NamedTuple

import numpy as np
import polars as pl

from lpf_core.dataflow import Batches, BySeries, Sample, TableRows, WholeTable
from lpf_core.intervals.demand_forecast import DemandForecast, ErrorModels
from lpf_core.intervals.shape import LEVELS
from lpf_core.inventory.item_parameters import BASE_STOCK, SERVICE_LEVEL, ItemTable
from lpf_core.inventory.safety_stock import calibrated_stock, safety_stock_rows
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.batches import whole_groups
from lpf_core.panel.sample import in_sample
from lpf_core.purchasing import budget as budgeting
from lpf_core.purchasing.as_of import AsOf
from lpf_core.purchasing.buyer import Buyer
from lpf_core.purchasing.corrections import corrections_from, no_corrections, no_trials
from lpf_core.purchasing.increments import order_increments
from lpf_core.purchasing.joint_orders import JOINT_SUPPLIER, replayed_periods
from lpf_core.purchasing.last_orders import demand_to_the_end, left_over_problems, stock_at_the_end
from lpf_core.purchasing.levels import myopic_levels
from lpf_core.purchasing.order_rows import OrderRows
from lpf_core.purchasing.problem import StockProblem
from lpf_core.purchasing.proposals import Proposal
from lpf_core.purchasing.purchase_orders import purchase_order_rows
from lpf_core.purchasing.replays import Replay
from lpf_core.purchasing.suppliers import SupplierTerms
from lpf_core.tables.problems import TIME_LIMIT, run_problems

_REPLAYED_PERIODS = 4_000  # of single series, from which the correction is learned
_SERIES_AT_ONCE = 1_000  # as in the largest batch of a forecast. Batches of whole suppliers are larger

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
    for forecast, some in _by_steps(sample.take(few), items, items.spans, lead_time_errors):
        trials += Replay(forecast, some).trials()
    return corrections_from(trials)


def replay_orders(
    demand_forecast: DemandForecast,
    item_parameters: ItemTable,
    joint_suppliers: pl.DataFrame | None,
    new_items: pl.DataFrame | None,
    lead_time_errors: LeadTimeErrors | None,
    target_corrections: Floats,
) -> Annotated[TableRows, "order_simulations"]:
    """Replay the published policy over the backtest, beside periods of cover and the textbook's safety stock."""
    if new_items is not None:  # any history that they have is that of other items
        is_new = item_parameters.ids.is_in(new_items["unique_id"].implode()).to_numpy()
        item_parameters = item_parameters.select(~is_new[item_parameters.series])
    rows = []
    for part, items in _in_parts(demand_forecast, item_parameters, joint_suppliers):
        for forecast, some in _by_steps(part, items, replayed_periods(items, joint_suppliers), lead_time_errors):
            rows.append(Replay(forecast, some, joint_suppliers).rows(target_corrections))
    return rows


class UsedUp(NamedTuple):
    last_stock: BySeries[pl.DataFrame]
    problems: TableRows


def use_up_stock(
    demand_forecast: Batches[DemandForecast],
    stock: Batches[pl.DataFrame],
    open_orders: Batches[pl.DataFrame] | None,
    successions: pl.DataFrame,
    day_of_count: AsOf,
) -> UsedUp:
    """Work out the stock that will be left when an item ends, and hand it on to its successor."""
    ending = pl.concat(stock).filter(pl.col("end").is_finite())
    on_order = pl.col("on_order").fill_null(0.0)
    if open_orders is not None:
        dated = pl.concat(open_orders).group_by("unique_id").agg(pl.sum("quantity"))
        ending = ending.join(dated, on="unique_id", how="left")
        on_order = pl.max_horizontal(on_order, "quantity")
    ending = ending.with_columns(supply=pl.col("on_hand") + on_order - pl.col("backlog").fill_null(0.0))
    demand = demand_to_the_end(demand_forecast, ending, day_of_count.time)
    rows = stock_at_the_end(ending.join(demand, on="unique_id"), successions)
    return UsedUp(rows, left_over_problems(rows))


class Proposed(NamedTuple):
    safety_stock: TableRows
    proposals: list[Proposal]
    attributes: pl.DataFrame | None  # handed on, so that they are regrouped with the rest


def order(
    demand_forecast: DemandForecast,
    item_parameters: ItemTable,
    stock: pl.DataFrame | None,
    open_orders: pl.DataFrame | None,
    last_stock: pl.DataFrame | None,
    day_of_count: AsOf | None,
    supplier_terms: dict[str, SupplierTerms] | None,
    joint_suppliers: pl.DataFrame | None,
    lead_time_errors: LeadTimeErrors | None,
    target_corrections: Floats | None,
    item_attributes: pl.DataFrame | None,
) -> Proposed:
    """Size the safety stock, and propose each item's order, or each supplier's where its items share one."""
    shifts = (no_corrections(0) if target_corrections is None else target_corrections)[:, -1]
    buyer = None
    if stock is not None and day_of_count:
        if last_stock is not None:
            stock = stock.join(last_stock, on="unique_id", how="left", maintain_order="left")
        buyer = Buyer(day_of_count, stock, open_orders, supplier_terms or {}, joint_suppliers)
    rows = []
    proposals = []
    for part, items in _in_parts(demand_forecast, item_parameters, joint_suppliers):
        if buyer:  # the errors of a lead time were learned on periods of like size, and an override makes them unlike
            is_moved = (part.published[:, -1] != part.before_overrides).cumsum(axis=1) > 0
            items = items.on_paths(is_moved[items.series, items.rows.lead_time - 1])
        forecasts = cache(partial(part.over, lead_time_errors=lead_time_errors))  # each distribution is worked out once
        levels = np.empty(len(items))
        quantiles = np.full((len(items), len(LEVELS)), np.nan)
        for steps, chosen in items.by_steps(part.horizon, items.spans):
            some = items.select(chosen)
            safety_stock, quantiles[chosen] = _safety_stock(forecasts(steps), some, shifts)
            rows.append(safety_stock_rows(forecasts(steps), some, safety_stock))
            levels[chosen] = rows[-1]["order_up_to"].to_numpy()
        if buyer:
            stocked = buyer.has_stock(items)
            items = items.select(stocked)
            for steps, chosen in items.by_steps(part.horizon, buyer.periods_needed(items)):
                problem = StockProblem.of(forecasts(steps), items.select(chosen), buyer, shifts)
                proposals.append(Proposal.of(problem, levels[stocked][chosen], quantiles[stocked][chosen]))
    return Proposed(rows, proposals, item_attributes)


def _safety_stock(forecast: DemandForecast, items: ItemTable, shifts: Floats) -> tuple[Floats, Floats]:
    """Each row's safety stock, and under the base-stock policy the quantiles of its lead-time demand."""
    plain = items.rows.policy == BASE_STOCK
    safety_stock = np.empty(len(items))
    quantiles = np.full((len(items), len(LEVELS)), np.nan)
    if plain.any():
        safety_stock[plain] = calibrated_stock(forecast.today, items.select(plain))[:, 0]
        quantiles[plain] = forecast.today.lead_time_table(items.series[plain], items.rows.lead_time[plain])[:, 0]
    if not plain.all():
        others = items.select(~plain)
        safety_stock[~plain] = (
            myopic_levels(forecast, others, shifts) - others.over_lead_times(forecast.published)[:, -1]
        )
    return safety_stock, quantiles


def price_orders(proposals: list[Proposal]) -> Annotated[list[pl.DataFrame], "increments"]:
    """Cut each order into increments, and work out the cost that each should save."""
    return [order_increments(each) for each in proposals]


class Spending(NamedTuple):
    allocations: pl.DataFrame
    budgets: TableRows
    problems: TableRows


def spend_budget(increments: Batches[list[pl.DataFrame]], budget: float, committed: float) -> Spending:
    """Cut the orders to what firm and sent ones leave of the budget, where that costs least."""
    # In the order of the series, so that the batches do not decide a tie.
    lines = pl.concat(each for batch in increments for each in batch).sort("order", "part", maintain_order=True)
    keys = ("order", "part")
    table = lines.group_by(keys, maintain_order=True).agg(pl.sum("price", "saving"), pl.first("packs", "after"))
    purchase = budgeting.spend(table, max(budget - committed, 0.0))
    lines = lines.join(table.select(*keys, share=purchase.shares), on=keys, maintain_order="left")
    unfinished = (
        f"The budget is spent in the best way that was found in {budgeting.SECONDS:g} seconds. Another may save a "
        "little more."
    )
    wanted = committed + float(table["price"].sum())
    spent = committed + float((table["price"] * pl.Series(purchase.shares)).sum())
    return Spending(
        allocations=lines.group_by("unique_id").agg(bought=(pl.col("units") * pl.col("share")).sum()),
        budgets=pl.DataFrame(
            {"budget": budget, "wanted": wanted, "spent": spent, "marginal_saving": purchase.marginal_saving}
        ),
        problems=run_problems(TIME_LIMIT, [] if purchase.has_finished else [unfinished]),
    )


class Orders(NamedTuple):
    orders: TableRows
    purchase_plan: TableRows
    stock_projections: TableRows
    reschedules: TableRows
    problems: TableRows


def project_stock(
    proposals: list[Proposal], allocations: pl.DataFrame | None, attributes: pl.DataFrame | None
) -> Orders:
    """Publish the orders, plan the later ones, and project the stock with them."""
    tables = Orders([], [], [], [], [])
    seen = pl.Series(dtype=pl.String)  # a series is planned for its first row alone
    for proposal in proposals:
        problem = proposal.problem
        ids = problem.items.row_ids
        quantities = proposal.before_budget if allocations is None else _allocated(proposal, allocations)
        rows = OrderRows(proposal, quantities, problem.is_first & ~ids.is_in(seen.implode()).to_numpy())
        seen = pl.concat([seen, ids])
        orders = rows.orders
        if attributes is not None:
            orders = orders.join(
                attributes.drop("unit_price", "supplier"), on="unique_id", how="left", maintain_order="left"
            )
        found = (orders, rows.purchase_plan(), rows.stock_projections(), rows.reschedules(), rows.problems())
        tables = Orders(*([*earlier, more] for earlier, more in zip(tables, found, strict=True)))
    return tables


def sum_purchase_orders(
    orders: WholeTable, supplier_terms: dict[str, SupplierTerms]
) -> Annotated[TableRows, "purchase_orders"]:
    """Sum today's orders by supplier."""
    return purchase_order_rows(orders, supplier_terms)


def _allocated(proposal: Proposal, allocations: pl.DataFrame) -> Floats:
    """The quantities within the budget. One that is bought whole keeps its digits."""
    rows = proposal.problem.items.keyed({}).join(allocations, on="unique_id", how="left", maintain_order="left")
    bought = rows["bought"].to_numpy().round(9) + 0.0
    return np.where(bought < proposal.quantities - 1e-8, bought, proposal.before_budget)


def _in_parts(
    forecast: DemandForecast, items: ItemTable, joint: pl.DataFrame | None
) -> Iterator[tuple[DemandForecast, ItemTable]]:
    """A large batch in parts, each with whole suppliers."""
    if joint is None or len(items.ids) <= _SERIES_AT_ONCE:
        yield forecast, items
        return
    keys = items.ids.to_frame("unique_id").join(joint, on="unique_id", how="left", maintain_order="left")
    parts = whole_groups(keys[JOINT_SUPPLIER], _SERIES_AT_ONCE)
    for part in np.unique(parts):
        series = np.flatnonzero(parts == part)
        yield forecast.take(series), items.take(series)


def _by_steps(
    forecast: DemandForecast, items: ItemTable, periods: Ints, lead_time_errors: LeadTimeErrors | None
) -> Iterator[tuple[DemandForecast, ItemTable]]:
    """The rows in groups, each with the forecast over the steps that hold the `periods` of its orders."""
    for steps, chosen in items.by_steps(forecast.horizon, periods):
        yield forecast.over(steps, lead_time_errors), items.select(chosen)
