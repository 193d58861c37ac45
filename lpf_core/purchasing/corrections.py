"""The correction of the targets: how far the replayed backtest shows a fill rate or critical ratio to be off.

A correction is a shift of the target's normal score. Arrays of them are by [target, origin].
"""

from typing import Any

import numpy as np
from scipy import special

from lpf_core.inventory.item_parameters import COSTS, FILL_RATE, HIGHEST_LEVEL, TARGETS, ItemTable
from lpf_core.numeric.arrays import Bools, Floats

SHIFTS = np.array([-0.8, -0.4, 0.0, 0.4])  # those that are tried
_BETWEEN_SHIFTS = np.linspace(SHIFTS[0], SHIFTS[-1], 61)
_HALF_CREDIBILITY = {FILL_RATE: 100.0, COSTS: 500.0}  # in periods of single series
LOSS, DEMAND, PERIODS = range(3)  # the sums of a trial


def no_corrections(origins: int) -> Floats:
    return np.zeros((len(TARGETS), origins + 1))


def no_trials(origins: int) -> Floats:
    """Sums by [target, sum, shift, period]."""
    return np.zeros((len(TARGETS), 3, len(SHIFTS), origins))


def corrected(levels: Floats, shifts: Floats) -> Floats:
    return np.where(shifts == 0, levels, special.ndtr(special.ndtri(levels) + shifts)).clip(0, HIGHEST_LEVEL)


def corrected_records(items: ItemTable, counts: Bools, shifts: Floats) -> Any:
    """The items' records, under the correction of each target."""
    records = items.records(counts)
    levels = corrected(records["target_level"], shifts[records["target"]])
    by_costs = records["holding_cost"] * levels / (1 - levels)
    records["shortage_cost"] = np.where(records["target"] == COSTS, by_costs, records["shortage_cost"])
    records["target_level"] = levels
    return records


def corrections_from(trials: Floats) -> Floats:
    """The correction at each origin, from the periods before it: to the least cost, or to the wanted fill rate."""
    known = np.cumsum(np.insert(trials, 0, 0.0, axis=-1), axis=-1)
    shifts = no_corrections(trials.shape[-1])
    for target, half in _HALF_CREDIBILITY.items():
        for origin in np.flatnonzero(known[target, DEMAND, 0]).tolist():
            losses = known[target, LOSS, :, origin]
            periods = known[target, PERIODS, 0, origin]
            if target == COSTS:
                curve = np.polyval(np.polyfit(SHIFTS, losses, 2), _BETWEEN_SHIFTS)
            else:
                curve = np.abs(np.interp(_BETWEEN_SHIFTS, SHIFTS, losses))
            if np.ptp(losses) > 0:
                best = _BETWEEN_SHIFTS[np.lexsort((np.abs(_BETWEEN_SHIFTS), curve))[0]]
                shifts[target, origin] = best * periods / (periods + half)
    return shifts
