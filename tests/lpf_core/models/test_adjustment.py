import numpy as np
import pytest
from statsmodels.tsa.seasonal import seasonal_decompose

from lpf_core.models import Windows
from lpf_core.models.adjustment import seasonal_adjustment
from lpf_core.models.registry import build_model


def seasonal(season, length):
    noise = np.random.default_rng(season).normal(0, 1, length)
    return (50 + 0.1 * np.arange(length)) * np.resize([2.0] + [1.0] * (season - 1), length) + noise


@pytest.mark.parametrize("season", [4, 7, 12])
@pytest.mark.parametrize(("shift", "kind"), [(0, "multiplicative"), (-60, "additive")])
def test_indices_are_those_of_statsmodels(season, shift, kind):
    y = seasonal(season, 6 * season + 3) + shift
    windows, expected = Windows.of([y], season), seasonal_decompose(y, kind, period=season).seasonal
    adjustment = seasonal_adjustment(windows)
    np.testing.assert_allclose(adjustment.indices[0], expected[:season])
    adjusted = adjustment.remove(windows).packed()
    np.testing.assert_allclose(adjusted, y - expected if shift else y / expected)
    np.testing.assert_allclose(adjustment.restore_fitted(adjusted, windows), y)


def test_under_three_cycles_nothing_is_adjusted():
    windows = Windows.of([seasonal(12, 35)], 12)
    np.testing.assert_array_equal(seasonal_adjustment(windows).remove(windows).packed(), windows.packed())


@pytest.mark.parametrize("name", ["seasonal_naive", "naive2", "drift", "ses", "holt", "theta", "dynamic_theta"])
def test_a_grown_window_stays_in_phase(name):
    y, model = np.resize([10.0, 30.0, 20.0, 5.0], 40), build_model(name)
    fit = model.fit(Windows.of([y[:26]], 4))
    np.testing.assert_allclose(model.forecast(fit, Windows.of([y[:29]], 4), 11)[0], y[29:], rtol=1e-5)


def test_adjustment_can_be_turned_off():
    model, windows = build_model("naive2", {"adjust": False}), Windows.of([seasonal(4, 41)], 4)
    assert (model.forecast(model.fit(windows), windows, 4) == windows.values[-1]).all()
