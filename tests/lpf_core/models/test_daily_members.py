"""The default members of daily data."""

import numpy as np
import polars as pl
import pytest

import lpf_core


@pytest.mark.parametrize("origins", [0, None])
def test_a_noisy_series_that_fades_is_not_pulled_to_its_average(origins):
    means = 110 - 0.14 * np.arange(685)
    random = np.random.default_rng(0)
    y = random.poisson(means * random.gamma(8, 1 / 8, (5, len(means))))[:, :-14]
    sales = pl.concat(pl.DataFrame({"unique_id": f"s{n}", "ds": range(len(own)), "y": own}) for n, own in enumerate(y))
    result = lpf_core.forecast(sales, horizon=14, season_length=7, origins=origins)
    assert result.forecasts["mean"].mean() == pytest.approx(means[-14:].mean(), rel=0.2)
