"""Peaks and dips on a fixed date, in daily and weekly series. Lags of 52 weeks drift past them."""

import numpy as np
from scipy.ndimage import median_filter

from lpf_core.numeric.arrays import Floats, Ints

_YEARS = 5  # the latest, all of which must show the effect
_NEIGHBOURS = 9  # weeks whose median is the usual demand; for a day, the same weekday of those
_LEAST_EFFECT = np.log(1.25)
_LEAST_DEVIATIONS = 3.0
_SIGNIFICANCE = 0.01
_SHIFT = 0.02  # of the mean, so that zero has a logarithm
_LEAP_DAY = 59  # days from 1 January to 29 February


def date_factors(demand: Floats, first_day: int, days_a_period: int, periods: int) -> Floats:
    """A factor for each of `periods`, the first of which starts on `first_day`: 1 but on the dates that stand out.

    A date stands out if the period that holds it lies on one side of its neighbours in every year, and further than
    chance explains. Dates are taken one by one, the clearest first. One that never sells gets the factor 0.
    """
    factors = np.ones(periods)
    usable = ~np.isnan(demand)
    if len(demand) * days_a_period <= 365 or not usable.any() or np.nanmin(demand) < 0 or not np.nanmax(demand):
        return factors
    days = _dates_by_year(first_day, periods * days_a_period)
    holding = (days - first_day) // days_a_period
    shift = _SHIFT * np.nanmean(demand)
    filled = np.interp(np.arange(len(demand)), np.flatnonzero(usable), demand[usable])
    usual = _usual(filled, 7 // days_a_period)
    logs = np.where(usable & (usual > 0), np.log((filled + shift) / (usual + shift)), np.nan)
    seen = (holding >= 0) & (holding < len(demand))
    seen &= ~np.isnan(logs[holding.clip(0, len(demand) - 1)])
    seen &= seen[::-1].cumsum(axis=0)[::-1] <= _YEARS
    years = seen.sum(axis=0)
    ordered = np.sort(logs[~np.isnan(logs)])
    if years.max() < 2:
        return factors
    least_effect = max(_LEAST_EFFECT, _LEAST_DEVIATIONS * 1.48 * np.median(np.abs(ordered)))
    while True:
        found = np.where(seen, logs[holding.clip(0, len(demand) - 1)], np.nan)
        lowest = np.fmin.reduce(found)
        highest = np.fmax.reduce(found)
        effects = np.where(lowest > 0, lowest, np.where(highest < 0, highest, 0.0))
        as_far = np.where(
            effects > 0, len(ordered) - ordered.searchsorted(effects), ordered.searchsorted(effects, "right")
        )
        chances = 365 / days_a_period * ((as_far - years + 1).clip(1) / len(ordered)) ** years
        sizes = np.where((years >= 2) & (chances < _SIGNIFICANCE), np.abs(effects), 0.0)
        if sizes.max() < least_effect:
            return factors
        date = _likeliest(np.flatnonzero(sizes == sizes.max()), holding, first_day, days_a_period)
        past = holding[seen[:, date], date]
        every = holding[:, date]
        factors[every[(every >= 0) & (every < periods)]] = demand[past].sum() / usual[past].sum()
        logs[past] = 0.0


def _dates_by_year(first_day: int, count: int) -> Ints:
    """The day of each [year, date] in the years that these days touch. There is no 29 February."""
    first, last = np.array([first_day, first_day + count]).astype("M8[D]").astype("M8[Y]")
    starts = np.arange(first, last + 2).astype("M8[D]").astype(np.int64)
    dates = np.arange(365)
    return starts[:-1, None] + dates + ((np.diff(starts) == 366)[:, None] & (dates >= _LEAP_DAY))


def _usual(values: Floats, week: int) -> Floats:
    usual = np.empty(len(values))
    for weekday in range(week):
        usual[weekday::week] = median_filter(values[weekday::week], _NEIGHBOURS, mode="mirror")
    return usual


def _likeliest(tied: Ints, holding: Ints, first_day: int, days_a_period: int) -> int:
    """Of dates that fell in the same weeks so far, one that keeps to the same week of the year from here on."""
    middles = (first_day + holding[:, tied] * days_a_period + days_a_period // 2).astype("M8[D]")
    weeks = (middles - middles.astype("M8[Y]")).astype(np.int64) // 7
    changes = np.count_nonzero(np.diff(weeks, axis=0), axis=0)
    steadiest = tied[changes == changes.min()]
    return int(steadiest[len(steadiest) // 2])
