"""What an absent period most likely means, when the user has not said."""

import numpy as np

from lpf_core.numeric.arrays import Bools
from lpf_core.panel.panel import GapRule, Panel

_FEW_UNITS = 5


def choose_gap_rule(panel: Panel, absent: Bools, transactions: bool) -> tuple[GapRule, str]:
    """The rule and its reason. `absent` marks the gaps that had no row, as against a row with no value."""
    gaps = np.isnan(panel.values)
    if transactions:
        return "zero", "a period without transactions had no demand"
    if 2 * absent.sum() <= gaps.sum():
        return "interpolate", "an empty value is unknown, not zero"
    if _keeps_opening_hours(panel, absent):
        return "zero", "some days of the week or times of day never have a row"
    if 2 * np.add.reduceat(absent, panel.offsets[:-1], dtype=np.int64)[_omit_zeros(panel, gaps)].sum() > absent.sum():
        return "zero", "the series look like demand whose zeros were left out"
    return "interpolate", "the series do not look like demand whose zeros were left out"


def _omit_zeros(panel: Panel, gaps: Bools) -> Bools:
    """Series that record no zero, and are small counts beside their gaps, or erratic and often absent."""

    def totals(terms: np.ndarray) -> np.ndarray:
        return np.add.reduceat(terms, panel.offsets[:-1], dtype=np.float64)

    y = panel.values
    before_gap = ~gaps & np.append(gaps[1:], False)
    breaks = totals(before_gap)
    known = totals(~gaps)
    whole = totals(y == np.rint(y)) == known
    small = totals(before_gap & (y <= _FEW_UNITS)) >= breaks / 2
    mean = totals(np.where(gaps, 0.0, y)) / known
    erratic = totals(np.where(gaps, 0.0, y * y)) / known > 1.16 * mean**2  # a deviation of 40% of the mean
    broken = (breaks >= 3) & (breaks >= 0.2 * known)
    sparse = known <= 0.6 * panel.lengths
    like_demand = (totals(y == 0) == 0) & (totals(y < 0) <= 0.1 * known)
    return like_demand & ((whole & small) | (broken & (erratic | (whole & sparse))))


def _keeps_opening_hours(panel: Panel, absent: Bools) -> bool:
    calendar = panel.calendar
    cycle = calendar.season_length
    if (
        not (calendar.tick == "second" or (calendar.tick == "day" and calendar.stride == 1))
        or panel.lengths.max() < 3 * cycle
    ):
        return False
    first = panel.starts // calendar.stride - panel.offsets[:-1]
    phase = (np.repeat(first, panel.lengths) + np.arange(len(absent))) % cycle
    closed = np.bincount(phase[~absent], minlength=cycle) == 0
    return bool(2 * closed[phase[absent]].sum() > absent.sum())
