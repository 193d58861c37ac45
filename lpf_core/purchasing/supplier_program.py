"""The order from one supplier as one program.

    minimise  (order cost + sum over items of cost[item, cycle](quantity)) / length[cycle]
    over      the cycle, which is the time until the next order, and each item's quantity in whole packs
    such that sum over items of price * quantity >= the minimum value, and each quantity >= least[item, cycle]

`least` meets the item's service level or fill rate over the cycle, or has its least cost of holding and shortage. A
unit beyond that is also charged for all the time after the cycle until it sells, so the minimum is filled with what
sells soonest. Stock that is there anyway is not charged, as no choice changes its cost.

Cost a period is Silver and Meal's criterion. The order is due once a target needs it, or once another review without
it would cost more a period than its best cycle does.

The kernels here fill the minimum greedily. `minimum_value.py` settles the last packs of today's order in HiGHS.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from lpf_core.inventory.item_parameters import COSTS, ItemParameters
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.numeric.compiled import inner_kernel, kernel
from lpf_core.purchasing.cycle_figures import cycle_cost, mean_excess
from lpf_core.purchasing.cycles import ROUNDING, Cycles
from lpf_core.purchasing.demand import INSTANT, moments
from lpf_core.purchasing.policies import OWN_CYCLE_ONLY, cycle_order, in_packs, is_too_large, revised

WAIT = -1  # in the place of a cycle
OUT_OF_REACH = -2  # an order is due, but no stock that would sell reaches the minimum
_CYCLE_GROWTH = 1.25  # between the cycles that are tried. One between two of them would save under 1%
_FAR_FROM_THE_BEST = 1.3
_INCREMENTS = 4.0  # in which an item would add its share of the gap to the minimum
_MONEY_ROUNDING = 1e-12  # of the minimum, by which a sum of prices may miss it


class Supplier(NamedTuple):
    """The terms of a supplier and of its items."""

    items: Any  # records of `ItemParameters`
    prices: Floats
    most_surplus: Floats  # [item]; the stock beyond its need that may be bought
    min_value: float
    order_cost: float


class SupplierProgram(NamedTuple):
    """The program of one review. An item that is not entered has no intervals, and cannot be ordered."""

    supplier: Supplier
    cycle_lengths: Floats
    items: Any  # as `supplier.items`, without a shortage cost where the target is a constraint
    needs: Floats  # [item, interval, path]
    lengths: Floats  # [item, interval]
    mean_needs: Floats  # [item, interval]
    held_anyway: Floats  # [item, interval]; the stock without any order, summed over the time up to its end
    ends: Ints  # [item, cycle]
    least: Floats  # [item, cycle]
    most: Floats  # [item]
    rates: Floats  # [item]; the demand a period after the longest cycle
    is_held: Bools  # [item]; whether it is needed now, but its least order would last too long


@kernel
def cycles_to_try(reviews: Floats, review: int, longest: float) -> Ints:
    """The later reviews at which the next order might be placed: the first, and then ever further apart."""
    found = [review + 1]
    for later in range(review + 2, len(reviews)):
        tried = reviews[found[-1]] - reviews[review]
        if tried >= longest:
            break
        following = reviews[min(later + 1, len(reviews) - 1)]
        if following - reviews[review] > _CYCLE_GROWTH * tried + INSTANT:
            found.append(later)
    return np.array(found)


@kernel
def new_program(
    supplier: Supplier, cycle_lengths: Floats, deliveries: Floats, lines: int, paths: int
) -> SupplierProgram:
    """A program with room for the items' deliveries by [item, review], and for so many open orders of each."""
    count = len(supplier.prices)
    intervals = 0
    for index in range(count):
        intervals = max(intervals, int(deliveries[index, -1] - deliveries[index, 0]) + len(cycle_lengths) + lines + 1)
    return SupplierProgram(
        supplier,
        np.maximum(cycle_lengths, INSTANT),
        supplier.items.copy(),
        np.empty((count, intervals, paths)),
        np.zeros((count, intervals)),
        np.zeros((count, intervals)),
        np.zeros((count, intervals)),
        np.zeros((count, len(cycle_lengths)), dtype=np.int64),
        np.zeros((count, len(cycle_lengths))),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count, dtype=np.bool_),
    )


