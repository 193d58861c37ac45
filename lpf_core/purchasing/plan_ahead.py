"""The plan ahead: the orders of the later reviews, by the same rule as today's, if demand comes as expected."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.purchasing.demand import INSTANT, demand_of, expected_between, moments
from lpf_core.purchasing.joint_orders import JointOrder
from lpf_core.purchasing.last_orders import with_last_orders
from lpf_core.purchasing.policies import myopic_level
from lpf_core.purchasing.problem import StockProblem
from lpf_core.purchasing.proposals import Hold, Proposal
from lpf_core.purchasing.shelves import Outlooks, Shelves, item_orders, move_on, supplier_order
from lpf_core.purchasing.supplier_program import cycles_to_try

_PLANNED_PATHS = 128
_NOT_DUE_BEFORE = 0.7  # of the cycle that a joint order is for, when demand comes as expected
_SPREAD_EXPONENT = 0.75  # of the mean in the size of an error, as in `error_scale.py`


class Plan(NamedTuple):
    """The orders of some rows that have the same reviews, and the stock with them."""

    rows: Ints
    quantities: Floats  # [row, review]; the first review is today's
    stock: Floats  # [row, period], at the end of each from the current one


def plans(proposal: Proposal, quantities: Floats, planned: Bools, until: float) -> Iterator[Plan]:
    """The plans of the rows that are `planned`, after today's `quantities`. Their stock is given up to a time."""
    problem = proposal.problem
    for order in problem.joint:
        yield _plan(proposal, quantities, order.rows, order, until)
    by_reviews: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(planned & ~problem.is_joint).tolist():
        by_reviews.setdefault(problem.timetables[row].reviews.tobytes(), []).append(row)
    for rows in by_reviews.values():
        yield _plan(proposal, quantities, np.array(rows), None, until)


def _plan(proposal: Proposal, today: Floats, rows: Ints, order: JointOrder | None, until: float) -> Plan:
    problem = proposal.problem
    first = problem.first_period
    lost_sales = bool(problem.records["lost_sales"][0])
    outlooks = _outlooks(problem, rows)
    reviews = outlooks.reviews
    means = problem.expected_demand(rows, max(first + outlooks.paths.shape[1], until))
    shelves = _shelves(problem, rows, outlooks.deliveries, today[rows])
    stocks = shelves._replace(net_stock=shelves.net_stock.copy())
    # A supplier's order is planned whole, so that it keeps its minimum, if any line of it comes within the horizon.
    is_planned = outlooks.is_open & (outlooks.deliveries < problem.horizon - INSTANT)
    outlooks = outlooks._replace(is_open=outlooks.is_open & is_planned.any(axis=0) if order else is_planned)
    spreads = _spreads(outlooks.paths)
    reserves = np.zeros(len(rows)) if order else _reserves(proposal, rows, outlooks)
    covered = _covered_demand(means, first, reviews[0], outlooks.deliveries[:, 1].copy())
    earliest = reviews[0]
    if order and (today[rows] == proposal.quantities[rows]).all():
        earliest += _NOT_DUE_BEFORE * (reviews[proposal.next_reviews[rows].max()] - reviews[0])
    for review in range(1, int(np.flatnonzero(outlooks.is_open.any(axis=0)).max(initial=0)) + 1):
        move_on(shelves, means, first, reviews[review - 1], reviews[review], lost_sales)
        if reviews[review] < earliest:
            continue
        later = cycles_to_try(reviews, review, problem.longest_cycles[rows[0]])
        end = outlooks.deliveries[:, later[-1] if order else review + 2].max() + outlooks.delays.max()
        paths = _narrowed(outlooks.paths, means, spreads, outlooks.counts, first, reviews[review], end)
        if order:
            found, cycle = supplier_order(order.supplier, shelves, outlooks._replace(paths=paths), review, later)
            earliest = reviews[review] + _NOT_DUE_BEFORE * cycle
        else:
            then = _covered_demand(means, first, reviews[review], outlooks.deliveries[:, review + 1].copy())
            kept = reserves * np.minimum(then / covered.clip(INSTANT), 1.0)
            kept = np.where(outlooks.counts, np.rint(kept), kept)
            is_last = problem.ends[rows] < outlooks.deliveries[:, review + 1] + INSTANT
            items = with_last_orders(problem.usual_records[rows], problem.last_levels[rows], is_last)
            found = item_orders(
                items, problem.most_surplus[rows], kept, shelves, outlooks._replace(paths=paths), review
            )
        shelves.quantities[:, review] = found
    stock = np.empty((len(rows), int(np.ceil(until)) - first))
    for period in range(stock.shape[1]):
        move_on(stocks, means, first, max(float(first + period), reviews[0]), first + period + 1.0, lost_sales)
        stock[:, period] = stocks.net_stock.clip(0)
    return Plan(rows, shelves.quantities[:, : len(reviews)], stock)


