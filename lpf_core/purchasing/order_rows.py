"""The tables of a proposal: `orders`, `purchase_plan`, `stock_projections` and `reschedules`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from lpf_core.ingest.period_lengths import days_a_period
from lpf_core.numeric.arrays import Bools, Floats, Ints, ranges
from lpf_core.purchasing import outcomes
from lpf_core.purchasing.demand import INSTANT
from lpf_core.purchasing.explanations import HELD_FOR_REVIEW, explanation
from lpf_core.purchasing.minimum_value import SECONDS
from lpf_core.purchasing.outcomes import Outcome
from lpf_core.purchasing.plan_ahead import Plan, plans
from lpf_core.purchasing.position import with_orders
from lpf_core.purchasing.problem import StockProblem
from lpf_core.purchasing.proposals import Hold, Proposal
from lpf_core.purchasing.reschedules import Reschedule, reschedules
from lpf_core.tables.problems import EDIT, REVIEW, TIME_LIMIT, problem_rows, run_problems

_RISKS = ("expected_cost", "expected_fill_rate", "stock_out_chance", "run_out_chance", "short_before_delivery")
_PROJECTED = ("expected_stock", "stock_out_chance", "expected_short", "expected_demand", "arrivals", "order_arriving")
_NO_ORDER_DAY = "An edit has set today's quantity. It is not used, as the supplier now takes no order on this day."
_RESCHEDULED = {"row": pl.Int64, "action": pl.String, "due": pl.Float64, "quantity": pl.Float64, "needed": pl.Float64}


class _Followed(NamedTuple):
    outcomes: Floats  # [row, field of `Outcome`]
    courses: Floats  # [row, one of `_PROJECTED`, period]
    reschedules: list[Reschedule]


@dataclass(frozen=True)
class OrderRows:
    """The rows for the `quantities` that the budget leaves of a proposal. Only rows that are `planned` look ahead."""

    proposal: Proposal
    quantities: Floats
    planned: Bools

    @property
    def problem(self) -> StockProblem:
        return self.proposal.problem

    @cached_property
    def orders(self) -> pl.DataFrame:
        proposal = self.proposal
        problem = self.problem
        items = problem.items
        position = problem.position
        figures = dict(zip(Outcome._fields, self._followed.outcomes.T.copy(), strict=True))
        for name in _RISKS:
            figures[name][problem.is_quiet] = np.nan
        needed = figures["shortfall"].clip(0)
        is_held = proposal.holds != Hold.NONE
        is_open = problem.is_open
        covered = zip(problem.timetables, proposal.next_reviews, strict=True)
        moments = np.array([each.delivery_moments[[0, later]] for each, later in covered])
        columns = {
            **figures,
            "order_up_to": proposal.order_up_to,
            "on_hand": position.on_hand,
            "on_order": position.on_order,
            "backlog": position.backlog,
            "rest_of_period": self._followed.courses[:, outcomes.DEMAND, 0] * (problem.as_of.time % 1 != 0),
            "pack_size": items.rows.pack_size.copy(),
            "min_order": items.rows.min_order.copy(),
            "surplus": needed - figures["shortfall"],
            "postponed": needed * is_held,
            "for_packs": (proposal.before_minimum - needed) * ~is_held + 0.0,
            "for_minimum": proposal.quantities - proposal.before_minimum,
            "for_budget": self.quantities - proposal.before_budget,
            "for_planner": proposal.before_budget - proposal.quantities,
            "order_quantity": self.quantities,
            "order_value": self.quantities * position.unit_cost,
            "unit_cost": position.unit_cost,
            "before_budget": proposal.before_budget,
            "excess_stock": self._excess(),
            "inherited_stock": position.inherited,
            "left_at_end": problem.left_at_end,
        }
        rows = items.keyed(columns).with_columns(
            supplier=problem.suppliers,
            is_planned=self.planned,
            order_date=problem.as_of.dates(np.where(is_open, problem.as_of.moment, np.nan)),
            delivery_date=problem.as_of.dates(np.where(is_open, moments[:, 0], np.nan)),
            next_delivery_date=problem.as_of.dates(moments[:, 1]),
        )
        edited = rows.with_columns(is_firm=problem.is_firm, is_sent=problem.is_sent).iter_rows(named=True)
        details = zip(edited, proposal.holds, problem.records["target_level"], problem.is_last, strict=True)
        return rows.with_columns(explanation=pl.Series([explanation(*each) for each in details], dtype=pl.String))

    def problems(self) -> pl.DataFrame:
        held = self.orders.filter(np.isin(self.proposal.holds, HELD_FOR_REVIEW) & self.planned & ~self.problem.is_firm)
        messages = [
            f"The order from {name!r} is the best that was found in {SECONDS:g} seconds. It keeps all terms, but "
            "another may cost a little less."
            for name in self.proposal.unfinished
        ]
        unfinished = run_problems(TIME_LIMIT, messages)
        barred = self.orders.filter((self.problem.firm_quantities > 0) & ~self.problem.is_open & self.planned)
        unused = problem_rows(barred["unique_id"], None, EDIT, _NO_ORDER_DAY)
        return pl.concat([problem_rows(held["unique_id"], None, REVIEW, held["explanation"]), unfinished, unused])

    def purchase_plan(self) -> pl.DataFrame:
        problem = self.problem
        lines = []
        for plan in self._plans:
            for row, quantities in zip(plan.rows.tolist(), plan.quantities, strict=True):
                timetable = problem.timetables[row]
                columns = (
                    np.full(len(quantities), row),
                    timetable.review_moments,
                    timetable.delivery_moments,
                    quantities,
                )
                lines.append(np.array(columns)[:, quantities > 0])
        numbers, placed, delivered, quantities = np.hstack([np.zeros((4, 0)), *lines])
        rows = numbers.astype(np.int64)
        found = {
            "unique_id": self._ids(rows),
            "order_date": problem.as_of.dates(placed),
            "supplier": problem.suppliers.gather(rows),
            "delivery_date": problem.as_of.dates(delivered),
            "quantity": quantities,
            "value": quantities * problem.position.unit_cost[rows],
        }
        return pl.DataFrame(found).sort("unique_id", maintain_order=True)

    def stock_projections(self) -> pl.DataFrame:
        problem = self.problem
        courses = self._followed.courses
        planned_stock = np.zeros((len(courses), courses.shape[2]))
        planned_receipts = np.zeros(planned_stock.shape)
        for plan in self._plans:
            planned_stock[plan.rows] = plan.stock
            for row, quantities in zip(plan.rows.tolist(), plan.quantities, strict=True):
                planned_receipts[row] = self._by_period(problem.timetables[row].deliveries[1:], quantities[1:])
        counts = (self._ends - problem.first_period) * (self.planned & ~problem.is_quiet)
        rows = np.repeat(np.arange(len(counts)), counts)
        steps = ranges(np.zeros(len(counts), dtype=np.int64), counts)
        found = {
            "unique_id": self._ids(rows),
            "ds": problem.as_of.calendar.dates(problem.next_ticks[rows], problem.first_period + steps),
            "step": problem.first_period + steps + 1,
            **{name: courses[rows, place, steps] for place, name in enumerate(_PROJECTED)},
            "planned_receipts": planned_receipts[rows, steps],
            # Both are lower bounds: one has no later order, and the other no spread of demand.
            "planned_stock": np.maximum(planned_stock, courses[:, outcomes.STOCK])[rows, steps],
        }
        return pl.DataFrame(found)

    def reschedules(self) -> pl.DataFrame:
        as_of = self.problem.as_of
        found = pl.DataFrame(self._followed.reschedules, _RESCHEDULED, orient="row")
        return found.select(
            "action",
            "quantity",
            unique_id=self._ids(found["row"].to_numpy()),
            due_date=as_of.dates(as_of.moment_of(found["due"].to_numpy())),
            needed_date=as_of.dates(as_of.moment_of(found["needed"].to_numpy())),
        )

    @cached_property
    def _ends(self) -> Ints:
        """The time up to which each row's stock is projected: the horizon, or the delivery after next."""
        ends = np.array([self.proposal.covered(row)[1] for row in range(len(self.quantities))])
        return np.ceil(ends - INSTANT).clip(max(self.problem.horizon, self.problem.first_period + 1)).astype(np.int64)

    @cached_property
    def _periods(self) -> int:
        return int(self._ends.max()) - self.problem.first_period

    @cached_property
    def _plans(self) -> Sequence[Plan]:
        return list(plans(self.proposal, self.quantities, self.planned, self._ends.max()))

    @cached_property
    def _followed(self) -> _Followed:
        """Each row along its paths."""
        proposal = self.proposal
        problem = self.problem
        found = np.empty((len(self.quantities), len(Outcome._fields)))
        courses = np.zeros((len(found), len(_PROJECTED), self._periods))
        changes = list[Reschedule]()
        for row, quantity in enumerate(self.quantities.tolist()):
            shelf = problem.shelf(row)
            covered = proposal.covered(row)
            outlook = problem.outlook(row, covered, problem.demand(row, self._ends[row] + problem.delays(row).max()))
            outcome = outcomes.outcome(proposal, row, shelf, outlook, quantity)
            found[row] = outcome
            course = outcomes.projection(problem.item(row), shelf, outlook, quantity, float(self._ends[row]))
            courses[row, : len(course), : course.shape[1]] = course
            courses[row, -2] = self._by_period(shelf.due, shelf.quantities)
            courses[row, -1] = self._by_period(covered[:1], np.array([quantity]))
            if self.planned[row]:
                supplied = with_orders(shelf, covered[0], quantity)
                changes += reschedules(proposal, row, supplied, max(outcome.safety_stock, 0.0), course[outcomes.CHANCE])
        return _Followed(found, courses, changes)

    def _by_period(self, times: Floats, quantities: Floats) -> Floats:
        periods = self._periods
        places = np.minimum(times + INSTANT - self.problem.first_period, periods).astype(np.int64)
        return np.bincount(places, quantities, periods + 1)[:periods].astype(np.float64)

    def _ids(self, rows: Ints) -> pl.Series:
        return self.problem.items.row_ids.gather(rows)

    def _excess(self) -> Floats:
        problem = self.problem
        position = problem.position
        calendar = problem.as_of.calendar
        year = problem.as_of.year if days_a_period(calendar.freq) else max(calendar.season_length, calendar.horizon)
        least_order = np.nan_to_num(np.fmax(problem.items.rows.pack_size, problem.items.rows.min_order))
        ample = np.maximum(self.proposal.order_up_to + least_order, year * problem.rates)
        excess = position.on_hand - position.backlog + position.on_order - ample
        # An item that ends within the year has `left_at_end`.
        return np.where((excess >= 1) & (problem.ends > year), excess, 0.0)
