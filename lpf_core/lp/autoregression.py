"""Autoregression by linear and goal programming:

y[t] = b1 * y[t-s] + ... + bm * y[t-s-m+1] + S[t % k] + e[t],   sum(S) = 0
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from lpf_core.errors import InputError
from lpf_core.lp.cardinality import NEGLIGIBLE
from lpf_core.lp.options import Objectives
from lpf_core.lp.program import Cardinality, Constraints, Outcome
from lpf_core.numeric.arrays import Floats

MAX_TERMS = 1000  # lags, and seasonal terms
_ROUNDING = 1e-13  # a smaller lag is zero: sMAPE would count a forecast of 1e-16 against no sale as 200% off

Limits = float | tuple[float, ...] | None


class LagOptions(Objectives):
    """The objectives of an autoregression, and the constraints on its lag weights."""

    shape: Literal["none", "non_negative", "decreasing"] | None = Field(None, description="Shape of the lag weights")
    lower: Limits = Field(None, description="Least lag weight: one for all, or a list from the newest lag")
    upper: Limits = Field(None, description="Greatest lag weight: one for all, or a list from the newest lag")
    lag_sum: tuple[float, float] | None = Field(None, description="Least and greatest sum of the lag weights")
    max_lags: int | None = Field(None, ge=1, description="The most lags with a weight; the program chooses which")

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.lag_sum and self.lag_sum[0] > self.lag_sum[1]:
            raise InputError(f"lag_sum = {list(self.lag_sum)} is the wrong way round. Give the least sum first.")
        return self

    def check_order(self, order: int) -> None:
        for name, limits in (("lower", self.lower), ("upper", self.upper)):
            if isinstance(limits, tuple) and len(limits) > order:
                raise InputError(f"{name} has {len(limits)} values for {order} lags. Give at most one for each lag.")


class _Arguments(LagOptions):
    order: int = Field(ge=1, le=MAX_TERMS)
    step: int = Field(1, ge=1)
    season_length: int | None = Field(None, ge=1, le=MAX_TERMS)


_OPTION_NAMES = frozenset(_Arguments.model_fields) - {"order"}


@dataclass(frozen=True)
class AutoregressionFit:
    """A fitted autoregression. `lags` start with the newest, and `seasonal` is indexed by position in y modulo k.

    All numbers are NaN unless `outcome.solved`.
    """

    lags: Floats
    seasonal: Floats
    constant: float
    objective_value: float
    outcome: Outcome


def fit_autoregression(y: ArrayLike, order: int, **options: Any) -> AutoregressionFit:
    """Fit `order` lags of `y`.

    The options are `step`, `season_length`, `objective`, `bias`, `bias_weight`, `max_weight`, `second`,
    `second_weight`, `first`, `relax`, `shape`, `lower`, `upper`, `lag_sum`, `max_lags`, `under_cost` and
    `cost_in`; None stands for the default.
    Bad arguments raise InputError. A program without a solution is no error: see `outcome`.
    """
    options["order"] = order
    plain = all(type(value) in (int, float, str, type(None)) for value in options.values())
    given = (_parsed if plain else _parsed.__wrapped__)(**options)
    values = _as_series(y)
    seasons = given.season_length if given.season_length and given.season_length > 1 else 0
    skipped = given.order + given.step - 1
    if len(values) <= skipped:
        raise InputError(
            f"y has {len(values)} values, and order {given.order} at step {given.step} needs {skipped + 1} or more. "
            "Lower the order."
        )
    if given.divides_by_actuals and not values[skipped:].all():
        position = skipped + int(np.argmin(values[skipped:] != 0))
        raise InputError(f"y[{position}] is 0, where a percentage error is undefined. Use sad, adbd or bias 'errors'.")
    return fit_growing(values, [len(values)], given, given.order, given.step, seasons)[0]


def fit_growing(
    y: Floats, lengths: Sequence[int], options: LagOptions, order: int, step: int = 1, seasons: int = 0
) -> list[AutoregressionFit]:
    """A fit to y[:n] for each n of the ascending `lengths`. `seasons` is 0 for a model without seasonal terms."""
    skipped = order + step - 1
    target = y[skipped : lengths[-1]]
    constraints = _constraints(order, seasons, options.shape, options.lower, options.upper, options.lag_sum)
    most = options.max_lags
    few = Cardinality(np.eye(order, seasons + order, seasons), np.zeros(order), most) if most and most < order else None
    program = options.program(_design(y[: lengths[-1]], order, step, seasons), target, target, constraints, few)
    fits = []
    for found, constant in options.solve(program, [length - skipped for length in lengths]):
        lags = found.coefficients[seasons:]
        seasonal = found.coefficients[:seasons]
        lags = np.where(np.abs(lags) <= (NEGLIGIBLE if few else _ROUNDING), 0.0, lags)
        fits.append(AutoregressionFit(lags, seasonal, constant, found.objective_value, found.outcome))
    return fits


@lru_cache(maxsize=64, typed=True)  # validation is a tenth of a small fit
def _parsed(**options: Any) -> _Arguments:
    chosen = {name: value for name, value in options.items() if value is not None or name not in _OPTION_NAMES}
    given = _Arguments.parse(chosen, kind="option")
    given.check_order(given.order)
    return given


def _as_series(y: ArrayLike) -> Floats:
    try:
        values = np.ascontiguousarray(y, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("y must be a sequence of numbers.") from None
    if values.ndim != 1:
        raise InputError(f"y has the shape {values.shape}. Give one series, as a flat sequence.")
    largest = np.abs(values).max(initial=0.0)
    if not largest < np.inf:
        position = int(np.argmin(np.isfinite(values)))
        raise InputError(f"y[{position}] is {values[position]}. Fill the gaps first.")
    if largest and not 1e-140 < largest < 1e140:
        raise InputError(f"The largest value of y is {largest:.0e}, too extreme to square. Change its units.")
    return values


def _design(y: Floats, order: int, step: int, seasons: int) -> Floats:
    """The regressors. The seasonal columns come first: they are orthogonal, so scaling leaves them sparse."""
    skipped = order + step - 1
    rows = len(y) - skipped
    y = np.ascontiguousarray(y)
    design = np.zeros((rows, seasons + order))
    design[:, seasons:] = np.ndarray((rows, order), y.dtype, y, (order - 1) * y.itemsize, (y.itemsize, -y.itemsize))
    if seasons:
        design[np.arange(rows), np.arange(skipped, len(y)) % seasons] = 1.0
    return design


@lru_cache(maxsize=256)
def _constraints(
    order: int, seasons: int, shape: str | None, lower: Limits, upper: Limits, lag_sum: tuple[float, float] | None
) -> tuple[Constraints, ...]:
    lags = np.eye(order, seasons + order, seasons)
    rows: list[tuple[Floats, float, float]] = []
    if seasons:
        rows.append((1 - lags.sum(0), 0.0, 0.0))
    if shape == "non_negative":
        rows += [(row, 0.0, np.inf) for row in lags]
    if shape == "decreasing":
        rows += [(row, 0.0, np.inf) for row in lags - np.eye(order, seasons + order, seasons + 1)]
    rows += [(row, limit, np.inf) for row, limit in zip(lags, _for_each_lag(lower, order), strict=False)]
    rows += [(row, -np.inf, limit) for row, limit in zip(lags, _for_each_lag(upper, order), strict=False)]
    if lag_sum:
        rows.append((lags.sum(0), *lag_sum))
    if not rows:
        return ()
    matrix, lowest, highest = map(np.array, zip(*rows, strict=True))
    return (Constraints(matrix, lowest, highest),)


def _for_each_lag(limits: Limits, order: int) -> tuple[float, ...]:
    if limits is None:
        return ()
    return limits if isinstance(limits, tuple) else (limits,) * order
