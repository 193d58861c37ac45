"""The policies that look at one item's shelf and say what to order: today, in the plan ahead and in the replay.

The base-stock policy orders up to a level. The myopic policy orders what meets the target over the order's own cycle,
on paths of demand. Under backlog the order with the least cost of that cycle is the best one. Where sales are lost, a
unit left over also burdens the next cycle, so that cycle's cost is added, at the best next order.
"""

from typing import Any

import numpy as np

from lpf_core.inventory.item_parameters import COSTS, FILL_RATE, SERVICE_LEVEL, ItemParameters
from lpf_core.numeric.arrays import Floats
from lpf_core.numeric.compiled import inner_kernel, kernel
from lpf_core.purchasing.cycle_figures import (
    cycle_cost,
    demand_over,
    fill_rate,
    largest_needs,
    negligible,
    share_above,
    shortage_weight,
)
from lpf_core.purchasing.cycles import ROUNDING, Cycles, Outlook, Shelf, cycles_of
from lpf_core.purchasing.demand import INSTANT

# numba would compile a kernel anew for each plain constant that it is called with.
HALVINGS: Any = np.int64(30)  # of a search by bisection: to nine digits
ROUGH_HALVINGS: Any = np.int64(12)  # to three, where many orders are only averaged
FIRST_CYCLE: Any = np.int64(0)
OWN_CYCLE_ONLY: Any = np.bool_(False)
_MOST_PACKS = 2.0**50  # a float holds every half of a smaller number
_STRIDES = 40  # an order is searched for in this many strides of the mean demand of a cycle, or in packs
_STRIDE_GROWTH = 1.5
_CYCLES_OF_A_LOT = 2  # a least order that lasts for more is a lot
_PARTS_OF_A_LOT = 4


@kernel
def base_stock_order(item: ItemParameters, shelf: Shelf, level: float, next_delivery: float) -> tuple[float, float]:
    """The order that raises stock and what comes before the next delivery to a level, and the shortfall."""
    shortfall = level - shelf.net_stock
    for line in range(len(shelf.due)):
        if shelf.due[line] < next_delivery - INSTANT:
            shortfall -= shelf.quantities[line]
    is_needed = shortfall > ROUNDING * abs(level)
    return (in_packs(shortfall - negligible(item, level), item) if is_needed else 0.0), shortfall


@kernel
def myopic_order(item: ItemParameters, cycles: Cycles, halvings: int) -> float:
    """The order of an item that is ordered at every review."""
    return cycle_order(item, cycles, FIRST_CYCLE, halvings, 0.0, item.lost_sales)


@kernel
def cycle_order(
    item: ItemParameters, cycles: Cycles, cycle: int, halvings: int, least: float, looks_ahead: bool
) -> float:
    """The order until one of the later deliveries, searched for from `least` up. Costs may look a cycle ahead."""
    end = cycles.ends[cycle]
    order = in_packs(_least_quantity(item, cycles, cycle, halvings, least, item.pack_size), item)
    if order > least and item.target == COSTS:
        order = _cheapest_order(item, cycles, end, order, looks_ahead)
    return order


@kernel
def shortfall_of(item: ItemParameters, cycles: Cycles, cycle: int) -> float:
    """The need before packs and the minimum order. It is below zero by what the item has to spare."""
    lowest = 0.0
    for interval in range(cycles.ends[cycle]):
        for need in cycles.needs_before[interval]:
            lowest = min(lowest, need)
    return _least_quantity(item, cycles, cycle, HALVINGS, lowest, 0.0)


@kernel
def is_too_large(item: ItemParameters, cycles: Cycles, cycle: int, order: float, most_surplus: float) -> bool:
    """Whether the smallest order adds more to the need than may be bought without a review."""
    return order > most_surplus and leaves_too_much(item, order, shortfall_of(item, cycles, cycle), most_surplus)


