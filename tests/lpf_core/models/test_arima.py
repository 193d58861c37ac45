import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.stattools import kpss as statsmodels_kpss

from lpf_core.errors import InputError
from lpf_core.models.arima.differences import has_strong_season, kpss
from lpf_core.models.registry import build_model
from lpf_core.panel.windows import Windows
from tests.datasets import M3_SETS, SETS, load, series_of

ORDERS = [
    ((1, 0, 0), (0, 0, 0), True),
    ((0, 0, 3), (0, 0, 0), True),
    ((2, 0, 2), (0, 0, 0), False),
    ((3, 1, 1), (0, 0, 0), True),
    ((0, 2, 1), (0, 0, 0), False),
    ((0, 1, 1), (0, 1, 1), False),
    ((1, 0, 1), (1, 1, 0), True),
    ((2, 1, 1), (2, 0, 2), False),
    ((1, 2, 0), (0, 1, 1), False),
]


def simulated(length=150, season=4, seed=0):
    noise = np.random.default_rng(seed).normal(size=length)
    seasonal = lfilter([1], np.r_[1, np.zeros(season - 1), -0.6], noise)
    return 20 + 3 * lfilter([1, 0.4], [1, -0.7], seasonal)


def fixed(order, seasonal_order, constant):
    return build_model("arima", {"order": order, "seasonal_order": seasonal_order, "constant": constant})


def differencing(order, seasonal_order, season):
    polynomial = np.ones(1)
    for lag in [1] * order[1] + [season] * seasonal_order[1]:
        polynomial = np.convolve(polynomial, np.r_[1, np.zeros(lag - 1), -1])
    return polynomial


def twin(y, order, seasonal_order, season, parameters):
    """statsmodels' ARMA on the centred differences, its coefficients in its order, and the mean."""
    mean = np.nan_to_num(parameters["constant"][0])
    centred = np.convolve(y, differencing(order, seasonal_order, season), "valid") - mean
    model = SARIMAX(
        centred,
        order=(order[0], 0, order[2]),
        seasonal_order=(seasonal_order[0], 0, seasonal_order[2], season),
        concentrate_scale=True,
    )
    return model, [values[0] for name, values in parameters.items() if name != "constant"], mean


def log_likelihood(aicc, count, length):
    return -(aicc - 2 * count * length / (length - count - 1)) / 2


@pytest.mark.parametrize("season", [4, 12])
@pytest.mark.parametrize(("order", "seasonal_order", "constant"), ORDERS)
def test_likelihood_and_updated_predictions_match_statsmodels(order, seasonal_order, constant, season):
    y, horizon = simulated(season=season), 30
    model, early, grown = fixed(order, seasonal_order, constant), Windows.of([y[:131]], season), Windows.of([y], season)
    estimates = model.fit(early)
    parameters = model.parameters(estimates)

    reference, coefficients, _ = twin(y[:131], order, seasonal_order, season, parameters)
    ours = log_likelihood(model.aicc(estimates)[0], len(coefficients) + constant + 1, reference.nobs)
    assert ours == pytest.approx(reference.loglike(coefficients), abs=1e-5)

    reference, coefficients, mean = twin(y, order, seasonal_order, season, parameters)
    filtered, polynomial = reference.filter(coefficients), differencing(order, seasonal_order, season)
    fitted, lost = model.fitted(estimates, grown), len(polynomial) - 1
    assert np.isnan(fitted[:lost]).all()
    np.testing.assert_allclose((y - fitted)[lost:], filtered.resid, atol=1e-5)
    extended = np.r_[y, model.forecast(estimates, grown, horizon)[0]]
    changes = np.convolve(extended, polynomial, "valid")[-horizon:]
    np.testing.assert_allclose(changes, filtered.forecast(horizon) + mean, atol=1e-5)


@pytest.mark.filterwarnings("ignore:Non-invertible starting")
@pytest.mark.parametrize(("order", "seasonal_order"), [((1, 0, 1), (1, 0, 0)), ((2, 0, 0), (0, 0, 1))])
def test_the_fit_reaches_the_maximum_that_statsmodels_finds(order, seasonal_order):
    y, model = simulated(), fixed(order, seasonal_order, True)
    reference, coefficients, _ = twin(y, order, seasonal_order, 4, model.parameters(model.fit(Windows.of([y], 4))))
    assert reference.loglike(coefficients) > reference.fit(disp=False).llf - 0.01


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.InterpolationWarning", "ignore:kpss currently")
@pytest.mark.parametrize("length", [10, 40, 500])
def test_kpss_matches_statsmodels(length):
    y = simulated(length)
    expected = statsmodels_kpss(y, nlags=int(3 * np.sqrt(length) / 13))[0]
    assert kpss(Windows.of([y]))[0] == pytest.approx(expected)


def test_only_a_strong_season_is_differenced():
    noise = np.random.default_rng(1).normal(0, 0.1, 96)
    wave, trend = np.sin(np.arange(96) * np.pi / 6), np.arange(96) / 20
    windows = Windows.of([wave + trend + noise, 0.05 * wave + trend + noise, trend, wave[:20]], 12)
    assert has_strong_season(windows).tolist() == [True, False, False, False]


def test_the_search_finds_the_process():
    noise = np.random.default_rng(2).normal(size=600)
    series = [5 + lfilter([1], [1, -0.5, 0.6], noise), np.cumsum(0.5 + lfilter([1, 0.7], [1], noise))]
    model = build_model("arima")
    assert model.forms(model.fit(Windows.of(series))) == ["ARIMA(2,0,0) with mean", "ARIMA(0,1,1) with drift"]


def test_exact_patterns_go_on_exactly():
    time = np.arange(60.0)
    series = np.array([3 + 0.1 * time, np.resize([4.0, 9, 1, 2], 60), np.resize([4.0, 9, 1, 2], 60) + time])
    model, windows = build_model("arima"), Windows.of(series[:, :49], 4)
    np.testing.assert_allclose(model.forecast(model.fit(windows), windows, 11), series[:, 49:], rtol=1e-6)


def test_ar_has_no_moving_average_terms():
    model = build_model("ar")
    names = model.parameters(model.fit(Windows.of([simulated(seed=seed) for seed in range(5)], 4)))
    assert "ar_1" in names
    assert not any("ma_" in name for name in names)
    with pytest.raises(InputError, match="use arima"):
        build_model("ar", {"order": [1, 0, 1]})


def test_the_shortest_window_that_fixed_orders_accept_is_fitted():
    for order, seasonal_order, constant in ORDERS:
        model = fixed(order, seasonal_order, constant)
        windows = Windows.of([simulated(model.needs(4).length)], 4)
        assert np.isfinite(model.forecast(model.fit(windows), windows, 9)).all()


def test_mean_smape_on_m3_is_within_the_published_margin():
    model, smapes = build_model("arima"), []
    for name in M3_SETS:
        season, horizon = SETS[name]
        series = series_of(load(name)).values()
        windows, actual = Windows.of([y[:-horizon] for y in series], season), np.array([y[-horizon:] for y in series])
        forecast = np.maximum(model.forecast(model.fit(windows), windows, horizon), 0)
        smapes.extend((200 * abs(actual - forecast) / (abs(actual) + forecast)).mean(axis=1))
    assert np.mean(smapes) <= 13.60 * 1.015
