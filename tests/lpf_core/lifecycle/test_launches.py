"""Launches: what is learned from earlier ones, the planner's word, and what they leave alone."""

import math

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lpf_core
from tests.ranges import KINDS, TODAY, launches, means, order, rows, run, steady, sunday, week, weekly

IS_NEW = pl.col("unique_id").str.starts_with("N")
PAST = pl.col("ds") < TODAY


@pytest.fixture(scope="module")
def learned():
    sales, items = launches()
    return sales, items, run(sales.filter(PAST), items=items, attributes="description", horizon=12)


def test_a_new_item_gets_the_level_of_its_kind_and_the_course_of_earlier_launches(learned):
    _, items, result = learned
    new = result.forecasts.filter(IS_NEW).join(items, on="unique_id")
    for kind, level in KINDS.items():
        own = new.filter(pl.col("description").str.ends_with(kind))
        assert own["mean"].mean() == pytest.approx(level * np.mean(0.5 ** (np.arange(12) / 15)), rel=0.25)
        assert own.filter(step=11)["mean"].sum() / own.filter(step=1)["mean"].sum() == pytest.approx(0.63, abs=0.13)


def test_the_intervals_of_new_items_and_of_earlier_launches_hold(learned):
    sales, _, result = learned
    new = result.forecasts.filter(IS_NEW).join(sales, on=["unique_id", "ds"])
    assert new["y"].is_between(new["lo_80"], new["hi_80"]).mean() == pytest.approx(0.8, abs=0.1)
    tried = result.launch_backtests
    assert tried.height > 60
    assert tried["actual"].is_between(tried["lo_80"], tried["hi_80"]).mean() == pytest.approx(0.8, abs=0.12)
    assert (tried["cutoff"] < tried["first_ds"]).all()
    first = tried.row(0, named=True)
    assert first["actual"] == sales.filter(PAST, unique_id=first["unique_id"])["y"].head(first["periods"]).sum()


def test_the_likes_that_it_shows_are_of_the_same_kind(learned):
    _, items, result = learned
    words = dict(items.select("unique_id", "description").rows())
    likes = result.launch_likes.filter(IS_NEW)
    assert likes["unique_id"].n_unique() == 60
    assert all(words[name] == words[like] for name, like in likes.filter(rank=1).select("unique_id", "like").rows())


def test_nothing_is_learned_from_a_launch_after_the_origin(learned):
    sales, items, result = learned
    later = sales.with_columns(y=pl.when(PAST).then("y").otherwise(50 * pl.col("y")))
    cut = run(later, items=items, attributes="description", horizon=12, as_of=TODAY)
    assert_frame_equal(cut.forecasts, result.forecasts)


def test_an_earlier_launch_is_tried_on_what_was_known_at_its_cutoff(learned):
    sales, items, result = learned
    cutoff = result.launch_backtests["cutoff"].max()
    changed = sales.filter(PAST).with_columns(y=pl.when(pl.col("ds") > cutoff).then(3 * pl.col("y")).otherwise("y"))
    other = run(changed, items=items, attributes="description", horizon=12).launch_backtests
    assert_frame_equal(other.drop("actual"), result.launch_backtests.drop("actual"))
    assert other["actual"].sum() > result.launch_backtests["actual"].sum()


@pytest.mark.parametrize("drivers", [False, True])
def test_a_new_item_changes_no_other_forecast(drivers):
    sales = pl.concat(weekly(f"s{each % 3}/p{each}", 10 + each, -60 + 4 * each) for each in range(14))
    given = {}
    if drivers:
        sales = sales.with_columns(price=np.random.default_rng(0).choice([2.0, 1.6], sales.height))
        given = {"drivers": "price", "future": pl.DataFrame({"ds": [week(each) for each in range(8)], "price": 1.8})}
    items = rows(
        {"unique_id": "s0/N", "launch_date": week(1)},
        {"unique_id": "s9/p1", "like": "s1/p1"},
        {"unique_id": "s2/Z", "replaces": "s2/p2", "launch_date": week(20)},
    )
    alone = run(sales, models=None, **given).forecasts
    beside = run(sales, models=None, items=items, **given).forecasts
    assert beside["unique_id"].n_unique() == 17
    assert_frame_equal(beside.join(alone, on="unique_id", how="semi"), alone, rel_tol=1e-9)


def test_own_sales_take_over_by_degrees():
    ages = range(16)
    young = [weekly(f"Y{age:02}", 1.0, -age).with_columns(y=200.0) for age in ages if age]
    items = rows(*({"unique_id": f"Y{age:02}", "like": "A"} for age in ages))
    result = run(pl.concat([steady(), *young]), items=items)
    found = np.array([means(result, f"Y{age:02}")[0] for age in ages])
    assert found[0] == pytest.approx(100, rel=0.1)
    assert found[-1] == pytest.approx(200, rel=0.03)
    assert (np.abs(np.diff(found)) < 55).all()


