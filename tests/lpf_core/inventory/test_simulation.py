from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpf_core
from lpf_core.inventory.backtest import InventoryBacktest
from lpf_core.inventory.choice import choices, mean_rms, risks
from lpf_core.inventory.ranking import weightings
from lpf_core.inventory.simulation import Demand, simulate
from lpf_core.settings import POLICIES
from tests.datasets import first_series, frame_of, load
from tests.lpf_core.cubes import constant, cube_of, last_value, ranked


def run(demand, levels, lead_time, policy="order_up_to", lot=0, returns=False):
    demand, levels = np.array([demand], dtype=float), np.array([levels], dtype=float)
    known = np.ones(demand.shape, dtype=bool)
    return simulate(Demand(demand, known), levels, np.array([lead_time]), policy, np.array([lot * 1.0]), returns)


def test_order_up_to_as_worked_on_paper():
    # 10 on hand. An order placed after period t is there for the demand of period t + 2.
    # period      1    2    3    4    5
    # arrives     0    0    4   10    0
    # demand      4    8    3    1    6
    # net stock   6   -2   -1    8    2
    # position    6    2    9    8    2
    # level      10   12    5    8    9
    # order       4   10    0    0    7
    path = run([4, 8, 3, 1, 6], [10, 10, 12, 5, 8, 9], lead_time=2)
    assert path.net_stock.tolist() == [[6, -2, -1, 8, 2]]
    assert path.orders.tolist() == [[4, 10, 0, 0, 7]]
    # The first period is the warm-up. Of the 18 units wanted after it, 2 and 1 had to wait.
    outcomes = {name: value.item() for name, value in path.service().items()}
    assert outcomes == pytest.approx(
        {"mean_stock": 2.5, "mean_backlog": 0.75, "availability": 0.5, "fill_rate": 15 / 18}
    )
    assert path.covariance(path.orders, path.orders).item() == pytest.approx(np.var([10, 0, 0, 7], ddof=1))


def test_lot_policies_as_worked_on_paper():
    # The reorder level is 5 and the lot 4, so both start with 7, and min_max fills up to 9.
    demand, levels = [1, 2, 11, 1, 3], [5] * 6
    assert run(demand, levels, 1, "min_max", 4).orders.tolist() == [[0, 5, 11, 0, 0]]
    assert run(demand, levels, 1, "fixed_lot", 4).orders.tolist() == [[0, 4, 8, 4, 0]]


def test_a_late_start_and_a_missed_review():
    path = run([9, 1, 2, 3], [np.nan, 5, np.nan, 7, 7], lead_time=1)
    assert path.orders.tolist() == [[0, 1, 4, 3]]
    assert path.scored.tolist() == [[False, True, True, True]]


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.integers(0, 999), st.integers(1, 6), st.sampled_from(POLICIES), st.integers(1, 30), st.booleans())
def test_stock_is_conserved_and_each_rule_is_kept(seed, lead_time, policy, lot, returns):
    random = np.random.default_rng(seed)
    demand, levels = random.integers(-2, 15, 30), random.integers(0, 60, 31)
    path = run(demand, levels, lead_time, policy, lot, returns)
    orders, opening = path.orders[0], levels[0] + lot / 2 * (policy != "order_up_to")
    received = np.concatenate([np.zeros(lead_time), orders[:-lead_time]])
    assert path.net_stock[0].tolist() == (opening + np.cumsum(received - demand)).tolist()
    above = opening + np.cumsum(orders - demand) - levels[1:]
    assert (above >= 0).all()
    assert (orders >= 0).all() or (returns and policy == "order_up_to")
    if policy == "fixed_lot":
        assert (orders % lot == 0).all()
        assert (above[orders != 0] < lot).all()
    else:
        assert (above[orders != 0] == (lot if policy == "min_max" else 0)).all()


def test_with_returns_and_constant_safety_stock_an_order_is_demand_plus_the_change_of_forecast():
    random = np.random.default_rng(0)
    demand, forecasts = random.normal(20, 8, 50), random.normal(60, 20, 51)
    path = run(demand, forecasts + 13, lead_time=3, returns=True)
    change = np.diff(forecasts)[None]
    np.testing.assert_allclose(path.orders, demand + change)
    assert (path.orders < 0).any()
    parts = [path.covariance(*pair) for pair in ((path.demand,) * 2, (change, change), (path.demand, 2 * change))]
    assert path.covariance(path.orders, path.orders) == pytest.approx(sum(parts))


NOISE = 100 + 10 * np.random.default_rng(1).normal(size=(120, 160))


@pytest.fixture(scope="module")
def tables():
    methods = {"naive2": last_value, "ses": lambda seen: seen[:, -4:].mean(axis=1)[:, None], "auto": constant(100.0)}
    return ranked(*cube_of(NOISE, methods, horizon=3, origins=100, lead_time=3, returns=True, studied_methods="all"))


def test_the_best_forecast_reaches_the_figures_of_theory(tables):
    figures = tables["inventory_simulations"].filter(method="auto").mean().row(0, named=True)
    deviation = 10 * np.sqrt(3)
    assert figures["availability"] == pytest.approx(0.95, abs=0.012)
    assert figures["inventory_variance"] == pytest.approx(deviation**2, rel=0.1)
    assert figures["mean_stock"] == pytest.approx(1.666 * deviation, rel=0.08)
    assert figures["cost"] == pytest.approx(20 * 0.1031 * deviation, rel=0.08)  # (b + h) * pdf(z) * sigma


