import numpy as np
import pytest

from lpf_core.combine.pools import POOLS, first_island


def chosen(pool, scores):
    scores = np.array([scores], dtype=float)
    return np.flatnonzero(POOLS[pool].choose(scores, np.ones(scores.shape, dtype=bool))).tolist()


def plain_island(ranked):
    steps = np.r_[0, np.diff(ranked)]
    for i, step in enumerate(steps):
        lower, upper = np.quantile(steps[: i + 1], [0.25, 0.75])
        if step > 0 and step >= upper + 1.5 * (upper - lower):
            return i
    return len(ranked)


def test_islands_follow_the_published_rule():
    rng = np.random.default_rng(0)
    rankings = [np.sort(rng.lognormal(size=rng.integers(1, 30))).tolist() for _ in range(150)]
    sizes = first_island(np.array([ranked + [np.nan] * (30 - len(ranked)) for ranked in rankings])).tolist()
    assert sizes == [plain_island(ranked) for ranked in rankings]
    assert len(set(sizes)) > 8


def test_an_island_ends_at_the_first_steep_rise_but_keeps_three():
    assert chosen("islands", [30, 1, 2, 3, 4, 31]) == [1, 2, 3, 4]
    assert chosen("islands", [1, 2, 1e9]) == [0, 1, 2]
    assert chosen("islands", [5, 5, 5, 5, 5 + 1e-14]) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(("pool", "expected"), [("top_25", [1, 4]), ("top_50", [1, 2, 4]), ("all", [0, 1, 2, 3, 4, 5])])
def test_top_shares_round_up_and_skip_members_without_a_score(pool, expected):
    assert chosen(pool, [9, 1, 3, np.nan, 2, 4]) == expected


def test_members_that_tie_go_in_together():
    assert chosen("top_25_aicc", [-7, -3, -7, 0]) == [0, 2]


def test_without_scores_a_cv_pool_takes_all_and_an_aicc_pool_none():
    assert (chosen("islands", [np.nan] * 2), chosen("islands_aicc", [np.nan] * 2)) == ([0, 1], [])
