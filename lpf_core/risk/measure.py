"""The Box-Cox risk measure of Spiliotis, Nikolopoulos and Assimakopoulos."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lpf_core.errors import InputError
from lpf_core.numeric.arrays import Floats, Ints

LEAST_TO_FIT = 8
_LAMBDA_BOUNDS = (-5.0, 5.0)
_EXACT_TEST_UP_TO = 10_000
_BELOW_ONE_DEVIATION = special.ndtr(1)
_RESAMPLES, _LARGEST_RESAMPLE = 400, 2_000


@dataclass(frozen=True)
class RiskMeasure:
    """A risk measure. `value` is in the unit of the errors, and is valid where `ks_p_value` is above 0.05."""

    value: float
    box_cox_lambda: float
    ks_p_value: float


def risk_measure(errors: ArrayLike) -> RiskMeasure:
    """Mean plus standard deviation of the Box-Cox transformed errors, transformed back: about their 84th percentile.

    `errors` are sizes, such as a method's sMAPE on each series. NaN is left out. Exact zeros cannot be transformed,
    so they count as a mass at zero, and the value is the same percentile of the whole. With fewer than 8 errors
    above zero, or all of them equal, lambda is 1 and the p-value is NaN.
    """
    from scipy import stats

    sizes = _checked(errors)
    power = box_cox_lambda(sizes)
    value, positive = risk_value(sizes, power), sizes[sizes > 0]
    if not can_fit(positive):
        return RiskMeasure(value, power, np.nan)
    transformed = special.boxcox(positive / np.median(positive), power)
    standard = (transformed - transformed.mean()) / transformed.std(ddof=1)
    test = stats.ks_1samp(standard, special.ndtr, method="exact" if len(standard) <= _EXACT_TEST_UP_TO else "asymp")
    return RiskMeasure(value, power, float(test.pvalue))


def can_fit(positive: Floats) -> bool:
    return len(positive) >= LEAST_TO_FIT and bool(np.ptp(positive) > 1e-9 * positive.max())


def box_cox_lambda(sizes: Floats) -> float:
    """The maximum-likelihood Box-Cox lambda: with the logs centred, that at which the transformed values vary least.

    scipy's `boxcox_normmax` finds the same power, but took 13 ms for 1,428 errors where this took 0.24 ms.
    """
    from scipy import optimize

    positive = sizes[sizes > 0]
    if not can_fit(positive):
        return 1.0
    logs = np.log(positive)
    logs -= logs.mean()

    def log_variance(power: float) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            variance = np.var(np.expm1(power * logs) / power if power else logs)
        return float(np.log(variance)) if np.isfinite(variance) else 1e3 + abs(power)

    return float(optimize.minimize_scalar(log_variance, bounds=_LAMBDA_BOUNDS, method="bounded").x)


def risk_value(sizes: Floats, power: float) -> float:
    return float(_risk_values(sizes, power, np.arange(len(sizes))[None])[0]) if len(sizes) else np.nan


def resampled_risk(sizes: Floats, power: float) -> Floats:
    """The risk measure of seeded bootstrap resamples, at a fixed lambda. Samples of one size share their draws.

    A large sample is resampled at a smaller size, and the spread is scaled down to match.
    """
    draws, value = _draws(len(sizes)), risk_value(sizes, power)
    return value + (_risk_values(sizes, power, draws) - value) * np.sqrt(draws.shape[1] / len(sizes))


@lru_cache(maxsize=1)
def _draws(count: int) -> Ints:
    return np.random.default_rng(0).integers(count, size=(_RESAMPLES, min(count, _LARGEST_RESAMPLE)))


def _risk_values(sizes: Floats, power: float, draws: Ints) -> Floats:
    positive = sizes > 0
    if not positive.any():
        return np.zeros(len(draws))
    unit = np.median(sizes[positive])
    drawn = special.boxcox(np.where(positive, sizes / unit, 1.0), power).take(draws)  # a zero adds nothing to a sum
    counts = draws.shape[1] if positive.all() else positive.take(draws).sum(axis=1)
    mean = drawn.sum(axis=1) / np.maximum(counts, 1)
    variance = (np.einsum("ij,ij->i", drawn, drawn) - counts * mean**2).clip(0) / np.maximum(counts - 1, 1)
    share = 1 - (1 - _BELOW_ONE_DEVIATION) * draws.shape[1] / np.maximum(counts, 1e-9)
    upper = mean + special.ndtri(np.clip(share, 1e-9, 1)) * np.sqrt(variance)
    beyond_range = sizes.max() if power < 0 else 0.0
    values = np.where(1 + power * upper > 0, unit * special.inv_boxcox(upper, power), beyond_range)
    return np.where(share > 0, values, 0.0)


def _checked(errors: ArrayLike) -> Floats:
    try:
        sizes = np.asarray(errors, dtype=np.float64).ravel()
    except (TypeError, ValueError):
        raise InputError("The errors of a risk measure must be numbers, one for each series.") from None
    for position in np.flatnonzero((sizes < 0) | np.isinf(sizes))[:1]:
        raise InputError(
            f"Error {position} is {sizes[position]}. A risk measure takes finite sizes of error, such as sMAPEs."
        )
    return np.sort(sizes[~np.isnan(sizes)])
