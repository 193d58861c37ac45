"""Weights by each member's own performance."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from lpf_core.combine.combiner import ZERO_ACTUAL, Declined, Trained, Weights, inverse_shares
from lpf_core.combine.covariance import least_variance_shares
from lpf_core.combine.past_forecasts import PastForecasts
from lpf_core.numeric.arrays import Floats

Window = Annotated[int, Field(ge=1, description="The number of latest errors that count")]
Smoothing = Annotated[float, Field(ge=0, lt=1, description="The share of the old weights that stays each period")]
Discount = Annotated[float, Field(gt=0, le=1, description="What an error counts beside the one after it")]


class InverseMae(Trained):
    """Weights in inverse proportion to the mean absolute error."""

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights:
        return Weights(inverse_shares(np.abs(past.errors).sum(1)))


class InverseMape(Trained):
    """Weights in inverse proportion to the mean absolute percentage error."""

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights | Declined:
        if not past.actuals.all():
            return ZERO_ACTUAL
        return Weights(inverse_shares(np.abs(past.errors / past.actuals).sum(1)))


class InverseMse(Trained):
    """Weights in inverse proportion to the mean squared error."""

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights:
        return Weights(inverse_shares((past.errors**2).sum(1)))


class InverseAverage(Trained):
    """The mean of the inverse MAE, MAPE and MSE weights."""

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights | Declined:
        percent = InverseMape.parse({}).learn(past, names)
        if isinstance(percent, Declined):
            return percent
        absolute = InverseMae.parse({}).learn(past, names)
        squared = InverseMse.parse({}).learn(past, names)
        return Weights((absolute.shares + percent.shares + squared.shares) / 3)


class Outperformance(Trained):
    """Each member's share of the periods in which it was closest."""

    prior: dict[str, Annotated[float, Field(ge=0)]] = Field({}, description="Wins granted beforehand, by member")

    @property
    def named_members(self) -> set[str]:
        return set(self.prior)

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights:
        sizes = np.abs(past.errors)
        closest = sizes == sizes.min(0)
        wins = (closest / closest.sum(0)).sum(1) + [self.prior.get(names[member], 0.0) for member in past.members]
        return Weights(wins / wins.sum())


class _Bates(Trained):
    steps: int | None = Field(1, ge=1, le=1, description="Always 1: these follow the one-step errors through time")
    moving: bool = Field(True, description="Update the weights every period, and not only at a refit")

    @property
    def every_period(self) -> bool:
        return self.moving


class Bates1(_Bates):
    """Bates and Granger I: inverse squared error in a window."""

    window: Window = 12

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights:
        return InverseMse.parse({}).learn(past.latest(self.window), names)


class Bates2(_Bates):
    """Bates and Granger II: the weights of `bates_1`, smoothed over time."""

    window: Window = 12
    smoothing: Smoothing = 0.7

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights:
        window = min(self.window, len(past.actuals))
        squares = np.concatenate([np.zeros((len(past.members), window - 1)), past.errors**2], axis=1)
        return _smoothed(inverse_shares(sliding_window_view(squares, window, axis=1).sum(2)), self.smoothing)


class Bates3(_Bates):
    """Bates and Granger III: inverse discounted squared error."""

    discount: Discount = 0.9

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights:
        return Weights(inverse_shares((past.errors**2 * _fading(self.discount, len(past.actuals))).sum(1)))


class Bates4(_Bates):
    """Bates and Granger IV: `optimal` on a discounted covariance."""

    discount: Discount = 0.9

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights:
        return Weights(least_variance_shares(past.errors * np.sqrt(_fading(self.discount, len(past.actuals)))))


class Bates5(_Bates):
    """Bates and Granger V: the inverse of the last absolute error, smoothed over time."""

    smoothing: Smoothing = 0.7

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights:
        return _smoothed(inverse_shares(np.abs(past.errors)), self.smoothing)


def _fading(factor: float, periods: int) -> Floats:
    return factor ** np.arange(periods - 1.0, -1.0, -1.0)


def _smoothed(aims: Floats, smoothing: float) -> Weights:
    """From equal weights, w = smoothing * w + (1 - smoothing) * aims[:, t] for each period t."""
    members, periods = aims.shape
    return Weights(smoothing**periods / members + (1 - smoothing) * (aims * _fading(smoothing, periods)).sum(1))
