"""The stock to come on paths of demand, period by period."""

import numpy as np

from lpf_core.inventory.item_parameters import ItemParameters
from lpf_core.inventory.shelf import advance
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import inner_kernel, kernel
from lpf_core.purchasing.cycle_figures import mean_excess, negligible, share_above
from lpf_core.purchasing.cycles import ROUNDING, Shelf, receipts_at, times_within
from lpf_core.purchasing.demand import INSTANT, Demand, demand_between, moments


@kernel
def project(demand: Demand, shelf: Shelf, now: float, end: float, item: ItemParameters, chosen: Ints) -> Floats:
    """The stock between two times on some paths.

    By [figure, period], it has the sums of the stock at the end, of whether some demand went short, of how much, and of
    the demand.
    """
    periods = max(int(np.ceil(end - INSTANT)) - demand.first, 0)
    listed = [min(demand.first + period + 1.0, end) for period in range(periods)]
    for time in shelf.due:
        listed.append(time)
    times = times_within(listed, now, end)
    steps = demand_between(demand, times, chosen)
    receipts = receipts_at(shelf, times)
    figures = np.zeros((4, periods))
    stock = np.full(len(chosen), shelf.net_stock)
    shortages = np.zeros(len(chosen))
    tolerance = ROUNDING + negligible(item, moments(demand.paths[0])[0])
    for step in range(len(steps)):
        period = int(np.floor(times[step] + INSTANT)) - demand.first
        closes = times[step + 1] > min(demand.first + period + 1, end) - INSTANT
        figures[2, period] += _sell(stock, receipts[step], steps[step], item.lost_sales, shortages)
        figures[3, period] += moments(steps[step])[0] * len(chosen)
        if closes:
            figures[0, period] = mean_excess(stock, 0.0) * len(chosen)
            figures[1, period] = share_above(shortages, tolerance) * len(chosen)
            shortages.fill(0.0)
    return figures


@inner_kernel
def _sell(stock: Floats, receipts: float, demand: Floats, lost_sales: bool, shortages: Floats) -> float:
    """Take a step on each path, and keep its largest shortage. Returns the demand that is not met."""
    total = 0.0
    for path in range(len(stock)):
        stock[path], shortage, unmet = advance(stock[path], receipts, demand[path], lost_sales)
        shortages[path] = max(shortages[path], shortage)
        total += unmet
    return total
