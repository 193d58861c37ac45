"""The cheapest way to a supplier's minimum value in whole packs, as a mixed-integer program for each cycle in doubt.

    minimise  sum of cost[item, size] * chosen[item, size]
    such that each item has one size,  sum of value[item, size] * chosen[item, size] >= the minimum value

With a price on value the items come apart, which bounds the cost from below. A size whose reduced cost exceeds the gap
between that bound and the best order so far is in no better order, so HiGHS sees only the few others.
"""

import numpy as np
from scipy import sparse

from lpf_core.lp.sparse import solve_whole
from lpf_core.numeric.arrays import Floats
from lpf_core.numeric.compiled import kernel
from lpf_core.purchasing.cycles import ROUNDING
from lpf_core.purchasing.policies import in_packs
from lpf_core.purchasing.supplier_program import SupplierProgram, gap_to_minimum, line_cost, order_cost, parameters

SECONDS = 5.0  # for each program
_SIZES = 24  # of an item's order around the greedy one, beside the least
# Of an order's cost, for each of its items and at most. The paths cannot tell such a difference.
_TOLERANCE = 2e-5
_MOST_TOLERANCE = 2e-3


def improve(program: SupplierProgram, orders: Floats, costs: Floats) -> bool:
    """Put the best orders in the place of the greedy ones, where one may win. Returns whether all programs finished."""
    has_finished = True
    averages = costs / program.cycle_lengths
    for cycle in np.argsort(averages, kind="stable").tolist():
        least = program.least[:, cycle].copy()
        to_beat = (costs / program.cycle_lengths).min() * program.cycle_lengths[cycle] * (1 - _tolerance(program))
        if np.isinf(costs[cycle]) or gap_to_minimum(program.supplier, least) <= 0:
            continue
        if order_cost(program, cycle, least) >= to_beat:
            continue
        sizes, size_costs = _sizes(program, cycle, orders[cycle])
        found, is_optimal = _best_sizes(program, sizes, size_costs, to_beat - program.supplier.order_cost)
        has_finished &= is_optimal
        if found is None or gap_to_minimum(program.supplier, found) > 0:
            continue
        if (cost := order_cost(program, cycle, found)) < costs[cycle]:
            orders[cycle] = found
            costs[cycle] = cost
    return has_finished


def _tolerance(program: SupplierProgram) -> float:
    return min(_TOLERANCE * len(program.least), _MOST_TOLERANCE)


def _best_sizes(program: SupplierProgram, sizes: Floats, costs: Floats, to_beat: float) -> tuple[Floats | None, bool]:
    """The size of each item in the cheapest order under a cost, if there is one, and whether that is proven."""
    minimum = program.supplier.min_value
    values = sizes * program.supplier.prices[:, None]
    price = _price_of_value(costs, values, minimum)
    priced = costs - price * values
    lowest = priced.min(axis=1, keepdims=True)
    gap = to_beat - lowest.sum() - price * minimum
    if gap <= 0:
        return None, True
    items, columns = np.nonzero(priced - lowest <= gap)
    one_each = sparse.csr_array((np.ones(len(items)), (items, np.arange(len(items)))))
    matrix = sparse.vstack([one_each, sparse.csr_array(values[None, items, columns])])
    ones = np.ones(len(sizes))
    answer = solve_whole(
        (costs - costs[:, :1])[items, columns] / gap,
        np.ones(len(items)),
        matrix,
        np.r_[ones, minimum],
        np.r_[ones, np.inf],
        np.ones(len(items), dtype=np.bool_),
        SECONDS,
        _tolerance(program) * to_beat / gap,
    )
    if answer.values is None:
        return None, answer.has_finished
    chosen = answer.values > 0.5
    return sizes[items[chosen], columns[chosen]], answer.has_finished


def _price_of_value(costs: Floats, values: Floats, minimum: float) -> float:
    """The cost of a unit of value in the increment that reaches the minimum, when the cheapest are taken first."""
    items, columns = np.nonzero(np.isfinite(costs[:, 1:]))
    added = values[items, columns + 1] - values[items, columns]
    ratios = (costs[items, columns + 1] - costs[items, columns]) / added
    cheapest = np.argsort(ratios)
    reached = np.searchsorted(added[cheapest].cumsum(), minimum - values[:, 0].sum())
    return max(float(ratios[cheapest[min(reached, len(ratios) - 1)]]), 0.0) if len(ratios) else 0.0


@kernel
def _sizes(program: SupplierProgram, cycle: int, greedy: Floats) -> tuple[Floats, Floats]:
    """By [item, size], the least order and those around the greedy one, with their costs; infinite for none."""
    sizes = np.zeros((len(greedy), _SIZES + 1))
    costs = np.full(sizes.shape, np.inf)
    for index in range(len(greedy)):
        item = parameters(program.items, index)
        least = program.least[index, cycle]
        sizes[index, 0] = least
        costs[index, 0] = line_cost(program, index, cycle, least)
        stride = item.pack_size or (greedy[index] - least) / (_SIZES // 2)
        if not stride or not program.supplier.prices[index]:
            continue
        first = in_packs(max(greedy[index] - _SIZES // 2 * stride, least + stride), item)
        for size in range(1, _SIZES + 1):
            quantity = first + (size - 1) * stride
            if quantity <= program.most[index] + ROUNDING:
                sizes[index, size] = quantity
                costs[index, size] = line_cost(program, index, cycle, quantity)
    return sizes, costs