@kernel
def enter(program: SupplierProgram, index: int, item: ItemParameters, cycles: Cycles, halvings: int) -> None:
    """Put an item into the program. Its needs are found on all paths, and its costs on the first of them."""
    end = cycles.ends[-1]
    if not end:
        return
    program.items[index].shortage_cost = item.shortage_cost if item.target == COSTS else 0.0
    paths = program.needs.shape[2]
    held = 0.0
    for interval in range(end):
        needs = program.needs[index, interval]
        every = cycles.needs[interval]
        for path in range(paths):
            needs[path] = every[path]
        held += cycles.lengths[interval] * (mean_excess(needs, 0.0) - moments(needs)[0])
        program.held_anyway[index, interval] = held
        program.lengths[index, interval] = cycles.lengths[interval]
        program.mean_needs[index, interval] = moments(cycles.deficits[interval])[0]
    most_surplus = program.supplier.most_surplus[index]
    least = 0.0
    for cycle in range(len(cycles.ends)):
        order = cycle_order(item, cycles, cycle, halvings, least, OWN_CYCLE_ONLY)
        if order > least and is_too_large(item, cycles, cycle, order, most_surplus):
            program.is_held[index] |= cycle == 0
        else:
            least = max(least, order)
        program.ends[index, cycle] = cycles.ends[cycle]
        program.least[index, cycle] = least
    later_half = end // 2
    program.rates[index] = moments(cycles.demand[later_half:])[0] / moments(cycles.lengths[later_half:])[0]
    program.most[index] = program.mean_needs[index, end - 1] + (most_surplus if program.rates[index] else 0.0)
    if program.is_held[index] and not least:
        program.ends[index] = 0
        program.most[index] = 0.0


@inner_kernel
def line_cost(program: SupplierProgram, index: int, cycle: int, quantity: float) -> float:
    """An item's cost over a cycle. Where its own review period is longer, it is the cycle's share of that."""
    item = parameters(program.items, index)
    end = program.ends[index, cycle]
    if not end:
        return 0.0
    covered = 0.0
    for interval in range(end):
        covered += program.lengths[index, interval]
    cost = cycle_cost(program.needs[index], program.lengths[index], end, quantity, item)
    cost -= item.holding_cost * program.held_anyway[index, end - 1]
    cost *= min(program.cycle_lengths[cycle] / covered, 1.0)
    least = program.least[index, cycle]
    if quantity > least:
        cost += item.holding_cost * (
            _held_later(program, index, end, quantity) - _held_later(program, index, end, least)
        )
    return cost


@kernel
def parameters(items: Any, index: int) -> ItemParameters:
    """One of some records of parameters."""
    item = items[index]
    return revised(item, item.target_level, item.shortage_cost, item.lost_sales)


@inner_kernel
def _held_later(program: SupplierProgram, index: int, end: int, quantity: float) -> float:
    """The stock, summed over the periods after a cycle, if demand comes as expected and nothing more is ordered."""
    last = program.ends[index, -1]
    held = 0.0
    for interval in range(end, last):
        held += program.lengths[index, interval] * max(quantity - program.mean_needs[index, interval], 0.0)
    rate = program.rates[index]
    left = max(quantity - program.mean_needs[index, last - 1] - rate / 2, 0.0)
    return float(held + left**2 / (2 * rate) if rate else held)


@kernel
def gap_to_minimum(supplier: Supplier, quantities: Floats) -> float:
    """The value that an order lacks. It is zero or less for one that reaches the minimum."""
    gap = supplier.min_value * (1 - _MONEY_ROUNDING)
    for index in range(len(quantities)):
        gap -= supplier.prices[index] * quantities[index]
    return gap


@inner_kernel
def order_cost(program: SupplierProgram, cycle: int, quantities: Floats) -> float:
    cost = program.supplier.order_cost
    for index in range(len(quantities)):
        cost += line_cost(program, index, cycle, quantities[index])
    return cost