@kernel
def leaves_too_much(item: ItemParameters, order: float, need: float, most_surplus: float) -> bool:
    return 0 < order <= in_packs(ROUNDING, item) and order - need > most_surplus + ROUNDING * order


@kernel
def myopic_level(item: ItemParameters, outlook: Outlook) -> float:
    """The level that the myopic policy orders up to when nothing is in stock or on order, and customers wait."""
    waiting = revised(item, item.target_level, item.shortage_cost, False)
    cycles = cycles_of(waiting, Shelf(0.0, np.zeros(0), np.zeros(0)), outlook)
    return _least_quantity(waiting, cycles, FIRST_CYCLE, HALVINGS, 0.0, 0.0)


@kernel
def in_packs(quantity: float, item: ItemParameters) -> float:
    """The least order of this quantity or more."""
    quantity = max(quantity, item.min_order) if quantity > 0 else 0.0
    return item.pack_size * np.ceil(quantity / item.pack_size * (1 - 1e-12)) if item.pack_size else quantity


@kernel
def with_target(item: ItemParameters, level: float) -> ItemParameters:
    """The parameters with another service level, fill rate or critical ratio."""
    shortage_cost = item.holding_cost * level / (1 - level) if item.target == COSTS else item.shortage_cost
    return revised(item, level, shortage_cost, item.lost_sales)


@kernel
def revised(item: ItemParameters, target_level: float, shortage_cost: float, lost_sales: bool) -> ItemParameters:
    """Other parameters, from these or from a record of them. numba has no `_replace`."""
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
def _least_quantity(item: ItemParameters, cycles: Cycles, cycle: int, halvings: int, low: float, pack: float) -> float:
    """The least quantity from `low` up that meets the target until a later delivery, in packs unless those are 0.

    A fill rate must hold after the delivery before that one too, or the order would be needed a review earlier.
    """
    end = cycles.ends[cycle]
    if not end:
        return max(low, 0.0)
    start = cycles.ends[cycle - 1] if cycle and item.target == FILL_RATE else 0
    largest = cycles.needs[end - 1] if item.lost_sales else largest_needs(cycles, end)
    if pack:
        return _least_packs(item, cycles, start, end, largest, low)
    return _bisection(item, cycles, start, end, largest, halvings, low)


@inner_kernel
def _least_packs(item: ItemParameters, cycles: Cycles, start: int, end: int, largest: Floats, low: float) -> float:
    """By strides that double until the target is met, and then by halves."""
    pack = item.pack_size
    allowed = negligible(item, cycles.lead_time_demand + demand_over(cycles, 0, end))
    enough = np.rint(low / pack)
    too_few = enough - 1
    stride = np.ceil(cycles.demand[end - 1] / pack + ROUNDING)
    while not _meets_target(item, cycles, start, end, largest, enough * pack + allowed) and enough < _MOST_PACKS:
        too_few = enough
        enough += stride
        stride *= 2
    while enough - too_few > 1:
        middle = np.floor((too_few + enough) / 2)
        if _meets_target(item, cycles, start, end, largest, middle * pack + allowed):
            enough = middle
        else:
            too_few = middle
    return float(enough * pack)


@inner_kernel
def _bisection(
    item: ItemParameters, cycles: Cycles, start: int, end: int, largest: Floats, halvings: int, low: float
) -> float:
    if _meets_target(item, cycles, start, end, largest, low):
        return low
    high = low
    for path in range(len(largest)):
        high = max(high, largest[path])
    for _ in range(halvings):
        middle = (low + high) / 2
        if _meets_target(item, cycles, start, end, largest, middle):
            high = middle
        else:
            low = middle
    whole = np.floor(high + ROUNDING) + 0.0
    return float(whole) if low < whole else high  # the need of a path is often a whole number