def test_the_first_fill_of_the_shelves_is_not_taken_for_the_level():
    sales, items = launches(fill=6.0, latest=-1)
    result = run(sales.filter(PAST), items=items, attributes="description")
    found = result.forecasts.filter(IS_NEW).join(sales, on=["unique_id", "ds"])
    assert found["mean"].sum() == pytest.approx(found["y"].sum(), rel=0.2)


def test_nor_is_it_where_no_earlier_launch_shows_it():
    for weeks in (1, 2, 3):
        first = weekly("N", lambda number, weeks=weeks: 600 if number == -weeks else 100, -weeks)
        result = run(pl.concat([steady(), first]), items=rows({"unique_id": "N", "like": "A"}))
        assert 85 < means(result, "N").mean() < 150


def test_another_shop_starts_from_those_that_sell_the_item_and_a_new_shop_from_its_like():
    shops = {"north": 1.0, "south": 3.0, "east": 1.0, "west": 3.0}
    products = {f"p{each}": 10.0 * 1.5**each for each in range(8)}
    pairs = [(shop, product) for shop in shops for product in products if (shop, product) != ("west", "p7")]
    sales = pl.concat(weekly(f"{shop}/{product}", shops[shop] * products[product], -40) for shop, product in pairs)
    new = [("west", "p7"), ("mall", "p1"), ("mall", "p6")]
    items = rows(
        *(
            {
                "unique_id": f"{shop}/{product}",
                "size": "small" if shops.get(shop) == 1 else "large",
                "launch_date": TODAY if (shop, product) in new else None,
            }
            for shop, product in pairs + new
        )
    )
    result = run(sales, items=items, attributes="size")
    for shop, product in new:
        assert means(result, f"{shop}/{product}").mean() == pytest.approx(3 * products[product], rel=0.35)


def varied():
    return pl.concat(weekly(f"s{each}", 5 * 1.3**each, -30) for each in range(20))


def test_with_no_earlier_launch_it_is_as_wide_as_the_range_unless_a_like_is_named():
    items = rows({"unique_id": "N", "launch_date": TODAY}, {"unique_id": "N2", "like": "s10"})
    unknown, liked = run(varied(), items=items).forecasts.filter(IS_NEW, step=2).rows(named=True)
    assert unknown["lo_80"] < 15
    assert unknown["hi_80"] > 300
    assert 0.2 < liked["lo_80"] / liked["mean"] < 0.55
    assert 1.5 < liked["hi_80"] / liked["mean"] < 2.2


def test_a_like_lends_its_level_and_its_season():
    def seasonal(number):
        return 100 + 70 * math.sin(2 * math.pi * number / 52)

    sales = pl.concat([weekly("A", seasonal, -208), weekly("B", 900.0, -208), weekly("C", 300.0, -208)])
    items = rows({"unique_id": "N", "like": "A", "launch_date": week(2)}, {"unique_id": "M", "like": "B; c"})
    result = run(sales, items=items, horizon=26, models=None)
    assert (means(result, "N")[:2] == 0).all()
    assert means(result, "N")[2:] == pytest.approx(means(result, "A")[2:], rel=0.1)
    assert means(result, "M").mean() == pytest.approx(600, rel=0.05)
    assert result.launch_likes.filter("named").select("unique_id", "like").rows() == [
        ("M", "B"),
        ("M", "C"),
        ("N", "A"),
    ]


def test_a_planned_price_acts_as_on_the_like():
    prices = np.random.default_rng(1).choice([10.0, 8.0], 104, p=[0.7, 0.3])
    sales = pl.concat(
        weekly(name, lambda number, power=power: 200 * (prices[number] / 10) ** power).with_columns(price=prices)
        for name, power in {"A": -3.0, "B": 0.0, "C": 0.0, "D": 0.0}.items()
    )
    future = pl.DataFrame({"ds": [week(each) for each in range(8)], "price": [8.0, 10, 10, 8, 10, 10, 10, 10]})
    items = rows({"unique_id": "N", "like": "A"}, {"unique_id": "M", "like": "B"})
    result = run(sales, items=items, drivers="price", future=future)
    assert means(result, "N") == pytest.approx(means(result, "A"), rel=0.12)
    assert means(result, "N")[3] > 1.6 * means(result, "N")[2]
    assert means(result, "M")[3] < 1.15 * means(result, "M")[2]
    parts = result.forecast_parts.group_by("unique_id", "ds").agg(pl.sum("value")).sort("unique_id", "ds")
    assert parts["value"].to_numpy() == pytest.approx(result.forecasts["forecast"].to_numpy())


