"""The Theta method, as simple exponential smoothing with half the least-squares slope as drift (Hyndman and Billah)."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from lpf_core.models.adjustment import AdjustedModel
from lpf_core.models.base import Estimates, Model, Needs
from lpf_core.models.ets.fit import RATE_BOUNDS, Bounds, EtsFit, Form, Rate, fit_forms
from lpf_core.numeric.arrays import Floats, Ints, ranges
from lpf_core.panel.windows import Windows


@dataclass(frozen=True)
class ThetaFit(Estimates):
    """Each window's exponential smoothing and drift."""

    smoothing: EtsFit
    drift: Floats

    @property
    def alpha(self) -> Floats:
        return self.smoothing.each.rates[:, 0, 0]


class _SmoothingWithDrift(Model[ThetaFit]):
    alpha: Rate | None = Field(default=None, description="smoothing of the level; fitted by default")
    bounds: Bounds = Field(default="narrow", description="the range of the fitted rates")

    def fit(self, windows: Windows) -> ThetaFit:
        counts = windows.lengths
        times = ranges(np.zeros_like(counts), counts) - np.repeat((counts - 1) / 2, counts)
        moments = windows.reduce(np.add, times * (windows.packed() - np.repeat(windows.values[windows.starts], counts)))
        slopes = 12 * moments / (counts * (counts**2.0 - 1)).clip(1)
        bounds = RATE_BOUNDS[self.bounds].fixing(alpha=self.alpha)
        return ThetaFit(fit_forms(windows, [Form("A", "N", "N")], bounds), slopes / 2)

    def forecast(self, estimates: ThetaFit, windows: Windows, horizon: int) -> Floats:
        lag = _lag(estimates.alpha, windows.lengths)
        drift = estimates.drift[:, None] * (lag[:, None] + np.arange(horizon))
        return estimates.smoothing.forecast(windows, 1) + drift

    def fitted(self, estimates: ThetaFit, windows: Windows) -> Floats:
        lengths = windows.lengths
        lag = _lag(np.repeat(estimates.alpha, lengths), ranges(np.zeros_like(lengths), lengths))
        return estimates.smoothing.fitted(windows) + np.repeat(estimates.drift, lengths) * lag

    def parameters(self, estimates: ThetaFit) -> dict[str, Floats]:
        return {"alpha": estimates.alpha, "level": estimates.smoothing.parameters()["level"], "drift": estimates.drift}


class Theta(AdjustedModel[ThetaFit]):
    """The Theta method: simple smoothing plus half the long-run slope, seasonally adjusted."""

    alpha: Rate | None = Field(default=None, description="smoothing of the level; fitted by default")
    bounds: Bounds = Field(default="narrow", description="the range of the fitted rates")

    def needs(self, season_length: int) -> Needs:
        return Needs(length=5)

    def inner(self) -> Model[ThetaFit]:
        return _SmoothingWithDrift(alpha=self.alpha, bounds=self.bounds)


class LogTheta(Theta):
    """The Theta method on logarithms, for series that grow by a percentage."""

    def needs(self, season_length: int) -> Needs:
        return Needs(length=6, positive=True)

    def inner(self) -> Model[ThetaFit]:
        return _OnLogarithms(alpha=self.alpha, bounds=self.bounds)


class _OnLogarithms(_SmoothingWithDrift):
    def fit(self, windows: Windows) -> ThetaFit:
        return super().fit(_log_growth(windows))

    def forecast(self, estimates: ThetaFit, windows: Windows, horizon: int) -> Floats:
        growth = super().forecast(estimates, _log_growth(windows), horizon)
        with np.errstate(over="ignore"):
            return windows.values[windows.starts, None] * np.exp(growth)

    def fitted(self, estimates: ThetaFit, windows: Windows) -> Floats:
        growth = super().fitted(estimates, _log_growth(windows))
        return np.repeat(windows.values[windows.starts], windows.lengths) * np.exp(growth)

    def parameters(self, estimates: ThetaFit) -> dict[str, Floats]:
        return {"alpha": estimates.alpha, "growth": np.expm1(estimates.drift)}


def _log_growth(windows: Windows) -> Windows:
    """Logarithms of the ratios to the first value, which are free of units."""
    return windows.with_packed(np.log(windows.packed() / np.repeat(windows.values[windows.starts], windows.lengths)))


def _lag(alpha: Floats, seen: Ints) -> Floats:
    """By how many periods a smoothed level trails a line after `seen` values: the sum of (1 - alpha)^i."""
    return np.where(alpha > 0, (1 - (1 - alpha) ** seen) / np.where(alpha > 0, alpha, 1.0), seen)
