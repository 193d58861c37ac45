"""The policies that look at the shelf and say what to order, today and in the replay of the backtest.

The base-stock policy orders up to a level. The myopic policy orders what meets the target over the order's own cycle,
on paths of demand. Under backlog the order with the least cost of that cycle is the best one. Where sales are lost, a
unit left over also burdens the next cycle, so that cycle's cost is added, at the best next order.
"""

from typing import NamedTuple

import numpy as np

from lpf_core.inventory.item_parameters import BASE_STOCK, COSTS, FILL_RATE, ItemParameters
from lpf_core.inventory.shelf import advance
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.purchasing.cycles import ROUNDING, Cycles, cycle_cost, cycles_of, fill_rate, outcome

HALVINGS = 24  # of a search by bisection: to seven digits
ROUGH_HALVINGS = 12  # to three, where many orders are only averaged
_STRIDES = 40  # an order is searched for in this many strides of the mean demand of a cycle, or in packs
_STRIDE_GROWTH = 1.5
_CYCLES_OF_A_LOT = 2  # a least order that lasts for more is a lot
_PARTS_OF_A_LOT = 4


class Shelf(NamedTuple):
    """An item's stock and open orders, as a policy sees them."""

    net_stock: float  # on hand less backlog
    receipts: Floats  # by step
    on_order: float  # the receipts that are due within the lead time


class Outlook(NamedTuple):
    """An item's demand to come, as a policy sees it."""

    order_up_to: float
    paths: Floats  # [step, path]
    deliveries: Ints  # [path]; the step at whose start the order would arrive


@kernel
def place_order(item: ItemParameters, shelf: Shelf, outlook: Outlook, halvings: int) -> tuple[float, float]:
    """The order of the item's policy, and the shortfall before packs and the minimum order."""
    shortfall = outlook.order_up_to - shelf.net_stock - shelf.on_order
    if item.policy == BASE_STOCK:
        is_needed = shortfall > ROUNDING * abs(outlook.order_up_to)
        return (in_packs(shortfall, item) if is_needed else 0.0), shortfall
    cycles = cycles_of(outlook.paths, outlook.deliveries, shelf.receipts, shelf.net_stock, item)
    need = _least_need(cycles, item, halvings)
    if not need:
        return 0.0, min(shortfall, 0.0)
    order = in_packs(need, item)
    return (_cheapest_order(cycles, order, item) if item.target == COSTS else order), need


@kernel
def myopic_level(paths: Floats, deliveries: Ints, item: ItemParameters) -> float:
    """The level that the myopic policy orders up to when nothing is in stock or on order, and customers wait."""
    waiting = _revised(item, item.target_level, item.shortage_cost, False)
    return _least_need(cycles_of(paths, deliveries, np.zeros(len(paths)), 0.0, waiting), waiting, HALVINGS)


@kernel
def in_packs(quantity: float, item: ItemParameters) -> float:
    """The least order of this quantity or more."""
    quantity = max(quantity, item.min_order) if quantity > 0 else 0.0
    return item.pack_size * np.ceil(quantity / item.pack_size * (1 - 1e-12)) if item.pack_size else quantity


@kernel
def with_target(item: ItemParameters, level: float) -> ItemParameters:
    """The parameters with another service level, fill rate or critical ratio."""
    shortage_cost = item.holding_cost * level / (1 - level) if item.target == COSTS else item.shortage_cost
    return _revised(item, level, shortage_cost, item.lost_sales)


@kernel
def _revised(item: ItemParameters, target_level: float, shortage_cost: float, lost_sales: bool) -> ItemParameters:
    """numba has no `_replace`."""
    return ItemParameters(
        item.policy,
        item.target,
        target_level,
        item.holding_cost,
        shortage_cost,
        lost_sales,
        item.lead_time,
        item.review_period,
        item.lead_time_std,
        item.pack_size,
        item.min_order,
    )


@kernel
def _least_need(cycles: Cycles, item: ItemParameters, halvings: int) -> float:
    """The least quantity that meets the target over the order's own cycle."""
    if _meets_target(cycles, 0.0, item):
        return 0.0
    low = 0.0
    high = max((cycles.needs[0] - cycles.start).max(), 0.0)
    for _ in range(halvings):
        middle = (low + high) / 2
        if _meets_target(cycles, middle, item):
            high = middle
        else:
            low = middle
    return low + ROUNDING * high