@inner_kernel
def _meets_target(item: ItemParameters, cycles: Cycles, start: int, end: int, largest: Floats, quantity: float) -> bool:
    if item.target == SERVICE_LEVEL:
        return share_above(largest, quantity + ROUNDING) <= 1 - item.target_level + ROUNDING
    if item.target == FILL_RATE:
        return fill_rate(cycles, start, end, quantity) >= item.target_level
    return _marginal_cost(cycles.needs, cycles.lengths, end, quantity, item) >= 0


@inner_kernel
def _marginal_cost(needs: Floats, lengths: Floats, end: int, quantity: float, item: ItemParameters) -> float:
    """The slope of a cycle's cost in the quantity."""
    slope = 0.0
    for interval in range(end):
        short = share_above(needs[interval], quantity)
        charged = shortage_weight(item, lengths[interval], interval == end - 1)
        slope += item.holding_cost * lengths[interval] * (1 - short) - item.shortage_cost * charged * short
    return slope


@kernel
def _cheapest_order(item: ItemParameters, cycles: Cycles, end: int, largest: float, looks_ahead: bool) -> float:
    """The order with the least cost, searched for downward from that which covers the need."""
    demand = demand_over(cycles, 0, end)
    least = in_packs(ROUNDING, item)
    is_lot = least > _CYCLES_OF_A_LOT * max(demand, 0.5)
    if item.lost_sales and is_lot and largest == least:
        return least if _lot_is_due(item, cycles, end, least) else 0.0
    looks_ahead = looks_ahead and not is_lot and cycles.ends[-1] > end
    stride = max(demand, ROUNDING * largest) / _STRIDES
    if item.pack_size:
        stride = item.pack_size * (np.ceil(stride / item.pack_size) if looks_ahead else 1.0)
    order = largest
    quantity = largest
    best = np.inf
    while True:
        cost = cycle_cost(cycles.needs, cycles.lengths, end, quantity, item)
        if looks_ahead:
            cost += _cost_of_next_cycle(item, cycles, end, quantity)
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


@inner_kernel
def _lot_is_due(item: ItemParameters, cycles: Cycles, end: int, lot: float) -> bool:
    """A lot lasts for many cycles. It is due once going without costs more than the mean of those."""
    total = 0.0
    for part in range(_PARTS_OF_A_LOT):
        total += cycle_cost(cycles.needs, cycles.lengths, end, lot * (part + 0.5) / _PARTS_OF_A_LOT, item)
    return cycle_cost(cycles.needs, cycles.lengths, end, 0.0, item) > total / _PARTS_OF_A_LOT


@kernel
def _cost_of_next_cycle(item: ItemParameters, cycles: Cycles, end: int, quantity: float) -> float:
    """The cost of the cycle after the order's own, when its order is the best one up to a level."""
    lengths = cycles.lengths[end:]
    count = len(cycles.sold)
    positions = np.empty(count)  # at the next review, but for a constant
    needs = np.empty((len(lengths), count))
    levels = np.empty((len(lengths), count))  # that would meet them
    low = np.inf
    high = -np.inf
    for path in range(count):
        received = max(quantity, cycles.needs[end - 1, path])
        positions[path] = received - cycles.deficits[end - 1, path] if cycles.at_once else quantity - cycles.sold[path]
        need = -np.inf
        for interval in range(len(lengths)):
            need = max(need, cycles.deficits[end + interval, path] - received)
            needs[interval, path] = need
            levels[interval, path] = positions[path] + max(need, 0.0)
        low = min(low, positions[path])
        high = max(high, levels[-1, path])
    for _ in range(ROUGH_HALVINGS):
        middle = (low + high) / 2
        unreached = item.shortage_cost * share_above(positions, middle)
        if _marginal_cost(levels, lengths, len(lengths), middle, item) + unreached > ROUNDING * item.holding_cost:
            high = middle
        else:
            low = middle
    for interval in range(len(lengths)):
        for path in range(count):
            needs[interval, path] -= max(low - positions[path], 0.0)
    return cycle_cost(needs, lengths, len(lengths), 0.0, item)
