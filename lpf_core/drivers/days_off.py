"""The days of the week on which a series sells little anyway. A holiday has less to take from those."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lpf_core.drivers.design import Design
from lpf_core.drivers.occasions import Occasion
from lpf_core.numeric.arrays import Floats

_MOST_ON_A_DAY_OFF = 0.75  # of a working day's sales. Above it, a holiday that is taken off twice hardly shows
_STANDARD_ERRORS = 3.0  # by which it must fall short, so that a slow mover has no days off by chance
_LEAST_WEEKS = 4  # to tell that from


def weekday_levels(sales: Floats, week: int) -> Floats:
    """By position in the week: a day off's sales as a share of the median day's, and 1 for a working day."""
    levels = np.ones(week)
    weeks = sales[: len(sales) // week * week].reshape(-1, week)
    weeks = weeks[(weeks > 0).any(axis=1)]
    if len(weeks) < _LEAST_WEEKS:
        return levels
    # As shares of each week's mean, so that neither growth nor the season counts as noise.
    weeks = np.nan_to_num(weeks / np.nanmean(weeks, axis=1, keepdims=True))
    means = weeks.mean(axis=0)
    errors = weeks.std(axis=0) / np.sqrt(len(weeks))
    usual = np.median(means[means > 0])
    is_off = (means < _MOST_ON_A_DAY_OFF * usual) & (means + _STANDARD_ERRORS * errors < usual)
    return np.where(is_off, means / usual, levels)


def parted_by_days_off(design: Design, occasions: Mapping[Occasion, int], levels: Floats) -> Design:
    """The design with each holiday under only one of its two terms on any day. `occasions` gives their columns."""
    is_off = levels[np.arange(len(design.values)) % len(levels)] < 1
    values = design.values.copy()
    for occasion, column in occasions.items():
        if occasion.on_day_off:
            values[:, column] *= is_off
            values[:, occasions[replace(occasion, on_day_off=False)]] *= ~is_off
    return replace(design, values=values)
