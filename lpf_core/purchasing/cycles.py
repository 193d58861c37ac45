"""The cycle of an order on paths of demand: the time from its delivery until the next one.

The time after the delivery is cut into intervals: at each later delivery that is considered, at each open order, and
after each whole period. Stock is charged at the end of an interval, for its length.
"""

from typing import NamedTuple

import numpy as np

from lpf_core.inventory.item_parameters import ItemParameters, latest_delay
from lpf_core.inventory.shelf import advance
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import inner_kernel, kernel
from lpf_core.purchasing.demand import INSTANT, Demand, demand_between, moments

ROUNDING = 1e-9  # a shortage this small, in units or as a share of a quantity, is none
_DELAYS_A_DEVIATION = 2  # at least. Each distinct delay takes a pass of its own


class Shelf(NamedTuple):
    """An item's stock and open orders, as a policy sees them."""

    net_stock: float  # on hand less backlog
    due: Floats  # the time of each open order
    quantities: Floats


class Outlook(NamedTuple):
    """An item's demand and deliveries to come, as a policy sees them."""

    demand: Demand
    now: float
    next_review: float
    deliveries: Floats  # of this order, and then of each later one that may be the next
    delays: Floats  # [path]; of them all


class Cycles(NamedTuple):
    """The shelf on each path without the order. The arrays by [interval, path] are in units of the order."""

    needs: Floats  # what avoids a shortage in the interval; where sales are lost, in all earlier ones too
    needs_before: Floats  # the same before the interval's own demand
    deficits: Floats  # demand since the delivery less stock and receipts, at the interval's end
    lengths: Floats  # [interval]
    demand: Floats  # [interval]; the mean
    ends: Ints  # for each later delivery, the intervals before it
    sold: Floats  # [path], up to the next review
    lost: float  # the mean demand that is lost before the delivery
    lead_time_demand: float  # the mean demand before it
    at_once: bool  # whether the order arrives before any demand


def delays_of(scores: Floats, std: float, unit: float) -> Floats:
    """The periods by which an order comes late, for standard normal draws. They are whole units of time."""
    if not std:
        return np.zeros(len(scores))
    unit *= max(int(std / unit / _DELAYS_A_DEVIATION), 1)
    latest = latest_delay(std)
    return np.asarray((unit * np.rint(std * scores / unit)).clip(-latest, latest) + 0.0)


@kernel
def cycles_of(item: ItemParameters, shelf: Shelf, outlook: Outlook) -> Cycles:
    bounds = _bounds(outlook.deliveries, shelf.due)
    count = len(outlook.delays)
    intervals = len(bounds) - 1
    ends = np.zeros(len(outlook.deliveries) - 1, dtype=np.int64)
    for later in range(len(ends)):
        while bounds[ends[later]] < outlook.deliveries[later + 1] - INSTANT:
            ends[later] += 1
    figures = np.empty((3, intervals, count))
    demand = np.zeros(intervals + 2)  # and after the intervals, the demand before the delivery and what of it is lost
    sold = np.zeros(count)
    chosen = np.empty(count, dtype=np.int64)
    delay = -np.inf
    followed = 0
    while followed < count:
        delay, members = _next_delay(outlook.delays, delay, chosen)
        followed += members
        shift = max(delay, outlook.now - bounds[0])
        _follow(item.lost_sales, shelf, outlook, bounds, shift, chosen[:members], figures, demand, sold)
    lengths = np.empty(intervals)
    for interval in range(intervals):
        lengths[interval] = bounds[interval + 1] - bounds[interval]
    for place in range(len(demand)):
        demand[place] /= count
    at_once = bounds[0] < outlook.now + INSTANT
    return Cycles(figures[0], figures[1], figures[2], lengths, demand[:-2], ends, sold, demand[-1], demand[-2], at_once)


@kernel
def _next_delay(delays: Floats, done: float, chosen: Ints) -> tuple[float, int]:
    """The least delay above that which is `done`, and the number of its paths. It puts those into `chosen`."""
    least = np.inf
    members = 0
    for path in range(len(delays)):
        if done < delays[path] < least:
            least = delays[path]
            members = 0
        if delays[path] == least:
            chosen[members] = path
            members += 1
    return least, members


@kernel
def _bounds(deliveries: Floats, due: Floats) -> Floats:
    """The times that part the intervals."""
    times = [deliveries[0]]
    for later in range(1, len(deliveries)):
        time = deliveries[later - 1] + 1
        while time < deliveries[later]:
            times.append(time)
            time += 1
        times.append(deliveries[later])
    for time in due:
        times.append(time)
    return times_within(times, deliveries[0], deliveries[-1])


