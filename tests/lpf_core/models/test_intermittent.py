import numpy as np
import pytest
from statsforecast.models import IMAPA, TSB, CrostonClassic, CrostonSBA

from lpf_core.models.registry import build_model
from lpf_core.panel.windows import Windows

random = np.random.default_rng(3)
SERIES = [
    *(random.gamma(2, 3, 61) * (random.random(61) < chance) for chance in np.linspace(0.1, 1, 12)),
    np.eye(30)[11] * 4,
    np.zeros(9),
]


@pytest.mark.parametrize(
    ("name", "options", "peer", "tolerance"),
    [
        ("croston", {"alpha": 0.1, "beta": 0.1}, CrostonClassic(), 1e-9),
        ("sba", {"alpha": 0.1, "beta": 0.1}, CrostonSBA(), 1e-9),
        ("tsb", {"alpha": 0.2, "beta": 0.05}, TSB(0.2, 0.05), 1e-9),
        ("imapa", {}, IMAPA(), 1e-3),
    ],
)
def test_forecasts_match_statsforecast(name, options, peer, tolerance):
    model, windows = build_model(name, options), Windows.of(SERIES)
    expected = [peer.forecast(y, 3)["mean"] for y in SERIES]
    np.testing.assert_allclose(model.forecast(model.fit(windows), windows, 3), expected, rtol=tolerance)


@pytest.mark.parametrize("name", ["croston", "sba", "tsb", "imapa"])
def test_a_fitted_value_is_the_forecast_from_the_period_before(name):
    model = build_model(name)
    for y in SERIES:
        estimates = model.fit(Windows.of([y]))
        earlier = Windows.of([y[:end] for end in range(1, len(y))])
        expected = model.forecast(estimates.take(np.zeros(len(earlier), dtype=int)), earlier, 1)[:, 0]
        np.testing.assert_allclose(model.fitted(estimates, Windows.of([y])), np.r_[np.nan, expected], atol=1e-12)


def test_a_change_of_demand_is_fitted_with_a_faster_rate():
    steady = np.resize([2.0, 1, 3], 80)
    model = build_model("tsb")
    alpha = model.parameters(model.fit(Windows.of([steady, steady * np.repeat([1, 9], 40)])))["alpha"]
    assert alpha[0] < 0.1 < alpha[1]
