"""A supplier's program against brute force, and its orders against the best joint replenishment cycle."""

from itertools import product

import numpy as np
import pytest

from lpf_core.inventory.item_parameters import COSTS, MYOPIC, SERVICE_LEVEL, ItemParameters
from lpf_core.purchasing.cycles import Outlook, Shelf, cycles_of
from lpf_core.purchasing.demand import demand_of
from lpf_core.purchasing.minimum_value import improve
from lpf_core.purchasing.policies import HALVINGS
from lpf_core.purchasing.supplier_program import Supplier, enter, greedy_orders, new_program
from tests.buying import TODAY, forecast, suppliers_of, table, weekly

CYCLES = 3
PATHS = 64
MOST_PACKS = 16
RECORD = np.dtype(list(ItemParameters.__annotations__.items()), align=True)


def by_hand(item, stock, paths, cycle, sizes):
    """The cost of each size, by a shelf of its own; infinite for one that is not allowed. The lead time is zero."""
    left = stock + sizes[:, None, None] - paths.cumsum(axis=0)
    costs = item.holding_cost * left[:, :cycle].clip(0).sum(axis=1).mean(axis=1)
    costs -= costs[0]
    is_allowed = (sizes == 0) | (sizes >= item.min_order)
    if item.target == COSTS:
        costs += item.shortage_cost * (-left[:, :cycle]).clip(0).sum(axis=1).mean(axis=1)
        least = np.where(is_allowed, costs, np.inf).argmin()
    else:
        least = (is_allowed & ((left[:, cycle - 1] < 0).mean(axis=1) <= 1 - item.target_level)).argmax()
    expected = left.mean(axis=2)
    rate = paths[CYCLES // 2 :].mean()
    later = expected[:, cycle:].clip(0).sum(axis=1) + (expected[:, -1] - rate / 2).clip(0) ** 2 / (2 * rate)
    costs += item.holding_cost * (later - later[least])
    return np.where(is_allowed & (np.arange(len(sizes)) >= least), costs, np.inf)


@pytest.mark.parametrize("seed", range(30))
def test_small_programs_equal_brute_force(seed):
    random = np.random.default_rng(seed)
    rates = random.uniform(2, 8, 4)
    prices = random.uniform(1, 6, 4).round(2)
    items = []
    for price in prices:
        pack = float(random.integers(4, 9))
        target = COSTS if random.random() < 0.5 else SERVICE_LEVEL
        minimum = 3 * pack * (random.random() < 0.3)
        items.append(
            ItemParameters(
                MYOPIC, target, 0.9, price * random.uniform(0.01, 0.03), 0.3 * price, False, 1, 1, 0.0, pack, minimum
            )
        )
    paths = random.poisson(rates[:, None, None], (4, CYCLES, PATHS)).astype(float)
    stocks = np.r_[0, random.integers(0, 25, 3)].astype(float)
    supplier = Supplier(
        np.array(items, RECORD), prices, np.full(4, 1e6), prices @ rates * random.uniform(1, 6), random.uniform(0, 5)
    )
    deliveries = np.arange(CYCLES + 1.0)
    program = new_program(supplier, deliveries[1:], np.tile(deliveries, (4, 1)), 0, PATHS)
    for index, item in enumerate(items):
        outlook = Outlook(demand_of(paths[index], 0, True), 0.0, 1.0, deliveries, np.zeros(PATHS))
        enter(program, index, item, cycles_of(item, Shelf(stocks[index], np.zeros(0), np.zeros(0)), outlook), HALVINGS)
    orders, costs = greedy_orders(program)
    assert improve(program, orders, costs)

    choices = np.array(list(product(range(MOST_PACKS + 1), repeat=4)))
    packs = np.array([item.pack_size for item in items])
    choices = choices[choices * packs @ prices >= supplier.min_value]
    best = np.inf
    for cycle in range(1, CYCLES + 1):
        own = [
            by_hand(*each, cycle, each[0].pack_size * np.arange(MOST_PACKS + 1))
            for each in zip(items, stocks, paths, strict=True)
        ]
        totals = supplier.order_cost + sum(own[index][choices[:, index]] for index in range(4))
        best = min(best, totals.min() / cycle)
    assert (costs / deliveries[1:]).min() == pytest.approx(best, rel=2e-4)
    chosen = orders[(costs / deliveries[1:]).argmin()]
    assert chosen @ prices >= supplier.min_value - 1e-9 and not (chosen % packs).any()


@pytest.mark.parametrize("settings", [{}, {"shortage": "lost", "shortage_cost": 50}, {"shortage_cost": 50}])
@pytest.mark.parametrize(("order_cost", "min_value"), [(5, 0), (40, 0), (150, 0), (700, 0), (20, 2_500)])
@pytest.mark.long
def test_with_steady_demand_the_cost_is_that_of_the_best_cycle(order_cost, min_value, settings):
    rates = np.array([100, 40, 7])
    holding = np.array([0.04, 0.1, 0.5])
    prices = np.array([2, 5, 25])
    names = ["A", "B", "C"]
    items = table(
        3, unique_id=names, supplier="Acme", on_hand=0, unit_cost=prices.tolist(), holding_cost=holding.tolist()
    )
    result = forecast(
        weekly({name: [rate] * 156 for name, rate in zip(names, rates, strict=True)}),
        horizon=40,
        items=items,
        suppliers=suppliers_of(lead_days=0, order_cost=order_cost, min_value=min_value),
        **settings,
    )
    weeks = np.array([(each - TODAY).days // 7 for each in result.purchase_plan["order_date"].unique().sort()])
    bought = np.zeros((3, 40))
    for name, placed, quantity in result.purchase_plan.select("unique_id", "order_date", "quantity").rows():
        bought[names.index(name), (placed - TODAY).days // 7] = quantity
    stock = (bought - rates[:, None]).cumsum(axis=1)[:, : weeks[-1]]
    cost = (order_cost * (len(weeks) - 1) + holding @ stock.sum(axis=1)) / weeks[-1]
    cycles = np.arange(np.ceil(min_value / (prices @ rates)).clip(1), 40)
    assert stock.min() >= 0
    assert cost <= 1.02 * (order_cost / cycles + holding @ rates * (cycles - 1) / 2).min()
