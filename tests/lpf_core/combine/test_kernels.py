"""The kernels of the combinations against their plain formulas."""

import numpy as np
import pytest

from lpf_core.combine.auto import _add_weighted
from lpf_core.combine.past_forecasts import _on_common_rows


@pytest.mark.parametrize("seed", range(40))
def test_common_rows_leave_out_members_with_many_holes(seed):
    rng = np.random.default_rng(seed)
    forecasts = np.where(rng.random((5, 60)) < rng.random((5, 1)) ** 3, np.nan, rng.normal(size=(5, 60)))
    actuals = np.where(rng.random(60) < 0.1, np.nan, rng.normal(size=60))
    known = ~np.isnan(forecasts - actuals)
    fullest = known[known.sum(1).argmax()]
    kept = 2 * known.sum(1) >= fullest.sum()
    if 2 * known[kept].all(0).sum() < fullest.sum():
        kept = known[:, fullest].all(1)
    rows = known[kept].all(0)
    past = _on_common_rows(forecasts, actuals, np.arange(5), np.arange(60))
    np.testing.assert_array_equal(past.members, np.flatnonzero(kept))
    np.testing.assert_array_equal(past.forecasts, forecasts[kept][:, rows])
    np.testing.assert_array_equal(past.actuals, actuals[rows])


def test_a_member_without_a_forecast_adds_nothing():
    rng = np.random.default_rng(0)
    forecasts = np.where(rng.random((3, 4, 5, 1)) < 0.3, np.nan, rng.normal(size=(3, 4, 5, 6)))
    weights = rng.random((3, 4, 5))
    totals = np.zeros((3, 5, 6))
    _add_weighted(forecasts, weights, totals)
    np.testing.assert_allclose(totals, np.nansum(weights[..., None] * forecasts, axis=1))
