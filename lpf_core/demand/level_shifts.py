"""A level shift, such as a lost customer. The errors before it say little about those to come."""

import numpy as np

from lpf_core.numeric.arrays import Floats

_LEAST_PERIODS = 6  # on either side, and a season before it
_LEAST_SHIFT, _LEAST_DEVIATIONS = np.log(1.5), 4.0
_ABRUPT = 0.7  # the share of the shift that comes in one period, as a trend's does not


def level_ratios(demand: Floats, season: int) -> Floats:
    """For each period before the latest level shift, the level after it over the level before; 1 for the others."""
    ratios, width = np.ones(len(demand)), max(_LEAST_PERIODS, season)
    if not demand.min() > 0:
        return ratios
    logs = np.log(demand)
    jumps = np.diff(logs, prepend=logs[0])[: len(logs) - _LEAST_PERIODS + 1]
    sudden = np.abs(jumps) > max(_ABRUPT * _LEAST_SHIFT, 2 * np.abs(jumps).sum() / max(len(jumps), 1))
    for start in (width + np.flatnonzero(sudden[width:]))[::-1].tolist():
        before, after = logs[start - width : start], logs[start : start + width]
        shift = after.sum() / len(after) - before.sum() / width
        abrupt = abs(shift) > _LEAST_SHIFT and jumps[start] / shift > _ABRUPT
        lasting = abrupt and abs(logs[-width:][-len(after) :].mean() - before.mean()) > abs(shift) / 2
        if lasting and shift**2 > _LEAST_DEVIATIONS**2 * (before.var() + after.var()) / 2:
            ratios[:start] = np.exp(shift)
            break
    return ratios
