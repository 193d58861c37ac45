"""The learned combination: the panel's weights, shrunk to equal ones, tilted by a series' errors, and pooled."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.backtest.stopped import has_stopped
from lpf_core.backtest.stored_estimates import StoredEstimates
from lpf_core.combine.own_errors import relative_errors
from lpf_core.combine.panel_lp import PanelWeights
from lpf_core.combine.pools import POOLS
from lpf_core.models.member import Member
from lpf_core.models.naive import HistoricalAverage
from lpf_core.numeric.arrays import Bools, Floats, for_kernel, ratio
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.classes import INTERMITTENT

# The series of a panel share their good and bad periods, so even many of them never settle the weights.
_MOST_PANEL_SHARE = 0.7
_NEXT_TO_NOTHING = 1e-12
_REGRESSION = 0.75  # of the way back to its average, which three sets of real slow movers went after a burst
_BURST = (1.25, 2.0)  # times the average. Less is chance, and correcting it on one side would bias the totals


@dataclass(frozen=True)
class WeightedMean:
    """A weighted mean of the members, and its weights."""

    forecasts: Floats  # [series, origin, step]
    fitted: Floats  # [value]
    weights: Floats  # [series, member, origin]
    scores: Floats  # [series, member, origin]; the criterion of its pool
    untrained: Bools  # [series, origin]; where no error was known yet
    relative_errors: Floats  # [series, member], at the last origin


def weighted_mean(
    cube: Cube, members: Sequence[Member], panel_weights: PanelWeights, stored: StoredEstimates | None = None
) -> WeightedMean:
    """The learned combination of the members, which are all that `cube` holds. A series keeps its `stored` errors."""
    present = ~np.isnan(cube.forecasts[..., 0])
    if len(members) == 1:
        return WeightedMean(
            cube.forecasts[:, 0],
            cube.fitted[-1, 0],
            present * 1.0,
            ratio(np.array(1.0), present * 1.0),
            np.zeros_like(present[:, 0]),
            np.ones(present.shape[:2]),
        )
    origins = np.arange(cube.schedule.origins + 1)
    credibility = panel_weights.credibility[origins, cube.classes][:, None]
    panel = np.ascontiguousarray(panel_weights.weights[origins, cube.classes].transpose(0, 2, 1))

    # The median of intermittent demand is nothing, so a fit to it gets only the weight that the panel gives it.
    # The historical average never sees an item fade, and gets weight there only after a burst.
    averages = averages_among(members)
    medians = np.array([member.model.aims_at_median for member in members])
    doubted = (medians | averages)[:, None] & (cube.classes == INTERMITTENT)[:, None]
    priors = np.array([member.prior_weight for member in members])[:, None]
    equal = _shares(present * np.where(doubted, _NEXT_TO_NOTHING, priors))
    panel_share = _MOST_PANEL_SHARE * credibility
    weights = present * (panel_share * panel + (1 - panel_share) * equal)
    # A series' own errors count for more where the panel says less.
    within = cube.first_steps()
    own = _own_errors(within, stored)
    weights = _shares(weights * own.clip(1e-6) ** (credibility - 2) * _tilt_to_zero(within))
    weights = _after_bursts(within, weights, averages)
    # Ranked by one series' errors alone, the pool did worse than none. The weights also hold what the panel has shown.
    scores = ratio(np.maximum(priors, 1.0), weights)
    rows = scores.transpose(0, 2, 1).reshape(-1, len(members))
    pooled = POOLS["islands"].choose(rows, ~np.isnan(rows)).reshape(*cube.classes.shape, len(members))
    weights = _shares(weights * pooled.transpose(0, 2, 1))

    forecasts = np.zeros(cube.forecasts[:, 0].shape)
    _add_weighted(for_kernel(cube.forecasts), for_kernel(weights), forecasts)
    forecasts[~present.any(axis=1)] = np.nan
    fitted = _weighted_fits(cube, weights[:, :, -1])
    return WeightedMean(forecasts, fitted, weights, scores, ((credibility == 0) & (own == 1)).all(axis=1), own[..., -1])


def averages_among(members: Sequence[Member]) -> Bools:
    return np.array([isinstance(member.model, HistoricalAverage) for member in members])


def _weighted_fits(cube: Cube, weights: Floats) -> Floats:
    """The weighted mean of the fitted values that the members have."""
    sums, shares = np.zeros((2, len(cube.panel.values)))
    for fitted, own in zip(cube.fitted[-1], weights.T, strict=True):
        by_value = np.repeat(own, cube.panel.lengths)
        is_known = ~np.isnan(fitted)
        np.add(sums, by_value * fitted, out=sums, where=is_known)
        np.add(shares, by_value, out=shares, where=is_known)
    return ratio(sums, shares)


def _own_errors(cube: Cube, stored: StoredEstimates | None) -> Floats:
    if stored is None:
        return relative_errors(cube)
    errors = np.repeat(stored.relative_errors(cube)[..., None], cube.schedule.origins + 1, axis=2)
    refitted = np.flatnonzero(np.isnan(errors[:, 0, 0]))
    if len(refitted):
        errors[refitted] = relative_errors(cube.take(refitted))
    return errors


def _after_bursts(cube: Cube, weights: Floats, averages: Bools) -> Floats:
    """The weights, moved toward the historical average where they would forecast a slow mover far above it."""
    if not averages.any() or not cube.slow.any():
        return weights
    totals = cube.forecasts.sum(axis=-1)
    excess = ratio(reduce(np.add, (weights * np.nan_to_num(totals)).swapaxes(0, 1)), totals[:, averages.argmax()])
    share = (np.interp(np.nan_to_num(excess), _BURST, (0.0, _REGRESSION)) * cube.slow)[:, None]
    return (1 - share) * weights + share * (np.arange(len(averages)) == averages.argmax())[:, None]


def _tilt_to_zero(cube: Cube) -> Floats:
    """Factors that favour the members nearest zero where an item has stopped. A season would bring it back."""
    series, origins = np.nonzero(has_stopped(cube.panel, cube.schedule))
    sizes = ratio(np.abs(cube.forecasts[series, :, origins]).mean(axis=-1), cube.scales[series, origins, None])
    tilt = np.ones(cube.forecasts.shape[:3])
    tilt[series, :, origins] = np.nan_to_num((sizes + 0.01) ** -2, nan=1.0)
    return tilt


@kernel(_nrt=False)
def _add_weighted(forecasts: Floats, weights: Floats, totals: Floats) -> None:
    """Adds each member's forecasts, where it has some, times its weight."""
    for series in range(forecasts.shape[0]):
        for member in range(forecasts.shape[1]):
            for origin in range(forecasts.shape[2]):
                own = forecasts[series, member, origin]
                weight = weights[series, member, origin]
                for step in range(0 if np.isnan(own[0]) else len(own)):
                    totals[series, origin, step] += weight * own[step]


def _shares(weights: Floats) -> Floats:
    return np.nan_to_num(ratio(weights, weights.sum(axis=1, keepdims=True)))
