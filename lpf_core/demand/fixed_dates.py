"""Peaks and dips on a fixed date, in weekly series. Lags of 52 weeks drift past them."""

import numpy as np
from scipy import special

from lpf_core.demand.baseline import LEAST_MEMORY, SIGNIFICANCE
from lpf_core.demand.seasonal_indices import CYCLES, SHIFT, within_evidence
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.moving import moving_medians
from lpf_core.panel.cycles import WEEK, YEAR

_LEAST_EFFECT = np.log(1.25)  # a lesser one is left to the seasonal indices


def date_factors(demand: Floats, first_day: int, periods: int) -> Floats:
    """A factor for each of so many weeks, the first of which starts on `first_day`: 1 but on the dates that stand out.

    A date stands out if the period that holds it lies on one side of its neighbours in every year, and further than
    chance explains. Dates are taken one by one, the clearest first. One that never sells gets the factor 0.
    """
    factors = np.ones(periods)
    usable = ~np.isnan(demand)
    if len(demand) * WEEK <= YEAR or not usable.any() or np.nanmin(demand) < 0 or not np.nanmax(demand):
        return factors
    days = _dates_by_year(first_day, periods * WEEK)
    holding = (days - first_day) // WEEK
    shift = SHIFT * np.nanmean(demand)
    filled = np.interp(np.arange(len(demand)), np.flatnonzero(usable), demand[usable])
    half = LEAST_MEMORY - 2
    usual = moving_medians(np.pad(filled, half, mode="reflect"), 2 * half + 1)
    logs = np.where(usable & (usual > 0), np.log((filled + shift) / (usual + shift)), np.nan)
    seen = (holding >= 0) & (holding < len(demand))
    seen &= ~np.isnan(logs[holding.clip(0, len(demand) - 1)])
    seen &= seen[::-1].cumsum(axis=0)[::-1] <= CYCLES
    years = seen.sum(axis=0)
    ordered = np.sort(logs[~np.isnan(logs)])
    if years.max() < 2:
        return factors
    deviation = np.median(np.abs(ordered)) / special.ndtri(0.75)
    least_effect = max(_LEAST_EFFECT, special.ndtri(1 - SIGNIFICANCE / 2) * deviation)
    while True:
        found = np.where(seen, logs[holding.clip(0, len(demand) - 1)], np.nan)
        lowest = np.fmin.reduce(found)
        highest = np.fmax.reduce(found)
        effects = np.where(lowest > 0, lowest, np.where(highest < 0, highest, 0.0))
        as_far = np.where(
            effects > 0, len(ordered) - ordered.searchsorted(effects), ordered.searchsorted(effects, "right")
        )
        chances = YEAR / WEEK * ((as_far - years + 1).clip(1) / len(ordered)) ** years
        sizes = np.where((years >= 2) & (chances < SIGNIFICANCE), np.abs(effects), 0.0)
        if sizes.max() < least_effect:
            return factors
        date = _likeliest(np.flatnonzero(sizes == sizes.max()), holding, first_day)
        past = holding[seen[:, date], date]
        every = holding[:, date]
        size = usual[past].sum(keepdims=True)
        factors[every[(every >= 0) & (every < periods)]] = within_evidence(demand[past].sum() / size, size, usual[-1])
        logs[past] = 0.0


def _dates_by_year(first_day: int, count: int) -> Ints:
    """The day of each [year, date] in the years that these days touch. There is no 29 February."""
    first, last = np.array([first_day, first_day + count]).astype("M8[D]").astype("M8[Y]")
    starts = np.arange(first, last + 2).astype("M8[D]").astype(np.int64)
    dates = np.arange(YEAR)
    after_february = dates >= 31 + 28
    return starts[:-1, None] + dates + ((np.diff(starts) > YEAR)[:, None] & after_february)


def _likeliest(tied: Ints, holding: Ints, first_day: int) -> int:
    """Of dates that fell in the same weeks so far, one that keeps to the same week of the year from here on."""
    middles = (first_day + holding[:, tied] * WEEK + WEEK // 2).astype("M8[D]")
    weeks = (middles - middles.astype("M8[Y]")).astype(np.int64) // WEEK
    changes = np.count_nonzero(np.diff(weeks, axis=0), axis=0)
    steadiest = tied[changes == changes.min()]
    return int(steadiest[len(steadiest) // 2])
