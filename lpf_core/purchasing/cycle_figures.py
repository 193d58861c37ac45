"""What a cycle comes to under an order: its cost, its fill rate and its chance of a shortage."""

import numpy as np

from lpf_core.inventory.item_parameters import ItemParameters
from lpf_core.numeric.arrays import Floats
from lpf_core.numeric.compiled import inner_kernel, kernel
from lpf_core.purchasing.cycles import Cycles

# A shortage is negligible if it is below all of these.
_NEGLIGIBLE_OF_A_PACK = 0.01
_NEGLIGIBLE_OF_DEMAND = 0.002
_NEGLIGIBLE_UNITS = 0.1


@inner_kernel
def mean_excess(values: Floats, level: float) -> float:
    """The mean of what the values exceed a level by: the loss function."""
    total = 0.0
    for path in range(len(values)):
        total += max(values[path] - level, 0.0)
    return total / len(values)


@kernel
def shortage_weight(item: ItemParameters, length: float, is_last: bool) -> float:
    """What is owed costs for as long as it is. What is lost costs once, and the last need holds all of it."""
    if item.lost_sales:
        return 1.0 if is_last else 0.0
    return length


@inner_kernel
def cycle_cost(needs: Floats, lengths: Floats, end: int, quantity: float, item: ItemParameters) -> float:
    """The holding cost of an order's stock over the intervals before `end`, and that of the units lost or owed."""
    cost = 0.0
    for interval in range(end):
        held = 0.0
        short = 0.0
        for path in range(needs.shape[1]):
            held += max(quantity - needs[interval, path], 0.0)
            short += max(needs[interval, path] - quantity, 0.0)
        charged = shortage_weight(item, lengths[interval], interval == end - 1)
        cost += item.holding_cost * lengths[interval] * held + item.shortage_cost * charged * short
    return cost / needs.shape[1]


@inner_kernel
def expected_cost(cycles: Cycles, quantity: float, item: ItemParameters) -> float:
    """The cost of the first cycle, with that of holding what comes after a shortage."""
    cost = cycle_cost(cycles.needs, cycles.lengths, cycles.ends[0], quantity, item)
    for interval in range(cycles.ends[0]):
        cost += item.holding_cost * cycles.lengths[interval] * late_receipts(cycles, interval)
    return cost


@inner_kernel
def late_receipts(cycles: Cycles, interval: int) -> float:
    """The mean of the receipts up to the end of an interval that lower no need, as they come after the shortage."""
    total = 0.0
    for path in range(cycles.needs.shape[1]):
        total += cycles.needs[interval, path] - cycles.deficits[interval, path]
    return total / cycles.needs.shape[1]


@kernel
def largest_needs(cycles: Cycles, end: int) -> Floats:
    """On each path, the least order that avoids any shortage in the intervals before `end`."""
    largest = np.full(cycles.needs.shape[1], -np.inf)
    for interval in range(end):
        needs = cycles.needs[interval]
        for path in range(len(largest)):
            largest[path] = max(largest[path], needs[path])
    return largest


@inner_kernel
def share_above(values: Floats, level: float) -> float:
    count = 0
    for path in range(len(values)):
        count += values[path] > level
    return count / len(values)


@inner_kernel
def demand_over(cycles: Cycles, start: int, end: int) -> float:
    """The mean demand of some intervals."""
    total = 0.0
    for interval in range(start, end):
        total += cycles.demand[interval]
    return total


@inner_kernel
def fill_rate(cycles: Cycles, start: int, end: int, quantity: float) -> float:
    """The share of some intervals' demand that is met at once. What was owed before them is not their demand."""
    short = 0.0
    for interval in range(start, end):
        short += mean_excess(cycles.needs[interval], quantity) - mean_excess(cycles.needs_before[interval], quantity)
    demand = demand_over(cycles, start, end)
    return 1 - short / demand if demand > 0 else 1.0


@kernel
def negligible(item: ItemParameters, demand: float) -> float:
    """The shortage that is too small to count, or to take another pack for. `demand` is that which is covered."""
    return max(min(_NEGLIGIBLE_OF_A_PACK * item.pack_size, _NEGLIGIBLE_OF_DEMAND * demand, _NEGLIGIBLE_UNITS), 0.0)
