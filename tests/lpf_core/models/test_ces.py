import numpy as np
import pytest
from scipy.optimize import minimize

from lpf_core.models.registry import build_model
from lpf_core.panel.windows import Windows

random = np.random.default_rng(4)
Y = (100 + random.normal(0, 3, 70).cumsum() + random.normal(0, 4, 70)) * 1.01 ** np.arange(70)


def levels(y, real, imaginary, first, horizon=0):
    """The state-space form, in matrices."""
    transition, gain = np.array([[1, imaginary - 1], [1, 1 - real]]), np.array([real - imaginary, real + imaginary])
    state, path = np.array([first, first / real]), []
    for t in range(len(y) + horizon):
        path.append(state[0])
        state = transition @ state + gain * (y[t] - state[0] if t < len(y) else 0)
    return np.array(path)


@pytest.mark.parametrize("options", [{}, {"real": 1.3}, {"real": 1.6, "imaginary": 0.98}])
def test_updates_follow_the_state_space_form(options):
    model, grown = build_model("ces", options), Windows.of([Y])
    estimates = model.fit(Windows.of([Y[:60]]))
    parameters = {name: values[0] for name, values in model.parameters(estimates).items()}
    assert options.items() <= parameters.items()
    ours = np.r_[model.fitted(estimates, grown), model.forecast(estimates, grown, 5)[0]]
    np.testing.assert_allclose(ours, levels(Y, *parameters.values(), horizon=5))


def test_the_search_finds_the_least_squares():
    model, windows = build_model("ces"), Windows.of([Y])
    best = minimize(lambda point: ((Y - levels(Y, *point)) ** 2).sum(), [1.4, 1, Y[0]], method="Nelder-Mead")
    assert ((Y - model.fitted(model.fit(windows), windows)) ** 2).sum() == pytest.approx(best.fun, rel=1e-3)


def test_an_unstable_fixed_parameter_fails_with_a_reason():
    model, windows = build_model("ces", {"real": 1.99, "imaginary": 0.9}), Windows.of([Y])
    estimates = model.fit(windows)
    assert np.isnan(model.forecast(estimates, windows, 2)).all()
    assert "stable" in model.failures(estimates)[0]
