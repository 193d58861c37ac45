"""Models for demand that is zero in most periods. Each forecasts a flat rate a period."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from lpf_core.models.base import Estimates, Model, Needs
from lpf_core.numeric.arrays import Floats, Ints, offsets_of
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.windows import Windows

Rate = Annotated[float, Field(gt=0, le=1)] | None

_CANDIDATE_RATES = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3)
# The limits of IMAPA's smoothing.
_LOWEST_RATE = 0.1
_HIGHEST_RATE = 0.3
_MOST_LEVELS = 100  # keeps IMAPA linear in length when sales are very rare
_GOLDEN = (5**0.5 - 1) / 2
_TIE = 1 + 1e-12  # rounding must not decide between equal fits, or the units would


@dataclass(frozen=True)
class Rates(Estimates):
    """Each window's two smoothing parameters: of the size of a sale, and of its interval or chance."""

    alpha: Floats
    beta: Floats


class Croston(Model[Rates]):
    """Croston's method: the smoothed size of a sale over the smoothed interval between sales."""

    alpha: Rate = Field(None, description="smoothing of sizes; fitted by default")
    beta: Rate = Field(None, description="smoothing of intervals; fitted by default")

    _smooths_chance: ClassVar[bool] = False

    def needs(self, season_length: int) -> Needs:
        return Needs(non_negative=True)

    def fit(self, windows: Windows) -> Rates:
        alphas, betas = (_CANDIDATE_RATES if rate is None else (rate,) for rate in (self.alpha, self.beta))
        candidates = [Rates(np.full(len(windows), a), np.full(len(windows), b)) for a in alphas for b in betas]
        best = candidates[0]
        if len(candidates) > 1:
            actual = windows.packed()
            firsts = offsets_of(windows.lengths)[:-1]
            least = np.full(len(windows), np.inf)
            for rates in candidates:
                errors = actual - self.fitted(rates, windows)
                errors[firsts] = 0.0  # the first value has no forecast
                loss = np.add.reduceat(np.square(errors, out=errors), firsts)
                better = loss * _TIE < least
                least[better] = loss[better]
                best.alpha[better] = rates.alpha[0]
                best.beta[better] = rates.beta[0]
        return best

    def forecast(self, estimates: Rates, windows: Windows, horizon: int) -> Floats:
        demand = self._smooth(estimates, windows, np.empty(0)) * self._correction(estimates)
        return np.repeat(demand[:, None], horizon, axis=1)

    def fitted(self, estimates: Rates, windows: Windows) -> Floats:
        fitted = np.empty(windows.lengths.sum())
        self._smooth(estimates, windows, fitted)
        return fitted * np.repeat(self._correction(estimates), windows.lengths)

    def parameters(self, estimates: Rates) -> dict[str, Floats]:
        return {"alpha": estimates.alpha, "beta": estimates.beta}

    def _correction(self, rates: Rates) -> Floats:
        return np.ones_like(rates.beta)

    def _smooth(self, rates: Rates, windows: Windows, fitted: Floats) -> Floats:
        demand = np.empty(len(windows))
        _smooth_sales(
            windows.values, windows.starts, windows.ends, rates.alpha, rates.beta, self._smooths_chance, fitted, demand
        )
        return demand


class Sba(Croston):
    """Croston's method with the Syntetos-Boylan correction of its bias."""

    def _correction(self, rates: Rates) -> Floats:
        return 1 - rates.beta / 2


class Tsb(Croston):
    """Teunter-Syntetos-Babai: the size of a sale times its chance, which fades while nothing sells."""

    beta: Rate = Field(None, description="smoothing of the chance of a sale; fitted by default")

    _smooths_chance: ClassVar[bool] = True


@dataclass(frozen=True)
class LevelRates(Estimates):
    """Each window's levels of aggregation, and the smoothing parameter of each."""

    levels: Ints
    alphas: Floats  # [window, level - 1]


class Imapa(Model[LevelRates]):
    """The mean of exponential smoothing on sums of 1, 2, ... periods, up to the mean interval between sales."""

    alpha: Rate = Field(None, description="smoothing at every level; by default fitted within 0.1 to 0.3")

    def needs(self, season_length: int) -> Needs:
        return Needs(non_negative=True)

    def fit(self, windows: Windows) -> LevelRates:
        levels = np.empty(len(windows), dtype=np.int64)
        alphas = np.full((len(windows), _MOST_LEVELS), np.nan)
        low, high = (_LOWEST_RATE, _HIGHEST_RATE) if self.alpha is None else (self.alpha, self.alpha)
        _fit_levels(windows.values, windows.starts, windows.ends, low, high, _room(windows), levels, alphas)
        return LevelRates(levels, alphas[:, : levels.max(initial=1)].copy())

    def forecast(self, estimates: LevelRates, windows: Windows, horizon: int) -> Floats:
        demand = self._demand(estimates, windows, np.ones(len(windows), dtype=np.int64))
        return np.repeat(demand[:, None], horizon, axis=1)

    def fitted(self, estimates: LevelRates, windows: Windows) -> Floats:
        fitted = np.roll(self._demand(estimates, windows, windows.lengths), 1)
        fitted[offsets_of(windows.lengths)[:-1]] = np.nan
        return fitted

    def parameters(self, estimates: LevelRates) -> dict[str, Floats]:
        return {"levels": estimates.levels.astype(np.float64), "alpha": estimates.alphas[:, 0]}

    def _demand(self, rates: LevelRates, windows: Windows, origins: Ints) -> Floats:
        """The forecasts from the last `origins` periods of each window, end to end."""
        demand = np.zeros(origins.sum())
        _average_levels(
            windows.values, windows.starts, windows.ends, rates.levels, rates.alphas, origins, _room(windows), demand
        )
        return demand


