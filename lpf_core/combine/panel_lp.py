"""The members' weights for each class of series, from one goal program over the panel's scaled errors."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.lp.engine import solve
from lpf_core.lp.program import Bias, Constraints, Program
from lpf_core.numeric.arrays import Bools, Floats, Ints, known_mean
from lpf_core.panel.classes import CLASSES, INTERMITTENT
from lpf_core.spec.schedule import Schedule, complete_at

_REFITS = 4  # times that the weights are learned along a backtest
_MOST_ROWS = 4000
_HALF_CREDIBILITY = 20  # series
_BIAS_PRICE = 2.0  # for intermittent demand, whose least absolute error is a forecast of nothing


@dataclass(frozen=True)
class PanelWeights:
    """The members' weights for each class. `credibility` runs from 0, with no errors, toward 1 with many series."""

    weights: Floats  # [origin, class, member]
    credibility: Floats  # [origin, class]


def learning_origins(schedule: Schedule) -> Ints:
    return np.unique(np.ceil(np.arange(1, _REFITS + 1) * schedule.origins / _REFITS)).astype(np.int64)


def recent_points(cube: Cube, known: Bools, origin: int) -> Bools:
    """Those of `known` [series, origin, step] that are complete at the origin, and were forecast not long before it.

    Older forecasts come from fits on less history, and weights learned on them did worse.
    """
    _, origins, steps = known.shape
    lately = np.arange(origins) >= origin - ceil(cube.schedule.origins / 2)
    return known & complete_at(origin, origins, steps) & lately[:, None]


def draw(points: Bools) -> tuple[Ints, ...]:
    """The indices of a bounded, seeded choice of the points."""
    flat = np.flatnonzero(points)
    if len(flat) > _MOST_ROWS:
        flat = np.sort(np.random.default_rng(0).choice(flat, _MOST_ROWS, replace=False))
    return np.unravel_index(flat, points.shape)


def learn_panel_weights(members: Cube, averages: Bools) -> PanelWeights:
    """The weights for each class. The members marked as `averages` get none on intermittent demand."""
    shape = (members.schedule.origins + 1, len(CLASSES))
    learned = PanelWeights(np.zeros((*shape, len(members.methods))), np.zeros(shape))
    if len(members.methods) == 1:
        return learned
    actuals = members.actuals()
    forecast = ~np.isnan(members.forecasts[..., 0]).all(axis=1)
    known = ~np.isnan(actuals) & (forecast & (members.scales > 0))[..., None]
    for origin in learning_origins(members.schedule):
        recent = recent_points(members, known, origin)
        for kind in range(len(CLASSES)):
            points = recent & (members.classes == kind)[..., None]
            count = points.any(axis=(1, 2)).sum()
            if not count:
                continue
            series, made, step = draw(points)
            forecasts = np.where(averages & (kind == INTERMITTENT), np.nan, members.forecasts[series, :, made, step])
            rows = forecasts, actuals[series, made, step], members.scales[series, made]
            weights = _convex_weights(*rows, bias=Bias(weight=_BIAS_PRICE) if kind == INTERMITTENT else None)
            if np.isfinite(weights).all():
                learned.weights[origin:, kind] = weights
                learned.credibility[origin:, kind] = count / (count + _HALF_CREDIBILITY)
    return learned


def _convex_weights(forecasts: Floats, actuals: Floats, changes: Floats, bias: Bias | None) -> Floats:
    """Minimise the sum of |scaled error|, plus any price on their total, over weights >= 0 that sum to 1."""
    mean = known_mean(forecasts)
    if np.isnan(mean).any():
        return np.full(forecasts.shape[1], np.nan)
    scale = np.abs(mean) + changes
    shares = np.isfinite(forecasts).mean(axis=0)
    used = shares >= shares.max() / 2
    # The weights sum to 1, so the mean can be taken from both sides. A member that is absent then stands at the mean.
    design = np.nan_to_num(forecasts[:, used] - mean[:, None]) / scale[:, None]
    count = design.shape[1]
    convex = (Constraints.bounds(np.zeros(count), np.inf), Constraints(np.ones((1, count)), 1.0, 1.0))
    weights = np.zeros(len(used))
    weights[used] = solve(Program(design, (actuals - mean) / scale, constraints=convex, bias=bias)).coefficients
    return weights.clip(0)
