from itertools import pairwise

import numpy as np

import lpf_core
from lpf_core.models import Windows
from lpf_core.models.panel_ar.regressors import regressors_at
from tests.datasets import frame_of, series_of


def test_the_terms_equal_their_formulas():
    z = np.random.default_rng(0).normal(0, 0.2, 70)
    terms = regressors_at(Windows.of([np.ones(5), z], 4), np.array([1]), np.array([60]), 6, 10)
    z, edges = z[:60], [1, 2, 3, 4, 6, 9, 12, 18, 24, 36]
    blocks = [z[-far:-near].mean() - z[-1] for near, far in pairwise(edges)]
    rough = np.abs(np.diff(z)[-36:]).mean()
    np.testing.assert_allclose(terms.history[0], [*blocks, z.mean() - z[-1], (z[-1] - z[0]) / 60, rough])
    jagged, unseasonal = (np.abs(d[-36:]).mean() / (rough + 1e-4) for d in (np.diff(z, 2), np.diff(z[4:] - z[:-4])))
    np.testing.assert_allclose(terms.interactions[0], [1, rough / (rough + 0.1) - 0.5, jagged - 1.4, unseasonal - 1])

    def season(step):
        past = [t for t in range(60) if (t - 59 - step) % 4 == 0][-6:]
        return np.mean([z[t] - z[min(t - 2, 56) :][:4].mean() for t in past])

    expected = [z[-3] - z[-1], z[-9] - z[-1], season(6), season(5) + season(7), season(0), season(-1) + season(-2)]
    np.testing.assert_allclose(terms.seasonal[0, 5], expected)

    coefficients = np.random.default_rng(1).normal(size=(1, 6, 4, 18))
    plain = [z[-1] + terms.design(np.array([0]), step, 4)[0] @ coefficients[0, step].ravel() for step in range(6)]
    np.testing.assert_allclose(terms.predict(coefficients, np.array([0]))[0], plain)


def test_a_short_series_borrows_the_law_of_the_panel():
    random = np.random.default_rng(2)

    def reverting(length):
        logs = np.zeros(length)
        for t in range(1, length):
            logs[t] = -0.8 * logs[t - 1] + random.normal(0, 0.05)
        return 10 ** random.uniform(0, 6) * np.exp(logs)

    series = {f"s{index}": reverting(80) for index in range(60)} | {"new": 50 * np.exp([0] * 14 + [0.1])}
    result = lpf_core.forecast(frame_of(series), models="panel_ar", horizon=2, season_length=1, origins=0)
    forecast = series_of(result.forecasts.rename({"forecast": "y"}))["new"]
    np.testing.assert_allclose(np.log(forecast / 50), [-0.08, 0.064], atol=0.025)
