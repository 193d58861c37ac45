"""The open orders that should be hurried or put off, as the stock to come shows them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lpf_core.numeric.arrays import Floats
from lpf_core.purchasing.cycles import Shelf
from lpf_core.purchasing.demand import INSTANT
from lpf_core.purchasing.joint_orders import LONGEST_OF_USUAL
from lpf_core.purchasing.proposals import Proposal
from lpf_core.purchasing.shelves import stock_after
from lpf_core.settings import MAX_LEAD_TIME

EXPEDITE = "expedite"
DEFER = "defer"
_LIKELY = 0.5  # the chance of a shortage for which an order is hurried
# An order is put off only if it comes too early by both of these, as packs and minimums make every order a bit early.
_EARLY_CYCLES = 2.0
_EARLY_DAYS = 28.0


class Reschedule(NamedTuple):
    """The open orders of a row that are due at one time. `needed` is NaN if that is not within a year."""

    row: int
    action: str
    due: float
    quantity: float
    needed: float


def reschedules(
    proposal: Proposal, row: int, shelf: Shelf, safety_stock: float, chances: Floats
) -> Iterator[Reschedule]:
    """`shelf` has today's order too, and `chances` those of a shortage in each period from the current one."""
    problem = proposal.problem
    dated = problem.position.dated(row)
    if not len(dated.due):
        return
    now = problem.as_of.time
    first = problem.first_period
    lost_sales = bool(problem.records["lost_sales"][row])
    start, end = proposal.covered(row)
    cycle = max(end - start, problem.longest_cycles[row] / LONGEST_OF_USUAL)
    too_early = np.fmax(_EARLY_CYCLES * cycle, _EARLY_DAYS * problem.as_of.periods_a_day)
    year = min(problem.as_of.year, MAX_LEAD_TIME)
    means = problem.expected_demand(row, min(dated.due.max(), now + year) + year)
    times = first + np.arange(len(means) + 1.0)
    demand = np.append(0.0, means.cumsum())
    for due in np.unique(dated.due[dated.quantities > 0]).tolist():
        is_earlier = (shelf.due < due - INSTANT) & (shelf.quantities > 0)
        since = float(shelf.due[is_earlier].max(initial=now))
        stock = stock_after(shelf, means, first, now, since, lost_sales)
        stock += shelf.quantities[is_earlier & (shelf.due > since - INSTANT)].sum()
        supply = np.interp(since, times, demand) + stock
        runs_out, needed = np.interp([supply, supply - safety_stock], demand, times, right=np.inf).clip(since)
        quantity = float(dated.quantities[dated.due == due].sum())
        at_risk = chances[int(min(runs_out, due) - first) : int(np.ceil(due - INSTANT)) - first]
        if runs_out < due - INSTANT and at_risk.max(initial=0) > _LIKELY:
            yield Reschedule(row, EXPEDITE, due, quantity, runs_out)
        elif min(needed, times[-1]) > due + too_early:
            yield Reschedule(row, DEFER, due, quantity, needed if needed < np.inf else np.nan)
