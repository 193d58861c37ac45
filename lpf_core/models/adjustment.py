"""Classical seasonal adjustment, and the base of the models that work on the adjusted series."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np
from pydantic import Field

from lpf_core.models.base import E, Estimates, Model
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.seasonality import is_seasonal
from lpf_core.panel.windows import Windows

_SMALLEST_INDEX = 1e-4  # dividing by less would turn a stray sale into the level


@dataclass(frozen=True)
class SeasonalIndices(Estimates):
    """Seasonal indices by [window, position % season length]: factors where `multiplicative`, else terms."""

    indices: Floats
    multiplicative: Bools

    def remove(self, windows: Windows) -> Windows:
        """The adjusted windows, which may have grown since the indices were found."""
        adjusted = np.empty(windows.lengths.sum())
        _apply(windows.values, windows.starts, windows.ends, self.indices, self.multiplicative, -1, adjusted)
        return windows.with_packed(adjusted)

    def restore_fitted(self, packed: Floats, windows: Windows) -> Floats:
        fitted = windows.with_packed(packed)
        restored = np.empty(len(packed))
        _apply(packed, fitted.starts, fitted.ends, self.indices, self.multiplicative, 1, restored)
        return restored

    def restore_forecast(self, forecast: Floats, windows: Windows) -> Floats:
        indices = seasons_ahead(self.indices, windows.lengths, forecast.shape[1])
        return np.where(self.multiplicative[:, None], forecast * indices, forecast + indices)


def seasons_ahead(indices: Floats, lengths: Ints, horizon: int) -> Floats:
    """The index of each period after a window's end, by [window, step]."""
    return np.take_along_axis(indices, (lengths[:, None] + np.arange(horizon)) % indices.shape[1], axis=1)


def classical_indices(windows: Windows, multiplicative: Bools, wanted: Bools) -> Floats:
    """Mean ratios to, or differences from, the centred moving average; neutral where not `wanted`.

    A wanted window has two cycles or more.
    """
    indices = np.zeros((len(windows), windows.season_length))
    indices[multiplicative & ~wanted] = 1.0
    if wanted.any():
        _decompose(windows.values, windows.starts, windows.ends, multiplicative, wanted, indices)
    return indices


def seasonal_adjustment(windows: Windows) -> SeasonalIndices:
    """Indices for the windows that pass the test for a season; additive where a value is not positive."""
    seasonal = is_seasonal(windows)
    multiplicative = seasonal & (windows.reduce(np.minimum, windows.packed()) > 0)
    return SeasonalIndices(classical_indices(windows, multiplicative, seasonal), multiplicative)


@dataclass(frozen=True)
class Adjusted(Estimates, Generic[E]):
    """Seasonal indices, and a model's fit to the adjusted series."""

    adjustment: SeasonalIndices
    inner: E


class AdjustedModel(Model[Adjusted[E]]):
    """A model of the seasonally adjusted series: `inner` forecasts that, and the season is put back."""

    adjust: bool = Field(default=True, description="take the season out first, if the series has one")

    @abstractmethod
    def inner(self) -> Model[E]: ...

    def fit(self, windows: Windows) -> Adjusted[E]:
        none = SeasonalIndices(np.zeros((len(windows), 1)), np.zeros(len(windows), dtype=np.bool_))
        adjustment = seasonal_adjustment(windows) if self.adjust else none
        return Adjusted(adjustment, self.inner().fit(adjustment.remove(windows)))

    def forecast(self, estimates: Adjusted[E], windows: Windows, horizon: int) -> Floats:
        forecast = self.inner().forecast(estimates.inner, estimates.adjustment.remove(windows), horizon)
        return estimates.adjustment.restore_forecast(forecast, windows)

    def fitted(self, estimates: Adjusted[E], windows: Windows) -> Floats:
        fitted = self.inner().fitted(estimates.inner, estimates.adjustment.remove(windows))
        return estimates.adjustment.restore_fitted(fitted, windows)

    def parameters(self, estimates: Adjusted[E]) -> dict[str, Floats]:
        return self.inner().parameters(estimates.inner)

    def forms(self, estimates: Adjusted[E]) -> Sequence[str] | None:
        adjustment = estimates.adjustment
        kinds = adjustment.indices.any(axis=1).astype(np.int64) + adjustment.multiplicative
        return [("no season", "additive season", "multiplicative season")[kind] for kind in kinds]

    def failures(self, estimates: Adjusted[E]) -> dict[int, str]:
        return self.inner().failures(estimates.inner)


@kernel
def _decompose(values: Floats, starts: Ints, ends: Ints, multiplicative: Bools, wanted: Bools, indices: Floats) -> None:
    season = indices.shape[1]
    half = season // 2
    edge_excess = 0.5 if season % 2 == 0 else 0.0  # an even season's average gives its two ends half weight
    for window in range(len(starts)):
        if not wanted[window]:
            continue
        y = values[starts[window] : ends[window]]
        index = indices[window]
        last = len(y) - half - 1
        span = 0.0
        for t in range(half, last + 1):
            if (t - half) % season == 0:  # summed afresh each cycle, or a spike's rounding error would stay
                span = 0.0
                for near in range(t - half, t + half + 1):
                    span += y[near]
            else:
                span += y[t + half] - y[t - half - 1]
            trend = (span - edge_excess * (y[t - half] + y[t + half])) / season
            index[t % season] += y[t] / max(trend, y[t] / season) if multiplicative[window] else y[t] - trend
        mean = 0.0
        for t in range(half, half + season):
            index[t % season] /= (last - t) // season + 1
            mean += index[t % season] / season
        for phase in range(season):
            index[phase] = max(index[phase] / mean, _SMALLEST_INDEX) if multiplicative[window] else index[phase] - mean


@kernel
def _apply(
    values: Floats, starts: Ints, ends: Ints, indices: Floats, multiplicative: Bools, sign: int, packed: Floats
) -> None:
    """Put the indices in (sign 1) or take them out (sign -1)."""
    position = 0
    for window in range(len(starts)):
        phase = 0
        for t in range(starts[window], ends[window]):
            index = indices[window, phase]
            if multiplicative[window]:
                packed[position] = values[t] * index if sign > 0 else values[t] / index
            else:
                packed[position] = values[t] + sign * index
            position += 1
            phase = phase + 1 if phase + 1 < indices.shape[1] else 0