@kernel
def _meets_target(cycles: Cycles, quantity: float, item: ItemParameters) -> bool:
    if item.target == COSTS:
        return _marginal_cost(cycles.start, np.zeros(len(cycles.start)), quantity, cycles.needs[0], item) >= 0
    if item.target == FILL_RATE:
        return fill_rate(cycles, quantity, item) >= item.target_level
    chance = outcome(cycles.start + quantity, cycles.needs[0], item.lost_sales).stock_out_chance
    return chance <= 1 - item.target_level + ROUNDING


@kernel
def _marginal_cost(start: Floats, floors: Floats, level: float, needs: Floats, item: ItemParameters) -> float:
    """The slope of a cycle's cost in a level, which adds to the stock of each path what it exceeds its floor by."""
    held = 0.0
    short = 0.0
    for period in range(len(needs)):
        is_charged = not item.lost_sales or period == len(needs) - 1
        for path in range(len(start)):
            reached = level >= floors[path]
            enough = start[path] + level - floors[path] >= needs[period, path]
            held += reached & enough
            short += reached & (not enough) & is_charged
    return item.holding_cost * held - item.shortage_cost * short


@kernel
def _cheapest_order(cycles: Cycles, largest: float, item: ItemParameters) -> float:
    """The order with the least cost, searched for downward from that which covers the need."""
    demand = cycles.demand.mean()
    least = in_packs(ROUNDING, item)
    is_lot = least > _CYCLES_OF_A_LOT * max(demand, 0.5)
    if item.lost_sales and is_lot and largest == least:
        return least if _lot_is_due(cycles, least, item) else 0.0
    looks_ahead = item.lost_sales and not is_lot
    stride = max(demand, ROUNDING * largest) / _STRIDES
    if item.pack_size:
        stride = item.pack_size * np.ceil(stride / item.pack_size)
    order = largest
    quantity = largest
    best = np.inf
    while True:
        if looks_ahead:
            cost = _cost_of_two_cycles(cycles, quantity, item)
        else:
            cost = cycle_cost(cycles.start + quantity, cycles.needs[0], item)
        if cost > best:
            return order
        best = cost
        order = quantity
        if not quantity or not (looks_ahead or item.pack_size or quantity == least):
            return order  # without packs or a next cycle, the need itself is the best
        if quantity - stride >= least:
            quantity -= stride
        elif quantity > least + ROUNDING * stride:
            quantity = least
        else:
            quantity = 0.0
        if not item.pack_size:
            stride *= _STRIDE_GROWTH


@kernel
def _lot_is_due(cycles: Cycles, lot: float, item: ItemParameters) -> bool:
    """A lot lasts for many cycles. It is due once going without costs more than the mean of those."""
    total = 0.0
    for part in range(_PARTS_OF_A_LOT):
        total += cycle_cost(cycles.start + lot * (part + 0.5) / _PARTS_OF_A_LOT, cycles.needs[0], item)
    return cycle_cost(cycles.start, cycles.needs[0], item) > total / _PARTS_OF_A_LOT


@kernel
def _cost_of_two_cycles(cycles: Cycles, quantity: float, item: ItemParameters) -> float:
    """The cost of the order's cycle, and of the next when its order is the best one up to a level."""
    start = cycles.start + quantity
    later = cycles.needs[1]
    left = np.empty(len(start))
    for path in range(len(start)):
        left[path] = advance(start[path], 0.0, cycles.needs[0, -1, path], True)[0]
    floors = left if cycles.at_once else cycles.position + quantity
    low = floors.min()
    high = (floors + np.maximum(later[-1] - left, 0.0)).max()
    for _ in range(ROUGH_HALVINGS):
        middle = (low + high) / 2
        if _marginal_cost(left, floors, middle, later, item) > 0:
            high = middle
        else:
            low = middle
    return cycle_cost(start, cycles.needs[0], item) + cycle_cost(left + np.maximum(low - floors, 0.0), later, item)
