"""The order that meets a target on paths of demand, and a replay of ordering over the backtest.

With lead time L and review period R, an order arrives at the start of period L - R + 1, and must last for R periods,
until the next one arrives. That stretch is its cycle. On each path, with x on the shelf as the cycle begins:

    cost = holding cost * sum over the cycle of stock left + shortage cost * units lost (or units owed, each period)

Under backlog the order with the least such cost is the best one. Where sales are lost, a unit left over also burdens
the next cycle, so that cycle's cost is added, at the best next order.
"""

from typing import NamedTuple

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel

TARGETS = ("service_level", "fill_rate", "costs")
SERVICE_LEVEL, FILL_RATE, COSTS = range(len(TARGETS))
_HALVINGS = 24
_ROUGH_HALVINGS = 12
_STRIDES = 40  # an order is searched for in this many strides of the mean demand of a cycle, or in packs
_TINY = 1e-9


class Terms(NamedTuple):
    """One item's terms. `share` is its service level or fill rate. A `pack` of 0 allows any quantity."""

    target: int
    share: float
    holding_cost: float
    shortage_cost: float
    lost: bool
    lead_time: int
    review_period: int
    deviation: float  # of the lead time
    pack: float
    min_order: float


class Cycles(NamedTuple):
    """The shelf on each path without the order: when it would arrive, and what its cycle and the next then take."""

    start: Floats  # [path]; stock less backlog
    needs: Floats  # [cycle, period, path]; demand less other arrivals, summed from the start of the cycle
    demand: Floats  # [path], over the first cycle
    position: Floats  # [path]; on hand and on order at the next review
    at_once: bool  # whether the order arrives before any demand


@kernel
def demand_paths(table: Floats, places: Floats, whole: bool) -> Floats:
    """Paths by [step, path], from quantiles by [step, level] and each draw's place among those levels."""
    paths = np.empty(places.shape)
    for step in range(places.shape[0]):
        for path in range(places.shape[1]):
            below = min(int(places[step, path]), table.shape[1] - 2)
            value = table[step, below] + (places[step, path] - below) * (table[step, below + 1] - table[step, below])
            paths[step, path] = max(np.rint(value) if whole else value, 0.0)
    return paths


@kernel
def arrival_steps(scores: Floats, terms: Terms, steps: int) -> Ints:
    """The step at whose start the order arrives on each path, from standard normal scores."""
    found = np.empty(len(scores), dtype=np.int64)
    for path in range(len(scores)):
        step = terms.lead_time - terms.review_period + int(np.rint(terms.deviation * scores[path]))
        found[path] = min(max(step, 0), steps - terms.review_period)
    return found


@kernel
def cycles_of(paths: Floats, arrivals: Ints, inflow: Floats, stock: float, terms: Terms) -> Cycles:
    """`inflow` has the open orders by step, and `stock` is what is on hand less backlog."""
    steps, count = paths.shape
    review = terms.review_period
    cycles = Cycles(
        np.empty(count), np.empty((2, review, count)), np.zeros(count), np.empty(count), terms.lead_time == review
    )
    for path in range(count):
        level = stock
        sold = 0.0
        for step in range(arrivals[path]):
            short = max(paths[step, path] - level - inflow[step], 0.0) if terms.lost else 0.0
            level += inflow[step] - paths[step, path] + short
            sold += (paths[step, path] - short) * (step < review)
        cycles.start[path] = level
        cycles.position[path] = -sold
        for cycle in range(2):
            need = 0.0
            for period in range(review):
                step = arrivals[path] + cycle * review + period
                need += paths[min(step, steps - 1), path] - (inflow[step] if step < steps else 0.0)
                cycles.needs[cycle, period, path] = need
                cycles.demand[path] += paths[step, path] if cycle == 0 else 0.0
                cycles.position[path] -= paths[step, path] if step < review else 0.0
    return cycles


@kernel
def outcome(stock: Floats, needs: Floats, lost: bool) -> tuple[float, float, float, float]:
    """Means over the paths of a cycle that begins with this stock: held, short at its end, owed, and whether short."""
    held = short = owed = shortages = 0.0
    for path in range(len(stock)):
        worst = 0.0
        for period in range(len(needs)):
            left = stock[path] - needs[period, path]
            worst = max(worst, -left)
            held = held + max(left + worst * lost, 0.0)
            owed = owed + max(-left, 0.0)
        short = short + worst
        shortages = shortages + (worst > _TINY)
    return held / len(stock), short / len(stock), owed / len(stock), shortages / len(stock)


