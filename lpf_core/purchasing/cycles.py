"""The cycle of an order on paths of demand: the periods from its delivery until the next one.

With lead time L and review period R, an order arrives at the start of period L - R + 1, and must last for R periods.
"""

from typing import NamedTuple

import numpy as np

from lpf_core.inventory.item_parameters import ItemParameters
from lpf_core.inventory.shelf import advance
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel

ROUNDING = 1e-9  # a shortage this small, in units or as a share of a quantity, is none


class Cycles(NamedTuple):
    """The shelf on each path without the order: when it would arrive, and what its cycle and the next then take."""

    start: Floats  # [path]; the net stock
    needs: Floats  # [cycle, period, path]; demand less other receipts, summed from the start of the cycle
    demand: Floats  # [path], over the first cycle
    position: Floats  # [path]; the change of the inventory position up to the next review
    at_once: bool  # whether the order arrives before any demand


class Outcome(NamedTuple):
    """The means of a cycle over the paths."""

    held: float  # summed over its periods
    short: float  # the units lost, or the largest backlog
    owed: float  # summed over its periods
    stock_out_chance: float


@kernel
def delivery_steps(scores: Floats, item: ItemParameters, steps: int) -> Ints:
    """The step at whose start an order arrives, for each standard normal draw of its lead time."""
    found = np.empty(len(scores), dtype=np.int64)
    for draw in range(len(scores)):
        step = item.lead_time - item.review_period + int(np.rint(item.lead_time_std * scores[draw]))
        found[draw] = min(max(step, 0), steps - item.review_period)
    return found


@kernel
def cycles_of(paths: Floats, deliveries: Ints, receipts: Floats, net_stock: float, item: ItemParameters) -> Cycles:
    """The cycles on paths by [step, path]. `deliveries` has the order's step on each, `receipts` the open orders."""
    steps, count = paths.shape
    review = item.review_period
    cycles = Cycles(
        np.empty(count), np.empty((2, review, count)), np.zeros(count), np.empty(count), item.lead_time == review
    )
    for path in range(count):
        stock = net_stock
        sold = 0.0
        for step in range(deliveries[path]):
            stock, _, unmet = advance(stock, receipts[step], paths[step, path], item.lost_sales)
            if step < review:
                sold += paths[step, path] - unmet
        cycles.start[path] = stock
        for cycle in range(2):
            need = 0.0
            for period in range(review):
                step = deliveries[path] + cycle * review + period
                need += paths[min(step, steps - 1), path] - (receipts[step] if step < steps else 0.0)
                cycles.needs[cycle, period, path] = need
                if cycle == 0:
                    cycles.demand[path] += paths[step, path]
                if step < review:
                    sold += paths[step, path]
        cycles.position[path] = -sold
    return cycles


@kernel
def outcome(start: Floats, needs: Floats, lost_sales: bool) -> Outcome:
    """The outcome of a cycle that begins with this net stock on each path."""
    held = 0.0
    short = 0.0
    owed = 0.0
    stock_outs = 0.0
    for path in range(len(start)):
        stock = start[path]
        taken = 0.0
        missed = 0.0
        for period in range(len(needs)):
            stock, shortage, _ = advance(stock, 0.0, needs[period, path] - taken, lost_sales)
            taken = needs[period, path]
            missed = missed + shortage if lost_sales else max(missed, shortage)
            held += max(stock, 0.0)
            owed += max(-stock, 0.0)
        short += missed
        stock_outs += missed > ROUNDING
    count = len(start)
    return Outcome(held / count, short / count, owed / count, stock_outs / count)


@kernel
def cycle_cost(start: Floats, needs: Floats, item: ItemParameters) -> float:
    """The holding cost of the stock left in each period, and the shortage cost of the units lost or owed in each."""
    found = outcome(start, needs, item.lost_sales)
    return item.holding_cost * found.held + item.shortage_cost * (found.short if item.lost_sales else found.owed)


@kernel
def fill_rate(cycles: Cycles, quantity: float, item: ItemParameters) -> float:
    """The share of the cycle's demand that is met at once. What was owed before it began is not its demand."""
    short = outcome(cycles.start + quantity, cycles.needs[0], item.lost_sales).short
    short -= np.maximum(-cycles.start - quantity, 0.0).mean()
    return 1 - short / cycles.demand.mean() if cycles.demand.mean() > 0 else 1.0


@kernel
def project(
    paths: Floats,
    periods: Ints,
    deliveries: Ints,
    receipts: Floats,
    net_stock: float,
    quantity: float,
    lost_sales: bool,
) -> Floats:
    """By [figure, period], the means of the stock at its end, of whether some demand went short, and of how much.

    `periods` has the period of each step.
    """
    figures = np.zeros((3, periods[-1] + 1 if len(paths) else 0))
    for path in range(paths.shape[1]):
        stock = net_stock
        is_short = False
        for step in range(len(paths)):
            period = periods[step]
            received = receipts[step] + quantity if step == deliveries[path] else receipts[step]
            stock, shortage, unmet = advance(stock, received, paths[step, path], lost_sales)
            is_short |= shortage > ROUNDING
            figures[2, period] += unmet
            if step + 1 == len(paths) or periods[step + 1] > period:
                figures[0, period] += max(stock, 0.0)
                figures[1, period] += is_short
                is_short = False
    return figures / paths.shape[1]
