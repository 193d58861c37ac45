"""The table `orders`."""

import numpy as np
import polars as pl

from lpf_core.numeric.arrays import Floats
from lpf_core.purchasing.proposals import FIGURES, Proposal

_DAYS_A_TICK = {"second": 1 / 86_400, "day": 1.0, "weekday": 1.4, "month": 30.44}


def order_rows(proposal: Proposal, quantities: Floats, rest_of_period: Floats) -> pl.DataFrame:
    """The rows for the `quantities` that the budget leaves of a proposal."""
    items = proposal.items
    position = proposal.problem.position
    calendar = proposal.problem.calendar
    days = _DAYS_A_TICK.get(calendar.tick)
    year = 365 / days / calendar.stride if days else max(calendar.season_length, calendar.horizon)
    least_order = np.nan_to_num(np.fmax(items.rows.pack_size, items.rows.min_order))
    ample = np.maximum(proposal.order_up_to + least_order, year * proposal.rates[items.series])
    excess = position.net_stock + position.on_order - ample
    columns = {
        "order_up_to": proposal.order_up_to,
        "on_hand": position.on_hand,
        "on_order": position.on_order,
        "backlog": position.backlog,
        "rest_of_period": rest_of_period,
        "shortfall": proposal.shortfalls,
        "pack_size": items.rows.pack_size.copy(),
        "min_order": items.rows.min_order.copy(),
        "order_quantity": quantities,
        "order_value": quantities * position.unit_cost,
        "before_budget": proposal.quantities,
        "excess_stock": np.where(excess >= 1, excess, 0.0),
        **dict(zip(FIGURES, proposal.problem.figures(quantities).T, strict=True)),
    }
    rows = items.keyed(columns).filter(position.is_known)
    explanations = [_explanation(row) for row in rows.iter_rows(named=True)]
    return rows.with_columns(explanation=pl.Series(explanations, dtype=pl.String))


def _explanation(row: dict[str, float | str]) -> str:
    quantity = float(row["order_quantity"])
    proposed = float(row["before_budget"])
    shortfall = float(row["shortfall"])
    aim = float(row["service_level"])
    chance = float(row["stock_out_chance"])
    goal = {
        "service_level": f"for a {100 * aim:g}% chance of not running out",
        "fill_rate": f"to meet {100 * aim:g}% of demand from stock",
        "costs": "for the least cost of holding and shortage",
    }[str(row["target"])]
    have = f"{_amount(float(row['on_hand']))} on hand and {_amount(float(row['on_order']))} on order"
    if not proposed:
        text = f"Order nothing: {have} are enough {goal}."
    elif quantity < proposed * (1 - 1e-6):
        text = f"With {have}, {_amount(proposed)} more are needed {goal}, and the budget allows {_amount(quantity)}."
    else:
        text = f"Order {_amount(quantity)} beside {have}, {goal}."
        if quantity >= shortfall + 1:
            rounding = "the minimum order" if shortfall < float(row["min_order"]) else "whole packs"
            text += f" A need of {_amount(shortfall)} is raised to {rounding}."
    if rest := float(row["rest_of_period"]):
        text += f" That allows for {_amount(rest)} to sell in the rest of the current period."
    return f"{text} The chance of a shortage between this delivery and the next is {chance:.0%}."


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
