"""Which windows a model may see, and which of its forecasts are believed."""

import numpy as np

from lpf_core.backtest.origins import OriginWindows
from lpf_core.models.base import Needs
from lpf_core.numeric.arrays import Bools, Floats, Ints

_PLAUSIBLE_SPANS = 5.0
_LEAST_SPAN = 0.05  # of the series' size, so that a constant series has some room


def unmet_needs(needs: Needs, training: OriginWindows) -> dict[str, Bools]:
    """For each need, in words, the windows that do not meet it."""
    lengths = training.windows.lengths
    season = training.windows.season_length
    unmet = {}
    if needs.cycles and season == 1:
        unmet["Needs a season, and season_length is 1."] = np.ones(len(lengths), dtype=np.bool_)
    least = max(needs.length, needs.cycles * season)
    unmet[f"Needs at least {least} values."] = lengths < least
    if needs.positive:
        unmet["Needs values above zero."] = training.summary.lowest <= 0
    if needs.non_negative:
        unmet["Needs values of zero or more."] = training.summary.lowest < 0
    return unmet


def plausible_range(training: OriginWindows, rows: Ints, steps: Ints) -> tuple[Floats, Floats]:
    """The least and greatest forecast, by [row, step]: the range seen, widened by many spans and by a steady trend."""
    lowest = training.summary.lowest[rows, None]
    highest = training.summary.highest[rows, None]
    span = np.maximum(highest - lowest, _LEAST_SPAN * np.maximum(highest, -lowest))
    room = span * (_PLAUSIBLE_SPANS + 2 * steps / training.windows.lengths[rows, None])
    return lowest - room, highest + room
