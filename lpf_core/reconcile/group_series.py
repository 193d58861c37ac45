"""The groups as series of their own: the sum of their members' demand, and the mean of their drivers."""

from dataclasses import replace

import numpy as np

from lpf_core.drivers.columns import NO_CATEGORY
from lpf_core.drivers.design import Drivers
from lpf_core.numeric.arrays import Floats, Ints, offsets_of, ranges, ratio
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.gaps import actual_values
from lpf_core.panel.panel import Panel
from lpf_core.reconcile.hierarchy import Hierarchy

_LONGEST_SEASON = 24  # of the usual sales that stand in for a member's gap
_MEMORY = 6.0  # of those sales, in cycles


def group_panel(panel: Panel, lengths: Ints, hierarchy: Hierarchy, season: int) -> Panel:
    """The groups' history, from the first member's start to the end of the data. `lengths` reach that end, if live.

    A member's usual sales stand in for its gaps and stock-outs. A period in which no member has a value is a gap.
    """
    extended = panel.extended(lengths - panel.lengths)
    stride = panel.calendar.stride
    values = actual_values(extended)
    stocked = np.ones(len(values)) if extended.in_stock is None else np.nan_to_num(extended.in_stock, nan=1.0)
    demand = _usual_where_unknown(
        values, stocked, extended.offsets, season if season <= _LONGEST_SEASON else 1, _MEMORY
    )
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


@kernel
def _usual_where_unknown(values: Floats, stocked: Floats, offsets: Ints, season: int, memory: float) -> Floats:
    """The values, plus for the unknown share of a period the smoothed earlier values at its position in the season."""
    demand = np.zeros(len(values))
    for series in range(len(offsets) - 1):
        sums = np.zeros(season)
        weights = np.zeros(season)
        for t in range(offsets[series], offsets[series + 1]):
            position = (t - offsets[series]) % season
            known = values[t] == values[t]
            usual = sums[position] / weights[position] if weights[position] else 0.0
            demand[t] = (
                values[t] + (1 - stocked[t]) * max(usual - values[t] * (stocked[t] == 0), 0.0) if known else usual
            )
            if known and stocked[t] == 1:
                sums[position] = (1 - 1 / memory) * sums[position] + values[t]
                weights[position] = (1 - 1 / memory) * weights[position] + 1
    return demand
