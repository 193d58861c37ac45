"""The shelves of several items that are reviewed together, and their orders at a review.

The plan ahead and the replay of a supplier go from review to review with these.
"""

from typing import Any, NamedTuple

import numpy as np

from lpf_core.inventory.item_parameters import COSTS
from lpf_core.inventory.shelf import advance
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.purchasing.cycles import Outlook, Shelf, cycles_of, receipts_at, times_within
from lpf_core.purchasing.demand import INSTANT, demand_of, expected_between
from lpf_core.purchasing.policies import FIRST_CYCLE, ROUGH_HALVINGS, is_too_large, myopic_order
from lpf_core.purchasing.supplier_program import (
    Supplier,
    best_cycle,
    enter,
    greedy_orders,
    new_program,
    parameters,
)


class Shelves(NamedTuple):
    """Some items' stock, and all their orders by [item, order], whether those have come or not."""

    net_stock: Floats
    due: Floats
    quantities: Floats


class Outlooks(NamedTuple):
    """Some items' demand to come, and their timetables."""

    paths: Floats  # [item, period, path], from the period of the review
    counts: Bools
    delays: Floats  # [item, path]
    reviews: Floats
    is_open: Bools  # [item, review]
    deliveries: Floats  # [item, review]


@kernel
def shelf_at(shelves: Shelves, index: int, now: float) -> Shelf:
    """An item's shelf, with the orders that are still to come."""
    due = np.empty(shelves.due.shape[1])
    quantities = np.empty(len(due))
    count = 0
    for order in range(len(due)):
        if shelves.quantities[index, order] and shelves.due[index, order] > now - INSTANT:
            due[count] = shelves.due[index, order]
            quantities[count] = shelves.quantities[index, order]
            count += 1
    return Shelf(shelves.net_stock[index], due[:count], quantities[:count])


@kernel
def stock_after(shelf: Shelf, means: Floats, first: int, start: float, end: float, lost_sales: bool) -> float:
    """The net stock at a time, before what comes then, if demand comes as the `means` of the periods from `first`."""
    listed = [end]
    for time in shelf.due:
        listed.append(time)
    times = times_within(listed, start, end)
    receipts = receipts_at(shelf, times)
    stock = shelf.net_stock
    for step in range(len(receipts)):
        stock = advance(
            stock, receipts[step], expected_between(means, first, times[step], times[step + 1]), lost_sales
        )[0]
    return stock


@kernel
def move_on(shelves: Shelves, means: Floats, first: int, start: float, end: float, lost_sales: bool) -> None:
    """Take all shelves from one time to a later one. `means` is by [item, period]."""
    for index in range(len(means)):
        shelves.net_stock[index] = stock_after(
            shelf_at(shelves, index, start), means[index], first, start, end, lost_sales
        )


@kernel
def _outlook(outlooks: Outlooks, index: int, review: int, later: Ints) -> Outlook:
    now = outlooks.reviews[review]
    deliveries = np.empty(1 + len(later))
    deliveries[0] = outlooks.deliveries[index, review]
    for cycle in range(len(later)):
        deliveries[1 + cycle] = outlooks.deliveries[index, later[cycle]]
    demand = demand_of(outlooks.paths[index], int(np.floor(now + INSTANT)), outlooks.counts[index])
    return Outlook(demand, now, outlooks.reviews[review + 1], deliveries, outlooks.delays[index])


@kernel
def item_orders(
    items: Any, most_surplus: Floats, reserves: Floats, shelves: Shelves, outlooks: Outlooks, review: int
) -> Floats:
    """Each item's own order, as if it had its reserve less in stock."""
    orders = np.zeros(len(items))
    for index in range(len(items)):
        if outlooks.is_open[index, review]:
            item = parameters(items, index)
            later = np.arange(review + 1, review + 2 + (item.target == COSTS and item.lost_sales))
            shelf = shelf_at(shelves, index, outlooks.reviews[review])
            shelf = Shelf(shelf.net_stock - reserves[index], shelf.due, shelf.quantities)
            cycles = cycles_of(item, shelf, _outlook(outlooks, index, review, later))
            order = myopic_order(item, cycles, ROUGH_HALVINGS)
            orders[index] = 0.0 if is_too_large(item, cycles, FIRST_CYCLE, order, most_surplus[index]) else order
    return orders


@kernel
def supplier_order(
    supplier: Supplier, shelves: Shelves, outlooks: Outlooks, review: int, later: Ints
) -> tuple[Floats, float]:
    """The items' joint order, and the periods until that one of the `later` reviews for which the next is planned."""
    now = outlooks.reviews[review]
    lengths = np.empty(len(later))
    for cycle in range(len(later)):
        lengths[cycle] = outlooks.reviews[later[cycle]] - now
    spans = outlooks.deliveries[:, review : later[-1] + 1].copy()
    program = new_program(supplier, lengths, spans, shelves.due.shape[1], outlooks.paths.shape[2])
    for index in range(len(supplier.prices)):
        if outlooks.is_open[index, review]:
            item = parameters(supplier.items, index)
            cycles = cycles_of(item, shelf_at(shelves, index, now), _outlook(outlooks, index, review, later))
            enter(program, index, item, cycles, ROUGH_HALVINGS)
    orders, costs = greedy_orders(program)
    best = best_cycle(program, costs)
    return (orders[best], lengths[best]) if best >= 0 else (np.zeros(len(supplier.prices)), 0.0)
