"""Svetunkov's complex exponential smoothing. With the parameter a0 + i a1 and the error e = y - level:

level'     = level - (1 - a1) * potential + (a0 - a1) * e
potential' = level + (1 - a0) * potential + (a0 + a1) * e

a0 - 1 is about the rate of simple smoothing, and (a1 - 1) / a0 about the growth a period.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from lpf_core.models.adjustment import AdjustedModel
from lpf_core.models.base import Estimates, Model, Needs
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.windows import Windows

Real = Annotated[float, Field(gt=1, lt=2)]
Imaginary = Annotated[float, Field(ge=0.9, le=1.1)]

# A round of the search tries this grid, centred on the best point so far.
_REALS = 7
_IMAGINARIES = 5
_POINTS = _REALS * _IMAGINARIES
_ROUNDS = 10
_A0, _A1, _LEVEL, _POTENTIAL, _UNIT_LEVEL, _UNIT_POTENTIAL, _SQUARES, _PRODUCTS, _UNIT_SQUARES = range(9)


@dataclass(frozen=True)
class CesFit(Estimates):
    """Each window's complex smoothing parameter and initial level."""

    parameters: Floats  # a0, a1 and the first level


class _Ces(Model[CesFit]):
    real: Real | None = None
    imaginary: Imaginary | None = None

    def fit(self, windows: Windows) -> CesFit:
        bounds = np.array(
            [(self.real or 1.01, self.real or 1.99), (self.imaginary or 0.9, self.imaginary or 1.1)], dtype=np.float64
        )
        parameters = np.full((len(windows), 3), np.nan)
        _search(windows.values, windows.starts, windows.ends, bounds, np.empty(9 * _POINTS), parameters)
        return CesFit(parameters)

    def forecast(self, estimates: CesFit, windows: Windows, horizon: int) -> Floats:
        forecasts = np.empty((len(windows), horizon))
        _predict(windows.values, windows.starts, windows.ends, estimates.parameters, np.empty(0), forecasts)
        return forecasts

    def fitted(self, estimates: CesFit, windows: Windows) -> Floats:
        fitted = np.empty(windows.lengths.sum())
        _predict(
            windows.values, windows.starts, windows.ends, estimates.parameters, fitted, np.empty((len(windows), 0))
        )
        return fitted

    def parameters(self, estimates: CesFit) -> dict[str, Floats]:
        return dict(zip(("real", "imaginary", "initial_level"), estimates.parameters.T, strict=True))

    def failures(self, estimates: CesFit) -> dict[int, str]:
        failed = np.flatnonzero(np.isnan(estimates.parameters[:, 0])).tolist()
        return dict.fromkeys(failed, "No stable model has the fixed parameter. Leave it to be fitted.")


class ComplexSmoothing(AdjustedModel[CesFit]):
    """Complex exponential smoothing, seasonally adjusted: a level and its growth or decay from one parameter."""

    real: Real | None = Field(None, description="real part of the smoothing parameter; fitted by default")
    imaginary: Imaginary | None = Field(None, description="imaginary part, 1 for no growth; fitted by default")

    def needs(self, season_length: int) -> Needs:
        return Needs(length=5)

    def inner(self) -> _Ces:
        return _Ces(real=self.real, imaginary=self.imaginary)