def _outlooks(problem: StockProblem, rows: Ints) -> Outlooks:
    """Today's, on a few of the paths."""
    timetables = [problem.timetables[row] for row in rows]
    deliveries = np.array([each.deliveries for each in timetables])
    delays = np.array([problem.delays(row)[:_PLANNED_PATHS] for row in rows])
    reviews = timetables[0].reviews
    last = min(int((deliveries < problem.horizon).sum(axis=1).max()), len(reviews) - 2)
    last = max(cycles_to_try(reviews, max(last - 1, 0), problem.longest_cycles[rows[0]])[-1], last + 1)
    until = deliveries[:, last].max() + delays.max()
    paths = np.array([problem.demand(row, until, _PLANNED_PATHS).paths for row in rows])
    is_open = np.array([each.is_open for each in timetables]) & ~problem.is_quiet[rows, None]
    is_open &= deliveries < problem.ends[rows, None] - INSTANT
    return Outlooks(paths, problem.counts[rows], delays, reviews, is_open, deliveries)


def _shelves(problem: StockProblem, rows: Ints, deliveries: Floats, today: Floats) -> Shelves:
    """The shelves with a place for the order of each review, and after those the open orders."""
    each = [problem.shelf(row) for row in rows]
    reviews = deliveries.shape[1]
    due = np.pad(deliveries, [(0, 0), (0, max(len(shelf.due) for shelf in each))])
    quantities = np.zeros(due.shape)
    quantities[:, 0] = today
    for index, shelf in enumerate(each):
        due[index, reviews : reviews + len(shelf.due)] = shelf.due
        quantities[index, reviews : reviews + len(shelf.due)] = shelf.quantities
    return Shelves(np.array([shelf.net_stock for shelf in each]), due, quantities)


def _reserves(proposal: Proposal, rows: Ints, outlooks: Outlooks) -> Floats:
    """What today's level lies above that on the plan's few paths. The later orders keep as much."""
    problem = proposal.problem
    reserves = np.zeros(len(rows))
    for index, row in enumerate(rows.tolist()):
        if proposal.holds[row] == Hold.NONE:
            demand = demand_of(outlooks.paths[index], problem.first_period, outlooks.counts[index])
            outlook = problem.outlook(row, proposal.covered(row), demand)._replace(delays=outlooks.delays[index])
            reserves[index] = proposal.order_up_to[row] - myopic_level(problem.item(row), outlook)
    return reserves


@kernel
def _covered_demand(means: Floats, first: int, start: float, ends: Floats) -> Floats:
    return np.array([expected_between(means[index], first, start, ends[index]) for index in range(len(ends))])


@kernel
def _spreads(paths: Floats) -> Floats:
    """The standard deviations by [item, period]."""
    spreads = np.empty(paths.shape[:2])
    for index in range(len(paths)):
        for period in range(paths.shape[1]):
            spreads[index, period] = np.sqrt(moments(paths[index, period])[1])
    return spreads


@kernel
def _narrowed(
    paths: Floats, means: Floats, spreads: Floats, counts: Bools, first: int, now: float, end: float
) -> Floats:
    """The paths between two times as a later review will see them: no wider than today's are as many steps ahead."""
    passed = int(np.floor(now + INSTANT)) - first
    narrowed = np.empty((len(paths), max(int(np.ceil(end)) - first - passed, 1), paths.shape[2]))
    for index in range(len(paths)):
        for step in range(narrowed.shape[1]):
            period = min(passed + step, paths.shape[1] - 1)
            like = min(max(step - first, 0), period)
            mean = means[index, period]
            factor = 1.0
            if means[index, like] and spreads[index, period]:
                wanted = spreads[index, like] * (mean / means[index, like]) ** _SPREAD_EXPONENT
                factor = min(wanted / spreads[index, period], 1.0)
            for path in range(paths.shape[2]):
                value = mean + factor * (paths[index, period, path] - mean)
                narrowed[index, step, path] = np.rint(value) if counts[index] else value
    return narrowed
