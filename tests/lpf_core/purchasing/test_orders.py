"""Orders through a whole run: targets, arrivals, the budget, projections and the replay."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import lpf_core
from tests.datasets import frame_of

RATES = np.tile([0.4, 3.0, 20.0], 10)
HISTORY = frame_of(
    {f"s{index:02}": np.random.default_rng(index).poisson(rate, 150) for index, rate in enumerate(RATES)}
)
IDS = HISTORY["unique_id"].unique().sort()
ITEMS = pl.DataFrame({"unique_id": IDS, "on_hand": 0.0, "unit_cost": 2.0})
COSTS = {"shortage": "lost", "holding_cost": 0.2, "shortage_cost": 1.0}


def run(**settings):
    usual = {"horizon": 4, "season_length": 1, "origins": 40, "models": ["historical_average"], "items": ITEMS}
    return lpf_core.forecast(HISTORY, **usual | settings)


def arrivals(**columns):
    return pl.DataFrame({"unique_id": ["s02"], "ds": 152, "quantity": 30.0} | columns)


def test_costs_give_the_newsvendors_order():
    orders = run(**COSTS).orders
    assert np.abs(orders["order_quantity"].to_numpy() - stats.poisson(RATES).ppf(1 / 1.2)).mean() < 0.5
    assert set(orders["target"]) == {"costs"}
    assert orders["explanation"][2].startswith(f"Order {orders['order_quantity'][2]:.0f}. Demand of ")


def test_lost_sales_are_not_ordered_again():
    lost, waiting = (
        run(lead_time=3, **COSTS | {"shortage": each}).orders["order_quantity"][2] for each in ("lost", "backlog")
    )
    assert (lost, waiting) == (pytest.approx(23, abs=2), pytest.approx(68, abs=4))


def test_a_fill_rate_is_reached_on_new_demand_and_sets_the_safety_stock():
    result = run(fill_rate=0.95)
    demand, levels = np.random.default_rng(99).poisson(RATES, (2_000, len(RATES))), result.orders["order_quantity"]
    assert np.minimum(demand, levels.to_numpy()).sum() / demand.sum() == pytest.approx(0.95, abs=0.015)
    assert result.safety_stock["order_up_to"].to_numpy() == pytest.approx(levels.to_numpy())


def test_the_date_of_an_arrival_matters_and_shows_in_the_projection():
    early, late = (run(lead_time=3, arrivals=arrivals(ds=ds, quantity=50.0), **COSTS) for ds in (151, 153))
    assert early.orders["order_quantity"][2] > 10 and late.orders["order_quantity"][2] == 0
    assert late.orders["run_out_chance"][2] > 0.99 and early.orders["run_out_chance"][2] < 0.15
    course = early.stock_projections.filter(unique_id="s02")
    assert course["expected_stock"][0] == pytest.approx(30, abs=1)
    inflow, sold = course["arrivals"] + course["order_arriving"], course["expected_demand"] - course["expected_short"]
    np.testing.assert_allclose(course["expected_stock"], (inflow - sold).cum_sum())


def test_without_the_new_settings_the_order_is_up_to_the_forecast_plus_the_safety_stock():
    result = run(lead_time=3, items=ITEMS.with_columns(on_hand=5.0, on_order=4.0, backlog=1.0))
    stock = result.safety_stock
    np.testing.assert_allclose(
        result.orders["order_quantity"], (stock["lead_time_forecast"] + stock["safety_stock"] - 8).clip(0)
    )
    assert stock.equals(run(lead_time=3, items=None).safety_stock)
    assert result.forecasts.equals(run(lead_time=9, **COSTS).forecasts)


def test_an_arrival_after_the_lead_time_does_not_count_toward_it():
    plain, soon, late = (
        run(lead_time=2, arrivals=each).orders.row(2, named=True) for each in (None, arrivals(), arrivals(ds=153))
    )
    assert [each["order_quantity"] - plain["order_quantity"] for each in (soon, late)] == pytest.approx([-30, 0])
    assert late["on_order"] == 30


def test_a_budget_is_kept_in_whole_packs_and_goes_where_it_saves_most():
    items = ITEMS.with_columns(
        pack_size=2.0, shortage_cost=pl.when(pl.col("unique_id") < "s15").then(9.0).otherwise(1.0)
    )
    result = run(items=items, budget=300, shortage="lost", holding_cost=0.2)
    orders, (budget,) = result.orders, result.budgets.rows(named=True)
    assert 296 < orders["order_value"].sum() == budget["spent"] <= 300 < budget["wanted"]
    assert (orders["order_quantity"] % 2 == 0).all() and (orders["order_quantity"] <= orders["before_budget"]).all()
    assert orders["order_quantity"][:15].sum() > 5 * orders["order_quantity"][15:].sum()
    assert 0 < budget["marginal_saving"] < 9 / 2
    other = run(items=items.reverse(), budget=300, shortage="lost", holding_cost=0.2, batch_size=7, workers=2)
    for name in ("orders", "stock_projections", "order_simulations", "safety_stock"):
        assert_frame_equal(getattr(result, name), getattr(other, name), check_exact=True)
    assert run(budget=1e6).orders.equals(run().orders)
    assert run(budget=0).orders["order_quantity"].max() == 0


def test_the_replay_shows_what_the_published_rule_saves():
    costs = run(lead_time=3, **COSTS).order_simulations.group_by("rule").agg(pl.sum("cost")).sort("cost")
    assert costs["rule"].to_list() == ["published", "textbook", "cover"]


def test_each_item_may_have_its_own_terms():
    items = pl.DataFrame(
        [
            {"unique_id": "s02", "fill_rate": "99%", "lead_time": 4, "review_period": 2},
            {"unique_id": "s05", "shortage_cost": 3, "lead_time": 4, "lead_time_deviation": 1.0},
            {"unique_id": "s08", "service_level": 0.9, "min_order": 100},
        ]
    ).with_columns(on_hand=10)
    for origins in (0, 40):
        orders = run(items=items, origins=origins).orders
        assert orders["target"].to_list() == ["fill_rate", "costs", "service_level"]
    assert orders["order_quantity"].to_list() == [pytest.approx(85, abs=12), pytest.approx(85, abs=12), 100]


@pytest.mark.parametrize(
    ("lead_time", "std", "review", "origins"), [(5, 1.5, 1, 16), (3, 0.6, 1, 40), (8, 2.5, 1, 30), (8, 2.0, 3, 40)]
)
@pytest.mark.long
def test_a_fill_rate_is_reached_though_the_lead_time_varies(lead_time, std, review, origins):
    history = frame_of({f"s{index:02}": np.random.default_rng(index).poisson(20, 150) for index in range(40)})
    items = history.select("unique_id").unique().with_columns(on_hand=0, lead_time_deviation=std, review_period=review)
    settings = {"horizon": 8, "season_length": 1, "origins": origins, "models": ["historical_average"]}
    result = lpf_core.forecast(history, items=items, lead_time=lead_time, fill_rate=0.95, **settings)
    random = np.random.default_rng(1)
    before = random.poisson(20 * np.rint(random.normal(lead_time - review, std, 100_000)).clip(0))
    demand = random.poisson(20 * review, 100_000)
    sold = np.minimum(demand, (result.orders["order_up_to"].mean() - before).clip(0))
    assert sold.sum() / demand.sum() == pytest.approx(0.95, abs=0.015)
    replayed = dict(result.order_simulations.group_by("rule").agg(pl.mean("fill_rate")).rows())
    assert replayed["textbook"] < replayed["published"] == pytest.approx(0.95, abs=0.03)


def test_the_service_level_that_is_shown_is_that_which_sets_the_stock():
    own = [{"unique_id": "s02", "shortage_cost": 3}, {"unique_id": "s05", "fill_rate": 0.9}, {"unique_id": "s08"}]
    result = run(items=pl.DataFrame(own).with_columns(on_hand=0), service_level=[0.8, 0.99])
    expected = [
        ("s02", "costs", 0.75),
        ("s05", "fill_rate", 0.9),
        *(("s08", "service_level", each) for each in (0.8, 0.99)),
    ]
    for table in (result.safety_stock, result.orders, result.order_simulations.filter(rule="published")):
        rows = table.filter(pl.col("unique_id").is_in(["s02", "s05", "s08"]))
        assert rows.select("unique_id", "target", "service_level").rows() == expected
    by_costs = run(shortage_cost=4).safety_stock
    by_level = run(service_level=0.8).safety_stock
    assert set(by_costs["service_level"]) == {0.8}
    assert by_costs["textbook_stock"].equals(by_level["textbook_stock"])
    assert (by_costs["order_up_to"] - by_level["order_up_to"]).abs().mean() < 0.3


REFUSED = {
    "None of the arrivals names a series.*'bolt'": {"arrivals": arrivals(unique_id=["bolt"])},
    "The arrivals add to the stock": {"arrivals": arrivals(), "items": None},
    "Items row 1: it has a fill_rate and a shortage_cost": {
        "items": ITEMS.with_columns(fill_rate=0.9, shortage_cost=1)
    },
    "Items row 1: review_period is longer": {"items": ITEMS.with_columns(review_period=2)},
    "Items row 1: with a shortage_cost and a holding_cost of 0": {"items": ITEMS.with_columns(holding_cost=0), **COSTS},
    "Items row 1: unit_cost is empty": {"items": ITEMS.drop("unit_cost"), "budget": 10},
    "Items row 1: a budget needs one lead time": {"lead_time": [1, 2], "budget": 10},
    "there are none": {"items": None, "budget": 10},
    "Give only one": {"fill_rate": 0.9, "shortage_cost": 1},
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_is_refused_by_row(message):
    with pytest.raises(lpf_core.InputError, match=message):
        run(**REFUSED[message])
