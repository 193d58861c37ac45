import numpy as np
import pytest
from scipy.optimize import minimize
from statsforecast.models import Theta as PeerTheta

from lpf_core.models import Windows
from lpf_core.models.dynamic_theta import DynamicTheta
from lpf_core.models.ets.smoothing import Ses
from lpf_core.models.theta import LogTheta, Theta


def growing(seed):
    random = np.random.default_rng(seed)
    return 100 + np.cumsum(random.normal(1, 3, 40)) + random.normal(0, 4, 40)


def forecast(model, y, horizon=8):
    windows = Windows.of([y])
    return model.forecast(model.fit(windows), windows, horizon)[0]


def test_theta_is_the_mean_of_its_two_lines():
    y = growing(0)
    line = np.polyval(np.polyfit(np.arange(40), y, 1), np.arange(48))
    expected = (line[40:] + forecast(Ses(alpha=0.4), 2 * y - line[:40])) / 2
    np.testing.assert_allclose(forecast(Theta(alpha=0.4), y), expected, rtol=1e-8)


def test_theta_is_close_to_that_of_statsforecast():
    np.testing.assert_allclose(forecast(Theta(), growing(1)), PeerTheta().forecast(growing(1), 8)["mean"], rtol=0.01)


def test_log_theta_is_theta_on_logarithms():
    y = growing(2)
    np.testing.assert_allclose(forecast(LogTheta(alpha=0.5), y), np.exp(forecast(Theta(alpha=0.5), np.log(y))))


def plain_dynamic_theta(y, alpha, level, weight, horizon=0):
    """One-step forecasts from the third value on, with the line fitted afresh at each."""
    values, means = list(y), []
    for t in range(len(y) + horizon):
        if t >= 2:
            slope, intercept = np.polyfit(np.arange(1, t + 1), values[:t], 1)
            means.append(level + weight * ((1 - alpha) ** t * intercept + (1 - (1 - alpha) ** (t + 1)) / alpha * slope))
        if t == len(values):
            values.append(means[-1])
        level = alpha * values[t] + (1 - alpha) * level
    return np.array(means)


@pytest.mark.parametrize("seed", range(3))
def test_dynamic_theta_follows_its_equations_at_their_least_squares(seed):
    y, model = growing(seed)[:25], DynamicTheta()
    windows = Windows.of([y])
    fit = model.fit(windows)
    alpha, shifted_level, weight = fit.inner.parameters[0]
    found = (alpha, shifted_level + (1 - weight) * y[0], weight)
    ours = np.concatenate([model.fitted(fit, windows)[2:], model.forecast(fit, windows, 6)[0]])
    np.testing.assert_allclose(ours, plain_dynamic_theta(y, *found, horizon=6))

    def loss(parameters):
        return ((y[2:] - plain_dynamic_theta(y, *parameters)) ** 2).sum()

    peer = minimize(loss, [0.5, y[0] / 2, 0.5], bounds=[(0.1, 0.99), (None, None), (0, 1)])
    assert loss(found) <= peer.fun * 1.0001


def test_dynamic_theta_keeps_what_the_user_fixed():
    model = DynamicTheta(alpha=0.3, theta=2)
    parameters = model.parameters(model.fit(Windows.of([growing(0)])))
    assert (parameters["alpha"][0], parameters["theta"][0]) == (0.3, 2)
