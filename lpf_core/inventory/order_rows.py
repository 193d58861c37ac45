"""The table `orders`."""

import numpy as np
import polars as pl

from lpf_core.inventory.order_rule import TARGETS
from lpf_core.inventory.proposals import FIGURES, StockProblem
from lpf_core.numeric.arrays import Floats

_DAYS_A_TICK = {"second": 1 / 86_400, "day": 1.0, "weekday": 1.4, "month": 30.44}


def order_rows(
    problem: StockProblem,
    order_up_to: Floats,
    shortfalls: Floats,
    proposed: Floats,
    quantities: Floats,
    figures: Floats,
    rates: Floats,
) -> pl.DataFrame:
    """`rates` is each series' expected demand in a period."""
    terms = problem.terms
    targets = problem.terms.targets
    calendar = problem.calendar
    days = _DAYS_A_TICK.get(calendar.tick)
    year = 365 / days / calendar.stride if days else max(calendar.season_length, calendar.horizon)
    excess = (
        problem.stock
        + problem.open_orders.total
        - np.maximum(order_up_to + np.maximum(terms.packs, terms.min_orders), year * rates[targets.series])
    )
    columns = {
        "order_up_to": order_up_to,
        "on_hand": targets.item("on_hand"),
        "on_order": problem.open_orders.total,
        "backlog": targets.item("backlog", 0.0),
        "shortfall": shortfalls,
        "pack_size": targets.item("pack_size"),
        "min_order": targets.item("min_order"),
        "order_quantity": quantities,
        "order_value": quantities * targets.item("unit_cost"),
        "before_budget": proposed,
        "excess_stock": np.where(excess >= 1, excess, 0.0),
        "aim": terms.shares,
        **dict(zip(FIGURES, figures.T, strict=True)),
    }
    rows = (
        targets.rows({**columns})
        .with_columns(target=pl.Series(TARGETS).gather(terms.kinds))
        .filter(~np.isnan(problem.stock))
    )
    return rows.with_columns(
        explanation=pl.Series([_explanation(row) for row in rows.iter_rows(named=True)], dtype=pl.String)
    )


def _explanation(row: dict[str, float | str]) -> str:
    quantity, proposed, shortfall, aim, chance = (
        float(row[name]) for name in ("order_quantity", "before_budget", "shortfall", "aim", "stock_out_chance")
    )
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
    return f"{text} The chance of a shortage between this delivery and the next is {chance:.0%}."


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
