"""What foretells the size of an error: the series' history, the forecast itself, and the errors so far."""

from dataclasses import dataclass, field, replace

import numpy as np

from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.intervals.history import Recent, recent_sums, seasonal_changes, special_days
from lpf_core.intervals.own_errors import log_own_ratios
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.classes import CLASSES, INTERMITTENT, SHORT
from lpf_core.panel.cycles import WEEKS_A_YEAR
from lpf_core.panel.gaps import actual_values, baseline_values, final_gaps

# Errors are pooled in groups: the classes; constant series; new ones, whose size of error is only a guess; and
# sparse ones, by the share of periods that sell.
CONSTANT, NEW, SPARSE = range(len(CLASSES), len(CLASSES) + 3)
DEMAND_SHARES = np.array([0.0, 0.04, 0.1, 0.22, 0.5])
GROUPS = SPARSE + len(DEMAND_SHARES) - 1

# The exponent of each predictor until errors are known. The last is the series' own errors.
_PRIOR = {
    "one": 0.0, "step": 0.0, "growth": 0.75, "factor": 0.9, "disagreement": 0.4, "random_walk": 0.3,
    "shortness": 0.5, "season": 0.2, "level": 0.0, "effect": 0.5, "year": 0.5, "own": 0.7,
}  # fmt: skip
_PRIOR_OF_SUMS = {"one": 0.0, "step": 0.0, "own": 0.3}
# The limits of a predictor, as it enters by its logarithm.
_LEAST_RATIO = 0.1
_MOST_RATIO = 10.0
_NEW_BELOW = 4  # values
_SHORT_BELOW = 12  # values; a shorter history understates the errors to come no more than this one
_UNSEEN_CHANGE = 0.3  # of the level, for a series that has shown no change yet
_PRIOR_WEIGHT = 3.0  # in values: of a random walk where a lag is unseen, and of the naive error beside a fit's
_FIT_CAUTION = 1.4  # in-sample errors are this much smaller than those to come
# Assumed between the errors of one origin, until their sums are seen.
STEP_CORRELATION = 0.35
SPARSE_STEP_CORRELATION = 0.1


@dataclass(frozen=True)
class ErrorScale:
    """Forecasts and errors by [series, origin, step], and what foretells the absolute size of each error.

    That size is `base` times each predictor to an exponent. The errors are those of single steps or, if `summed`, of
    the demand over the steps up to each one: a lead time.
    """

    summed: bool
    forecasts: Floats
    errors: Floats
    groups: Ints  # [series, origin]
    base: Floats
    log_predictors: tuple[Floats, ...]  # each broadcasts to the base
    level: Floats  # [series, origin]; the recent mean absolute value
    # Both are 1 but on a special day: the first as it was foreseen, and is in the base, and the second beyond that.
    volatility: Floats = field(default_factory=lambda: np.array(1.0))
    surprises: Floats = field(default_factory=lambda: np.array(1.0))

    @property
    def is_daily(self) -> bool:
        """Whether these are errors of single days, which alone have surprises."""
        return self.surprises.ndim > 0

    @property
    def prior(self) -> Floats:
        return np.array(list((_PRIOR_OF_SUMS if self.summed else _PRIOR).values()))

    def expected(self, exponents: Floats, origins: slice = slice(None)) -> Floats:
        """The size of the errors at these origins. The predictors say little of constant and sparse series."""
        logs = np.zeros(self.base[:, origins].shape)
        for exponent, predictor in zip(exponents, self.log_predictors, strict=False):
            logs += exponent * (predictor[:, origins] if predictor.ndim else predictor) if exponent else 0.0
        logs[(self.groups[:, origins] == CONSTANT) | (self.groups[:, origins] >= SPARSE)] = 0.0
        return self.base[:, origins] * np.exp(logs)

    def sums(self, shifts: Floats | float, sizes: Floats) -> "ErrorScale":
        """The scale of lead-time errors, from steps with errors of these sizes around forecasts so shifted."""
        forecasts = (self.forecasts + shifts).cumsum(axis=2)
        errors = (self.errors - shifts).cumsum(axis=2)
        predictors = (np.array(1.0), _log_steps(errors.shape))
        scale = ErrorScale(True, forecasts, errors, self.groups, self.summed_sizes(sizes), predictors, self.level)
        return scale.with_own_errors()

    def summed_sizes(self, sizes: Floats) -> Floats:
        """The root of r * (sum of sizes)^2 + (1 - r) * sum of sizes^2, for a correlation r between steps."""
        together = np.where(self.groups >= SPARSE, SPARSE_STEP_CORRELATION, STEP_CORRELATION)[..., None]
        return np.sqrt(together * sizes.cumsum(axis=2) ** 2 + (1 - together) * (sizes**2).cumsum(axis=2))

    def with_own_errors(self) -> "ErrorScale":
        own = log_own_ratios(self.errors / self.surprises, self.expected(self.prior), self.groups >= CONSTANT)
        return replace(self, log_predictors=(*self.log_predictors, own))


