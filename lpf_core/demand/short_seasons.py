"""The season of a series with under three cycles, from its own two and from the series that move like it."""

from dataclasses import dataclass

import numpy as np

from lpf_core.numeric.arrays import Floats

_SHIFT = 0.02  # of the mean, so that zero has a logarithm
_MOST_ZEROS = 0.1
_LEAST_VALUES = 4
_CARRY = 0.5  # the share of a deviation that the next period repeats: a wandering level must not pass for a season
_TEMPER = 0.5  # on the log-likelihood, as no other series has quite the same season
_MOST_LEFT = 0.15  # of the variance of the changes. A fainter season is better left to the models
_LEAST_RANGE = 0.1  # of the logs of the indices; less is not worth taking out


@dataclass(frozen=True)
class Profiles:
    """The seasons of a sample of series, as logs by [series, position in the calendar's season]."""

    ids: tuple[str, ...]
    logs: Floats
    assortment: Floats  # one such row for all of them together

    def other_than(self, name: str) -> Floats:
        return np.delete(self.logs, self.ids.index(name), axis=0) if name in self.ids else self.logs


def own_profile(demand: Floats, phase: int, season: int) -> Floats | None:
    """The logs of the seasonal indices that a series' last two cycles agree on; None where it cannot show them."""
    logs = _logs(demand[-2 * season :])
    if logs is None or len(logs) < 2 * season:
        return None
    return np.roll(_repeated(logs, season), phase + len(demand))


def short_season(demand: Floats, phase: int, season: int, others: Floats) -> Floats:
    """Seasonal indices by position in the calendar's season, for a series whose first value is at `phase`.

    The profiles of the `others`, and no season at all, are weighted by how well each explains the series. What its own
    last two cycles then still have in common is added.
    """
    profile = np.zeros(season)
    logs = _logs(demand)
    if logs is None or len(logs) < _LEAST_VALUES:
        return np.ones(season)
    phases = (phase + np.arange(len(logs))) % season
    if len(others):
        candidates = np.vstack([profile, others])
        rest = logs - candidates[:, phases]
        rest = rest[:, 1:] - _CARRY * rest[:, :-1]
        times = np.arange(rest.shape[1]) - (rest.shape[1] - 1) / 2
        squares = rest.shape[1] * rest.var(axis=1) - (rest * times).sum(axis=1) ** 2 / (times**2).sum() * (
            len(logs) > season
        )
        likelihoods = -_TEMPER * (len(logs) - 3) / 2 * np.log(squares.clip(1e-12))
        weights = np.exp(likelihoods - likelihoods.max()) * np.r_[len(others), np.ones(len(others))]
        profile = (weights[:, None] * candidates).sum(axis=0) / weights.sum()
    if len(logs) >= 2 * season:
        profile += np.roll(_repeated((logs - profile[phases])[-2 * season :], season), phase + len(logs))
    left = np.diff(logs - profile[phases]).var()
    whole = np.diff(logs).var()
    clear = np.ptp(profile) > _LEAST_RANGE and left < _MOST_LEFT * whole
    return np.exp(profile) / np.exp(profile).mean() if clear else np.ones(season)


def _logs(demand: Floats) -> Floats | None:
    steady = len(demand) and demand.min() >= 0 and (demand == 0).mean() <= _MOST_ZEROS  # and without NaN
    return np.log(demand + _SHIFT * demand.mean()) if steady else None


def _repeated(logs: Floats, season: int) -> Floats:
    """The mean of two cycles about their trend, times its reliability 2r / (1 + r); 0 unless r is significant."""
    cycles = logs.reshape(2, season)
    cycles = cycles - np.diff(cycles.mean(axis=1)) / season * np.arange(season)
    cycles = cycles - cycles.mean(axis=1, keepdims=True)
    first, second = cycles - _CARRY * np.roll(cycles, 1, axis=1)
    correlation = 2 * (first * second).sum() / ((first**2).sum() + (second**2).sum() + 1e-12)
    significant = correlation > min(2.3 / np.sqrt(season), 0.95)
    return cycles.mean(axis=0) * (2 * correlation / (1 + correlation) if significant else 0.0)
