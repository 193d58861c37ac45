"""The groups as series of their own: the sum of their members' demand, and the mean of their drivers."""

from dataclasses import replace

import numpy as np

from lpf_core.demand.baseline import estimate_demand
from lpf_core.demand.seasonal_indices import seasonal_indices
from lpf_core.drivers.columns import NO_CATEGORY
from lpf_core.drivers.design import Drivers
from lpf_core.numeric.arrays import Floats, Ints, offsets_of, ranges, ratio
from lpf_core.panel.gaps import actual_values
from lpf_core.panel.panel import Panel
from lpf_core.reconcile.hierarchy import Hierarchy


def group_panel(panel: Panel, lengths: Ints, hierarchy: Hierarchy, season: int, hidden: int) -> Panel:
    """The groups' history, from the first member's start to the end of the data. `lengths` reach that end, if live.

    A member's baseline stands in for its gaps and stock-outs. A period in which no member has a value is a gap.
    """
    extended = panel.extended(lengths - panel.lengths)
    stride = panel.calendar.stride
    values = actual_values(extended)
    demand = _members_demand(extended, season, hidden)
    starts = np.full(hierarchy.groups.height, np.iinfo(np.int64).max)
    np.minimum.at(starts, hierarchy.group_of.ravel(), np.tile(panel.starts, len(hierarchy.group_of)))
    offsets = offsets_of(((panel.starts + lengths * stride).max() - starts) // stride)
    counts = np.repeat(~hierarchy.apart, lengths)
    sums, known, members = np.zeros((3, offsets[-1]))
    for groups in hierarchy.group_of:
        slots = ranges(offsets[groups] + (panel.starts - starts[groups]) // stride, lengths)
        for total, each in ((sums, demand * counts), (known, ~np.isnan(values) & counts), (members, counts)):
            total += np.bincount(slots, each, len(total))
    sums[(known == 0) & (members > 0)] = np.nan
    return Panel(hierarchy.groups["unique_id"], sums, offsets, starts, panel.calendar, "interpolate")


def group_drivers(
    drivers: Drivers, panel: Panel, groups: Panel, hierarchy: Hierarchy, hidden: int, steps: int
) -> Drivers:
    """The groups' drivers: numbers as means weighted by the members' sales before the backtest.

    A category counts where all members share it, and the holidays and events are those of the largest member.
    """
    positions = ranges(np.zeros_like(panel.lengths), panel.lengths)
    early = positions < np.repeat((panel.lengths - hidden).clip(1), panel.lengths)
    sold = np.add.reduceat(np.abs(np.nan_to_num(panel.values)) * early, panel.offsets[:-1])
    sizes = sold * ~hierarchy.apart / (panel.lengths - hidden).clip(1) + 1e-12
    lengths = np.diff(drivers.offsets)
    offsets = offsets_of(groups.lengths + steps)
    weights = np.repeat(sizes, lengths)
    columns = np.column_stack([np.ones(len(weights)), drivers.numbers, drivers.codes, drivers.codes**2])
    sums = np.zeros((offsets[-1], columns.shape[1]))
    event_calendar_of = np.zeros(len(groups), dtype=np.int64)
    for members in hierarchy.group_of:
        slots = ranges(offsets[members] + (panel.starts - groups.starts[members]) // panel.calendar.stride, lengths)
        for place, column in enumerate(columns.T):
            sums[:, place] += np.bincount(slots, weights * column, len(sums))
        largest = len(sizes) - 1 - np.unique(members[np.argsort(sizes, kind="stable")][::-1], return_index=True)[1]
        event_calendar_of[np.unique(members)] = drivers.event_calendar_of[np.argsort(sizes, kind="stable")[largest]]
    numbers, codes, squares = np.split(
        np.nan_to_num(ratio(sums[:, 1:], sums[:, :1])),
        np.cumsum([drivers.numbers.shape[1], len(drivers.levels)]),
        axis=1,
    )
    return replace(
        drivers,
        numbers=np.ascontiguousarray(numbers),
        codes=np.where((squares - codes**2 < 1e-9) & (sums[:, :1] > 0), np.rint(codes), NO_CATEGORY),
        complete=np.ones(len(sums), dtype=np.bool_),
        offsets=offsets,
        starts=groups.starts,
        event_calendar_of=event_calendar_of,
        groups=np.zeros((len(groups), 0), dtype=np.int64),
    )


def _members_demand(panel: Panel, season: int, hidden: int) -> Floats:
    """The actuals, with the baseline's estimate for each gap and stock-out.

    The last `hidden` periods are estimated from earlier ones alone, so that no backtest sees its future.
    """
    demand = actual_values(panel).copy()
    stocked = np.ones(len(demand)) if panel.in_stock is None else np.nan_to_num(panel.in_stock, nan=1.0)
    shares = np.where(np.isnan(demand), 0.0, stocked)
    for series in np.flatnonzero(np.minimum.reduceat(shares, panel.offsets[:-1]) < 1).tolist():
        rows = slice(*panel.offsets[series : series + 2])
        sales = np.nan_to_num(demand[rows])
        known = max(len(sales) - hidden, 1)
        periods = np.arange(len(sales))
        exposure = shares[rows][:known] * (sales[:known].min() >= 0)
        indices = seasonal_indices(sales[:known], exposure, periods[:known], season)[periods % season]
        demand[rows] = estimate_demand(sales, indices, shares[rows], stocked[rows] < 1, known, season)[0]
    return demand
