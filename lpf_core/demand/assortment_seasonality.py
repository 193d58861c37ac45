"""The seasonality of the whole assortment, for series that are too short or too sparse to show their own."""

import numpy as np
from scipy.ndimage import convolve1d, uniform_filter1d

from lpf_core.numeric.arrays import Floats, ratio
from lpf_core.panel.classes import INTERMITTENT_ZERO_SHARE
from lpf_core.panel.seasonality import MIN_CYCLES

_LEAST_SERIES = 20  # with fewer, one item's promotion would pass for the assortment's season
# The longer of these is looked at.
_CYCLES = 3
_LEAST_PERIODS = 180
_LEAST_REPEATS = 8  # periods that have been seen a cycle before: they show how much does not recur
_LONG_SEASON = 24  # in a longer one, holidays move between neighbouring periods from year to year
_CYCLES_OF_A_LONG_SEASON = 5  # until then, so many indices from one series are mostly noise
_CLEAR = 4.5  # standard errors, by which some period must stand out
_LEAST_EFFECT = 0.35  # of the logs, in some period; a fainter season gains such series nothing
_SPREAD = 0.5  # the standard deviation, over series, of how strongly they follow the range
_MOST_STRENGTH = 2.0
_SCORING_STEPS = 2
_SHIFT = 0.02  # of the mean, so that zero has a logarithm


def assortment_profile(series: list[Floats], phases: list[int], season: int) -> Floats:
    """The logs of the assortment's seasonal indices, by position in the calendar's season; all 0 unless some are clear.

    The range is the mean of the series, each over its own mean. `phases` are the periods at which they start.
    Each index p is shrunk by the factor 1 - se^2 / p^2, where se comes from what did not recur a cycle later.
    """
    flat = np.zeros(season)
    span = max(_CYCLES * season, _LEAST_PERIODS)
    end = max((phase + len(y) for y, phase in zip(series, phases, strict=True)), default=0)
    sums, counts = np.zeros((2, span))
    for y, phase in zip(series, phases, strict=True):
        periods = np.arange(phase, phase + len(y)) - (end - span)
        kept = (periods >= 0) & ~np.isnan(y) & np.logical_or.accumulate(y > 0)
        if kept.sum() > season and y[kept].min() >= 0 and y[kept].any():
            sums[periods[kept]] += y[kept] / y[kept].mean()
            counts[periods[kept]] += 1
    seen = np.flatnonzero(counts >= max(_LEAST_SERIES, counts.max() / 4))
    if len(seen) < season + _LEAST_REPEATS:
        return flat
    periods = np.arange(seen[0], seen[-1] + 1)
    logs = np.log(np.interp(periods, seen, sums[seen] / counts[seen]) + _SHIFT)
    logs -= _trend(logs, season)
    if season > _LONG_SEASON:
        logs = convolve1d(logs, [0.2, 0.6, 0.2], mode="nearest")
    positions = (periods + end - span) % season
    cycles = np.bincount(positions, minlength=season)
    profile = np.bincount(positions, logs, season) / cycles
    own = np.bincount(positions, (logs - profile[positions]) ** 2, season) / (cycles - 1).clip(1)
    variances = np.maximum(own, np.mean((logs[season:] - logs[:-season]) ** 2) / 2) / cycles
    profile -= np.median(profile)
    if not (np.abs(profile) > np.maximum(_CLEAR * np.sqrt(variances), _LEAST_EFFECT)).any():
        return flat
    return profile * np.nan_to_num(1 - ratio(variances, profile**2)).clip(0)


def cannot_show_season(sales: Floats, length: int, season: int) -> bool:
    """Whether a series of this whole `length` is too short or too sparse for the models to find its season."""
    return length < periods_to_show(season) or bool(np.mean(sales == 0) > INTERMITTENT_ZERO_SHARE)


def periods_to_show(season: int) -> int:
    """The history from which the models find a season themselves."""
    return season * (_CYCLES_OF_A_LONG_SEASON if season > _LONG_SEASON else MIN_CYCLES)


def assortment_indices(demand: Floats, phase: int, profile: Floats) -> Floats:
    """A series' indices by position in the calendar's season: the range's, as strongly as the series follows them.

    The strength comes from a Poisson regression, by Fisher scoring from 1 and shrunk to it.
    """
    season = len(profile)
    periods = np.flatnonzero(~np.isnan(demand) & np.logical_or.accumulate(demand > 0))
    y = demand[periods]
    logs = profile[(phase + periods) % season]
    width = max(season, _LEAST_PERIODS // _CYCLES)
    strength = 1.0
    for _ in range(_SCORING_STEPS * (len(periods) > 1)):
        indices = np.exp(strength * logs)
        expected = indices * uniform_filter1d(y, width).clip(0) / uniform_filter1d(indices, width)
        centred = logs - (expected * logs).sum() / expected.sum()
        prior = ((y - expected) ** 2).sum() / expected.sum() / _SPREAD**2 + 1e-12
        score = ((y - expected) * centred).sum() - prior * (strength - 1)
        strength = min(max(strength + score / ((expected * centred**2).sum() + prior), 0.0), _MOST_STRENGTH)
    indices = np.exp(strength * profile)
    return indices / indices.mean()


def _trend(logs: Floats, season: int) -> Floats:
    """The centred mean of a cycle, held level over the half cycle at either end."""
    means = np.convolve(logs, np.full(season, 1 / season), mode="valid")
    return np.interp(np.arange(len(logs)), np.arange(len(means)) + (season - 1) / 2, means)