def test_an_override_sets_the_level_and_keeps_the_doubt():
    items = rows({"unique_id": "N", "launch_date": week(1), "on_hand": 0, "lead_time": 5})
    found = {}
    for value in (100, 5000):
        overrides = rows({"unique_id": "N", "start": TODAY, "end": sunday(8), "value": value, "reason": "launch"})
        result = run(varied(), items=items, overrides=overrides)
        assert means(result, "N") == pytest.approx([0, *[value] * 7])
        found[value] = order(result, "N")["order_quantity"] / (4 * value)
    assert 1.5 < found[100] < 2.8
    assert found[5000] == pytest.approx(found[100], rel=0.02)


def test_the_first_orders_keep_their_promise():
    sales, items = launches(last=4)
    short = []
    items = items.with_columns(on_hand=0, lead_time=4, review_period=4, service_level=0.8)
    orders = run(sales.filter(PAST), items=items, attributes="description").orders.filter(IS_NEW)
    for seed in range(10):
        later, described = launches(0, seed + 1, last=4)
        demand = later.filter(IS_NEW).group_by("unique_id").agg(pl.sum("y")).join(described, on="unique_id")
        bought = orders.group_by("description").agg(pl.mean("order_quantity"))
        demand = demand.join(bought, on="description")
        short += list(demand["y"] > demand["order_quantity"])
    assert np.mean(short) == pytest.approx(orders["stock_out_chance"].mean(), abs=0.07)


def test_a_new_item_has_no_history_in_any_table():
    result = run(steady(), items=rows({"unique_id": "N", "like": "A"}))
    for name in ("observations", "backtests", "accuracy", "parameters", "problems", "adjustments", "pools", "weights"):
        assert getattr(result, name).filter(IS_NEW).is_empty(), name
    assert result.series.filter(IS_NEW).select("length", "first_ds", "last_ds").row(0) == (0, None, None)


@pytest.mark.parametrize("batch_size", [1, 7])
@pytest.mark.long
def test_no_number_depends_on_the_batches_and_a_new_plan_equals_a_whole_run(batch_size):
    sales, items = launches(20)
    items = items.filter(~pl.col("unique_id").str.contains(r"N\d\d")).with_columns(
        on_hand=50,
        unit_cost=2.0,
        lead_time=3,
        supplier=pl.col("description").str.head(3),
        kind=pl.col("description").str.tail(3),
        replaces=pl.when(unique_id="N1").then(pl.lit("E1")),
    )
    given = {"attributes": "description", "hierarchy": "kind", "budget": 9000}
    given["suppliers"] = rows({"supplier": "red", "min_value": 500})
    ended = items.with_columns(end_date=pl.when(unique_id="E2").then(sunday(3)))
    whole = run(sales.filter(PAST), items=ended, **given)
    first = run(sales.filter(PAST), items=items, batch_size=batch_size, **given)
    replanned = lpf_core.replan(first, items=ended)
    assert whole.purchase_orders.height
    for name, table in vars(whole).items():
        assert_frame_equal(getattr(replanned, name), table, check_exact=True)


@pytest.mark.parametrize("description", ["teapot", None, "yellow lamp"])
def test_an_item_that_is_like_none_may_sell_like_any(description):
    sales, items = launches()
    unlike = rows({"unique_id": "X", "description": description, "launch_date": TODAY})
    result = run(sales.filter(pl.col("ds") < TODAY), items=pl.concat([items, unlike]), attributes=["description"])
    first = result.forecasts.filter(unique_id="X").row(0, named=True)
    assert first["lo_80"] < 1.5 * KINDS["mug"]
    assert first["hi_80"] > 0.9 * KINDS["spoon"]


def test_a_new_item_may_have_a_slash_in_a_part_of_its_id():
    names = ("north/tea", "north/jam", "south/tea")
    sales = pl.concat(pl.DataFrame({"unique_id": name, "ds": map(week, range(-30, 0)), "y": 10.0}) for name in names)
    items = pl.DataFrame({"shop": "north", "sku": ["tea", "1/2 kg"], "launch": [None, week(0)], "like": [None, "tea"]})
    forecasts = lpf_core.forecast(sales, items=items, models=["ses"], horizon=3).forecasts
    assert forecasts.filter(unique_id=r"north/1\/2 kg")["forecast"].to_list() == pytest.approx([10] * 3, rel=0.3)
