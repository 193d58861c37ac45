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
_GOLDEN = (5**0.5 - 1) / 2
_SECTIONS = 30  # which leave lambda within 0.00001
_EXACT_TEST_UP_TO = 10_000
_BELOW_ONE_DEVIATION = special.ndtr(1)
_RESAMPLES = 400
_LARGEST_RESAMPLE = 2_000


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
    value = risk_value(sizes, power)
    positive = sizes[sizes > 0]
    if not can_fit(positive):
        return RiskMeasure(value, power, np.nan)
    transformed = special.boxcox(positive / np.median(positive), power)
    standard = (transformed - transformed.mean()) / transformed.std(ddof=1)
    count = len(standard)
    distance = ks_statistic(special.ndtr(standard))
    exact = count <= _EXACT_TEST_UP_TO
    p_value = stats.kstwo.sf(distance, count) if exact else special.kolmogorov(distance * np.sqrt(count))
    return RiskMeasure(value, power, float(np.clip(p_value, 0, 1)))


def ks_statistic(probabilities: Floats) -> float:
    """The Kolmogorov-Smirnov distance, from a law's distribution function at the values. scipy's test takes 1 ms."""
    ordered = np.sort(probabilities)
    steps = np.arange(len(ordered) + 1) / len(ordered)
    return float(np.maximum(steps[1:] - ordered, ordered - steps[:-1]).max())


def can_fit(positive: Floats) -> bool:
    return len(positive) >= LEAST_TO_FIT and bool(np.ptp(positive) > 1e-9 * positive.max())


def box_cox_lambda(sizes: Floats) -> float:
    return float(_box_cox_lambdas(sizes[None])[0])


def risk_by_row(sizes: Floats) -> tuple[Floats, Floats]:
    """The risk measure and its lambda for each row of errors, which has one at least beside any NaN."""
    powers = _box_cox_lambdas(sizes)
    positive = sizes > 0
    largest = np.nanmax(sizes, axis=1)
    units = np.exp(np.log(np.where(positive, sizes, 1.0)).sum(axis=1) / positive.sum(axis=1).clip(1))
    transformed = special.boxcox(np.where(positive, sizes / units[:, None], 1.0), powers[:, None])
    known = np.count_nonzero(~np.isnan(sizes), axis=1)
    return _risk_values(transformed, positive.sum(axis=1), known, powers, units, largest), powers


def _box_cox_lambdas(sizes: Floats) -> Floats:
    """Each row's maximum-likelihood lambda: with the logs centred, that at which the transformed values vary least.

    A golden-section search takes all rows at once. scipy's `boxcox_normmax` finds the same power in 13 ms a row.
    """
    positive = sizes > 0
    counts = positive.sum(axis=1).clip(1)
    logs = np.log(np.where(positive, sizes, 1.0))
    logs = (logs - (logs.sum(axis=1) / counts)[:, None]) * positive

    def log_variance(powers: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = np.expm1(powers[:, None] * logs)
            found = np.log(((values**2).sum(axis=1) - values.sum(axis=1) ** 2 / counts) / powers**2)
        return np.where(np.isfinite(found), found, 1e3 + np.abs(powers))

    near, far = (np.full(len(sizes), bound) for bound in _LAMBDA_BOUNDS)
    best = near + _GOLDEN * (far - near)
    least = log_variance(best)
    for _ in range(_SECTIONS):
        trial = far + _GOLDEN * (near - far)
        found = log_variance(trial)
        better = found < least
        near = np.where(better, near, far)
        far = np.where(better, best, trial)
        best = np.where(better, trial, best)
        least = np.minimum(found, least)
    return np.where((counts >= LEAST_TO_FIT) & (np.abs(logs).max(axis=1, initial=0) > 1e-9), best, 1.0)


def risk_value(sizes: Floats, power: float) -> float:
    return float(_resampled(sizes, power, np.arange(len(sizes))[None])[0]) if len(sizes) else np.nan


def resampled_risk(sizes: Floats, power: float) -> Floats:
    """The risk measure of seeded bootstrap resamples, at a fixed lambda. Samples of one size share their draws.

    A large sample is resampled at a smaller size, and the spread is scaled down to match.
    """
    draws = _draws(len(sizes))
    value = risk_value(sizes, power)
    return value + (_resampled(sizes, power, draws) - value) * np.sqrt(draws.shape[1] / len(sizes))


@lru_cache(maxsize=1)
def _draws(count: int) -> Ints:
    return np.random.default_rng(0).integers(count, size=(_RESAMPLES, min(count, _LARGEST_RESAMPLE)))


def _resampled(sizes: Floats, power: float, draws: Ints) -> Floats:
    positive = sizes > 0
    if not positive.any():
        return np.zeros(len(draws))
    unit = np.median(sizes[positive])
    drawn = special.boxcox(np.where(positive, sizes / unit, 1.0), power).take(draws)
    counts = draws.shape[1] if positive.all() else positive.take(draws).sum(axis=1)
    return _risk_values(drawn, counts, draws.shape[1], power, unit, sizes.max())


def _risk_values(
    transformed: Floats,
    positives: Ints | int,
    errors: Ints | int,
    power: Floats | float,
    unit: Floats | float,
    largest: Floats | float,
) -> Floats:
    """The measure of each row of so many `errors`. Those that are not among the `positives` stand as 0."""
    mean = transformed.sum(axis=1) / np.maximum(positives, 1)
    squares = np.einsum("ij,ij->i", transformed, transformed)
    variance = (squares - positives * mean**2).clip(0) / np.maximum(positives - 1, 1)
    share = 1 - (1 - _BELOW_ONE_DEVIATION) * errors / np.maximum(positives, 1e-9)
    upper = mean + special.ndtri(np.clip(share, 1e-9, 1)) * np.sqrt(variance)
    values = np.where(1 + power * upper > 0, unit * special.inv_boxcox(upper, power), largest * (power < 0))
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