@kernel
def cycle_cost(stock: Floats, needs: Floats, terms: Terms) -> float:
    held, short, owed, _ = outcome(stock, needs, terms.lost)
    return terms.holding_cost * held + terms.shortage_cost * (short if terms.lost else owed)


@kernel
def fill_rate(cycles: Cycles, quantity: float, terms: Terms) -> float:
    """The share of the cycle's demand that is met at once. What was owed before it began is not its demand."""
    short = outcome(cycles.start + quantity, cycles.needs[0], terms.lost)[1]
    short -= np.maximum(-cycles.start - quantity, 0.0).mean()
    return 1 - short / cycles.demand.mean() if cycles.demand.mean() > 0 else 1.0


@kernel
def _slope(stock: Floats, floors: Floats, level: float, needs: Floats, terms: Terms) -> float:
    """How a cycle's cost changes with a level, which adds to the stock of each path what it exceeds its floor by."""
    held = short = 0.0
    for period in range(len(needs)):
        counts = not terms.lost or period == len(needs) - 1
        for path in range(len(stock)):
            reached = level >= floors[path]
            enough = stock[path] + level - floors[path] >= needs[period, path]
            held += reached & enough
            short += reached & (not enough) & counts
    return terms.holding_cost * held - terms.shortage_cost * short


@kernel
def _least_need(cycles: Cycles, terms: Terms, halvings: int) -> float:
    """The least quantity that meets the target over the order's own cycle."""
    none = np.zeros(len(cycles.start))
    low = 0.0
    high = max((cycles.needs[0] - cycles.start).max(), 0.0)
    for halving in range(halvings + 1):
        middle = (low + high) / 2 if halving else 0.0
        if terms.target == COSTS:
            enough = _slope(cycles.start, none, middle, cycles.needs[0], terms) >= 0
        elif terms.target == FILL_RATE:
            enough = fill_rate(cycles, middle, terms) >= terms.share
        else:
            enough = outcome(cycles.start + middle, cycles.needs[0], terms.lost)[3] <= 1 - terms.share + _TINY
        if enough and not halving:
            return 0.0
        low, high = (low, middle) if enough else (middle, high)
    return low + _TINY * high


