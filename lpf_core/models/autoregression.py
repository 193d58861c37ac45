"""Autoregressions of one series, fitted by a linear program, a goal program or least squares."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lpf_core.lp.autoregression import MAX_TERMS, AutoregressionFit, LagOptions, fit_growing
from lpf_core.lp.options import one_goal_program
from lpf_core.lp.program import MAX_PAIRWISE_ROWS, Outcome
from lpf_core.models.base import Estimates, Model, Needs
from lpf_core.numeric.arrays import Floats, Ints, offsets_of
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.seasonality import is_seasonal
from lpf_core.panel.windows import Windows

_OUTCOMES = list(Outcome)
_SOUND, _HAS_ZERO, _TOO_LONG = range(3)
_LONGEST_SEASON = 200  # that gets seasonal terms unasked; the cost of a fit grows with its cube

# What `order = "auto"` chooses.
_ORDERS = np.array([1, 2, 4, 12])
_ORDER_FROM_ROWS = (8, 20, 48)  # few steps, as each change loses the basis
_LEAST_HISTORY = 120
_LEAST_CYCLES = 6
_LAG_SUM = (0.0, 1.02)
_BIAS_WEIGHT = 0.1


@dataclass(frozen=True)
class LagWeights(Estimates):
    """The coefficients of each window's autoregression, and how its program ended."""

    lags: Floats  # [window, lag], padded with NaN past `orders`
    seasonal: Floats  # [window, season], padded with NaN past `seasons`
    constants: Floats
    objective_values: Floats
    orders: Ints
    seasons: Ints
    lengths: Ints  # of the windows as they were fitted
    outcomes: Ints
    refusals: Ints


