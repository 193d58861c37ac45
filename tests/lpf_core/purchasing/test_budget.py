"""The budget: against brute force, without its solver, and through a whole plan."""

from itertools import product

import numpy as np
import polars as pl
import pytest

from lpf_core.lp.sparse import BestFound
from lpf_core.purchasing import budget as budgeting
from lpf_core.purchasing.budget import spend
from tests.buying import items_of, plan, suppliers_of


def increments_of(random):
    """Five orders in three whole increments: an item's, one's with a minimum, or a supplier's."""
    orders = []
    for _ in range(5):
        after = [[0, 0, 0], [0, 1, 2], [0, 1, 1]][random.integers(3)]
        prices = random.uniform(1, 5) * np.array([1 + 2 * after[1], 1, 1])
        returns = np.sort(random.uniform(0.1, 3, 3))[::-1] if not after[1] else random.uniform(0.1, 3, 3)
        orders.append(pl.DataFrame({"price": prices, "saving": returns * prices, "packs": 1.0, "after": after}))
    return pl.concat(orders)


def is_allowed(shares, increments):
    return (shares <= shares[..., np.arange(increments.height) - increments["after"].to_numpy()]).all(axis=-1)


@pytest.mark.parametrize("seed", range(10))
def test_the_budget_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    increments = increments_of(random)
    prices, savings = (increments[name].to_numpy() for name in ("price", "saving"))
    choices = np.array(list(product(range(2), repeat=15)))
    budget = random.uniform(0.05, 0.9) * prices.sum()
    found = spend(increments, budget)
    assert prices @ found.shares <= budget and is_allowed(found.shares, increments) and found.has_finished
    best = (choices @ savings)[(choices @ prices <= budget) & is_allowed(choices, increments)].max()
    assert savings @ found.shares == pytest.approx(best)


def test_one_more_unit_of_money_saves_what_the_first_increment_left_out_does():
    increments = pl.DataFrame({"price": [2.0, 4, 5], "saving": [10.0, 12, 5], "packs": 0.0, "after": 0})
    found = spend(increments, 4.0)
    assert (found.shares.tolist(), found.marginal_saving) == (pytest.approx([1, 0.5, 0]), pytest.approx(3))


@pytest.mark.parametrize("seed", range(5))
def test_without_an_answer_from_the_solver_the_money_is_still_spent(monkeypatch, seed):
    monkeypatch.setattr(budgeting, "solve_whole", lambda *_: BestFound(None, False))
    increments = increments_of(np.random.default_rng(seed))
    budget = increments["price"].sum() / 2
    found = spend(increments, budget)
    assert budget - increments["price"].max() < found.shares @ increments["price"].to_numpy() <= budget
    assert is_allowed(found.shares, increments) and not found.has_finished


def test_at_its_time_limit_the_budget_says_so(monkeypatch):
    monkeypatch.setattr(budgeting, "SECONDS", 0.0)
    result = plan(items=items_of(unit_cost=[1.37, 2.11, 3.03, 1.9, 0.77, 4.01]), budget=500)
    assert 480 < result.orders["order_value"].sum() <= 500
    assert "best way that was found" in result.problems.filter(kind="time_limit")["message"].item()


def test_an_item_that_is_free_to_hold_gets_its_share_in_whole_units():
    result = plan(items=items_of(holding_cost=[0, 0.02, 0.02, 0.02, 0.02, 0.02], on_hand=0.5), budget=1_200)
    quantities = result.orders["order_quantity"].to_numpy()
    assert (quantities % 1 == 0).all() and not np.signbit(quantities).any()
    assert quantities[0] == pytest.approx(quantities[1:].mean(), rel=0.25)
    assert not np.signbit(plan(items=items_of(), budget=0).orders["order_quantity"].to_numpy()).any()


@pytest.mark.parametrize(("budget", "orders"), [(900, 0), (1_100, 1), (1_900, 1), (2_100, 2), (2_700, 2)])
def test_no_supplier_is_left_under_its_minimum(budget, orders):
    items = items_of(supplier=["Acme"] * 3 + ["Bolt"] * 3, pack_size=5, holding_cost=0.02)
    suppliers = suppliers_of(supplier=["Acme", "Bolt"], lead_days=7, min_value=1_000)
    result = plan(items=items, suppliers=suppliers, budget=budget)
    values = result.purchase_orders["value"]
    assert len(values) == orders and (values >= 1_000).all()
    assert values.sum() == pytest.approx(result.budgets["spent"].item()) and values.sum() <= budget
    assert orders < 2 or values.sum() > 0.97 * budget
    assert (result.orders["order_quantity"] % 5 == 0).all()


def test_a_long_cycle_is_cut_where_stock_lasts_longest():
    items = items_of(supplier="Acme", on_hand=[0, 0, 0, 400, 400, 400], holding_cost=0.001)
    result = plan(items=items, suppliers=suppliers_of(lead_days=0, order_cost=20), shortage="lost", budget=2_000)
    assert result.orders["before_budget"].min() > 300
    assert result.orders["order_quantity"][:3].min() > 250 and result.orders["order_quantity"][3:].max() < 60
