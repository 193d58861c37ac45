"""The order on known demand, against a dynamic program, the textbook's formulas and brute force."""

from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from lpf_core.intervals.paths import PATHS, normal_scores
from lpf_core.inventory.item_parameters import BASE_STOCK, COSTS, FILL_RATE, MYOPIC, SERVICE_LEVEL, ItemParameters
from lpf_core.purchasing.cycles import Shelf, cycles_of, delays_of
from lpf_core.purchasing.levels import in_whole_periods
from lpf_core.purchasing.policies import HALVINGS, myopic_order
from lpf_core.purchasing.replays import PastOutlooks, delivery_chances, replay


def item_of(lead_time, shortage_cost=4.0, lost=True, **others):
    usual = ItemParameters(MYOPIC, COSTS, 0.0, 1.0, float(shortage_cost), lost, lead_time, 1, 0.0, 1.0, 0.0)
    return usual._replace(**others)


def paths_of(demand, steps):
    return np.ascontiguousarray(demand.ppf(special.ndtr(normal_scores(steps, PATHS)[1:])))


def order(paths, item, stock=0.0, coming=()):
    shelf = Shelf(float(stock), np.arange(len(coming), dtype=float), np.array(coming, dtype=float))
    outlook = in_whole_periods(item, paths, delays_of(normal_scores(len(paths), PATHS)[0], item.lead_time_std, 1.0))
    return myopic_order(item, cycles_of(item, shelf, outlook), HALVINGS)


def average_cost(demand, delay, shortage_cost, most, policy=None):
    """Relative value iteration under lost sales. A state is the stock and then each order that is still to come."""
    states = [state for state in product(range(most + 1), repeat=delay) if sum(state) <= most]
    index, sizes = {state: place for place, state in enumerate(states)}, np.arange(200)
    chances, moves = demand.pmf(sizes), []
    for state in states:
        cost = chances @ ((state[0] - sizes).clip(0) + shortage_cost * (sizes - state[0]).clip(0))
        left = np.bincount((state[0] - sizes).clip(0), chances)
        for quantity in (
            range(most - sum(state) + 1) if policy is None else [min(int(policy(state)), most - sum(state))]
        ):
            coming = (*state[1:], quantity)
            following = np.zeros(len(states))
            following[[index[(rest + coming[0], *coming[1:])] for rest in range(len(left))]] = left
            moves.append((index[state], cost, following))
    owners, costs, following = map(np.array, zip(*moves, strict=True))
    values, heads = np.zeros(len(states)), np.flatnonzero(np.diff(owners, prepend=-1))
    for _ in range(400):
        new = np.minimum.reduceat(costs + following @ values, heads)
        gain, values = (new - values).mean(), (values + new - new[0]) / 2
    return gain


def test_the_dynamic_program_gives_zipkins_published_costs():
    assert average_cost(stats.poisson(5), 1, 4, 25) == pytest.approx(4.04, abs=0.01)
    assert average_cost(stats.poisson(5), 2, 4, 25) == pytest.approx(4.40, abs=0.01)


@pytest.mark.parametrize(
    ("demand", "delay", "shortage_cost", "most"),
    [
        (stats.poisson(5), 1, 4, 25),
        (stats.poisson(5), 2, 4, 25),
        (stats.poisson(5), 2, 19, 27),
        (stats.poisson(1), 3, 5, 10),
        (stats.poisson(0.3), 2, 9, 6),
        (stats.nbinom(1, 1 / 3), 2, 5, 20),
    ],
)
def test_lost_sales_cost_within_two_percent_of_the_dynamic_program(demand, delay, shortage_cost, most):
    paths, item = paths_of(demand, delay + 2), item_of(delay + 1, shortage_cost)
    ours = average_cost(demand, delay, shortage_cost, most, lambda state: order(paths, item, state[0], (0, *state[1:])))
    assert ours < 1.02 * average_cost(demand, delay, shortage_cost, most)


@pytest.mark.parametrize("lost", [True, False])
@pytest.mark.parametrize("shortage_cost", [0.5, 4, 19])
def test_with_no_delay_it_is_the_newsvendors(lost, shortage_cost):
    ratio, item = shortage_cost / (1 + shortage_cost), item_of(1, shortage_cost, lost)
    assert order(paths_of(stats.poisson(12), 2), item, 3) == stats.poisson(12).ppf(ratio) - 3
    smooth = stats.gamma(9, scale=10)
    assert order(paths_of(smooth, 2), item._replace(pack_size=0.0)) == pytest.approx(smooth.ppf(ratio), rel=0.005)


