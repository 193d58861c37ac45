import numpy as np
import pytest

from lpf_core.models.registry import build_model
from lpf_core.panel.windows import Windows


@pytest.mark.parametrize(("name", "parts"), [("shd", ["ses", "holt", "damped"]), ("ets_arima", ["ets", "arima"])])
def test_a_mean_is_the_mean_of_its_parts(name, parts):
    series = 100 + np.random.default_rng(5).normal(1, 3, (3, 50)).cumsum(axis=1)
    early, grown, rows = Windows.of(series[:, :44], 4), Windows.of(series[[2, 0]], 4), np.array([2, 0])

    def predictions(model):
        estimates = model.fit(early).take(rows)
        return np.r_[model.fitted(estimates, grown), model.forecast(estimates, grown, 6).ravel()]

    expected = np.mean([predictions(build_model(part)) for part in parts], axis=0)
    np.testing.assert_allclose(predictions(build_model(name)), expected)