@kernel
def times_within(times: list[float], start: float, end: float) -> Floats:
    """The start, and in their order the distinct times after it up to the end."""
    found = np.empty(len(times) + 1)
    found[0] = start
    count = 1
    for time in times:  # by insertion, as they come nearly in order
        place = count
        while place and found[place - 1] > time + INSTANT:
            place -= 1
        if place and found[place - 1] + INSTANT < time < end + INSTANT:
            for later in range(count, place, -1):
                found[later] = found[later - 1]
            found[place] = time
            count += 1
    return found[:count]


@kernel
def receipts_at(shelf: Shelf, times: Floats) -> Floats:
    """What comes at the start of each step. Every open order before the last time is due at one of them."""
    receipts = np.zeros(len(times))
    for line in range(len(shelf.due)):
        step = 0
        while step < len(times) - 1 and times[step] < shelf.due[line] - INSTANT:
            step += 1
        receipts[step] += shelf.quantities[line]
    return receipts[:-1]


@kernel
def _follow(
    lost_sales: bool,
    shelf: Shelf,
    outlook: Outlook,
    bounds: Floats,
    shift: float,
    chosen: Ints,
    figures: Floats,
    demand: Floats,
    sold: Floats,
) -> None:
    """Fill in the figures of the paths whose deliveries are shifted alike."""
    listed = [bound + shift for bound in bounds]
    listed.append(outlook.next_review)
    for time in shelf.due:
        listed.append(time)
    times = times_within(listed, outlook.now, bounds[-1] + shift)
    steps = demand_between(outlook.demand, times, chosen)
    receipts = receipts_at(shelf, times)
    stock = np.full(len(chosen), shelf.net_stock)
    is_all = len(chosen) == len(sold)
    own = figures if is_all else np.empty((3, len(bounds) - 1, len(chosen)))
    own_sold = sold if is_all else np.zeros(len(chosen))
    interval = -1
    for step in range(len(steps)):
        opens = times[step] > bounds[interval + 1] + shift - INSTANT
        interval += opens
        total = moments(steps[step])[0] * len(chosen)
        counted = 1.0 if times[step] < outlook.next_review - INSTANT else 0.0
        if interval < 0:
            demand[-2] += total
            demand[-1] += _before_delivery(stock, receipts[step], steps[step], lost_sales, counted, own_sold)
            continue
        demand[interval] += total
        if opens:
            _open_interval(own, interval, stock, receipts[step], lost_sales and interval > 0)
        _after_delivery(own, interval, stock, receipts[step], steps[step], counted, own_sold)
    for place in range(0 if is_all else len(chosen)):
        sold[chosen[place]] = own_sold[place]
        for figure in range(3):
            for interval in range(len(bounds) - 1):
                figures[figure, interval, chosen[place]] = own[figure, interval, place]


@inner_kernel
def _before_delivery(
    stock: Floats, receipts: float, demand: Floats, lost_sales: bool, counted: float, sold: Floats
) -> float:
    """Take a step on each path. Returns the demand that is lost."""
    lost = 0.0
    for path in range(len(stock)):
        stock[path], _, unmet = advance(stock[path], receipts, demand[path], lost_sales)
        missed = unmet if lost_sales else 0.0
        lost += missed
        sold[path] += counted * (demand[path] - missed)
    return lost


@inner_kernel
def _open_interval(figures: Floats, interval: int, stock: Floats, receipts: float, keeps_needs: bool) -> None:
    earlier = figures[0, max(interval - 1, 0)]
    for path in range(len(stock)):
        figures[1, interval, path] = earlier[path] if keeps_needs else -stock[path] - receipts
    for path in range(len(stock)):
        figures[0, interval, path] = figures[1, interval, path]


@inner_kernel
def _after_delivery(
    figures: Floats, interval: int, stock: Floats, receipts: float, demand: Floats, counted: float, sold: Floats
) -> None:
    """Take a step as if customers waited. What is lost depends on the order, and the needs keep the account of it."""
    needs = figures[0, interval]
    deficits = figures[2, interval]
    for path in range(len(stock)):
        stock[path] = advance(stock[path], receipts, demand[path], False)[0]
        sold[path] += counted * demand[path]
    for path in range(len(stock)):
        needs[path] = max(needs[path], -stock[path])
        deficits[path] = -stock[path]
