"""What follows from today's orders on the paths of demand: the figures of their cycles, and the stock to come."""

from typing import NamedTuple

import numpy as np

from lpf_core.inventory.item_parameters import COSTS, ItemParameters
from lpf_core.numeric.arrays import Floats
from lpf_core.numeric.compiled import kernel
from lpf_core.purchasing.cycle_figures import (
    demand_over,
    expected_cost,
    fill_rate,
    largest_needs,
    negligible,
    share_above,
)
from lpf_core.purchasing.cycles import ROUNDING, Cycles, Outlook, Shelf, cycles_of
from lpf_core.purchasing.demand import INSTANT, expected_between
from lpf_core.purchasing.policies import shortfall_of
from lpf_core.purchasing.position import with_orders
from lpf_core.purchasing.projection import project
from lpf_core.purchasing.proposals import Proposal

STOCK, CHANCE, SHORT, DEMAND = range(4)  # the figures of a projected period


class Outcome(NamedTuple):
    """An order's reasons and risks. The fields are columns of `orders`."""

    demand_to_cover: float
    safety_stock: float
    receipts: float
    late_receipts: float
    lost_before_delivery: float
    shortfall: float
    expected_cost: float
    expected_fill_rate: float
    stock_out_chance: float
    run_out_chance: float
    demand_before_delivery: float
    short_before_delivery: float


def outcome(proposal: Proposal, row: int, shelf: Shelf, outlook: Outlook, quantity: float) -> Outcome:
    problem = proposal.problem
    item = problem.item(row)
    end = outlook.deliveries[1]
    cycles = cycles_of(item, shelf, outlook)
    cost, filled, chance, late = _figures(item, cycles, quantity)
    receipts = float(shelf.quantities[shelf.due < end - INSTANT].sum())
    late = min(late, receipts)
    if proposal.is_base_stock(row):
        level = proposal.order_up_to[row]
        shortfall = level - shelf.net_stock - receipts
        chance = proposal.chance_beyond(row, shelf.net_stock + receipts + quantity + negligible(item, level) + ROUNDING)
    else:
        shortfall = shortfall_of(item, cycles, 0)
    own = proposal.before_minimum[row]
    if item.target == COSTS and own and own <= shortfall - item.pack_size:
        shortfall = own  # the next cycle has lowered the safety stock
    demand = expected_between(problem.expected_demand(row, end), problem.first_period, outlook.now, end)
    safety_stock = shortfall - demand + shelf.net_stock + receipts - late + cycles.lost
    arrival = problem.timetables[row].deliveries[0]
    before = project(outlook.demand, shelf, outlook.now, arrival, item, np.arange(len(outlook.delays)))
    run_out = before[CHANCE].max(initial=0) / len(outlook.delays)
    early = expected_between(problem.expected_demand(row, arrival), problem.first_period, outlook.now, arrival)
    short = before[SHORT].sum() / len(outlook.delays)
    return Outcome(
        demand, safety_stock, receipts, late, cycles.lost, shortfall, cost, filled, chance, run_out, early, short
    )


def projection(item: ItemParameters, shelf: Shelf, outlook: Outlook, quantity: float, until: float) -> Floats:
    """The means by [figure, period] with today's order and no later one, from the current period up to a time."""
    delays = outlook.delays
    sums = []
    for delay in np.unique(delays).tolist() if item.lead_time_std and quantity else [None]:
        chosen = np.arange(len(delays)) if delay is None else np.flatnonzero(delays == delay)
        supplied = with_orders(shelf, max(outlook.deliveries[0] + (delay or 0.0), outlook.now), quantity)
        sums.append(project(outlook.demand, supplied, outlook.now, until, item, chosen))
    return np.asarray(np.sum(sums, axis=0) / len(delays))


@kernel
def _figures(item: ItemParameters, cycles: Cycles, quantity: float) -> tuple[float, float, float, float]:
    """The cost of the cycle, its fill rate and chance of a shortage, and the receipts that come after the shortage."""
    end = cycles.ends[0]
    if not end:
        return 0.0, 1.0, 0.0, 0.0
    largest = largest_needs(cycles, end)
    covered = quantity + ROUNDING + negligible(item, cycles.lead_time_demand + demand_over(cycles, 0, end))
    late = 0.0
    for path in range(len(largest)):
        late += (largest[path] - cycles.deficits[end - 1, path]) / len(largest)
    return (
        expected_cost(cycles, quantity, item),
        fill_rate(cycles, 0, end, quantity),
        share_above(largest, covered),
        late,
    )
