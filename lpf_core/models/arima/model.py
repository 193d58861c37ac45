"""Seasonal ARIMA by exact maximum likelihood, with automatic or fixed orders."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from lpf_core.models.arima.differences import KPSS_LIMITS, ROUNDING, difference, has_strong_season, kpss
from lpf_core.models.arima.kalman import MEAN, WIDTH, tables_for
from lpf_core.models.arima.prediction import predict
from lpf_core.models.arima.search import search
from lpf_core.models.base import Estimates, Model, Needs
from lpf_core.models.decomposition.filters import magnitudes
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.windows import Windows

Terms = Annotated[int, Field(ge=0, le=WIDTH)]
# More values would buy ever larger orders, at a cost that grows faster than the length.
_RECENT_VALUES = 2000
_RECENT_CYCLES = 8
_GRID = 2.0**-26
_LONG_SEASON = 24  # beyond it, a second seasonal lag costs much and adds little


@dataclass(frozen=True)
class ArimaEstimates(Estimates):
    """The differences, orders and parameters of each window's ARIMA model."""

    lags: Ints  # of the seasonal difference and the two plain ones; 0 for one not taken
    orders: Ints  # p, q, P, Q, and 1 with a constant
    parameters: Floats  # as laid out in kalman.py
    aicc: Floats
    season: Ints


