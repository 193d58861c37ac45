"""The panel regression: its terms beside their formulas, its fit beside SciPy's, and what a series borrows."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize

import lpf_core
from lpf_core.models.panel_regression.model import _huber_ridge
from lpf_core.models.panel_regression.terms import History, _earlier_years, _smoothed
from tests.datasets import frame_of, series_of


@pytest.mark.parametrize("lag", [1, 7])
def test_the_running_means_equal_those_of_polars(lag):
    values = np.random.default_rng(0).gamma(2, 5, 70)
    means = _smoothed(values, np.array([1.0, 4.0]), lag)
    for phase in range(lag):
        np.testing.assert_allclose(means[phase::lag, 0], values[phase::lag])
        np.testing.assert_allclose(means[phase::lag, 1], pl.Series(values[phase::lag]).ewm_mean(alpha=1 / 4))


def test_last_years_terms_equal_their_formulas():
    y = np.random.default_rng(1).gamma(2, 5, 90)
    terms = _earlier_years(np.r_[0, y.cumsum()], np.ones(90), np.array([79]), np.array([83]), 1)[0]
    means = np.array([y[31], y[29:34].mean(), y[24:28].mean()])
    np.testing.assert_allclose(terms[:3], np.log((means + 1) / (y[18:45].mean() + 1)))
    assert not terms[3:].any()


@pytest.mark.parametrize("week", [1, 7])
def test_no_term_uses_a_value_after_the_origin(week):
    values = np.random.default_rng(2).poisson(6, 130 * week) * 1.0
    last = 115 * week
    steps = np.arange(60 * week)
    lasts = np.full(len(steps), last)
    whole = History.of(values, week).rows(lasts, steps)
    known = History.of(values[: last + 1], week).rows(lasts, steps)
    for one, other in zip(whole, known, strict=True):
        np.testing.assert_array_equal(one, other)


def test_the_fit_is_near_least_absolute_deviations():
    random = np.random.default_rng(3)
    design = np.column_stack([np.ones(2_000), random.normal(size=(2_000, 2))])
    response = design @ [1.0, 2.0, -1.0] + random.normal(0, 0.3, 2_000) + 5 * (random.random(2_000) < 0.05)
    least = optimize.minimize(lambda b: np.abs(response - design @ b).sum(), np.zeros(3), method="Powell").x
    np.testing.assert_allclose(_huber_ridge(design, response, np.ones(2_000), 0.0), least, atol=0.02)


@pytest.mark.parametrize(("carry", "expected"), [(0.0, 1.0), (0.9, 1.43)])
def test_a_series_keeps_as_much_of_a_rise_as_the_panel_does(carry, expected):
    random = np.random.default_rng(4)

    def wandering():
        logs = np.zeros(300)
        for t in range(1, 300):
            logs[t] = carry * logs[t - 1] + random.normal(0, 0.1)
        return 10 ** random.uniform(1, 4) * np.exp(logs)

    series = {f"s{index}": wandering() for index in range(40)} | {"new": 50 * np.exp([0] * 60 + [0.4])}
    result = lpf_core.forecast(frame_of(series), models="panel_regression", horizon=2, season_length=7, origins=0)
    forecast = series_of(result.forecasts.rename({"forecast": "y"}))["new"]
    assert forecast[0] / 50 == pytest.approx(expected, abs=0.15)