@pytest.mark.parametrize("lead_time", [2, 3, 5])
def test_under_backlog_it_is_the_base_stock(lead_time):
    paths, level = paths_of(stats.poisson(4), lead_time), stats.poisson(4 * lead_time).ppf(0.9)
    assert order(paths, item_of(lead_time, 9, False), -2, [3]) == level - 1
    assert order(paths, item_of(lead_time, 9, False, target=SERVICE_LEVEL, target_level=0.9), -2, [3]) == level - 1


def test_a_fill_rate_by_the_normal_loss_function():
    found = order(paths_of(stats.norm(100, 20), 1), item_of(1, target=FILL_RATE, target_level=0.98, pack_size=0.0))
    z = (found - 100) / 20
    assert 20 * (stats.norm.pdf(z) - z * stats.norm.sf(z)) == pytest.approx(2, rel=0.01)


def test_a_lead_time_that_varies_adds_the_textbooks_variance():
    item = item_of(9, 9, False, target=SERVICE_LEVEL, target_level=0.95, lead_time_std=1.5, pack_size=0.0)
    expected = 900 + 1.645 * np.sqrt(9 * 30**2 + 1.5**2 * 100**2)
    assert order(paths_of(stats.norm(100, 30), 16), item) == pytest.approx(expected, rel=0.015)


def test_a_review_period_makes_the_order_last_for_all_of_it():
    paths, item = paths_of(stats.norm(10, 1e-9), 10), item_of(5, review_period=3, pack_size=0.0)
    assert order(paths, item, 5) == pytest.approx(30, rel=0.001)
    assert order(paths, item._replace(lost_sales=False), 5) == pytest.approx(45, rel=0.001)


@pytest.mark.parametrize(("pack", "least"), [(6.0, 0.0), (4.0, 11.0), (0.0, 30.0)])
def test_packs_and_the_minimum_are_part_of_the_choice(pack, least):
    paths, sizes = paths_of(stats.poisson(12), 1), np.arange(60)
    allowed = sizes[(sizes == 0) | ((sizes >= least) & (sizes % (pack or 1) == 0))]
    for stock in range(16):
        left = stock + allowed[:, None] - paths[0]
        best = allowed[(left.clip(0) + 4 * (-left).clip(0)).mean(axis=1).argmin()]
        assert order(paths, item_of(1, 4, False, pack_size=pack, min_order=least), stock) == best


def test_a_large_pack_is_still_ordered_for_an_empty_shelf():
    paths, item = paths_of(stats.poisson(1), 2), item_of(1, 10, pack_size=12.0)
    assert [order(paths, item, stock) for stock in (0, 3)] == [12, 0]


def replayed_up_to(level, demand, delivery, **others):
    count = len(demand)
    outlooks = PastOutlooks(np.full(count, level), np.zeros((count, 0, 0)), np.zeros(0))
    return replay(
        item_of(2, policy=BASE_STOCK, **others), np.array(demand, dtype=float), delivery, outlooks, np.zeros(count)
    )


def test_a_replay_by_hand():
    stock, short, *_ = replayed_up_to(10.0, [4, 9, 1, 6], 1)
    assert (stock[1:].tolist(), short[1:].tolist()) == ([0, 3, 3], [3, 0, 0])


def test_a_late_order_is_not_placed_again():
    # Orders are due after one period and take three, so the level of 10 has to cover four periods of 4.
    stock, _, owed, _ = replayed_up_to(10.0, [4] * 7, 3, lost_sales=False)
    assert (stock - owed)[3:].tolist() == [-6] * 4


@pytest.mark.parametrize(("lead_time", "std", "review"), [(14, 0.4, 1), (14, 1.5, 1), (14, 3.7, 2), (2, 1.2, 1)])
def test_replayed_deliveries_are_as_late_as_the_order_plans_for(lead_time, std, review):
    deliveries, chances = delivery_chances(item_of(lead_time, lead_time_std=std, review_period=review), 40)
    planned = np.rint(stats.norm(lead_time - review, std).rvs(200_000, random_state=0)).clip(0)
    mean = chances @ deliveries
    assert (mean, np.sqrt(chances @ (deliveries - mean) ** 2)) == pytest.approx(
        (planned.mean(), planned.std()), rel=0.02
    )