def error_scale(cube: Cube, method: str, steps: int | None = None) -> ErrorScale:
    """The scale of a method's errors at its first steps. That of an origin uses no later value."""
    forecasts = cube.of(method)[..., :steps]
    values = baseline_values(cube.panel)
    season = cube.season_length
    seen = cube.seen.clip(1)[..., None]
    steps = forecasts.shape[2]
    recent, naive, seasonal = _naive_errors(cube, values, steps)
    ahead = np.arange(1, steps + 1)
    level = np.where(cube.floored, recent.level, 0.0)[..., None]
    last_season = seen - season + (ahead - 1) % season
    factors = cube.demand_factors[..., :steps]
    baseline = forecasts / factors
    disagreement = np.abs(baseline - values[cube.panel.offsets[:-1, None, None] + last_season.clip(0)])
    is_daily = cube.panel.volatility is not None
    ratios = {
        "growth": _ratio(np.abs(baseline), level),
        "factor": factors,
        "disagreement": 0.4 + 0.6 * _ratio(disagreement, np.where((last_season >= 0) & (season > 1), seasonal, 0.0)),
        "random_walk": _ratio(naive[..., :1] * np.sqrt(ahead), naive),
        "shortness": np.exp(_SHORT_BELOW / np.maximum(seen, _SHORT_BELOW)),
        "season": seasonal_changes(cube, values, steps),
        "level": _ratio(_LEAST_RATIO * level, naive * (level > 0)),
        "effect": np.maximum(factors, 1 / factors) if is_daily else np.array(1.0),
        "year": _year_over_recent(cube, values) if is_daily else np.array(1.0),
    }
    logs = (np.log(each.clip(_LEAST_RATIO, _MOST_RATIO)) for each in ratios.values())

    groups = np.where((cube.scales == 0) & (cube.classes != SHORT), CONSTANT, cube.classes)
    groups[cube.seen < _NEW_BELOW] = NEW
    base = naive if cube.schedule.origins else naive * _fit_factor(cube, method, naive[..., 0])[..., None]
    demand_share = recent.nonzero / recent.weight
    sparse = (groups == INTERMITTENT) & (demand_share < DEMAND_SHARES[-1])
    groups[sparse] = SPARSE + np.searchsorted(DEMAND_SHARES[1:], demand_share[sparse])
    # The root mean square of demand that comes now and then is the root of its mean times its size.
    size = _ratio(recent.squares[sparse], recent.absolute[sparse])[:, None]
    base[sparse] = np.sqrt(size * (np.abs(forecasts[sparse]) + recent.level[sparse, None] * factors[sparse]) / 2)
    errors = cube.actuals()[..., :steps] - forecasts
    predictors = (np.array(1.0), _log_steps(base.shape), *logs)
    volatility, surprises = special_days(cube, steps)
    base = base * volatility * ~cube.closed[..., :steps]
    if cube.error_factors is not None and method == AUTO:
        base = base * cube.error_factors[..., :steps]
    scale = ErrorScale(False, forecasts, errors, groups, base, predictors, recent.level, volatility, surprises)
    return scale.with_own_errors()


def _naive_errors(cube: Cube, values: Floats, steps: int) -> tuple[Recent, Floats, Floats]:
    """The recent sums; and by step the mean absolute error of the better naive forecast, and of the seasonal one."""
    season = cube.season_length
    seen = cube.seen.clip(1)
    delays = final_gaps(cube.panel, cube.schedule.horizon)
    further = np.arange(1, steps + delays.max() + 1)
    lags, columns = np.unique(np.concatenate([further, -(-further // season) * season]), return_inverse=True)
    recent = recent_sums(cube, values, lags)
    doubt = 0.25 ** (seen - 1.0)
    unseen = _UNSEEN_CHANGE * recent.level
    one_step = (recent.changes[..., 0] + doubt * unseen) / (recent.change_weights[..., 0] + doubt)
    one_step = np.where(cube.scales == 0, unseen / seen, one_step)
    random_walk = one_step[..., None] * np.sqrt(np.minimum(lags, cube.schedule.steps))
    changes = (recent.changes + _PRIOR_WEIGHT * random_walk) / (recent.change_weights + _PRIOR_WEIGHT)
    seasonal = changes[..., columns[len(further) :]]
    naive = np.minimum(changes[..., : len(further)], seasonal)
    # Where the last values have not come, each step lies that much further from what is known.
    naive[:, -1, :steps] = np.take_along_axis(naive[:, -1], delays[:, None] + np.arange(steps), axis=1)
    return recent, naive[..., :steps], seasonal[..., :steps]


def _year_over_recent(cube: Cube, values: Floats) -> Floats:
    """The changes from week to week over the last year, over those of late; both for one level."""
    week = cube.season_length
    sizes = []
    for memory in (WEEKS_A_YEAR * week, None):
        sums = recent_sums(cube, values, np.array([week]), memory)
        sizes.append(_ratio(_ratio(sums.changes[..., 0], sums.change_weights[..., 0]), sums.level ** _PRIOR["growth"]))
    return _ratio(*sizes)[..., None]


def _fit_factor(cube: Cube, method: str, naive_error: Floats) -> Floats:
    """How far the method beats the naive forecast in sample, for a run with no backtest."""
    residuals = np.nan_to_num(actual_values(cube.panel) - cube.fitted_of(method))
    recent = recent_sums(cube, residuals, np.zeros(0, dtype=np.int64))
    return (_FIT_CAUTION * _PRIOR_WEIGHT + _ratio(recent.absolute, naive_error)) / (_PRIOR_WEIGHT + recent.nonzero)


def _log_steps(shape: tuple[int, ...]) -> Floats:
    return np.broadcast_to(np.log(np.arange(1, shape[2] + 1)), shape)


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The ratio, and 1 where there is nothing to divide by."""
    ones = np.ones(np.broadcast_shapes(numerator.shape, denominator.shape))
    return np.divide(numerator, denominator, out=ones, where=denominator > 0)
