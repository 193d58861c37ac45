"""Bagged exponential smoothing (Bergmeir, Hyndman and Benitez).

Each replicate keeps the trend and season of the Box-Cox transformed series and reshuffles its remainder in blocks.
The replicates' fits stand side by side as the forms of one `EtsFit`, and all take in the same new values.
"""

from dataclasses import fields, replace

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from lpf_core.models.adjustment import classical_indices
from lpf_core.models.ets.fit import SEASONAL_CYCLES, EtsFit, FormFits, fit_forms, stable_forms
from lpf_core.models.ets.model import SmoothingModel
from lpf_core.numeric.arrays import Floats, Ints, offsets_of
from lpf_core.panel.windows import Windows

_POWERS = np.linspace(0, 1, 21)
_PLAIN_BLOCK = 8  # the length of a block without a season
_PLAIN_REACH = 3  # periods to either side in the trend, without a season
_VALUES_AT_ONCE = 200_000  # bounds the memory of the fits


class BaggedEts(SmoothingModel[EtsFit]):
    """The mean of ETS forecasts from bootstrapped copies of the series."""

    replicates: PositiveInt = Field(30, description="series fitted; the first is the series itself")
    seed: NonNegativeInt = Field(0, description="seed of the bootstrap")

    def fit(self, windows: Windows) -> EtsFit:
        groups = np.cumsum(windows.lengths) * self.replicates // _VALUES_AT_ONCE
        fits = [self._fit_replicates(windows.take(groups == group)) for group in np.unique(groups)]
        offsets = offsets_of(np.array([len(fit.initial) for fit in fits]))
        parts = [replace(fit.each, spans=fit.each.spans + offset) for fit, offset in zip(fits, offsets, strict=False)]
        arrays = [np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(FormFits)]
        each = FormFits(*(array.reshape(len(windows), self.replicates, *array.shape[2:]) for array in arrays))
        initial = np.concatenate([fit.initial for fit in fits])
        final = np.concatenate([fit.final for fit in fits])
        return EtsFit(windows.lengths, replace(each, weights=each.weights / self.replicates), initial, final)

    def _fit_replicates(self, windows: Windows) -> EtsFit:
        season = windows.season_length
        copies = np.concatenate([bootstrap(y, season, self.replicates, self.seed).ravel() for y in windows])
        repeated = windows.take(np.repeat(np.arange(len(windows)), self.replicates))
        return fit_forms(repeated.with_packed(copies), stable_forms(), self.rate_bounds()).best().compact()

    def forecast(self, estimates: EtsFit, windows: Windows, horizon: int) -> Floats:
        return estimates.forecast(windows, horizon)

    def fitted(self, estimates: EtsFit, windows: Windows) -> Floats:
        return estimates.fitted(windows)


def bootstrap(y: Floats, season_length: int, count: int, seed: int) -> Floats:
    """Bootstrapped copies, by [replicate, period]. All series draw the same numbers, so none depends on its batch."""
    period = season_length if len(y) > SEASONAL_CYCLES * season_length else 1
    block = min(2 * period if period > 1 else _PLAIN_BLOCK, len(y) // 2)
    if block < 2:
        return np.tile(y, (count, 1))
    positive = y.min() > 0
    scale = y.mean() if positive else 1.0
    power = guerrero_power(y / scale, max(period, 2)) if positive else 1.0
    transformed = (y / scale) ** power if power else np.log(y / scale)
    smooth = _trend_and_season(transformed, period)
    copies = smooth + (transformed - smooth)[_moving_blocks(len(y), block, count, seed)]
    if positive:
        copies = scale * (np.maximum(copies, transformed.min() / 2) ** (1 / power) if power else np.exp(copies))
    copies[0] = y
    return copies


def guerrero_power(y: Floats, period: int) -> float:
    """The Box-Cox power in [0, 1] under which the spread of each cycle depends least on its mean."""
    cycles = y[len(y) % period :].reshape(-1, period)
    spreads = cycles.std(axis=1)
    if spreads.max() < 1e-12:
        return 1.0
    ratios = spreads * cycles.mean(axis=1) ** (_POWERS[:, None] - 1)
    variation = (ratios.std(axis=1) / ratios.mean(axis=1)).round(9)
    return float(_POWERS[variation == variation.min()][-1])


def _trend_and_season(y: Floats, period: int) -> Floats:
    if period == 1:
        return local_lines(y, _PLAIN_REACH)
    indices = classical_indices(Windows.of([y], period), np.array([False]), np.array([True]))
    season = np.resize(indices[0], len(y))
    return season + local_lines(y - season, max(3 * period // 4, _PLAIN_REACH))


def local_lines(y: Floats, reach: int) -> Floats:
    """Loess: at each period, the line through those within `reach`, under tricube weights."""
    offsets = np.arange(-reach, reach + 1)
    weights = (1 - (np.abs(offsets) / (reach + 1)) ** 3) ** 3

    def moment(values: Floats, order: int) -> Floats:
        return np.convolve(values, weights * offsets**order)[reach:-reach]

    mass, first, second = (moment(np.ones(len(y)), order) for order in range(3))
    return (second * moment(y, 0) - first * moment(y, 1)) / (mass * second - first**2)


def _moving_blocks(length: int, block: int, count: int, seed: int) -> Ints:
    """[replicate, period]: positions in random blocks, joined, from a random place in the first block on."""
    random = np.random.default_rng(seed)
    starts = random.integers(length - block + 1, size=(count, length // block + 2))
    places = random.integers(block, size=(count, 1)) + np.arange(length)
    return np.take_along_axis(starts, places // block, axis=1) + places % block
