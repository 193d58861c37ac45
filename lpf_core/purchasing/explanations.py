"""The reasons for an order and for a purchase order, in words and in figures that add up."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from lpf_core.purchasing.joint_orders import MOST_YEARS
from lpf_core.purchasing.proposals import Hold
from lpf_core.purchasing.suppliers import SupplierTerms

HELD_FOR_REVIEW = (Hold.QUIET, Hold.LOT_TOO_LARGE, Hold.MINIMUM_TOO_LARGE)
_WHY_HELD = {
    Hold.NO_ORDER_DAY: "No order can be placed today.",
    Hold.NOT_DUE: "It costs less to wait for the supplier's next order.",
    Hold.LOT_TOO_LARGE: f"The smallest order would last for over {MOST_YEARS} years, so it is left for your review.",
    Hold.MINIMUM_TOO_LARGE: (
        f"The supplier's minimum is more than its items sell in {MOST_YEARS} years, so it is left for your review."
    ),
}
_CHANGES = {"for_packs": "packs", "for_minimum": "the supplier's minimum", "for_budget": "the budget"}
_NOTABLE_CORRECTION = 0.005  # of a target
_WHOLE_FROM = 20  # units of demand, from which the figures have no decimals


def explanation(row: Mapping[str, Any], hold: int, target_level: float, is_last: bool = False) -> str:
    """Why a row of `orders` is what it is. The row also says whether it `is_firm` or `is_sent`.

    `target_level` is that of a last order, or as the backtest has set it.
    """
    digits = 0 if row["demand_to_cover"] >= _WHOLE_FROM else 1 if row["demand_to_cover"] >= 1 else 2
    quantity = row["order_quantity"]
    start = f"Order {_amount(quantity, digits)}." if quantity else "Order nothing."
    if row["is_sent"]:
        return f"Order nothing more, as today's order has been sent. {_chance(row)}".strip()
    if row["is_firm"]:
        own = quantity - row["for_planner"]
        start = f"Order {_amount(quantity, 3)}, as a planner has set it. Without that, it is {_amount(own, digits)}."
    if hold == Hold.QUIET:
        owed = f", with the {_amount(row['backlog'], 2)} that are owed" if row["backlog"] else ""
        return f"{start} The item has stopped selling, so it is left for your review{owed}."
    if hold == Hold.ENDED:
        owed = f" Customers are still owed {_amount(row['backlog'], 2)}." if row["backlog"] > row["on_hand"] else ""
        return f"{start} Its sale ends before an order could come.{owed}"
    sentences = [start, _need(row, digits, is_last)]
    if is_last:
        sentences.append(
            f"This is the last order. Weighing a lost sale against a unit left over, it aims at a {target_level:.0%} "
            "chance of lasting to the end."
        )
    if hold == Hold.NONE:
        sentences.append(_changes(row, digits))
    elif row["postponed"] or hold == Hold.NO_ORDER_DAY:
        sentences.append(_WHY_HELD[Hold(hold)])
    if row["target"] == "fill_rate" and not is_last and abs(target_level - row["service_level"]) >= _NOTABLE_CORRECTION:
        sentences.append(f"The backtest shows that aiming at {target_level:.1%} reaches the fill rate.")
    return " ".join(filter(None, [*sentences, _chance(row)]))


def _chance(row: Mapping[str, Any]) -> str:
    if math.isnan(row["stock_out_chance"]):
        return ""
    stretch = "before the next delivery" if row["delivery_date"] is None else "between this delivery and the next"
    return f"The chance of a shortage {stretch} is {row['stock_out_chance']:.0%}."


def _need(row: Mapping[str, Any], digits: int, is_last: bool) -> str:
    """The safety stock takes up the rounding of the other figures, so that the sentence adds up."""
    aim = 100 * row["service_level"]
    goal = {
        "service_level": f"for a {aim:g}% chance of not running out",
        "fill_rate": f"to meet {aim:g}% of demand from stock",
        "costs": "for the least cost of holding and shortage",
    }["costs" if is_last else row["target"]]
    demand = round(row["demand_to_cover"], digits)
    shortfall = round(row["shortfall"], digits)
    terms = {
        "owed": row["backlog"],
        "on hand": -row["on_hand"],
        "left of what it replaces": -row["inherited_stock"],
        "on order": -row["receipts"],
        "of those that come too late": row["late_receipts"],
        "lost before the delivery": -row["lost_before_delivery"],
    }
    terms = {words: round(value, digits) for words, value in terms.items()}
    parts = [f"{_signed(shortfall - demand - sum(terms.values()), digits)} of safety stock {goal}"]
    parts += [f"{_signed(value, digits)} {words}" for words, value in terms.items() if value]
    if not terms["on hand"]:
        parts.insert(1, "with none on hand")
    result = f"a need of {_amount(shortfall, digits)}" if shortfall > 0 else f"{_amount(-shortfall, digits)} to spare"
    until = "its sale ends" if is_last else f"the next order comes {_when(row['next_delivery_date'])}"
    return f"Demand of {_amount(demand, digits)} until {until}, {', '.join(parts)}, leaves {result}."


def _changes(row: Mapping[str, Any], digits: int) -> str:
    total = max(row["shortfall"], 0.0)
    parts = []
    for column, cause in _CHANGES.items():
        change = round(total + row[column], digits) - round(total, digits)
        total += row[column]
        if column == "for_packs" and row["min_order"] > 0 and row["shortfall"] < row["min_order"]:
            cause = "the item's minimum order"
        elif column == "for_packs" and not row["pack_size"] > 0:
            cause = "whole units"
        if abs(change) > 10 ** -(digits + 1):
            parts.append(f"{_amount(abs(change), digits)} {'more' if change > 0 else 'less'} for {cause}")
    return f"The order has {' and '.join(parts)}." if parts else ""


def order_explanation(row: Mapping[str, Any], terms: SupplierTerms) -> str:
    """Why a row of `purchase_orders` is what it is. The row also has the sums of its lines."""
    lines = "1 line" if row["lines"] == 1 else f"{row['lines']:,} lines"
    worth = "" if row["value"] is None else f" worth {row['value']:,.2f}"
    sentences = [f"{lines}{worth}, to last until the next order comes {_when(row['next_delivery_date'])}."]
    if row["unpriced"] and row["value"] is not None:
        sentences.append(f"The value leaves out {row['unpriced']:,} without a unit cost.")
    if terms.order_cost:
        sentences.append(f"With a cost of {_amount(terms.order_cost, 2)} for each order, that cycle costs least.")
    minimum = _amount(terms.min_value, 2)
    if row["value"] is not None and row["value"] < terms.min_value:
        sentences.append(f"It is {terms.min_value - row['value']:,.2f} under the minimum of {minimum}.")
    elif row["filled"]:
        sentences.append(f"{row['filled']:,.2f} of it fills up to the minimum of {minimum} with what sells soonest.")
    elif terms.min_value:
        sentences.append(f"It reaches the minimum of {minimum}.")
    if row["budget_cut"]:
        sentences.append(f"The budget has taken {row['budget_cut']:,.2f} off it.")
    return " ".join(sentences)


def _when(ds: Any) -> str:
    if isinstance(ds, int):
        return f"in period {ds}"
    return f"on {ds:%Y-%m-%d %H:%M}".removesuffix(" 00:00") if isinstance(ds, datetime) else f"on {ds}"


def _signed(value: float, digits: int) -> str:
    return f"{'less' if round(value, digits) < 0 else 'plus'} {_amount(abs(value), digits)}"


def _amount(value: float, digits: int) -> str:
    text = f"{value + 0.0:,.{digits}f}"
    return text.rstrip("0").rstrip(".") if digits else text