class LpAutoregression(LagOptions, Model[LagWeights]):
    """Autoregression with seasonal terms, fitted by a linear program."""

    auto_shape: ClassVar[str] = "decreasing"
    aims_at_median: ClassVar[bool] = True

    order: Annotated[int, Field(ge=1, le=MAX_TERMS)] | Literal["auto"] = Field("auto", description="Number of lags")
    step: int = Field(1, ge=1, description="How many periods back the newest lag lies")
    season_length: int | None = Field(None, ge=1, le=MAX_TERMS, description="Number of seasonal terms; 1 for none")
    strategy: Literal["recursive", "direct"] = Field("recursive", description="direct: one fit for each step")

    @model_validator(mode="after")
    def _limits_fit_the_order(self) -> Self:
        if self.order != "auto":
            self.check_order(self.order)
        return self

    def needs(self, season_length: int) -> Needs:
        order = 1 if self.order == "auto" else self.order
        return Needs(length=max(6, 2 * order + self.step + 1 + 2 * ((self.season_length or 1) - 1)))

    def fit(self, windows: Windows) -> LagWeights:
        seasons = self._seasons(windows)
        return self._fit(windows, self._orders(windows, seasons), seasons, self.step)

    def forecast(self, estimates: LagWeights, windows: Windows, horizon: int) -> Floats:
        forecasts = _forecasts(estimates, windows, self.step, horizon)
        if self.strategy == "direct":
            as_fitted = np.column_stack([windows.starts, estimates.lengths])
            _, firsts, fit_of_window = np.unique(as_fitted, axis=0, return_index=True, return_inverse=True)
            known = estimates.take(firsts)
            cut = replace(windows.take(firsts), ends=windows.starts[firsts] + known.lengths)
            for step in range(self.step + 1, horizon + 1):
                # Where too few rows are left for a fit of its own, a step keeps the recursive forecast.
                enough = known.lengths - step > 2 * known.orders + known.seasons
                chosen = np.flatnonzero(enough[fit_of_window] & np.isfinite(forecasts[:, 0]))
                if len(chosen):
                    fits = self._fit(cut.take(enough), known.orders[enough], known.seasons[enough], step)
                    fits = fits.take((np.cumsum(enough) - 1)[fit_of_window[chosen]])
                    forecasts[chosen, step - 1] = _forecasts(fits, windows.take(chosen), step, step)[:, -1]
        return forecasts

    def fitted(self, estimates: LagWeights, windows: Windows) -> Floats:
        offsets = offsets_of(windows.lengths)
        fitted = np.full(offsets[-1], np.nan)
        for row, y in enumerate(windows):
            order = estimates.orders[row]
            seasons = estimates.seasons[row]
            skipped = order + self.step - 1
            values = (
                np.convolve(y[: len(y) - self.step], estimates.lags[row, :order], "valid") + estimates.constants[row]
            )
            if seasons:
                values += estimates.seasonal[row, np.arange(skipped, len(y)) % seasons]
            fitted[offsets[row] + skipped : offsets[row + 1]] = values
        return fitted

    def parameters(self, estimates: LagWeights) -> dict[str, Floats]:
        named = {f"lag_{self.step + lag}": column for lag, column in enumerate(estimates.lags.T)}
        named |= {f"seasonal_{season}": column for season, column in enumerate(estimates.seasonal.T)}
        if self.under_cost and self.is_pairwise:
            named["constant"] = estimates.constants
        return named | {"objective_value": estimates.objective_values}

    def forms(self, estimates: LagWeights) -> Sequence[str]:
        rows = zip(estimates.orders.tolist(), estimates.seasons.tolist(), estimates.outcomes.tolist(), strict=True)
        return [
            f"AR({order})" + (f"+S({seasons})" if seasons else "") + (f" {_OUTCOMES[outcome]}" if outcome else "")
            for order, seasons, outcome in rows
        ]

    def failures(self, estimates: LagWeights) -> dict[int, str]:
        failed = np.flatnonzero(np.isnan(estimates.objective_values)).tolist()
        return {row: _why(estimates.refusals[row], _OUTCOMES[estimates.outcomes[row]]) for row in failed}

    def _seasons(self, windows: Windows) -> Ints:
        if self.season_length is not None:
            return np.full(len(windows), self.season_length if self.season_length > 1 else 0)
        if windows.season_length > _LONGEST_SEASON:
            return np.zeros(len(windows), dtype=np.int64)
        rows = windows.lengths - self.step - (0 if self.order == "auto" else 2 * self.order)
        return np.where(is_seasonal(windows) & (rows > windows.season_length), windows.season_length, 0)

    def _orders(self, windows: Windows, seasons: Ints) -> Ints:
        if self.order != "auto":
            return np.full(len(windows), self.order)
        return _ORDERS[np.searchsorted(_ORDER_FROM_ROWS, windows.lengths - self.step - seasons, side="right")]

    def _program_options(self) -> LagOptions:
        """The program's options. With `order` on auto, those left open are set to keep long forecasts sound."""
        chosen: dict[str, object] = {}
        if self.order == "auto":
            if self.shape is None and self.lower is None and self.upper is None:
                chosen["shape"] = self.auto_shape
            if self.lag_sum is None and self.lower is None:
                chosen["lag_sum"] = _LAG_SUM
            if self.bias is None and self.under_cost is None:
                chosen |= {"bias": "errors", "bias_weight": _BIAS_WEIGHT}
        return self.model_copy(update=chosen)

    def _first_used(self, windows: Windows, seasons: Ints) -> Ints:
        """The first value used. With `order` on auto, old seasons are left out, so seldom that the basis is kept."""
        if self.order != "auto":
            return np.zeros(len(windows), dtype=np.int64)
        cycle = np.maximum(seasons, 1)
        kept = np.maximum(_LEAST_HISTORY, _LEAST_CYCLES * cycle)
        stride = kept // (2 * cycle) * cycle
        return np.maximum(windows.lengths - kept, 0) // stride * stride

    def _fit(self, windows: Windows, orders: Ints, seasons: Ints, step: int) -> LagWeights:
        count = len(windows)
        lags, seasonal = (np.full((count, sizes.max(initial=0)), np.nan) for sizes in (orders, seasons))
        constants, values = np.full((2, count), np.nan)
        outcomes, refusals = np.zeros((2, count), dtype=np.int64)
        starts = windows.starts + self._first_used(windows, seasons)
        if self.has_pairs:
            refusals[windows.ends - starts - orders - step + 1 > MAX_PAIRWISE_ROWS] = _TOO_LONG
        if self.divides_by_actuals:
            targets = zip(starts + orders + step - 1, windows.ends, strict=True)
            refusals[[not windows.values[first:end].all() for first, end in targets]] = _HAS_ZERO
        for row, fit in self._fits(replace(windows, starts=starts), orders, seasons, step, refusals):
            lags[row, : len(fit.lags)] = fit.lags
            seasonal[row, : len(fit.seasonal)] = fit.seasonal
            constants[row] = fit.constant
            values[row] = fit.objective_value
            outcomes[row] = _OUTCOMES.index(fit.outcome)
        return LagWeights(lags, seasonal, constants, values, orders, seasons, windows.lengths, outcomes, refusals)

    def _fits(
        self, windows: Windows, orders: Ints, seasons: Ints, step: int, refusals: Ints
    ) -> Iterator[tuple[int, AutoregressionFit]]:
        """Each window's fit. Adjacent windows of one series and one form are one growing program."""
        keys = list(zip(windows.starts.tolist(), orders.tolist(), seasons.tolist(), strict=True))
        lengths = windows.lengths.tolist()
        options = self._program_options()
        for (start, order, terms), group in groupby(np.flatnonzero(refusals == _SOUND).tolist(), keys.__getitem__):
            rows = sorted(group, key=lengths.__getitem__)
            growing = [lengths[row] for row in rows]
            y = windows.values[start : start + growing[-1]]
            yield from zip(rows, fit_growing(y, growing, options, order, step, terms), strict=True)