@kernel
def _cost_of_two_cycles(cycles: Cycles, quantity: float, terms: Terms) -> float:
    """The cost of the order's cycle, and of the next when its order is the best one up to a level."""
    stock = cycles.start + quantity
    later = cycles.needs[1]
    left = np.maximum(stock - cycles.needs[0, -1], 0.0)
    floors = left if cycles.at_once else cycles.position + quantity
    low = floors.min()
    high = (floors + np.maximum(later[-1] - left, 0.0)).max()
    for _ in range(_ROUGH_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if _slope(left, floors, middle, later, terms) > 0 else (middle, high)
    return cycle_cost(stock, cycles.needs[0], terms) + cycle_cost(left + np.maximum(low - floors, 0.0), later, terms)


@kernel
def in_packs(quantity: float, terms: Terms) -> float:
    """The least order of this quantity or more."""
    quantity = max(quantity, terms.min_order) if quantity > 0 else 0.0
    return terms.pack * np.ceil(quantity / terms.pack * (1 - 1e-12)) if terms.pack else quantity


@kernel
def best_order(cycles: Cycles, terms: Terms, rough: bool) -> tuple[float, float]:
    """The order, and the need before packs and the minimum order."""
    need = _least_need(cycles, terms, _ROUGH_HALVINGS if rough else _HALVINGS)
    order = in_packs(need, terms)
    demand = cycles.demand.mean()
    if terms.target != COSTS or not order:
        return order, need
    least = in_packs(_TINY, terms)
    stride = max(demand, _TINY * order) / _STRIDES
    stride = terms.pack * np.ceil(stride / terms.pack) if terms.pack else stride
    if terms.lost and order == least and least > 2 * max(demand, 0.5):
        # A lot lasts for many cycles. It is due once going without costs more than the mean of those.
        mean = (
            sum([cycle_cost(cycles.start + least * (part + 0.5) / 4, cycles.needs[0], terms) for part in range(4)]) / 4
        )
        return (order if cycle_cost(cycles.start, cycles.needs[0], terms) > mean else 0.0), need
    looks_ahead = terms.lost and least <= 2 * max(demand, 0.5)
    best = np.inf
    quantity = order
    while quantity >= 0:
        cost = (
            _cost_of_two_cycles(cycles, quantity, terms)
            if looks_ahead
            else cycle_cost(cycles.start + quantity, cycles.needs[0], terms)
        )
        if cost > best:
            break
        best = cost
        order = quantity
        if not (looks_ahead or terms.pack or quantity == least):
            break  # the need itself is the best
        lower = quantity - stride
        quantity = (
            -1.0 if not quantity else lower if lower >= least else least if quantity > least + _TINY * stride else 0.0
        )
        stride *= 1.5 if not terms.pack else 1.0
    return order, need


@kernel
def project(paths: Floats, arrivals: Ints, inflow: Floats, stock: float, quantity: float, lost: bool) -> Floats:
    """By [figure, step], the means of the stock at its end, of whether some demand went short, and of how much."""
    figures = np.zeros((3, len(paths)))
    for path in range(paths.shape[1]):
        level = stock
        for step in range(len(paths)):
            level += inflow[step] + quantity * (step == arrivals[path]) - paths[step, path]
            figures[0, step] += max(level, 0.0)
            figures[1, step] += level < -_TINY
            figures[2, step] += min(max(-level, 0.0), paths[step, path])
            level = max(level, 0.0) if lost else level
    return figures / paths.shape[1]


@kernel
def base_stock(paths: Floats, arrivals: Ints, terms: Terms) -> float:
    """The level to order up to, for an item whose stock is not known: as if its customers waited."""
    waiting = Terms(
        terms.target,
        terms.share,
        terms.holding_cost,
        terms.shortage_cost,
        False,
        terms.lead_time,
        terms.review_period,
        terms.deviation,
        0.0,
        0.0,
    )
    return _least_need(cycles_of(paths, arrivals, np.zeros(len(paths)), 0.0, waiting), waiting, _HALVINGS)


@kernel
def replay(demand: Floats, levels: Floats, paths: Floats, scores: Floats, shares: Floats, terms: Terms) -> Floats:
    """By [figure, period]: the stock at its end, the units short in it, and the units owed; NaN while it warms up.

    An order is placed at every review from the first origin with a level. With `paths` [origin, step, path] it is the
    best one at the origin's entry in `shares`, and without it is up to the origin's entry in `levels`.
    """
    figures = np.full((3, len(demand)), np.nan)
    delay = terms.lead_time - terms.review_period
    review = terms.review_period
    inflow = np.zeros(len(demand) + delay + paths.shape[1])
    first = -1
    level = 0.0
    arrivals = arrival_steps(scores, terms, paths.shape[1])
    for period in range(len(demand)):
        known = levels[period] == levels[period]
        if first < 0 and known:
            first = period
            level = max(levels[period], 0.0)
            if len(paths):
                level = base_stock(paths[period], arrivals, aimed_at(terms, shares[period]))
            level = terms.pack * np.ceil(level / terms.pack - 1e-6) if terms.pack else level
        if first < 0:
            continue
        if known and (period - first) % review == 0 and len(paths):
            cycles = cycles_of(paths[period], arrivals, inflow[period:], level, terms)
            inflow[period + delay] += best_order(cycles, aimed_at(terms, shares[period]), True)[0]
        elif known and (period - first) % review == 0:
            need = levels[period] - level - inflow[period:].sum()
            inflow[period + delay] += in_packs(need, terms) if need > _TINY * abs(levels[period]) else 0.0
        level += inflow[period] - demand[period]
        if period >= first + delay:
            figures[0, period] = max(level, 0.0)
            figures[1, period] = min(max(-level, 0.0), demand[period])
            figures[2, period] = 0.0 if terms.lost else max(-level, 0.0)
        level = max(level, 0.0) if terms.lost else level
    return figures


@kernel
def aimed_at(terms: Terms, share: float) -> Terms:
    """The terms with another service level, fill rate or critical ratio."""
    shortage_cost = terms.holding_cost * share / (1 - share) if terms.target == COSTS else terms.shortage_cost
    return Terms(
        terms.target,
        share,
        terms.holding_cost,
        shortage_cost,
        terms.lost,
        terms.lead_time,
        terms.review_period,
        terms.deviation,
        terms.pack,
        terms.min_order,
    )
