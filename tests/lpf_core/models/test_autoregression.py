import numpy as np
import pytest

from lpf_core.lp import fit_autoregression
from lpf_core.models.registry import build_model
from lpf_core.panel.windows import Windows
from tests.datasets import load, series_of

TIMES = np.arange(90)
Y = 200 + TIMES + 30 * np.sin(TIMES * np.pi / 6) + np.random.default_rng(0).normal(0, 4, 90)


def forecast(name, y, horizon, season_length=1, **options):
    model, windows = build_model(name, options), Windows.of([y], season_length)
    return model.forecast(model.fit(windows), windows, horizon)[0]


def continued(y, fit, horizon, step=1):
    y = list(y)
    for t in range(len(y), len(y) + horizon):
        season = fit.seasonal[t % len(fit.seasonal)] if len(fit.seasonal) else 0
        y.append(sum(b * y[t - step - j] for j, b in enumerate(fit.lags)) + season + fit.constant)
    return y[-horizon:]


@pytest.mark.parametrize(
    ("name", "options", "implied"),
    [
        ("lp_ar", {}, {}),
        ("lp_ar", {"step": 3, "objective": "sape", "shape": "non_negative"}, {}),
        ("lp_ar", {"objective": "adbd", "under_cost": 4}, {}),
        ("goal_ar", {}, {"max_weight": 3}),
        ("goal_ar", {"relax": 1.2}, {}),
        ("ols_ar", {}, {"objective": "ols"}),
    ],
)
def test_a_given_order_continues_the_plain_fit(name, options, implied):
    fit = fit_autoregression(Y, 4, season_length=12, **options, **implied)
    expected = continued(Y, fit, 15, options.get("step", 1))
    np.testing.assert_allclose(forecast(name, Y, 15, 12, order=4, **options), expected)


def test_the_direct_strategy_fits_each_step_and_keeps_those_fits_as_the_window_grows():
    model = build_model("lp_ar", {"order": 3, "strategy": "direct"})
    estimates = model.fit(Windows.of([Y[:80]])).take(np.array([0, 0]))
    windows = Windows(Y, np.array([0, 0]), np.array([80, 85]), np.array([10, 5]), 1)
    fits = {step: fit_autoregression(Y[:80], 3, step=step) for step in range(1, 5)}
    expected = [[continued(Y[:end], fit, step, step)[-1] for step, fit in fits.items()] for end in (80, 85)]
    np.testing.assert_allclose(model.forecast(estimates, windows, 4), expected)


def test_the_direct_strategy_reaches_steps_that_have_no_rows():
    assert np.isfinite(forecast("lp_ar", Y[:12], 30, strategy="direct")).all()


def test_fitted_values_leave_the_errors_that_were_minimised():
    model, windows = build_model("lp_ar", {"order": 3, "step": 2}), Windows.of([Y], 12)
    estimates = model.fit(windows)
    errors = Y - model.fitted(estimates, windows)
    assert np.isnan(errors).tolist() == [True] * 4 + [False] * 86
    assert np.nansum(abs(errors)) == pytest.approx(model.parameters(estimates)["objective_value"][0])
    assert model.forms(estimates) == ["AR(3)+S(12)"]


def test_seasonal_terms_stay_in_phase_when_old_values_are_left_out():
    pattern = np.array([5.0, 9, 2, 7, 7, 1, 4])
    y = np.tile(pattern, 60)[:403] + np.random.default_rng(1).normal(0, 0.01, 403)
    np.testing.assert_allclose(forecast("lp_ar", y, 7, 7), np.roll(pattern, -403), atol=0.05)


def test_a_very_long_season_gets_no_terms_unasked():
    model, windows = build_model("lp_ar"), Windows.of([np.tile(np.arange(365.0) % 100, 4)], 365)
    assert model.fit(windows).seasons.tolist() == [0]


def test_adjacent_origins_get_the_fits_that_they_get_alone():
    model, ends = build_model("goal_ar"), np.array([75, 76, 82, 90])
    windows = Windows(Y, np.zeros(4, dtype=np.int64), ends, 90 - ends, 12)
    alone = [model.fit(windows.take(np.array([row]))).lags[0] for row in range(4)]
    np.testing.assert_allclose(model.fit(windows).lags, alone, atol=1e-7)


@pytest.mark.parametrize("name", ["lp_ar", "goal_ar"])
def test_default_forecasts_of_real_series_never_explode(name):
    series = list(series_of(load("m3_monthly")).values())[::12]
    model, windows = build_model(name), Windows.of(series, 12)
    forecasts = model.forecast(model.fit(windows), windows, 24)
    assert (abs(forecasts).max(1) < [2.5 * y.max() for y in series]).all()


@pytest.mark.parametrize(
    ("options", "y", "reason"),
    [
        ({"objective": "sape"}, np.r_[Y, 0.0], "percentage error is undefined"),
        ({"lower": 0.9, "lag_sum": (0, 1)}, Y, "infeasible"),
        ({"objective": "adbd", "bias": "errors"}, np.tile(Y, 25), "2,000 rows at most"),
    ],
)
def test_a_fit_that_fails_says_why(options, y, reason):
    model, windows = build_model("lp_ar", {"order": 2} | options), Windows.of([y])
    estimates = model.fit(windows)
    assert np.isnan(model.forecast(estimates, windows, 3)).all()
    assert reason in model.failures(estimates)[0]
