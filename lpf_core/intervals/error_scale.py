"""How large a series' errors should be, judged from its history and its forecast before any error is known."""

from dataclasses import dataclass

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.numeric.arrays import Floats, Ints, for_kernel
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.classes import CLASSES, INTERMITTENT, SHORT
from lpf_core.panel.gaps import actual_values, filled_values, final_gaps

# Errors are pooled in groups: the classes; constant series; new ones, whose size of error is only a guess; and
# sparse ones, by the share of periods that sell.
CONSTANT, NEW, SPARSE = range(len(CLASSES), len(CLASSES) + 3)
DEMAND_SHARES = np.array([0.0, 0.04, 0.1, 0.22, 0.5])
GROUPS = SPARSE + len(DEMAND_SHARES) - 1

_MEMORY, _MEMORY_CYCLES = 36, 2  # periods; the longer counts
_NEW_BELOW = 4  # values
_UNSEEN_CHANGE = 0.3  # of the level, for a series that has shown no change yet
_RANDOM_WALK_WEIGHT = 3.0  # in changes; it stands for a lag that the series is too short to show
_WHOLE_HISTORY_EXPONENT = 0.3
_SHORT_CAUTION, _MOST_CAUTION_AT = 8, 12  # in values; a short history understates the errors to come
_LEAST_GROWTH, _MOST_DISAGREEMENT, _AGREEMENT = 0.1, 10.0, 0.4
_FIT_WEIGHT, _FIT_CAUTION = 4.0, 1.4  # in-sample errors are joined by four of this many times the naive error


@dataclass(frozen=True)
class ErrorScale:
    """The expected absolute error, before any is known: `base` times three factors, each to a learned exponent.

    `base` is the recent mean absolute error of the better of the naive and seasonal naive forecasts. The factors are
    the forecast over the recent level; its distance from the seasonal naive forecast over the usual such distance;
    and a random walk's error over `base`.
    """

    groups: Ints  # [series, origin]
    base: Floats  # [series, origin, step]
    log_factors: Floats  # [sign, series, origin, step]

    def expected(self, exponents: Floats) -> Floats:
        return self.base * np.exp(
            sum(exponent * log_factor for exponent, log_factor in zip(exponents, self.log_factors, strict=True))
        )


@dataclass(frozen=True)
class _Recent:
    """Discounted sums by [series, origin], and the weight of the values in them."""

    changes: Floats  # with a last axis of lags
    change_weights: Floats
    absolute: Floats
    nonzero: Floats
    squares: Floats
    weight: Floats


