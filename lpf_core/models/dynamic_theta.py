"""The dynamic optimised Theta model (Fiorucci, Pellegrini, Louzada, Petropoulos and Koehler).

After t values, with a and b the intercept and slope of the least-squares line through them, the forecast is
    level + weight * ((1 - alpha)^t * a + (1 - (1 - alpha)^(t + 1)) / alpha * b),    weight = 1 - 1 / theta.
It is linear in the initial level and the weight, so only alpha needs a search.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from lpf_core.models.adjustment import AdjustedModel
from lpf_core.models.base import Estimates, Model, Needs
from lpf_core.numeric.arrays import Floats, Ints, ratio
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.windows import Windows

Alpha = Annotated[float, Field(gt=0, le=1)]
ThetaCoefficient = Annotated[float, Field(ge=1)]

_ALPHA_RANGE = (0.1, 0.99)
_WARM_UP = 2  # a line needs two values
_GRID = 6
_HALVINGS = 6
_NEGLIGIBLE = 1e-30  # a power of 1 - alpha is cut here, before it turns denormal and slow


@dataclass(frozen=True)
class DynamicThetaFit(Estimates):
    """Each window's alpha, its initial level less its first value, and the weight of its slope."""

    parameters: Floats


class _DynamicTheta(Model[DynamicThetaFit]):
    alpha: Alpha | None = Field(None, description="smoothing of the level; fitted by default")
    theta: ThetaCoefficient | None = Field(None, description="the Theta coefficient; fitted by default")

    def fit(self, windows: Windows) -> DynamicThetaFit:
        alphas = _ALPHA_RANGE if self.alpha is None else (self.alpha,) * 2
        weights = (0.0, 1.0) if self.theta is None else (1 - 1 / self.theta,) * 2
        parameters = np.zeros((len(windows), 3))
        lines = np.empty((windows.lengths.max(), 3))
        _search(windows.values, windows.starts, windows.ends, np.array([alphas, weights]), lines, parameters)
        return DynamicThetaFit(parameters)

    def forecast(self, estimates: DynamicThetaFit, windows: Windows, horizon: int) -> Floats:
        return self._run(estimates, windows, horizon)[1]

    def fitted(self, estimates: DynamicThetaFit, windows: Windows) -> Floats:
        return self._run(estimates, windows, 0)[0]

    def parameters(self, estimates: DynamicThetaFit) -> dict[str, Floats]:
        """Theta is infinite, and left out, where the whole slope is kept."""
        alpha, _, weight = estimates.parameters.T
        return {"alpha": alpha, "theta": ratio(np.ones_like(weight), 1 - weight), "slope_weight": weight}

    def _run(self, estimates: DynamicThetaFit, windows: Windows, horizon: int) -> tuple[Floats, Floats]:
        fitted = np.empty(windows.lengths.sum())
        forecasts = np.empty((len(windows), horizon))
        _filter(windows.values, windows.starts, windows.ends, estimates.parameters, fitted, forecasts)
        return fitted, forecasts


class DynamicTheta(AdjustedModel[DynamicThetaFit]):
    """Theta with a fitted share of a slope that is revised at every period, seasonally adjusted."""

    alpha: Alpha | None = Field(None, description="smoothing of the level; fitted by default")
    theta: ThetaCoefficient | None = Field(None, description="the Theta coefficient; fitted by default")

    def needs(self, season_length: int) -> Needs:
        return Needs(length=6)

    def inner(self) -> Model[DynamicThetaFit]:
        return _DynamicTheta(alpha=self.alpha, theta=self.theta)


@kernel
def _line(count: float, total: float, moment: float) -> tuple[float, float]:
    """Intercept and slope of the line through y[1..count], from the sums of y[t] and of t * y[t]."""
    if count < 2:
        return total, 0.0
    slope = (12 * moment - 6 * (count + 1) * total) / (count * (count * count - 1))
    return total / count - slope * (count + 1) / 2, slope


