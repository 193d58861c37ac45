"""The level that the myopic policy orders up to, for a lead time in whole periods."""

import numpy as np

from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.inventory.item_parameters import COSTS, ItemParameters, ItemTable
from lpf_core.numeric.arrays import Bools, Floats
from lpf_core.numeric.compiled import kernel
from lpf_core.purchasing.corrections import corrected_records
from lpf_core.purchasing.cycles import Outlook, delays_of
from lpf_core.purchasing.demand import Demand
from lpf_core.purchasing.policies import myopic_level


def myopic_levels(forecast: DemandForecast, items: ItemTable, shifts: Floats) -> Floats:
    paths = forecast.paths
    counts = paths.counts[:, 0]
    levels = np.empty(len(items))
    records = corrected_records(items, counts, shifts).tolist()
    for row, (series, span) in enumerate(zip(items.series.tolist(), items.spans.tolist(), strict=True)):
        item = ItemParameters(*records[row])
        delays = delays_of(paths.lead_time_scores, item.lead_time_std, 1.0)
        levels[row] = myopic_level(item, in_whole_periods(item, paths.at(series, 0, span), delays))
    return in_units(levels, counts[items.series])


def in_units(levels: Floats, counts: Bools | bool) -> Floats:
    """The levels, raised to whole units where demand comes in those."""
    return np.where(counts, np.ceil(levels - 1e-6) + 0.0, levels)


def without_fractions(levels: Floats, counts: Bools) -> Floats:
    """The levels, lowered to whole units where demand comes in those, as a fraction of a unit meets none of it."""
    return np.where(counts, np.floor(levels + 1e-6), levels)


@kernel
def in_whole_periods(item: ItemParameters, paths: Floats, delays: Floats) -> Outlook:
    """The outlook at the start of a period."""
    cycles = 2 if item.target == COSTS and item.lost_sales else 1
    deliveries = np.empty(cycles + 1)
    for cycle in range(cycles + 1):
        deliveries[cycle] = item.lead_time + (cycle - 1) * item.review_period
    return Outlook(Demand(paths, 0, np.ones(len(paths)), False), 0.0, float(item.review_period), deliveries, delays)
