"""The benchmarks that any other model has to beat."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lpf_core.models.adjustment import AdjustedModel
from lpf_core.models.base import Estimates, Model, Needs
from lpf_core.numeric.arrays import Floats, Ints, ranges, ratio
from lpf_core.numeric.compiled import inner_kernel
from lpf_core.panel.windows import Windows


def lagged(windows: Windows, lag: int) -> Floats:
    """The value `lag` periods before each of `windows.packed()`; NaN before a window's start."""
    positions: Ints = ranges(np.zeros_like(windows.starts), windows.lengths)
    return np.where(positions >= lag, np.roll(windows.packed(), lag), np.nan)


class Naive(Model[Estimates]):
    """The last value."""

    def fit(self, windows: Windows) -> Estimates:
        return Estimates()

    def forecast(self, estimates: Estimates, windows: Windows, horizon: int) -> Floats:
        return np.repeat(windows.values[windows.ends - 1, None], horizon, axis=1)

    def fitted(self, estimates: Estimates, windows: Windows) -> Floats:
        return lagged(windows, 1)


class SeasonalNaive(Model[Estimates]):
    """The last value of the same season."""

    def needs(self, season_length: int) -> Needs:
        return Needs(cycles=1)

    def fit(self, windows: Windows) -> Estimates:
        return Estimates()

    def forecast(self, estimates: Estimates, windows: Windows, horizon: int) -> Floats:
        season = windows.season_length
        return windows.values[windows.ends[:, None] - season + np.arange(horizon) % season]

    def fitted(self, estimates: Estimates, windows: Windows) -> Floats:
        return lagged(windows, windows.season_length)


class AdjustedNaive(AdjustedModel[Estimates]):
    """The last value, seasonally adjusted."""

    def inner(self) -> Naive:
        return Naive()


@dataclass(frozen=True)
class Slope(Estimates):
    """Each window's drift, a period."""

    slope: Floats


class _RandomWalkWithDrift(Model[Slope]):
    def fit(self, windows: Windows) -> Slope:
        change = windows.values[windows.ends - 1] - windows.values[windows.starts]
        return Slope(change / np.maximum(windows.lengths - 1, 1))

    def forecast(self, estimates: Slope, windows: Windows, horizon: int) -> Floats:
        return windows.values[windows.ends - 1, None] + estimates.slope[:, None] * np.arange(1, horizon + 1)

    def fitted(self, estimates: Slope, windows: Windows) -> Floats:
        return lagged(windows, 1) + np.repeat(estimates.slope, windows.lengths)

    def parameters(self, estimates: Slope) -> dict[str, Floats]:
        return {"drift": estimates.slope}


class Drift(AdjustedModel[Slope]):
    """The line through the first and the last value, seasonally adjusted."""

    def needs(self, season_length: int) -> Needs:
        return Needs(length=4)

    def inner(self) -> Model[Slope]:
        return _RandomWalkWithDrift()


class HistoricalAverage(Model[Estimates]):
    """The mean of the history. Of the zeros before the first sale, only as many count as lie between two sales."""

    def fit(self, windows: Windows) -> Estimates:
        return Estimates()

    def forecast(self, estimates: Estimates, windows: Windows, horizon: int) -> Floats:
        totals = np.zeros((3, len(windows)))
        _count_sales(windows.values, windows.starts, windows.ends, totals)
        units, sales, first_sales = totals
        means = units / _periods_on_sale(windows.lengths, first_sales, sales)
        return np.repeat(means[:, None], horizon, axis=1)

    def fitted(self, estimates: Estimates, windows: Windows) -> Floats:
        means = [
            y.cumsum() / _periods_on_sale(np.arange(1, len(y) + 1), (y != 0).argmax(), (y != 0).cumsum())
            for y in windows
        ]
        return lagged(windows.with_packed(np.concatenate(means)), 1)


def _periods_on_sale(lengths: Ints, first_sales: Any, sales: Floats) -> Floats:
    return np.fmin(lengths, ratio((lengths - first_sales) * sales, (sales - 1).clip(0)))


@inner_kernel
def _count_sales(values: Floats, starts: Ints, ends: Ints, totals: Floats) -> None:
    """The sum of each window, how many of its values are not zero, and the place of the first of those."""
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        units = 0.0
        sales = 0
        for t in range(len(y)):
            units += y[t]
            sales += y[t] != 0
        first = 0
        while first < len(y) and y[first] == 0:
            first += 1
        totals[0, window] = units
        totals[1, window] = sales
        totals[2, window] = first
