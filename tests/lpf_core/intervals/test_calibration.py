"""Intervals and safety stock against error laws whose quantiles are known."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import stats

import lpf_core
from lpf_core.intervals.calibration import rolling_calibration
from lpf_core.intervals.distribution import Predictors
from lpf_core.intervals.history import recent_sums, seasonal_changes
from lpf_core.intervals.own_errors import _own_error_ratios
from lpf_core.intervals.shape import LEVELS, prior_shapes
from tests.datasets import frame_of
from tests.lpf_core.cubes import assessed, constant, cube_of, last_value, ranked

SERIES, LENGTH, HORIZON, LEVEL = 300, 120, 4, 1_000.0
BOUNDS = {"lo_95": 0.025, "lo_80": 0.1, "hi_80": 0.9, "hi_95": 0.975}
SHOCKS = {
    "normal": lambda random, size: random.normal(size=size),
    "skewed": lambda random, size: (random.gamma(2, size=size) - 2) / np.sqrt(2),
    "heavy": lambda random, size: random.standard_t(4, size=size) / np.sqrt(2),
}


def autoregression(shocks, phi):
    values = shocks.copy()
    for t in range(1, shocks.shape[1]):
        values[:, t] += phi * values[:, t - 1]
    return values


def best_forecast(phi):
    return lambda seen: LEVEL + (seen[:, -1:] - LEVEL) * phi ** np.arange(1, HORIZON + 1)


@pytest.mark.parametrize(
    ("shocks", "phi"), [("normal", 0), ("normal", 1), ("skewed", 0), ("skewed", 0.8), ("heavy", 0.5), ("normal", -0.6)]
)
def test_bounds_and_safety_stock_approach_the_true_quantiles(shocks, phi):
    random = np.random.default_rng(0)
    scales = random.uniform(0.5, 8, (SERIES, 1))
    values = LEVEL + scales * autoregression(SHOCKS[shocks](random, (SERIES, LENGTH)), phi)
    terms = {"lead_time": [1, 4], "service_level": [0.8, 0.95, 0.99]}
    tables = assessed(*cube_of(values, {"auto": best_forecast(phi)}, horizon=HORIZON, origins=60, **terms))
    errors = autoregression(SHOCKS[shocks](random, (200_000, HORIZON)), phi)

    for bound, share in BOUNDS.items():
        quantiles = (tables["forecasts"][bound] - tables["forecasts"]["forecast"]).to_numpy().reshape(
            SERIES, -1
        ) / scales
        np.testing.assert_allclose(quantiles.mean(axis=0), np.quantile(errors, share, axis=0), rtol=0.08)
        assert (quantiles.std(axis=0) < 0.2 * np.abs(quantiles.mean(axis=0))).all()
    for (lead_time, level), rows in tables["safety_stock"].group_by("lead_time", "service_level"):
        true = np.quantile(errors[:, :lead_time].sum(axis=1), level)
        assert (rows["safety_stock"].to_numpy() / scales[:, 0]).mean() == pytest.approx(true, rel=0.08)


def test_a_lone_series_learns_its_own_law_as_its_errors_grow():
    true = stats.gamma(2).ppf(list(BOUNDS.values())) - 2

    def miss(length, seed):
        values = LEVEL + np.random.default_rng(seed).gamma(2, size=(1, length)) - 2
        forecasts = assessed(*cube_of(values, {"auto": constant(LEVEL)}, horizon=1, origins=length // 2))["forecasts"]
        return np.abs((np.array(forecasts.select(*BOUNDS).row(0)) - LEVEL) / true - 1).mean()

    short, long = (np.mean([miss(length, seed) for seed in range(6)]) for length in (30, 1_600))
    assert long < 0.15 < 0.3 < short


def test_a_forecast_that_is_far_off_gets_bounds_that_make_up_for_it():
    values = LEVEL + np.random.default_rng(1).normal(size=(SERIES, LENGTH))
    forecasts = assessed(*cube_of(values, {"auto": constant(LEVEL - 3)}, horizon=1, origins=60))["forecasts"]
    assert forecasts["hi_95"].mean() == pytest.approx(LEVEL + 1.96, abs=0.7)


def test_mostly_zero_demand_gets_its_service_and_a_lower_bound_of_zero():
    random = np.random.default_rng(2)
    chances = random.uniform(0.05, 0.35, (600, 1))
    values = random.gamma(3, 2, (600, 400)) * (random.random((600, 400)) < chances)
    mean = {"auto": lambda seen: seen.mean(axis=1, keepdims=True)}
    tables = assessed(*cube_of(values[:, :70], mean, horizon=1, origins=30, lead_time=3))
    future = values[:, 70:]
    assert (future <= tables["forecasts"]["hi_95"].to_numpy()[:, None]).mean() == pytest.approx(0.975, abs=0.006)
    assert tables["forecasts"]["lo_80"].max() == 0
    covered = future.reshape(600, -1, 3).sum(axis=2) <= tables["safety_stock"]["order_up_to"].to_numpy()[:, None]
    assert covered.mean() == pytest.approx(0.95, abs=0.01)


def test_reported_coverage_is_near_its_level_and_shows_a_break():
    shocks = np.random.default_rng(3).normal(size=(200, 80))
    steady = ranked(*cube_of(LEVEL + shocks.cumsum(axis=1), {"auto": last_value}, horizon=3, origins=40, levels=[50]))
    np.testing.assert_allclose(steady["coverage"]["coverage"], [50, 80, 95], atol=1.5)
    assert steady["coverage_by_step"]["points"].sum() == steady["coverage"]["points"].sum() == 3 * 200 * (30 + 29 + 28)
    shocks[:, -8:] *= 10
    broken = ranked(*cube_of(LEVEL + shocks.cumsum(axis=1), {"auto": last_value}, horizon=3, origins=40))
    assert broken["coverage"].filter(level=95)["coverage"].item() < 87


def test_the_margins_of_a_past_origin_are_blind_to_what_follows():
    random = np.random.default_rng(4)
    values = np.vstack([50 + random.normal(size=(20, 40)).cumsum(axis=1), random.poisson(0.3, (10, 40))])

    def quantiles(values):
        predictors = Predictors.of(cube_of(values, {"auto": last_value}, horizon=5, origins=16, season_length=4)[0])
        folds = [fold.with_sums(predictors).distribution(predictors) for fold in rolling_calibration(predictors)]
        rows = np.arange(30), np.full(30, 3), np.full(30, 0.9)
        each = [[fold.quantiles(rows[2][:1])[:, :, 2, 0], fold.lead_time_quantiles(*rows)] for fold in folds]
        return np.concatenate(each, axis=2)

    for hidden in (1, 4, 7, 12):
        changed = np.hstack([values[:, :-hidden], random.choice([-9.0, 0, 500], (30, hidden))])
        before, after = quantiles(values), quantiles(changed)
        np.testing.assert_array_equal(before[:, :, : 17 - hidden], after[:, :, : 17 - hidden])
        assert not np.allclose(before[:, :, 17 - hidden], after[:, :, 17 - hidden])


AWKWARD = {
    "one": [7],
    "one zero": [0],
    "two": [7, 9],
    "constant": [7] * 30,
    "zeros": [0] * 30,
    "one sale": [0] * 20 + [3] + [0] * 9,
    "negative": np.sin(np.arange(30)) - 3,
    "line": np.arange(30),
    "step": [5] * 29 + [500],
    "stopped": [9, 12, 8, 11] * 4 + [0] * 14,
    "gaps": [3, 4, np.nan, 6, 5, np.nan, np.nan, 4, 7, 5, np.nan, 6],
    "tiny": 1e-12 * (2 + np.cos(np.arange(30))),
    "huge": 1e14 * (2 + np.cos(np.arange(30))),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("origins", [None, 0])
@pytest.mark.parametrize("names", [list(AWKWARD), *([name] for name in AWKWARD)], ids=["together", *AWKWARD])
def test_intervals_are_finite_nested_and_floored(names, origins):
    frame = frame_of({name: AWKWARD[name] for name in names})
    settings = {"levels": [50, 99.5], "lead_time": [1, 9], "service_level": [0.3, 0.9, 0.99], "gaps": "interpolate"}
    result = lpf_core.forecast(frame, models=["ses"], horizon=6, season_length=4, origins=origins, **settings)
    columns = ["lo_99_5", "lo_95", "lo_80", "lo_50", "forecast", "hi_50", "hi_80", "hi_95", "hi_99_5"]
    assert result.forecasts.height == 6 * len(names)
    assert (np.diff(result.forecasts.select(columns).to_numpy(), axis=1) >= 0).all()
    assert np.isfinite(result.forecasts.select(columns).to_numpy()).all()
    assert (result.forecasts.filter(pl.col("unique_id") != "negative")["lo_99_5"] >= 0).all()
    moving = result.forecasts.filter(~pl.col("unique_id").is_in(["zeros", "one zero", "stopped"]))
    assert (moving["hi_99_5"] > moving["lo_99_5"]).all()
    assert (np.diff(result.safety_stock["order_up_to"].to_numpy().reshape(-1, 3), axis=1) >= 0).all()
    for name, table in vars(result).items():
        assert not table.select(pl.col(pl.Float64).is_infinite().any()).to_numpy().any(), name


@pytest.mark.parametrize("length", [1, 2, 3, 4, 5, 6, 7, 10])
def test_very_short_series_are_covered_with_care(length):
    values = 100 + 10 * np.random.default_rng(5).normal(size=(400, length + 3)).cumsum(axis=1)
    frame = frame_of({f"s{index:03}": y[:length] for index, y in enumerate(values)})
    for origins in (0, None):
        forecasts = lpf_core.forecast(frame, models=["naive"], horizon=3, origins=origins).forecasts
        future = values[:, length:].ravel()
        assert ((forecasts["lo_95"].to_numpy() <= future) & (future <= forecasts["hi_95"].to_numpy())).mean() > 0.93


def test_without_a_backtest_the_fit_sets_the_width():
    cube, inputs = cube_of(
        LEVEL + np.random.default_rng(6).normal(size=(50, 100)), {"auto": last_value}, horizon=1, origins=0
    )
    widths = []
    for residual in (0.2, 1.0):
        fitted = cube.panel.values + residual * np.ones_like(cube.fitted)
        widths.append(assessed(replace(cube, fitted=fitted), inputs)["safety_stock"]["safety_stock"].mean())
    assert widths[1] > 2.5 * widths[0]


def test_the_prior_is_students():
    np.testing.assert_allclose(prior_shapes(3, summed=False)[0, 1], 1.15 * stats.t(4).ppf(LEVELS), atol=1e-12)


def test_changes_by_season_against_their_plain_twin():
    values = np.random.default_rng(9).gamma(2, size=(1, 30))
    cube, _ = cube_of(values, {"auto": last_value}, horizon=5, origins=3, season_length=4)
    changes, positions = np.abs(np.diff(values[0])), np.arange(1, 30) % 4
    weights = (35 / 36) ** (np.arange(29)[::-1] // 4)
    totals, counts = np.bincount(positions, weights * changes), np.bincount(positions, weights)
    plain = (totals * counts.sum() / totals.sum() + 2) / (counts + 2)
    np.testing.assert_allclose(seasonal_changes(cube, values[0], 5)[0, -1], plain[(30 + np.arange(5)) % 4])


def test_discounted_sums_against_their_plain_twin():
    values = np.random.default_rng(7).poisson(1, (2, 12)) * 1.0
    cube, _ = cube_of(values, {"auto": last_value}, horizon=1, origins=9)
    recent = recent_sums(cube, values.ravel(), np.array([1, 5]))
    for origin in (0, 4, 9):
        y = values[1, : 3 + origin]
        weights = (35 / 36) ** np.arange(len(y))[::-1]
        ours = [recent.absolute, recent.nonzero, recent.squares, recent.weight, recent.changes[..., 1]]
        plain = [weights @ y, weights @ (y != 0), weights @ y**2, weights.sum(), weights[5:] @ abs(y[5:] - y[:-5])]
        assert [sums[1, origin] for sums in ours] == pytest.approx(plain)


def test_the_own_record_against_its_plain_twin():
    standardised = np.random.default_rng(8).exponential(size=(1, 9, 4))
    standardised[0, 2] = np.nan
    ahead, ratios = np.arange(1.0, 5), np.empty_like(standardised)
    _own_error_ratios(standardised, 1 / ahead, ahead / (ahead + 1), 0.9, np.empty((4, 4)), ratios)
    for origin, step in np.ndindex(9, 4):
        made, other = np.nonzero((np.add.outer(range(9), range(4)) < origin) & ~np.isnan(standardised[0]))
        nearness = (np.minimum(step, other) + 1) / (np.maximum(step, other) + 1)
        weights = 0.9 ** (origin - made - other - 1) * nearness / (other + 1)
        assert ratios[0, origin, step] == pytest.approx(
            (1 + weights @ standardised[0, made, other]) / (1 + weights.sum())
        )