def test_the_ranking_and_the_split_of_order_variance(tables):
    ranks = tables["inventory_ranks"]
    assert ranks.select("method", "rank", "first_share").rows() == [("auto", 1, 1), ("ses", 2, 0), ("naive2", 3, 0)]
    assert ranks["worse_than_best"].to_list() == [False, True, True]
    assert ((ranks["rms_low"] < ranks["rms"]) & (ranks["rms"] < ranks["rms_high"])).all()
    # A moving average of n over lead time L: 1 + 2 L / n + 2 (L / n)^2.
    np.testing.assert_allclose(ranks["bullwhip"], [1, 3.625, 25], rtol=0.08)
    np.testing.assert_allclose(ranks["forecast_change_part"], [0, 1.125, 18], rtol=0.05)
    np.testing.assert_allclose(ranks["covariance_part"], [0, 1.5, 6], rtol=0.05)

    def over_mean(column):
        return pl.col(column) / pl.col(column).mean().over("unique_id")

    plain = (
        (over_mean("mean_stock") ** 2 + over_mean("order_variance") ** 2 + over_mean("availability") ** -2) / 3
    ).sqrt()
    rows = tables["inventory_simulations"].with_columns(plain=plain)
    np.testing.assert_allclose(rows["rms"], rows["plain"])
    assert ranks["rms"][0] == pytest.approx(rows.filter(method="auto")["rms"].mean())


def test_more_service_takes_more_stock(tables):
    curves = tables["inventory_tradeoffs"].partition_by("method", "estimate", as_dict=True)
    assert {estimate for method, estimate in curves if method == "auto"} == {"normal", "textbook", "calibrated"}
    for curve in curves.values():
        assert (curve["stock_periods"].diff() > 0).all()
        assert (curve["availability"].diff() > 0).all()
    published = curves["auto", "calibrated"]
    # The first origins have no errors to learn from, and are cautious.
    assert (published["availability"] - published["service_level"]).is_between(0, 0.05).all()


def test_weightings_and_their_kernel():
    weights = weightings()
    assert weights.shape == (3, 1_000)
    assert 0.2 <= weights.min() < 0.21 < 0.49 < weights.max() <= 0.5
    np.testing.assert_allclose(weights.sum(axis=0), 1)


@pytest.mark.parametrize("policy", POLICIES)
def test_orders_are_blind_to_later_demand(policy):
    def orders(values):
        cube, inputs = cube_of(values, {"auto": last_value}, horizon=3, origins=20, lead_time=3, service_level=0.9)
        simulation = InventoryBacktest.of(cube, inputs.run.simulated_items, inputs.run.simulation)
        return simulation.run(simulation.lead_forecasts("auto") + simulation.normal_stock("auto"), policy).orders

    values = NOISE[:5, :40]
    before, after = orders(values), orders(np.hstack([values[:, :-6], 9 * values[:, -6:]]))
    np.testing.assert_array_equal(before[:, :-6], after[:, :-6])
    assert (before[:, -6] != after[:, -6]).all()


def test_risk_and_inventory_choose_different_methods():
    # A random walk: the last value is the most accurate forecast, and a slow mean makes the calmest orders.
    values = 500 + np.random.default_rng(3).normal(size=(30, 80)).cumsum(axis=1) + NOISE[:30, :80] / 12
    methods = {
        "naive": last_value,
        "ses": lambda seen: seen[:, -5:].mean(axis=1)[:, None],
        "auto": lambda seen: last_value(seen) + 1,
    }
    for choose_by, best in (("risk", "naive"), ("inventory", "ses")):
        cube, inputs = cube_of(values, methods, horizon=1, origins=40, lead_time=3, choose_by=choose_by)
        cube = replace(cube, methods=("naive2", "naive", "ses", "learned"))
        assert (
            choices(cube, risks if choose_by == "risk" else partial(mean_rms, settings=inputs.run.simulation))
            == ("learned",) * 20 + (best,) * 21
        )


def test_ranks_by_the_trend_and_season_of_ets():
    frame = first_series(load("m3_quarterly"), 25)
    result = lpf_core.forecast(frame, models=["ets"], horizon=4, season_length=4, policies="fixed_lot,min_max")
    kinds = result.inventory_ranks_by_class.filter(
        pl.col("class").str.starts_with("ets_"), method="auto", policy="min_max"
    )
    forms = result.parameters.filter(method="ets").unique("unique_id")["form"]
    assert kinds["series"].sum() == 25
    assert kinds.filter(pl.col("class").str.ends_with("season"))["series"].sum() == (~forms.str.ends_with("N)")).sum()


def test_every_studied_method_has_its_empirical_safety_stock():
    y = np.random.default_rng(0).normal(100, 10, 60)
    settings = {"models": ["naive", "historical_average"], "lead_time": 2, "service_level": 0.9, "season_length": 1}
    result = lpf_core.forecast(frame_of({"a": y}), horizon=2, origins=30, studied_methods="all", **settings)
    stocks, changes = result.method_safety_stock, np.diff(y)
    assert set(stocks["method"]) == set(result.accuracy["method"])
    sums = [y[t] + y[t + 1] - 2 * y[t - 1] for t in range(30, 59)]
    assert stocks.filter(method="naive").select("in_sample_stock", "out_of_sample_stock").row(0) == pytest.approx(
        (np.quantile(changes[1:] + changes[:-1], 0.9), np.quantile(sums, 0.9))
    )
    estimates = pl.col("^.*_sample_stock$")
    assert stocks.filter(method="auto").select(estimates).equals(result.safety_stock.select(estimates))