@kernel(_nrt=False, no_cpython_wrapper=True, fastmath={"contract"})
def _score_grid(y: Floats, grid: Floats) -> None:
    """Runs every point from a first level of y[0], beside the response to one more unit of first level.

    Errors are linear in that level, so the three sums give its best value. Constant strides let the loop vectorise.
    """
    for t in range(len(y)):
        actual = y[t]
        for k in range(_POINTS):
            a0 = grid[_A0 * _POINTS + k]
            a1 = grid[_A1 * _POINTS + k]
            level = grid[_LEVEL * _POINTS + k]
            potential = grid[_POTENTIAL * _POINTS + k]
            unit = grid[_UNIT_LEVEL * _POINTS + k]
            unit_potential = grid[_UNIT_POTENTIAL * _POINTS + k]
            error = actual - level
            grid[_LEVEL * _POINTS + k] = level - (1 - a1) * potential + (a0 - a1) * error
            grid[_POTENTIAL * _POINTS + k] = level + (1 - a0) * potential + (a0 + a1) * error
            grid[_UNIT_LEVEL * _POINTS + k] = (1 - a0 + a1) * unit - (1 - a1) * unit_potential
            grid[_UNIT_POTENTIAL * _POINTS + k] = (1 - a0 - a1) * unit + (1 - a0) * unit_potential
            grid[_SQUARES * _POINTS + k] += error * error
            grid[_PRODUCTS * _POINTS + k] += error * unit
            grid[_UNIT_SQUARES * _POINTS + k] += unit * unit


@kernel(_nrt=False)
def _search(values: Floats, starts: Ints, ends: Ints, bounds: Floats, grid: Floats, parameters: Floats) -> None:
    """Least squares over a shrinking grid of the stable parameters."""
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        real = (bounds[0, 0] + bounds[0, 1]) / 2
        imaginary = (bounds[1, 0] + bounds[1, 1]) / 2
        real_step = 0.16
        imaginary_step = 0.04
        least = np.inf
        for _ in range(_ROUNDS):
            for k in range(len(grid)):
                grid[k] = 0.0
            for k in range(_POINTS):
                a0 = min(max(real + real_step * (k % _REALS - _REALS // 2), bounds[0, 0]), bounds[0, 1])
                a1 = min(
                    max(imaginary + imaginary_step * (k // _REALS - _IMAGINARIES // 2), bounds[1, 0]), bounds[1, 1]
                )
                grid[_A0 * _POINTS + k] = a0
                grid[_A1 * _POINTS + k] = a1
                grid[_LEVEL * _POINTS + k] = y[0]
                grid[_POTENTIAL * _POINTS + k] = y[0] / a0
                grid[_UNIT_LEVEL * _POINTS + k] = 1.0
                grid[_UNIT_POTENTIAL * _POINTS + k] = 1 / a0
            _score_grid(y, grid)
            for k in range(_POINTS):
                a0 = grid[_A0 * _POINTS + k]
                a1 = grid[_A1 * _POINTS + k]
                determinant = (1 - a0 + a1) * (1 - a0) + (1 - a1) * (1 - a0 - a1)
                stable = abs(determinant) < 1 and abs(2 - 2 * a0 + a1) < 1 + determinant
                shift = grid[_PRODUCTS * _POINTS + k] / grid[_UNIT_SQUARES * _POINTS + k]
                loss = grid[_SQUARES * _POINTS + k] - shift * grid[_PRODUCTS * _POINTS + k]
                if stable and loss < least * (1 - 1e-12):
                    least = loss
                    real = a0
                    imaginary = a1
                    parameters[window, 0] = a0
                    parameters[window, 1] = a1
                    parameters[window, 2] = y[0] + shift
            real_step = real_step * 0.65
            imaginary_step = imaginary_step * 0.5


@kernel(_nrt=False)
def _predict(values: Floats, starts: Ints, ends: Ints, parameters: Floats, fitted: Floats, forecasts: Floats) -> None:
    """Fills `forecasts`, and `fitted` unless it is empty."""
    place = 0
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        a0 = parameters[window, 0]
        a1 = parameters[window, 1]
        level = parameters[window, 2]
        potential = level / a0
        for t in range(len(y) + forecasts.shape[1]):
            if t >= len(y):
                forecasts[window, t - len(y)] = level
            elif len(fitted):
                fitted[place + t] = level
            error = y[t] - level if t < len(y) else 0.0
            level, potential = (
                level - (1 - a1) * potential + (a0 - a1) * error,
                level + (1 - a0) * potential + (a0 + a1) * error,
            )
        place += len(y)