class GoalAutoregression(LpAutoregression):
    """Autoregression by a goal program: the sum of absolute errors plus three times the largest."""

    auto_shape: ClassVar[str] = "non_negative"

    max_weight: float = Field(3.0, ge=0, description="Weight of the largest error; 0 beside another goal")

    _one_goal_program = model_validator(mode="before")(one_goal_program)


class OlsAutoregression(LpAutoregression):
    """Autoregression by least squares, the baseline for the linear programs."""

    aims_at_median: ClassVar[bool] = False

    objective: Literal["ols"] = Field("ols", description="Always least squares")

    def _program_options(self) -> LagOptions:
        return self


def _why(refusal: int, outcome: Outcome) -> str:
    if refusal == _HAS_ZERO:
        return "A value is 0, where a percentage error is undefined. Use sad, adbd or bias 'errors'."
    if refusal == _TOO_LONG:
        return f"A pairwise objective takes {MAX_PAIRWISE_ROWS:,} rows at most. Use order 'auto' or the objective sad."
    if outcome is Outcome.INFEASIBLE:
        return "The program is infeasible: no lag weights meet all constraints. Loosen the shape or the bounds."
    return f"The program ended as {outcome}."


def _forecasts(fits: LagWeights, windows: Windows, step: int, horizon: int) -> Floats:
    forecasts = np.empty((len(windows), horizon))
    terms = np.zeros((len(windows), horizon))
    if fits.seasonal.shape[1]:
        season = (windows.lengths[:, None] + np.arange(horizon)) % np.maximum(fits.seasons, 1)[:, None]
        terms = np.where(fits.seasons[:, None] > 0, np.take_along_axis(fits.seasonal, season, axis=1), 0.0)
    _recurse(windows.values, windows.ends, fits.lags, fits.orders, step, terms + fits.constants[:, None], forecasts)
    return forecasts


@kernel
def _recurse(values: Floats, ends: Ints, lags: Floats, orders: Ints, step: int, terms: Floats, out: Floats) -> None:
    """out[h] = terms[h] + sum of lags[j] * y[h - step - j], where y goes on with its own forecasts."""
    for window in range(len(ends)):
        for ahead in range(out.shape[1]):
            total = terms[window, ahead]
            for lag in range(orders[window]):
                at = ahead - step - lag
                total += lags[window, lag] * (out[window, at] if at >= 0 else values[ends[window] + at])
            out[window, ahead] = total