@kernel
def greedy_orders(program: SupplierProgram) -> tuple[Floats, Floats]:
    """For each cycle the order by [cycle, item], and its cost; infinite where it is out of reach or far from the best.

    A shorter cycle takes longer to fill, so the search goes from the longest down, while the cost a period is near.
    """
    orders = program.least.T.copy()
    costs = np.full(len(orders), np.inf)
    lowest = np.inf
    for cycle in range(len(orders) - 1, -1 if _is_needed(program) else len(orders), -1):
        if _fill(program, cycle, orders[cycle]):
            costs[cycle] = order_cost(program, cycle, orders[cycle])
            average = costs[cycle] / program.cycle_lengths[cycle]
            lowest = min(lowest, average)
            if average > _FAR_FROM_THE_BEST * lowest > 0:
                break
    return orders, costs


@kernel
def best_cycle(program: SupplierProgram, costs: Floats) -> int:
    """The cycle for which to order now, or else `WAIT` or `OUT_OF_REACH`."""
    if not _is_needed(program):
        return WAIT
    best = OUT_OF_REACH
    lowest = np.inf
    for cycle in range(len(costs)):
        if costs[cycle] / program.cycle_lengths[cycle] < lowest * (1 - ROUNDING):
            best = cycle
            lowest = costs[cycle] / program.cycle_lengths[cycle]
    waiting = 0.0
    for index in range(len(program.least)):
        if program.least[index, 0] and program.items[index].target != COSTS:
            return best
        waiting += line_cost(program, index, 0, 0.0)
    return best if best == OUT_OF_REACH or waiting / program.cycle_lengths[0] > lowest else WAIT


@inner_kernel
def _is_needed(program: SupplierProgram) -> bool:
    """Whether some item would be ordered for the time until the next review, if ordering were free."""
    is_needed = False
    for index in range(len(program.least)):
        is_needed |= program.least[index, 0] > 0
    return is_needed


@kernel
def _fill(program: SupplierProgram, cycle: int, quantities: Floats) -> bool:
    """Add the increments that cost least for their value, and close the gap with the cheapest that does."""
    prices = program.supplier.prices
    gap = gap_to_minimum(program.supplier, quantities)
    if gap <= 0:
        return True
    sales = 0.0
    for index in range(len(prices)):
        sales += prices[index] * program.rates[index]
    periods = gap / sales / _INCREMENTS if sales else 0.0
    costs = np.empty(len(prices))
    queue = [(np.inf, 0, 0.0, 0.0)]
    for index in range(len(prices)):
        costs[index] = line_cost(program, index, cycle, quantities[index])
        heapq.heappush(queue, _increment(program, index, cycle, quantities[index], costs[index], periods, gap))
    added = 0.0
    best = np.inf
    best_order = quantities.copy()
    while queue[0][0] < np.inf and added + queue[0][0] * gap < best:
        _, index, quantity, cost = heapq.heappop(queue)
        value = prices[index] * (quantity - quantities[index])
        if value < gap:
            gap -= value
            added += cost - costs[index]
            quantities[index] = quantity
            costs[index] = cost
        elif added + cost - costs[index] < best:
            best = added + cost - costs[index]
            for other in range(len(prices)):
                best_order[other] = quantity if other == index else quantities[other]
        following = _increment(program, index, cycle, quantities[index], costs[index], periods, gap)
        if following[2] != quantity:
            heapq.heappush(queue, following)
    for index in range(len(prices)):
        quantities[index] = best_order[index]
    return best < np.inf


@inner_kernel
def _increment(
    program: SupplierProgram, index: int, cycle: int, quantity: float, cost: float, periods: float, gap: float
) -> tuple[float, int, float, float]:
    """An item's next increment: its cost for a unit of value, the item, and the quantity and cost with it.

    It is the demand of so many periods, in packs, but no more than closes the gap.
    """
    item = parameters(program.items, index)
    price = program.supplier.prices[index]
    room = program.most[index] - quantity
    if not price or room <= ROUNDING:
        return np.inf, index, quantity, cost
    units = min(periods * program.rates[index] or room / _INCREMENTS + ROUNDING, gap / price * (1 + ROUNDING), room)
    larger = in_packs(quantity + max(units, item.pack_size / 2), item)
    if larger > program.most[index] + ROUNDING or larger == quantity:
        return np.inf, index, quantity, cost
    larger_cost = line_cost(program, index, cycle, larger)
    return (larger_cost - cost) / (price * (larger - quantity)), index, larger, larger_cost
