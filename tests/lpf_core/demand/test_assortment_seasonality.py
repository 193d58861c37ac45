"""Short and sparse series borrow the season of the whole range."""

import numpy as np
import pytest

import lpf_core
from lpf_core.demand.assortment_seasonality import assortment_indices, assortment_profile
from tests.datasets import frame_of

PEAK = 1 + 3 * np.exp(-(((np.arange(52) - 45) / 2.5) ** 2))


def sales(weeks, level, season=PEAK, series=60, seed=0):
    return np.random.default_rng(seed).poisson(level * np.resize(season, weeks), (series, weeks)) * 1.0


@pytest.mark.parametrize(("weeks", "level"), [(92, 8.0), (196, 0.3)], ids=["short", "sparse"])
def test_the_forecast_has_the_peak_that_no_series_shows_alone(weeks, level):
    frame = frame_of({f"s{index:02}": y for index, y in enumerate(sales(weeks, level))})
    forecasts = lpf_core.forecast(frame, horizon=12, season_length=52, models=["ses"], origins=4).forecasts
    np.testing.assert_allclose(forecasts["mean"].to_numpy().reshape(-1, 12).mean(axis=0), level * PEAK[40:], rtol=0.3)
    widths = (forecasts["hi_95"] - forecasts["lo_95"]).to_numpy().reshape(-1, 12).mean(axis=0)
    assert widths[5] > 1.5 * widths[0]


@pytest.mark.parametrize("seed", range(5))
def test_promotions_that_do_not_recur_are_no_season(seed):
    promotions = 1 + 1.5 * (np.random.default_rng(seed).random(130) < 0.15)
    assert not assortment_profile(list(sales(130, 8, promotions, seed=seed)), [0] * 60, 52).any()


def test_a_few_series_are_no_range():
    assert not assortment_profile(list(sales(130, 8, series=5)), [0] * 5, 52).any()


def test_a_series_that_plainly_lacks_the_season_does_not_get_it():
    flat, peaked = sales(104, 50, np.ones(52), 1)[0], sales(104, 50, series=1)[0]
    assert np.ptp(assortment_indices(flat, 0, np.log(PEAK))) < 0.3
    np.testing.assert_allclose(assortment_indices(peaked, 0, np.log(PEAK)), PEAK / PEAK.mean(), rtol=0.1)