@kernel
def _least_squares(lines: Floats, alpha: float, least: float, most: float) -> tuple[float, float, float]:
    """The sum of squared errors at this alpha, and the initial level and the weight that give it."""
    level = 0.0
    decay = 1.0
    inverse = 1 / alpha
    errors = 0.0
    decays = 0.0
    drifts = 0.0
    error_decay = 0.0
    error_drift = 0.0
    decay_drift = 0.0
    for t in range(len(lines)):
        error = lines[t, 0] - level
        if t >= _WARM_UP:
            drift = decay * lines[t, 1] + (1 - decay * (1 - alpha)) * inverse * lines[t, 2]
            errors = errors + error * error
            decays = decays + decay * decay
            drifts = drifts + drift * drift
            error_decay = error_decay + error * decay
            error_drift = error_drift + error * drift
            decay_drift += decay * drift
        level = alpha * lines[t, 0] + (1 - alpha) * level
        decay = decay * (1 - alpha) if decay > _NEGLIGIBLE else 0.0
    decays += 1e-12
    pull = error_drift - error_decay * decay_drift / decays
    curve = drifts - decay_drift**2 / decays
    weight = min(max(pull / curve if curve > 1e-9 * drifts else 0.5, least), most)
    loss = errors - error_decay**2 / decays - weight * (2 * pull - weight * curve)
    return loss, (error_decay - weight * decay_drift) / decays, weight


@kernel
def _search(values: Floats, starts: Ints, ends: Ints, bounds: Floats, scratch: Floats, parameters: Floats) -> None:
    """A grid over alpha, then a step to either side of the best, halved each time."""
    low = bounds[0, 0]
    high = bounds[0, 1]
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        lines = scratch[: len(y)]
        found = parameters[window]
        total = 0.0
        moment = 0.0
        for t in range(len(y)):
            lines[t, 0] = y[t] - y[0]
            lines[t, 1], lines[t, 2] = _line(float(t), total, moment)
            total = total + lines[t, 0]
            moment = moment + (t + 1) * lines[t, 0]
        best = np.inf
        centre = low
        step = (high - low) / (_GRID - 1)
        margin = 0.0  # rounding alone must not choose between equal fits
        for t in range(1, len(y)):
            margin += 1e-10 * (y[t] - y[t - 1]) ** 2
        for turn in range(_GRID + 2 * _HALVINGS if low < high else 1):
            if turn >= _GRID and turn % 2 == 0:
                centre = found[0]
                step = step / 2
            alpha = centre + step * (turn if turn < _GRID else 1 - 2 * (turn % 2))
            alpha = min(max(alpha, low), high)
            loss, level, weight = _least_squares(lines, alpha, bounds[1, 0], bounds[1, 1])
            if turn == 0 or loss < best - margin:
                best = loss
                found[0] = alpha
                found[1] = level
                found[2] = weight


@kernel
def _filter(values: Floats, starts: Ints, ends: Ints, parameters: Floats, fitted: Floats, forecasts: Floats) -> None:
    """Beyond the end, each forecast is taken in as if it were the next value."""
    position = 0
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        alpha = parameters[window, 0]
        level = parameters[window, 1]
        weight = parameters[window, 2]
        total = 0.0
        moment = 0.0
        decay = 1.0
        inverse = 1 / alpha
        for t in range(len(y) + forecasts.shape[1]):
            intercept, slope = _line(float(t), total, moment)
            value = level + weight * (decay * intercept + (1 - decay * (1 - alpha)) * inverse * slope)
            if t < len(y):
                fitted[position + t] = y[0] + value if t >= _WARM_UP else np.nan
                value = y[t] - y[0]
            else:
                forecasts[window, t - len(y)] = y[0] + value
            level = alpha * value + (1 - alpha) * level
            total = total + value
            moment = moment + (t + 1) * value
            decay = decay * (1 - alpha) if decay > _NEGLIGIBLE else 0.0
        position += len(y)