class Arima(Model[ArimaEstimates]):
    """Seasonal ARIMA: differences by unit-root tests, orders by a stepwise search on AICc."""

    order: tuple[Terms, Annotated[int, Field(ge=0, le=2)], Terms] | None = Field(
        None, description="fixed [p, d, q]; searched by default"
    )
    seasonal_order: tuple[Terms, Annotated[int, Field(ge=0, le=1)], Terms] | None = Field(
        None, description="fixed [P, D, Q]; searched by default"
    )
    constant: bool | None = Field(None, description="a mean, or a drift after one difference; chosen by default")

    # No `family`: the likelihoods of differently differenced series do not compare.
    _moving_average: ClassVar[bool] = True

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if not self._moving_average and any(order and order[2] for order in (self.order, self.seasonal_order)):
            raise ValueError("ar has no moving-average terms; end each order with 0, or use arima")
        return self

    def needs(self, season_length: int) -> Needs:
        cycles = sum(self.seasonal_order or ())
        terms = sum(self.order or ()) + cycles * season_length + bool(self.constant)
        return Needs(length=terms + 3 if terms else 1, cycles=min(cycles, 1))

    def fit(self, windows: Windows) -> ArimaEstimates:
        if not self.order:
            recent = (
                max(_RECENT_VALUES, _RECENT_CYCLES * windows.season_length) + self.needs(windows.season_length).length
            )
            windows = replace(windows, starts=np.maximum(windows.starts, windows.ends - recent))
        sizes = magnitudes(windows)
        lags, stationary = self._differences(windows.with_packed(windows.packed() / np.repeat(sizes, windows.lengths)))
        values = stationary.packed()
        lengths = stationary.lengths
        centred = values - np.repeat(stationary.reduce(np.add, values) / lengths, lengths)
        spreads = np.maximum(np.sqrt(stationary.reduce(np.add, centred**2) / lengths), ROUNDING)
        # On a fixed grid, the search sees the very same numbers whatever the units, and so takes the same path.
        standard = stationary.with_packed(np.rint(values / np.repeat(spreads * _GRID, lengths)) * _GRID)
        orders, parameters, aicc = search(standard, *self._bounds(windows, lags))
        parameters[:, MEAN] *= spreads * sizes
        aicc += 2 * lengths * np.log(spreads * sizes)
        return ArimaEstimates(lags, orders, parameters, aicc, np.full(len(windows), windows.season_length))

    def forecast(self, estimates: ArimaEstimates, windows: Windows, horizon: int) -> Floats:
        return _predict(estimates, windows, horizon, np.empty(0))

    def fitted(self, estimates: ArimaEstimates, windows: Windows) -> Floats:
        fitted = np.full(windows.lengths.sum(), np.nan)
        _predict(estimates, windows, 0, fitted)
        return fitted

    def parameters(self, estimates: ArimaEstimates) -> dict[str, Floats]:
        named = {"constant": np.where(estimates.orders[:, 4] == 1, estimates.parameters[:, MEAN], np.nan)}
        for block, (name, sign) in enumerate([("ar", -1), ("ma", 1), ("seasonal_ar", -1), ("seasonal_ma", 1)]):
            orders = estimates.orders[:, block]
            terms = estimates.parameters[:, block * WIDTH : block * WIDTH + orders.max(initial=0)].copy()
            for k in range(terms.shape[1]):  # from reflection coefficients to the polynomial's
                terms[:, :k] += terms[:, [k]] * terms[:, :k][:, ::-1]
            named |= {f"{name}_{k + 1}": np.where(k < orders, sign * term, np.nan) for k, term in enumerate(terms.T)}
        return named

    def forms(self, estimates: ArimaEstimates) -> list[str]:
        rows = zip(estimates.orders.tolist(), (estimates.lags > 0).tolist(), estimates.season.tolist(), strict=True)
        return [_form(*row) for row in rows]

    def aicc(self, estimates: ArimaEstimates) -> Floats:
        return estimates.aicc

    def _differences(self, windows: Windows) -> tuple[Ints, Windows]:
        lags = np.zeros((len(windows), 3), dtype=np.int64)
        season = windows.season_length
        needed = self.needs(windows.season_length).length
        if self.seasonal_order:
            lags[:, 0] = season * self.seasonal_order[1]
        else:
            lags[:, 0] = season * (has_strong_season(windows) & (windows.lengths >= season + needed))
        windows = difference(windows, lags[:, 0])
        for count in (1, 2):
            if self.order:
                lags[:, count] = self.order[1] >= count
            else:
                lags[:, count] = (kpss(windows) > KPSS_LIMITS[count - 1]) & (windows.lengths > 3)
            windows = difference(windows, lags[:, count])
        return lags, windows

    def _bounds(self, windows: Windows, lags: Ints) -> tuple[Ints, Ints]:
        season = windows.season_length
        differences = (lags > 0).sum(axis=1)
        lowest, highest = np.zeros((2, len(windows), 5), dtype=np.int64)
        if season > _LONG_SEASON:
            cycles = np.minimum(windows.lengths // (2 * season), 1)
        else:
            cycles = np.minimum(windows.lengths // (3 * season), 2) * (season > 1)
        highest[:, :2] = np.minimum(windows.lengths // 3, np.where(cycles > 0, min(5, season - 1), 5))[:, None]
        highest[:, 2:4] = cycles[:, None]
        highest[:, [1, 3]] *= self._moving_average
        lowest[:, 4] = differences == 0
        highest[:, 4] = differences < 2
        for columns, fixed in ((slice(0, 2), self.order), (slice(2, 4), self.seasonal_order)):
            if fixed:
                lowest[:, columns] = fixed[::2]
                highest[:, columns] = fixed[::2]
        if self.constant is not None:
            lowest[:, 4] = self.constant
            highest[:, 4] = self.constant
        return lowest, highest


class PureAutoregression(Arima):
    """Automatic ARIMA without moving-average terms."""

    _moving_average: ClassVar[bool] = False


def _predict(estimates: ArimaEstimates, windows: Windows, horizon: int, fitted: Floats) -> Floats:
    forecasts = np.empty((len(windows), horizon))
    season = windows.season_length
    longest = windows.lengths.max(initial=0)
    room = (np.zeros(longest + horizon), tables_for(longest, estimates.orders, season))
    model = (estimates.lags, estimates.orders, estimates.parameters)
    predict(windows.values, windows.starts, windows.ends, season, model, room, fitted, forecasts)
    return forecasts


def _form(orders: list[int], differenced: list[bool], season: int) -> str:
    p, q, seasonal_p, seasonal_q, constant = orders
    form = f"ARIMA({p},{sum(differenced[1:])},{q})"
    if seasonal_p or differenced[0] or seasonal_q:
        form += f"({seasonal_p},{differenced[0]:d},{seasonal_q})[{season}]"
    if constant:
        form += " with drift" if any(differenced) else " with mean"
    return form
