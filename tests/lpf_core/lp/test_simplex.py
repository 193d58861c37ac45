import numpy as np
import pytest

from lpf_core.lp.highs import Dual, Hinges
from lpf_core.lp.program import Outcome
from lpf_core.lp.simplex import Stages, optima


def regression(seed, whole_numbers=False):
    """Absolute errors under constraints that zero meets. Whole numbers put many kinks in one point."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 300)
    width = rng.integers(1, 25)
    rows = rng.poisson(0.3, (count, width)) * 1.0 if whole_numbers else rng.normal(size=(count, width))
    target = rng.poisson(0.5, count) * 1.0 if whole_numbers else rng.normal(size=count)
    blocks = [
        Hinges.alike(np.eye(width), np.zeros(width), 0.0, np.inf),
        Hinges.alike(rng.normal(size=(1, width)), np.zeros(1), -np.inf, np.inf),
        Hinges.alike(rows, target, -1.0, rng.uniform(0.5, 3)),
    ]
    return np.zeros(width), Hinges.stacked(blocks, width)


def objective(hinges, z):
    residuals = hinges.residuals(z)
    slopes = np.where(residuals > 0, hinges.high, hinges.low)
    assert np.abs(residuals[np.isinf(slopes)]).max(initial=0) < 1e-7
    return slopes[np.isfinite(slopes)] @ residuals[np.isfinite(slopes)]


@pytest.mark.parametrize("margin", [0.05, np.inf])
@pytest.mark.parametrize("whole_numbers", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_each_stage_has_the_optimum_that_highs_finds(seed, whole_numbers, margin):
    costs, hinges = regression(seed, whole_numbers)
    rng = np.random.default_rng(seed)
    limits = np.arange(len(hinges)) <= len(costs)
    first = np.where(limits, 0, rng.integers(3, size=len(hinges)))
    last = np.where(limits, 2, first + rng.integers(3, size=len(hinges)))
    found = optima(costs, hinges, Stages(first, last, 3), rng.normal(size=len(costs)), margin)
    assert len(found) == 3
    for stage, z in enumerate(found):
        own = hinges.take(np.flatnonzero((first <= stage) & (stage <= last)))
        outcome, expected = Dual(costs, own).solve()
        assert outcome is Outcome.OPTIMAL
        assert objective(own, z) == pytest.approx(objective(own, expected), abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_later_stages_change_no_bit_of_the_first(seed):
    costs, hinges = regression(seed)
    known = len(costs) + 1 + (len(hinges) - len(costs)) // 2
    first = (np.arange(len(hinges)) >= known).astype(np.int64)
    both = optima(costs, hinges, Stages(first, np.ones_like(first), 2), costs, 1.0)
    alone = optima(costs, hinges.take(slice(known)), Stages.single(known), costs, 1.0)
    np.testing.assert_array_equal(both[0], alone[0])


@pytest.mark.parametrize(
    ("cost", "hinges"),
    [
        (5.0, Hinges.alike(np.ones((2, 1)), np.zeros(2), -1, 1)),
        (0.0, Hinges.alike(np.ones((2, 1)), np.arange(2.0), -np.inf, np.inf)),
        (0.0, Hinges.alike(np.array([[1.0], [np.nan]]), np.ones(2), -1, 1)),
    ],
    ids=["unbounded", "infeasible", "not a number"],
)
def test_without_a_proof_there_is_no_optimum(cost, hinges):
    assert not len(optima(np.array([cost]), hinges, Stages.single(2), np.zeros(1), 1.0))