def _room(windows: Windows) -> Floats:
    return np.zeros(windows.lengths.max(initial=0) + 1)


@kernel
def _smooth_sales(
    values: Floats, starts: Ints, ends: Ints, alpha: Floats, beta: Floats, by_chance: bool, fitted: Floats, last: Floats
) -> None:
    """Fills `last` with each window's final rate, and `fitted`, unless it is empty, with the rates before."""
    place = 0
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        size = 0.0
        interval = 1.0
        chance = 1.0 if y[0] > 0 else 0.0
        waited = 0.0
        demand = np.nan
        for t in range(len(y)):
            if len(fitted):
                fitted[place + t] = demand
            waited += 1
            chance += beta[window] * ((1.0 if y[t] > 0 else 0.0) - chance)
            if y[t] > 0:
                interval = interval + beta[window] * (waited - interval) if size else waited
                size = size + alpha[window] * (y[t] - size) if size else y[t]
                waited = 0.0
            demand = size * chance if by_chance else size / interval
        last[window] = demand
        place += len(y)


@kernel
def _smooth_buckets(totals: Floats, end: int, level: int, alpha: float) -> float:
    """The last state of smoothing the sums of `level` periods that stop at `end`."""
    first = end % level
    state = totals[first + level] - totals[first]
    for t in range(first + level, end, level):
        state += alpha * (totals[t + level] - totals[t] - state)
    return state


@kernel
def _bucket_losses(totals: Floats, end: int, level: int, left: float, right: float) -> tuple[float, float]:
    """The squared errors of that smoothing at two rates. Each step waits for the last, so two take the time of one."""
    first = end % level
    left_state = totals[first + level] - totals[first]
    right_state = left_state
    left_loss = 0.0
    right_loss = 0.0
    for t in range(first + level, end, level):
        bucket = totals[t + level] - totals[t]
        left_loss += (bucket - left_state) ** 2
        right_loss += (bucket - right_state) ** 2
        left_state += left * (bucket - left_state)
        right_state += right * (bucket - right_state)
    return left_loss, right_loss


@kernel
def _fit_levels(
    values: Floats,
    starts: Ints,
    ends: Ints,
    lowest: float,
    highest: float,
    totals: Floats,
    levels: Ints,
    alphas: Floats,
) -> None:
    """Golden-section search for the rate of each level."""
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        sales = 0
        latest = 0
        for t in range(len(y)):
            totals[t + 1] = totals[t] + y[t]
            if y[t] > 0:
                sales = sales + 1
                latest = t + 1
        levels[window] = min(np.rint(latest / sales), _MOST_LEVELS) if sales else 1
        for level in range(1, levels[window] + 1):
            low = lowest
            high = highest
            while high - low > 1e-4:
                left = high - _GOLDEN * (high - low)
                right = low + _GOLDEN * (high - low)
                left_loss, right_loss = _bucket_losses(totals, len(y), level, left, right)
                high = high if right_loss * _TIE < left_loss else right  # a tie closes in from both sides
                low = low if left_loss * _TIE < right_loss else left
            alphas[window, level - 1] = (low + high) / 2


@kernel
def _average_levels(
    values: Floats, starts: Ints, ends: Ints, levels: Ints, alphas: Floats, origins: Ints, totals: Floats, out: Floats
) -> None:
    """Buckets end at the origin, so an origin carries on from the state of the origin one bucket before it."""
    place = 0
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        for t in range(len(y)):
            totals[t + 1] = totals[t] + y[t]
        first = len(y) + 1 - origins[window]
        for level in range(1, levels[window] + 1):
            alpha = alphas[window, level - 1]
            earliest = max(first, level)
            for opening in range(earliest, min(earliest + level, len(y) + 1)):
                state = _smooth_buckets(totals, opening, level, alpha)
                for end in range(opening, len(y) + 1, level):
                    if end > opening:
                        state += alpha * (totals[end] - totals[end - level] - state)
                    out[place + end - first] += state / (level * min(levels[window], end))
        place += origins[window]
