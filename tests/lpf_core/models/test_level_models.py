"""The naive models, the averages and plain smoothing, against figures worked by hand and textbook loops."""

import numpy as np
import pytest

from lpf_core.models import Windows
from lpf_core.models.registry import build_model

NAN = np.nan
Y = [2.0, 8.0, 5.0, 11.0, 14.0]


def run(name, y, horizon, season=1, **options):
    """The fitted values, forecasts and parameters of `y`, which follows another series in its batch."""
    model, windows = build_model(name, options), Windows.of([np.full(7, 1e3), y], season)
    fit = model.fit(windows)
    parameters = {key: values[1] for key, values in model.parameters(fit).items()}
    return model.fitted(fit, windows)[7:], model.forecast(fit, windows, horizon)[1], parameters


@pytest.mark.parametrize(
    ("name", "options", "fitted", "forecast"),
    [
        ("naive", {}, [NAN, 2, 8, 5, 11], [14, 14, 14]),
        ("seasonal_naive", {"season": 2}, [NAN, NAN, 2, 8, 5], [11, 14, 11]),
        ("drift", {}, [NAN, 5, 11, 8, 14], [17, 20, 23]),
        ("moving_average", {"window": 3}, [NAN, 2, 5, 5, 8], [10, 10, 10]),
        ("weighted_moving_average", {"window": 2}, [NAN, 2, 6, 6, 9], [13, 13, 13]),
    ],
)
def test_worked_examples(name, options, fitted, forecast):
    np.testing.assert_allclose(np.concatenate(run(name, Y, 3, **options)[:2]), fitted + forecast)


def test_the_window_is_short_for_a_walk_and_long_for_noise():
    noise = np.random.default_rng(0).normal(0, 1, 400)
    assert run("moving_average", np.cumsum(noise), 1)[2] == {"window": 1}
    assert run("moving_average", noise, 1)[2]["window"] >= 12


def test_adaptive_smoothing_follows_trigg_and_leach():
    y = np.random.default_rng(1).normal(50, 5, 30)
    levels, smoothed, absolute = [y[0]], 0.0, 0.0
    for value in y[1:]:
        error = value - levels[-1]
        smoothed, absolute = 0.2 * error + 0.8 * smoothed, 0.2 * abs(error) + 0.8 * absolute
        levels.append(levels[-1] + abs(smoothed / absolute) * error)
    np.testing.assert_allclose(np.concatenate(run("adaptive_smoothing", y, 1, beta=0.2)[:2])[1:], levels)


@pytest.mark.parametrize(
    ("name", "rates"),
    [
        ("ses", {"alpha": 0.2}),
        ("holt", {"alpha": 0.2, "beta": 0.4}),
        ("damped", {"alpha": 0.5, "beta": 0.3, "phi": 0.7}),
    ],
)
def test_fixed_rates_are_those_of_the_classical_equations(name, rates):
    y = 50 + np.cumsum(np.random.default_rng(2).normal(1, 3, 25))
    alpha, beta, phi = rates["alpha"], rates.get("beta", 0.0), rates.get("phi", 1.0)

    def classical(level, trend, values):
        means = []
        for value in values:
            means.append(level + phi * trend)
            previous, level = level, alpha * value + (1 - alpha) * means[-1]
            trend = beta * (level - previous) + (1 - beta) * phi * trend
        return np.array([*means, *(level + trend * np.cumsum(phi ** np.arange(1, 5)))])

    responses = np.column_stack([classical(1, 0, 0 * y), classical(0, float(beta > 0), 0 * y)])
    initial = np.linalg.lstsq(responses[:25], y - classical(0, 0, y)[:25])[0]
    fitted, forecast, parameters = run(name, y, 4, **rates)
    np.testing.assert_allclose(np.concatenate([fitted, forecast]), classical(*initial, y), rtol=1e-4)
    assert rates.items() <= parameters.items()
