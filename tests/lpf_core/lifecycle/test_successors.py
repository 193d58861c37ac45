"""Successors and ends: demand is handed on and counted once, and the last order leaves little."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests.ranges import TODAY, means, order, rows, run, steady, sunday, week, weekly


def test_demand_moves_along_a_chain_and_from_several_to_one():
    sales = pl.concat([weekly("A", 100.0, last=-30), weekly("B", 100.0, -30), weekly("X", 40.0), weekly("Z", 7.0)])
    items = rows(
        {"unique_id": "B", "replaces": "A"},
        {"unique_id": "C", "replaces": "B, X", "launch_date": week(2)},
        {"unique_id": "D", "replaces": "C", "launch_date": week(5) + timedelta(3)},
    )
    result = run(sales, items=items)
    assert means(result, "B") == pytest.approx([100] * 2 + [0] * 6, abs=8)
    assert means(result, "C") == pytest.approx([0, 0, 140, 140, 140, 60, 0, 0], abs=10)
    assert means(result, "D") == pytest.approx([0] * 5 + [80, 140, 140], abs=10)
    assert (means(result, "A") == 0).all()
    assert result.observations["y"].sum() == sales["y"].sum()
    assert result.series.filter(unique_id="D")["length"].item() == 104


def test_two_successors_share_the_demand():
    result = run(steady(), items=rows({"unique_id": "N", "replaces": "A"}, {"unique_id": "M", "replaces": "A"}))
    assert means(result, "N") == pytest.approx([50] * 8, abs=5)
    assert means(result, "A").sum() == 0


@pytest.mark.parametrize("gaps", ["zero", "interpolate"])
def test_the_weeks_between_an_item_and_its_successor_are_no_fall_in_demand(gaps):
    sales = pl.concat([weekly("A", lambda number: 100 * (number < -5)), weekly("B")])
    result = run(sales, items=rows({"unique_id": "N", "replaces": "A", "on_hand": 0, "lead_time": 2}), gaps=gaps)
    assert means(result, "N") == pytest.approx([100] * 8, abs=10)
    assert order(result, "N")["order_quantity"] > 200


def test_a_successor_inherits_the_effects():
    promoted = np.random.default_rng(0).random(104) < 0.2
    sales = pl.concat(
        weekly(name, lambda number, lift=lift: 100 + lift * promoted[number]).with_columns(promotion=promoted)
        for name, lift in {"A": 150, "B": 0, "C": 0}.items()
    )
    future = pl.DataFrame(
        [(name, week(each), each == 4) for name in "ANBC" for each in range(8)],
        ["unique_id", "ds", "promotion"],
        orient="row",
    )
    items = rows({"unique_id": "N", "replaces": "A"})
    result = run(sales, items=items, drivers="promotion", future=future.filter(pl.col("unique_id") != "A"))
    alone = run(sales, drivers="promotion", future=future.filter(pl.col("unique_id") != "N"))
    assert means(result, "N") == pytest.approx(means(alone, "A"), rel=0.02)
    assert means(result, "N")[4] > 2 * means(result, "N")[3]


def test_every_total_counts_each_item_once():
    sales = pl.concat([steady("ABC"), weekly("S", 100.0, -10), weekly("R", 100.0, last=-10)])
    sales = sales.with_columns(range=pl.when(pl.col("unique_id") < "C").then(pl.lit("food")).otherwise(pl.lit("home")))
    items = rows(
        {"unique_id": "N", "replaces": "A", "launch_date": week(3)},
        {"unique_id": "S", "replaces": "R"},
        {"unique_id": "C", "end_date": sunday(5)},
        {"unique_id": "T", "like": "B", "launch_date": week(4), "range": "toys"},
    )
    overrides = rows({"range": "home", "ds": week(7), "value": 150, "reason": "fair"})
    result = run(sales, items=items, hierarchy="range", overrides=overrides)
    groups = result.group_forecasts
    for name, wanted in {"food": [200] * 8, "home": [200] * 5 + [100, 100, 150], "toys": [0] * 4 + [100] * 4}.items():
        assert groups.filter(group_name=name)["forecast"].to_numpy() == pytest.approx(wanted, abs=15)
    sums = result.forecasts.filter(pl.col("ds") >= TODAY).group_by("ds").agg(pl.sum("mean")).sort("ds")
    assert groups.filter(level="total")["forecast"].to_numpy() == pytest.approx(sums["mean"].to_numpy())
    toys, own = groups.filter(group_name="toys").row(-1, named=True), result.forecasts.row(-1, named=True)
    assert (toys["lo_80"], toys["hi_80"]) == pytest.approx((own["lo_80"], own["hi_80"]), abs=1)


def test_the_old_stock_is_used_up_first_unless_its_sale_ends():
    def orders(stock, end=None):
        old = {"unique_id": "A", "on_hand": stock, "lead_time": 4, "end_date": end}
        new = {"unique_id": "N", "replaces": "A", "launch_date": week(1), "on_hand": 0, "lead_time": 4}
        return run(steady(), items=rows(old, new))

    bare, stocked, ended = orders(100), orders(300), orders(300, sunday(1))
    assert order(bare, "N")["order_quantity"] - order(stocked, "N")["order_quantity"] == pytest.approx(200, abs=8)
    assert "left of what it replaces" in order(stocked, "N")["explanation"]
    assert stocked.problems.filter(kind="left_over").is_empty()
    assert order(ended, "N")["inherited_stock"] == 0
    assert order(ended, "A")["left_at_end"] == pytest.approx(200, abs=8)
    assert ended.problems.filter(kind="left_over")["unique_id"].to_list() == ["A"]
    assert order(stocked, "A")["order_quantity"] == 0


@pytest.mark.parametrize(
    ("terms", "ratio"),
    [
        ({"unit_price": 12.0}, 2 / 12),
        ({"unit_price": 100.0}, 0.9),
        ({"shortage_cost": 30.0, "holding_cost": 0.1}, 30 / 40.1),
        ({}, 0.5),
    ],
)
def test_the_last_order_is_the_newsvendors(terms, ratio):
    names = [f"s{each}" for each in range(40)]
    last = {"on_hand": 0, "lead_time": 6, "review_period": 6, "unit_cost": 10.0, "end_date": sunday(4)}
    result = run(steady(names), items=rows(*({"unique_id": name, **last, **terms} for name in names)), shortage="lost")
    orders = result.orders
    assert orders["order_quantity"].mean() == pytest.approx(stats.poisson.ppf(ratio, 400), abs=9)
    assert orders["stock_out_chance"].mean() == pytest.approx(1 - ratio, abs=0.03)
    assert "last order" in orders["explanation"][0]
    assert result.purchase_plan.height == 40


def test_a_last_pack_that_would_hardly_sell_is_left_out():
    last = {"on_hand": 0, "lead_time": 6, "review_period": 6, "unit_cost": 10, "unit_price": 20, "end_date": sunday(4)}
    items = rows({"unique_id": "A", "pack_size": 350, **last}, {"unique_id": "B", "pack_size": 220, **last})
    assert run(steady(), items=items, shortage="lost").orders["order_quantity"].to_list() == [350, 440]


def test_the_plan_buys_to_the_end_and_no_further():
    item = {"unique_id": "A", "on_hand": 150, "lead_time": 2, "unit_cost": 1.0, "end_date": sunday(6)}
    result = run(steady(), items=rows(item), horizon=12)
    assert result.purchase_plan["delivery_date"].max() < week(6)
    assert 150 + result.purchase_plan["quantity"].sum() == pytest.approx(means(result, "A").sum(), abs=20)
    assert result.forecasts.filter(pl.col("step") > 6, unique_id="A")["hi_95"].sum() == 0


def test_an_ending_item_does_not_fill_a_suppliers_minimum():
    terms = {"supplier": "S", "unit_cost": 1.0, "on_hand": 100}
    items = rows({"unique_id": "A", "end_date": sunday(2), **terms}, {"unique_id": "B", **terms})
    result = run(steady(), items=items, suppliers=rows({"supplier": "S", "lead_days": 7, "min_value": 900}))
    assert order(result, "A")["order_quantity"] < 115
    assert result.purchase_orders["value"].item() >= 900


def test_launches_and_ends_in_the_middle_of_a_week_that_has_begun():
    days = pl.date_range(week(-60), TODAY + timedelta(2), eager=True)
    sales = pl.concat(pl.DataFrame({"unique_id": name, "ds": days, "y": 10.0}) for name in "AB")
    items = rows(
        {"unique_id": "A", "end_date": TODAY + timedelta(4), "on_hand": 100, "lead_days": 0},
        {"unique_id": "N", "like": "B", "launch_date": TODAY + timedelta(5), "on_hand": 0, "lead_days": 0},
    )
    result = run(sales, items=items, freq="1w")
    assert order(result, "A")["rest_of_period"] == pytest.approx(20, abs=2)
    assert order(result, "A")["left_at_end"] == pytest.approx(80, abs=2)
    assert order(result, "N")["rest_of_period"] == pytest.approx(20, abs=3)
    assert means(result, "A").sum() == 0


def test_an_override_outside_the_days_on_sale_is_reported_and_not_used():
    overrides = rows({"unique_id": "A", "ds": week(5), "value": 80, "reason": "old plan"})
    result = run(steady(), items=rows({"unique_id": "A", "end_date": sunday(2)}), overrides=overrides)
    assert means(result, "A")[5] == 0
    assert result.problems.filter(kind="override").height == 1
