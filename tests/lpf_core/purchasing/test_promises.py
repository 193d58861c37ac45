"""Orders keep their promise: the audit, and the kinds of input on which they might not."""

import re

import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests import audit
from tests.buying import IDS, assert_reasons_add_up, day, forecast, items_of, plan, poisson_sales, table, weekly


@pytest.mark.filterwarnings("ignore")
@pytest.mark.long
def test_service_and_the_stated_chance_hold_under_any_mix_of_terms():
    cheap = {"models": ["ses", "historical_average"], "workers": 1}
    rows = pl.concat(
        audit.one_order(today + lost, 120, lost, today, 500, **cheap).with_columns(lost=lost, day=today)
        for lost in (False, True)
        for today in (0, 3)
    )
    figures = audit.by_term(rows, (*audit.TERMS, "lost", "day"))
    assert figures["chance"].abs().max() < 3
    assert min(figures["service"].min(), figures["fill_rate"].min()) > -3


@pytest.mark.parametrize("shortage", ["backlog", "lost"])
@pytest.mark.parametrize(
    ("terms", "due", "days"),
    [
        ({"lead_time": 4, "review_period": 4}, 21, 21),
        ({"lead_time": 1}, 5, 5),
        ({"lead_days": 0, "review_period": 2}, 10, 10),
    ],
)
def test_an_open_order_that_comes_late_does_not_cancel_the_new_one(shortage, terms, due, days):
    arrivals = table(6, unique_id=IDS, ds=day(due), quantity=500)
    orders = plan(items=items_of(**terms), arrivals=arrivals, shortage=shortage).orders
    assert stats.poisson(100 * days / 7).cdf(orders["order_quantity"]).mean() == pytest.approx(0.95, abs=0.04)
    assert orders["stock_out_chance"].max() <= 0.05 and (orders["late_receipts"] > 350).all()
    assert_reasons_add_up(orders)


@pytest.mark.parametrize("change", [{}, {"factor": 10}, {"factor": 0.1}, {"value": 3_000}])
@pytest.mark.parametrize("lead_time", [1, 3, 6])
@pytest.mark.long
def test_the_stated_chance_is_that_of_the_target(change, lead_time):
    overrides = table(6, unique_id=IDS, ds=day(0), reason="a fair", **change) if change else None
    chances = plan(items=items_of(lead_time=lead_time), overrides=overrides).orders["stock_out_chance"]
    assert 0.02 < chances.min() <= chances.max() <= 0.0501


@pytest.mark.parametrize("covered", [[], ["A", "B", "C"]])
def test_a_source_narrows_only_the_periods_that_it_covers(covered):
    sales = poisson_sales()
    past = sales.filter(pl.col("ds") > day(-7 * 34)).select("unique_id", "ds", forecast="y")
    ahead = table(len(covered), unique_id=covered, ds=day(0), forecast=100.0).cast(past.schema)
    record = pl.concat([past, ahead]).with_columns(source=pl.lit("team"), cutoff=pl.col("ds").dt.offset_by("-4w"))
    widths = [
        forecast(sales, horizon=4, outside_forecasts=each)
        .forecasts.select(pl.col("hi_95") - pl.col("lo_95"))
        .to_numpy()
        for each in (record, None)
    ]
    ratios = (widths[0] / widths[1]).reshape(-1, 4)[:6]
    is_covered = np.isin(IDS, covered)[:, None] & (np.arange(4) == 0)
    assert ratios[~is_covered].mean() == pytest.approx(1, abs=0.2) and (ratios[is_covered] < 0.5).all()


@pytest.mark.parametrize("gaps", ["interpolate", "zero", "rows of zero"])
@pytest.mark.parametrize("terms", [{"lead_time": 3}, {"min_order": 100}, {"lead_days": 10, "backlog": 5}])
@pytest.mark.long
def test_an_item_that_has_stopped_selling_is_left_for_review(gaps, terms):
    is_after = (pl.col("unique_id") == "A") & (pl.col("ds") >= day(-7 * 40))
    sales = poisson_sales().with_columns(y=pl.when(~is_after).then("y").otherwise(0))
    settings = {} if gaps == "rows of zero" else {"gaps": gaps}
    result = forecast(sales.filter(~is_after) if settings else sales, items=items_of(**terms), **settings)
    assert result.orders["order_quantity"][0] == 0 < result.orders["order_quantity"][1]
    assert result.problems.filter(kind="review")["unique_id"].to_list() == ["A"]
    assert "A" not in result.purchase_plan["unique_id"] and result.stock_projections["ds"].min() == day(0)
    assert_reasons_add_up(result.orders)


