"""Today's orders before any budget: each item's by its own policy, or a supplier's by its program."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from scipy import special

from lpf_core.intervals.shape import SCORES
from lpf_core.inventory.item_parameters import looks_ahead
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.purchasing.cycles import Shelf, cycles_of
from lpf_core.purchasing.demand import INSTANT
from lpf_core.purchasing.joint_orders import JointOrder
from lpf_core.purchasing.last_orders import without_last_pack
from lpf_core.purchasing.levels import in_units, without_fractions
from lpf_core.purchasing.minimum_value import improve
from lpf_core.purchasing.policies import (
    HALVINGS,
    base_stock_order,
    is_too_large,
    leaves_too_much,
    myopic_level,
    myopic_order,
)
from lpf_core.purchasing.problem import StockProblem
from lpf_core.purchasing.supplier_program import (
    WAIT,
    best_cycle,
    cycles_to_try,
    enter,
    greedy_orders,
    new_program,
    parameters,
)

_COSTED_PATHS = 256  # of each item in a supplier's program, which holds all its items at once


class Hold(IntEnum):
    """Why an item gets no order today, whatever it needs."""

    NONE = 0
    NO_ORDER_DAY = 1
    NOT_DUE = 2  # its supplier's order can wait
    QUIET = 3
    LOT_TOO_LARGE = 4
    MINIMUM_TOO_LARGE = 5
    ENDED = 6  # before an order could come


@dataclass(frozen=True)
class Proposal:
    """The orders of a problem's rows."""

    problem: StockProblem
    lead_time_demand: Floats  # [row, level]; its quantiles, where they set the order, and NaN elsewhere
    order_up_to: Floats
    quantities: Floats
    before_minimum: Floats  # of the supplier
    next_reviews: Ints  # for which the next order is planned
    holds: Ints
    unfinished: list[str] = field(default_factory=list)  # the suppliers whose programs met their time limit

    @staticmethod
    def of(problem: StockProblem, levels: Floats, lead_time_demand: Floats) -> "Proposal":
        """`levels` are those to order up to for the lead time in whole periods, or NaN.

        `lead_time_demand` has the quantiles behind those that are of the base-stock policy.
        """
        count = len(levels)
        has_ended = problem.ends < np.array([each.deliveries[0] for each in problem.timetables]) + INSTANT
        reasons = [Hold.ENDED, Hold.QUIET, Hold.NO_ORDER_DAY]
        holds = np.select([has_ended, problem.is_quiet, ~problem.is_open], reasons, Hold.NONE)
        whole = _has_whole_periods(problem)
        levels = without_fractions(levels, problem.counts)
        proposal = Proposal(
            problem=problem,
            lead_time_demand=np.where(whole[:, None], lead_time_demand, np.nan),
            order_up_to=np.where(whole, levels, np.nan),
            quantities=np.zeros(count),
            before_minimum=np.zeros(count),
            next_reviews=np.ones(count, dtype=np.int64),
            holds=holds,
        )
        most_surplus = problem.most_surplus
        for row in np.flatnonzero(~problem.is_joint & (holds == Hold.NONE)).tolist():
            proposal._order_item(row, most_surplus[row])
        for order in problem.joint:
            proposal._order_jointly(order)
        for row in np.flatnonzero(np.isnan(proposal.order_up_to)).tolist():
            outlook = problem.outlook(row, proposal.covered(row))
            level = myopic_level(problem.item(row), outlook)
            proposal.order_up_to[row] = in_units(np.array(level), outlook.demand.counts)
        return proposal

    @property
    def before_budget(self) -> Floats:
        return np.where(self.problem.is_firm, self.problem.firm_quantities, self.quantities)

    def covered(self, row: int) -> Floats:
        return self.problem.timetables[row].covered(self.next_reviews[row])

    def is_base_stock(self, row: int) -> bool:
        return not np.isnan(self.lead_time_demand[row, 0])

    def chance_beyond(self, row: int, supply: float) -> float:
        """The chance that the lead time's demand exceeds a supply, for a row of the base-stock policy."""
        quantiles = self.lead_time_demand[row]
        if self.problem.counts[row]:
            supply = np.floor(supply) + 0.5 - INSTANT  # as the quantiles are rounded
        return float(special.ndtr(-np.interp(supply, quantiles, SCORES, left=-np.inf, right=np.inf)))

    def _order_item(self, row: int, most_surplus: float) -> None:
        problem = self.problem
        item = problem.item(row)
        shelf = problem.shelf(row)
        deliveries = problem.timetables[row].deliveries
        if self.is_base_stock(row):
            order, need = base_stock_order(item, shelf, self.order_up_to[row], deliveries[1])
            is_held = leaves_too_much(item, order, need, most_surplus)
        else:
            cycles = cycles_of(item, shelf, problem.outlook(row, deliveries[: 2 + looks_ahead(item)]))
            order = myopic_order(item, cycles, HALVINGS)
            if problem.is_last[row]:
                order = without_last_pack(item, cycles, order)
            is_held = is_too_large(item, cycles, 0, order, most_surplus)
        if is_held:
            self.holds[row] = Hold.LOT_TOO_LARGE
        else:
            self.quantities[row] = order
            self.before_minimum[row] = order

    def _order_jointly(self, order: JointOrder) -> None:
        problem = self.problem
        rows = order.rows
        is_free = self.holds[rows] == Hold.NONE
        if not is_free.any():
            return
        reviews = problem.timetables[rows[0]].reviews
        later = cycles_to_try(reviews, 0, problem.longest_cycles[rows[0]])
        deliveries = np.array([problem.timetables[row].deliveries[[0, *later]] for row in rows])
        shelves = [problem.shelf(row) for row in rows]
        lines = max(len(shelf.due) for shelf in shelves)
        program = new_program(order.supplier, reviews[later] - reviews[0], deliveries, lines, _COSTED_PATHS)
        for index in np.flatnonzero(is_free).tolist():
            item = parameters(order.supplier.items, index)
            cycles = cycles_of(item, shelves[index], problem.outlook(rows[index], deliveries[index]))
            enter(program, index, item, cycles, HALVINGS)
        orders, costs = greedy_orders(program)
        if not improve(program, orders, costs):
            self.unfinished.append(order.name)
        cycle = best_cycle(program, costs)
        if cycle >= 0:
            self.quantities[rows] = orders[cycle]
            self.before_minimum[rows] = program.least[:, cycle]
            self.next_reviews[rows[is_free]] = later[cycle]
        else:
            is_needed = is_free & (program.least[:, 0] > 0)
            self.holds[rows[is_needed]] = Hold.NOT_DUE if cycle == WAIT else Hold.MINIMUM_TOO_LARGE
        self.holds[rows[program.is_held & (self.quantities[rows] == 0)]] = Hold.LOT_TOO_LARGE


def _has_whole_periods(problem: StockProblem) -> Bools:
    """Whether each row's order depends on nothing but the demand of its lead time in whole periods."""
    rows = problem.items.rows
    found = ~problem.is_joint & ~problem.is_quiet & (problem.as_of.time == 0)
    found &= (rows.lead_time_std == 0) | (problem.delay_units == 1)
    for row in np.flatnonzero(found).tolist():
        start, end = problem.timetables[row].covered(1)
        is_whole = end == rows.lead_time[row] and end - start == rows.review_period[row]
        found[row] = is_whole and not _comes_within(problem.position.dated(row), start, end)
    return np.asarray(found)


def _comes_within(shelf: Shelf, start: float, end: float) -> bool:
    return any(start + INSTANT < due < end - INSTANT for due in shelf.due.tolist())
