"""A warm start changes the work of HiGHS, and never the optimum."""

import numpy as np
import pytest

from lpf_core.lp.growing import _release
from lpf_core.lp.highs import Dual, Hinges
from lpf_core.lp.program import Outcome


@pytest.mark.parametrize("whole_numbers", [False, True], ids=["regular basis", "singular basis"])
@pytest.mark.parametrize("seed", range(5))
def test_any_starting_basis_gives_the_same_optimum(seed, whole_numbers):
    rng = np.random.default_rng(seed)
    rows = rng.poisson(0.1, (200, 20)) * 1.0 if whole_numbers else rng.normal(size=(200, 20))
    errors = Hinges.alike(rows, rng.poisson(1.0, 200) * 1.0, -1.0, 1.0)
    floors = Hinges.alike(np.eye(20), np.zeros(20), 0.0, np.inf)
    total = Hinges.alike(np.ones((1, 20)), np.ones(1), -np.inf, np.inf)
    hinges = Hinges.stacked([errors, floors, total], 20)
    _, expected = Dual(np.zeros(20), hinges).solve()
    dual = Dual(np.zeros(20), hinges)
    dual.start_near(hinges, seed * rng.normal(size=20))
    outcome, z = dual.solve()
    assert outcome is Outcome.OPTIMAL
    assert np.abs(errors.residuals(z)).sum() == pytest.approx(np.abs(errors.residuals(expected)).sum())


def test_a_hinge_is_released_once_and_a_peak_only_near_its_kink():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(50, 3))
    target = rng.normal(size=50)
    z = rng.normal(size=3)
    stages = rng.integers(10, size=50)
    near = target - matrix @ z > -0.5
    expected = np.flatnonzero((stages <= 6) & (near | (np.arange(50) < 20)))
    chosen = np.empty(50, dtype=np.int64)
    count = _release(matrix, target, stages, (20, 50), 6, z, 0.5, chosen)
    np.testing.assert_array_equal(chosen[:count], expected)
    assert not _release(matrix, target, stages, (20, 50), 6, z, 0.5, chosen)
