"""The reconciliation methods against hierarchicalforecast and against dense algebra."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize

from lpf_core.reconcile.goal_program import within_bounds
from lpf_core.reconcile.hierarchy import hierarchy_of
from lpf_core.reconcile.mint import MinT


def crossed(seed):
    random = np.random.default_rng(seed)
    labels = pl.DataFrame(
        {name: random.integers(0, count, 24).astype(str) for name, count in (("a", 2), ("b", 3), ("c", 3))}
    )
    matrix = hierarchy_of(labels, (("a", "b"), ("c",)), np.zeros(24, dtype=int)).matrix()
    return random, matrix, np.vstack([matrix.toarray(), np.eye(24)])


@pytest.mark.parametrize("method", ["wls_var", "mint_shrink"])
@pytest.mark.parametrize("periods", [12, 80])
def test_mint_agrees_with_hierarchicalforecast(method, periods):
    from hierarchicalforecast.methods import MinTrace

    random, matrix, sums = crossed(periods)
    residuals = sums @ random.normal(size=(24, periods)) + random.normal(size=(len(sums), periods))
    base, fitted = sums @ random.uniform(5, 9, (24, 3)) + random.normal(size=(len(sums), 3)), np.ones(residuals.shape)
    theirs = MinTrace(method).fit_predict(S=sums, y_hat=base, y_insample=fitted + residuals, y_hat_insample=fitted)[
        "mean"
    ]
    ours = MinT.shrunk(matrix, residuals) if method == "mint_shrink" else MinT.of(matrix, (residuals**2).mean(axis=1))
    np.testing.assert_allclose(sums @ ours.series(base), theirs, rtol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_goal_program_is_near_non_negative_least_squares_and_beats_clipping(seed):
    random, matrix, sums = crossed(seed)
    forecasts, variances = random.normal(2, 2, 24), random.uniform(0.5, 2, len(sums))

    def cost(series):
        return ((sums @ (series - forecasts)) ** 2 / variances).sum()

    ours = within_bounds(matrix, forecasts, np.zeros(24), np.full(24, np.inf), variances)
    best = optimize.nnls(sums / np.sqrt(variances)[:, None], sums @ forecasts / np.sqrt(variances))[0]
    assert ours.min() >= 0
    assert cost(ours) - cost(best) < 0.3 * (cost(forecasts.clip(0)) - cost(best))