@pytest.mark.parametrize("term", ["min_order", "pack_size"])
def test_a_slow_mover_is_not_bought_for_years(term):
    sales = weekly({name: np.random.default_rng(0).poisson(0.5, 104) for name in "AB"})
    result = forecast(sales, items=table(2, unique_id=["A", "B"], on_hand=0, lead_time=3, **{term: [500, 20]}))
    assert result.orders["order_quantity"].to_list() == [0, 20]
    assert "over 2 years" in result.problems.filter(kind="review", unique_id="A")["message"].item()
    assert set(result.purchase_plan["unique_id"]) == {"B"}


def test_what_is_owed_comes_first_also_where_new_sales_are_lost():
    owing, clear = (plan(items=items_of(on_hand=50, backlog=owed, lead_time=2), shortage="lost") for owed in (550, 50))
    assert (owing.orders["order_quantity"] - clear.orders["order_quantity"]).to_list() == pytest.approx([500] * 6)
    np.testing.assert_allclose(owing.stock_projections["expected_stock"], clear.stock_projections["expected_stock"])


@pytest.mark.parametrize("terms", [{"lead_time": 12}, {"lead_days": 80}, {"lead_time": 12, "fill_rate": 0.95}])
def test_an_override_counts_beyond_the_horizon(terms):
    overrides = table(1, unique_id="A", start=day(42), end=day(200), value=0, reason="delisted")
    result = forecast(poisson_sales(), horizon=4, items=items_of(on_hand=750, **terms), overrides=overrides)
    assert result.orders["order_quantity"][0] == 0 and result.orders["order_quantity"][1] > 400


@pytest.mark.parametrize(("demand", "pack", "packs"), [(5, 5, 1), (2.5, 2.5, 1), (120, 12, 10), (5.2, 5, 2)])
@pytest.mark.parametrize("shortage", ["backlog", "lost"])
def test_a_sliver_of_need_takes_no_further_pack(demand, pack, packs, shortage):
    sales = weekly({"A": [demand] * 400})
    (order,) = forecast(sales, items=table(1, unique_id="A", on_hand=0, pack_size=pack), shortage=shortage).orders.rows(
        named=True
    )
    assert order["order_quantity"] == pack * packs and order["stock_out_chance"] <= 0.05


@pytest.mark.parametrize("settings", [{}, {"shortage": "lost", "shortage_cost": 4, "budget": 900}, {"fill_rate": 0.9}])
def test_the_figures_of_the_sentence_add_up_to_the_order(settings):
    items = items_of(
        on_hand=[0, 30, 120, 170, 900, 60], backlog=[0, 0, 0, 0, 0, 90], lead_days=10, pack_size=7, min_order=30
    )
    arrivals = table(2, unique_id=["A", "C"], ds=[day(14), day(3)], quantity=[300, 40])
    orders = plan(items=items, arrivals=arrivals, **settings).orders
    assert_reasons_add_up(orders)
    assert orders["demand_to_cover"].to_list() == pytest.approx([100 * 17 / 7] * 6, rel=0.04)
    for text, quantity in orders.select("explanation", "order_quantity").rows():
        terms = re.findall(r"(Demand of|plus|less) (\d+) ", text)
        need = sum(int(figure) * (-1 if word == "less" else 1) for word, figure in terms)
        assert (f"a need of {need}." if need > 0 else f"{-need} to spare") in text
        changes = [
            int(figure) * (1 if way == "more" else -1) for figure, way in re.findall(r"(\d+) (more|less) for", text)
        ]
        assert max(need, 0) + sum(changes) == quantity


@pytest.mark.parametrize("has_rows", [True, False])
def test_a_slow_mover_that_stopped_is_quiet_and_an_item_out_of_season_is_not(has_rows):
    random = np.random.default_rng(0)
    season = np.tile(np.r_[np.full(10, 50), np.zeros(42)], 3)
    sales = weekly({"A": np.r_[random.poisson(0.7, 112), np.zeros(44)], "B": random.poisson(season), "C": [9] * 156})
    items = table(2, unique_id=["A", "B"], on_hand=0, lead_time=3, min_order=5)
    result = forecast(sales.filter((pl.col("y") > 0) | has_rows), items=items, gaps="zero", models=["seasonal_naive"])
    assert result.problems.filter(kind="review")["unique_id"].to_list() == ["A"]
    assert result.orders["order_quantity"][0] == 0 and result.orders["order_quantity"][1] > 120
