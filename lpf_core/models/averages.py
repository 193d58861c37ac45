"""Moving averages and adaptive smoothing. Each forecasts a flat level; what is not given is fitted by least squares."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, PositiveInt

from lpf_core.models.adjustment import AdjustedModel
from lpf_core.models.base import Estimates, Model
from lpf_core.numeric.arrays import Floats, Ints, offsets_of
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.windows import Windows

Response = Annotated[float, Field(gt=0, le=1)]

_SPANS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 18, 24)
_RESPONSES = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 0.9)


@dataclass(frozen=True)
class Choice(Estimates):
    """The value of each window's one parameter."""

    value: Floats


class _Level(Model[Choice]):
    """A level with one parameter, chosen from `candidates` by the one-step squared error."""

    parameter: ClassVar[str]
    candidates: tuple[float, ...]

    @abstractmethod
    def levels(self, chosen: Floats, windows: Windows) -> Floats:
        """The level after each value of `windows.packed()`."""

    def fit(self, windows: Windows) -> Choice:
        y = windows.packed()
        firsts = offsets_of(windows.lengths)[:-1]
        best = np.full(len(windows), np.inf)
        chosen = np.full(len(windows), self.candidates[0])
        for candidate in self.candidates:
            errors = y - self.fitted(Choice(np.full(len(windows), candidate)), windows)
            errors[firsts] = 0.0
            loss = np.add.reduceat(errors**2, firsts)
            better = loss < best * (1 - 1e-9)
            best[better] = loss[better]
            chosen[better] = candidate
        return Choice(chosen)

    def forecast(self, estimates: Choice, windows: Windows, horizon: int) -> Floats:
        last = self.levels(estimates.value, windows)[np.cumsum(windows.lengths) - 1]
        return np.repeat(last[:, None], horizon, axis=1)

    def fitted(self, estimates: Choice, windows: Windows) -> Floats:
        fitted = np.roll(self.levels(estimates.value, windows), 1)
        fitted[offsets_of(windows.lengths)[:-1]] = np.nan
        return fitted

    def parameters(self, estimates: Choice) -> dict[str, Floats]:
        return {self.parameter: estimates.value}


class _Average(_Level):
    parameter: ClassVar[str] = "window"
    weight_step: float

    def levels(self, chosen: Floats, windows: Windows) -> Floats:
        levels = np.empty(windows.lengths.sum())
        _averages(windows.values, windows.starts, windows.ends, chosen, self.weight_step, levels)
        return levels


class _TriggLeach(_Level):
    parameter: ClassVar[str] = "beta"

    def levels(self, chosen: Floats, windows: Windows) -> Floats:
        levels = np.empty(windows.lengths.sum())
        _adaptive_levels(windows.values, windows.starts, windows.ends, chosen, levels)
        return levels


class MovingAverage(AdjustedModel[Choice]):
    """The mean of the last `window` values."""

    adjust: bool = Field(False, description="take the season out first, if the series has one")
    window: PositiveInt | None = Field(None, description="periods averaged; fitted by default")

    def inner(self) -> Model[Choice]:
        return _Average(candidates=(self.window,) if self.window else _SPANS, weight_step=0.0)


class WeightedMovingAverage(MovingAverage):
    """The mean of the last `window` values, weighted 1, 2, ... from the oldest to the newest."""

    def inner(self) -> Model[Choice]:
        return _Average(candidates=(self.window,) if self.window else _SPANS, weight_step=1.0)


class AdaptiveSmoothing(AdjustedModel[Choice]):
    """Simple smoothing whose rate rises when the errors run one way (Trigg and Leach)."""

    adjust: bool = Field(False, description="take the season out first, if the series has one")
    beta: Response | None = Field(
        None, description="weight of the newest error in the tracking signal; fitted by default"
    )

    def inner(self) -> Model[Choice]:
        return _TriggLeach(candidates=(self.beta,) if self.beta else _RESPONSES)


@kernel
def _averages(values: Floats, starts: Ints, ends: Ints, spans: Floats, weight_step: float, levels: Floats) -> None:
    """Where fewer values than the span are at hand, the mean is of those."""
    position = 0
    for window in range(len(starts)):
        span = int(spans[window])
        for t in range(starts[window], ends[window]):
            total = 0.0
            mass = 0.0
            for lag in range(min(span, t - starts[window] + 1)):
                weight = 1 + weight_step * (span - 1 - lag)
                total = total + weight * values[t - lag]
                mass = mass + weight
            levels[position] = total / mass
            position += 1


@kernel
def _adaptive_levels(values: Floats, starts: Ints, ends: Ints, betas: Floats, levels: Floats) -> None:
    """The rate is |smoothed error| / smoothed |error|, the newest error included."""
    position = 0
    for window in range(len(starts)):
        level = values[starts[window]]
        bias = 0.0
        size = 0.0
        for t in range(starts[window], ends[window]):
            error = values[t] - level
            bias = bias + betas[window] * (error - bias)
            size = size + betas[window] * (abs(error) - size)
            if size > 0:
                level += abs(bias) / size * error
            levels[position] = level
            position += 1
