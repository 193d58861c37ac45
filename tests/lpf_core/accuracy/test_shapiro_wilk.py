import numpy as np
import pytest
from scipy import stats

from lpf_core.accuracy.shapiro_wilk import shapiro_p_values


@pytest.mark.parametrize("size", [3, 4, 5, 6, 11, 12, 37, 1000, 5000])
def test_p_values_are_those_of_scipy(size):
    rng = np.random.default_rng(size)
    rows = np.vstack([rng.normal(size=(5, size)), rng.exponential(size=(5, size)), np.arange(size), np.eye(1, size)])
    np.testing.assert_allclose(shapiro_p_values(rows), stats.shapiro(rows, axis=1).pvalue, rtol=1e-4, atol=1e-7)