def error_scale(cube: Cube, method: str, steps: int) -> ErrorScale:
    """The scale of a method's errors at its first steps. That of an origin uses no later value."""
    season, seen = cube.season_length, cube.seen.clip(1)
    forecasts, ahead, values = cube.of(method)[..., :steps], np.arange(1, steps + 1), filled_values(cube.panel)
    delays = final_gaps(cube.panel, cube.schedule.horizon)
    further = np.arange(1, steps + delays.max() + 1)
    lags, lag_columns = np.unique(np.concatenate([further, -(-further // season) * season]), return_inverse=True)
    recent = _recent(cube, values, lags)
    level, demand_share = recent.absolute / recent.weight, recent.nonzero / recent.weight

    constant, doubt = cube.scales == 0, 0.25 ** (seen - 1.0)
    one_step = (recent.changes[..., 0] + doubt * _UNSEEN_CHANGE * level) / (recent.change_weights[..., 0] + doubt)
    one_step = np.where(constant, _UNSEEN_CHANGE * level / seen, one_step)
    random_walk = one_step[..., None] * np.sqrt(np.minimum(lags, cube.schedule.steps))
    changes = (recent.changes + _RANDOM_WALK_WEIGHT * random_walk) / (recent.change_weights + _RANDOM_WALK_WEIGHT)
    seasonal = changes[..., lag_columns[len(further) :]]
    naive, seasonal = np.minimum(changes[..., : len(further)], seasonal), seasonal[..., :steps]
    # Where the last values have not come, each step lies that much further from what is known.
    naive[:, -1, :steps] = np.take_along_axis(naive[:, -1], delays[:, None] + ahead - 1, axis=1)
    naive = naive[..., :steps]
    factor = _factor(np.where(constant, one_step, cube.scales), one_step) ** _WHOLE_HISTORY_EXPONENT
    if cube.schedule.origins:
        factor *= 1 + _SHORT_CAUTION / np.maximum(seen, _MOST_CAUTION_AT)
    else:
        factor *= _fit_factor(cube, method, naive[..., 0])

    growth = _factor(np.abs(forecasts), np.where(cube.floored, level, 0.0)[..., None])
    last_season = seen[..., None] - season + (ahead - 1) % season
    disagreement = np.abs(forecasts - values[cube.panel.offsets[:-1, None, None] + last_season.clip(0)])
    disagreement = _factor(disagreement, np.where((last_season >= 0) & (season > 1), seasonal, 0.0))
    log_factors = np.array(
        [
            _LEAST_GROWTH + (1 - _LEAST_GROWTH) * growth,
            _AGREEMENT + (1 - _AGREEMENT) * np.minimum(disagreement, _MOST_DISAGREEMENT),
            _factor(naive[..., :1] * np.sqrt(ahead), naive),
        ]
    )
    base, groups = naive * factor[..., None], np.where(constant & (cube.classes != SHORT), CONSTANT, cube.classes)
    groups[seen < _NEW_BELOW] = NEW

    sparse = (groups == INTERMITTENT) & (demand_share < DEMAND_SHARES[-1])
    groups[sparse] = SPARSE + np.searchsorted(DEMAND_SHARES[1:], demand_share[sparse])
    # The root mean square of demand that comes now and then is the root of its mean times its size.
    size = _factor(recent.squares[sparse], recent.absolute[sparse])[:, None]
    base[sparse], log_factors[:, sparse] = np.sqrt(size * (np.abs(forecasts[sparse]) + level[sparse, None]) / 2), 1.0
    return ErrorScale(groups, base * ~cube.closed[..., :steps], np.log(log_factors, out=log_factors))


def _factor(numerator: Floats, denominator: Floats) -> Floats:
    """The ratio, and 1 where there is nothing to divide by."""
    return np.divide(numerator, denominator, out=np.ones_like(numerator), where=denominator > 0)


def _fit_factor(cube: Cube, method: str, naive_error: Floats) -> Floats:
    """How far the method beats the naive forecast in sample, for a run with no backtest."""
    residuals = actual_values(cube.panel) - cube.fitted_of(method)
    recent = _recent(cube, np.where(np.isnan(residuals), 0.0, residuals), np.zeros(0, dtype=np.int64))
    total = _factor(recent.absolute, naive_error)
    return (_FIT_CAUTION * _FIT_WEIGHT + total) / (_FIT_WEIGHT + recent.nonzero)


def _recent(cube: Cube, values: Floats, lags: Ints) -> _Recent:
    seen, keep = cube.seen, 1 - 1 / max(_MEMORY, _MEMORY_CYCLES * cube.season_length)
    sums = np.zeros((*seen.shape, len(lags) + 3))
    values = for_kernel(values)
    _discounted_sums(values, cube.panel.offsets, seen, lags, keep, np.empty(len(lags) + 3), sums)
    weight_of = np.concatenate([[0.0], np.cumsum(np.cumprod(np.full(seen.max(), keep))) / keep])
    return _Recent(
        changes=sums[..., :-3],
        change_weights=weight_of[(seen[..., None] - lags).clip(0)],
        absolute=sums[..., -3],
        nonzero=sums[..., -2],
        squares=sums[..., -1],
        weight=weight_of[seen.clip(1)],
    )


@kernel
def _discounted_sums(
    values: Floats, offsets: Ints, seen: Ints, lags: Ints, keep: float, running: Floats, sums: Floats
) -> None:
    """At each origin: the absolute change at each lag, then the absolute values, their count and their squares."""
    count = len(lags)
    for series in range(len(seen)):
        y = values[offsets[series] : offsets[series + 1]]
        done = 0
        for term in range(count + 3):
            running[term] = 0.0
        for origin in range(seen.shape[1]):
            while done < seen[series, origin]:
                value = y[done]
                for term in range(count):
                    if lags[term] > done:
                        break
                    running[term] = keep * running[term] + abs(value - y[np.uint64(done - lags[term])])
                running[count] = keep * running[count] + abs(value)
                running[count + 1] = keep * running[count + 1] + (value != 0)
                running[count + 2] = keep * running[count + 2] + value * value
                done += 1
            for term in range(count + 3):
                sums[series, origin, term] = running[term]
