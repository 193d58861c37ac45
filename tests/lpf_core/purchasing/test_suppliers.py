"""Suppliers' terms through a whole plan: their calendars, their minimums, the plan ahead and the alerts."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import lpf_core
from lpf_core.inputs.weekdays import weekdays_named
from lpf_core.lp.sparse import BestFound
from lpf_core.purchasing import minimum_value
from tests.buying import (
    IDS,
    TODAY,
    assert_reasons_add_up,
    day,
    forecast,
    items_of,
    plan,
    poisson_sales,
    supplied,
    suppliers_of,
    table,
    weekly,
)


@pytest.mark.parametrize(
    ("terms", "delivery", "next_delivery"),
    [
        ({"lead_days": 10}, 10, 17),
        ({"lead_days": 3, "order_days": "Mon, Thu"}, 3, 6),
        ({"lead_days": 3, "order_days": "Mon-Fri"}, 3, 4),
        ({"lead_days": 7, "review_period": 3}, 7, 28),
        ({"lead_days": 7, "review_period": "10 days"}, 7, 17),
        ({"lead_days": 0, "review_period": "10 days", "order_days": "Mon, Fri"}, 0, 11),
        ({"lead_days": 7, "closed_from": day(1), "closed_to": day(34)}, 7, 42),
        ({"lead_days": 7, "closed_from": day(5), "closed_to": day(9)}, 7, 21),
        ({"lead_days": 7, "closed_from": day(1), "closed_to": day(6)}, 7, 14),
        ({"lead_days": 2, "closed_from": [day(14), day(7)], "closed_to": [day(14), day(8)]}, 2, 23),
    ],
)
def test_an_order_lasts_until_the_next_can_come(terms, delivery, next_delivery):
    orders = supplied(**terms).orders
    assert orders.select("order_date", "delivery_date", "next_delivery_date").unique().row(0) == (
        TODAY,
        day(delivery),
        day(next_delivery),
    )
    assert stats.poisson(100 * next_delivery / 7).cdf(orders["order_quantity"]).mean() == pytest.approx(0.95, abs=0.045)
    assert_reasons_add_up(orders)


@pytest.mark.parametrize(
    ("terms", "first"), [({"order_days": "Thu"}, 3), ({"closed_from": day(-3), "closed_to": day(9)}, 14)]
)
@pytest.mark.parametrize("min_value", [0, 900])
def test_nothing_is_sent_on_a_day_without_orders(terms, first, min_value):
    result = supplied(100, lead_days=7, min_value=min_value, **terms)
    assert result.purchase_orders.is_empty() and result.orders["order_quantity"].sum() == 0
    assert result.purchase_plan["order_date"].min() == day(first)
    assert set(result.purchase_plan["order_date"].dt.weekday()) == {day(first).isoweekday()}
    assert_reasons_add_up(result.orders)


@pytest.mark.parametrize("min_value", [0, 100])
def test_an_items_own_figures_win(min_value):
    own = {"lead_days": [3, None, None, None, None, None], "lead_time": [None, 4, *[None] * 4]}
    orders = supplied(
        items=own | {"review_period": [None, None, 3, *[None] * 3]}, lead_days=10, min_value=min_value
    ).orders
    found = [
        ((first - TODAY).days, (then - TODAY).days)
        for first, then in orders["delivery_date", "next_delivery_date"].rows()
    ]
    assert found[:4] == [(3, 10), (21, 28), (10, 31), (10, 17)]


@pytest.mark.parametrize(
    ("freq", "dates", "a_period", "next_delivery"),
    [
        ("1d", pl.date_range(date(2025, 6, 1), day(-1), eager=True), 10, day(17)),
        ("1mo", pl.date_range(date(2021, 1, 1), date(2025, 12, 1), "1mo", eager=True), 310, date(2026, 1, 15)),
        ("1h", pl.datetime_range(datetime(2025, 12, 20), datetime(2026, 1, 4, 23), "1h", eager=True), 10 / 24, None),
    ],
)
def test_days_are_days_on_sales_of_any_frequency(freq, dates, a_period, next_delivery):
    sales = pl.DataFrame({"unique_id": "A", "ds": dates, "y": a_period + 0.01 * (np.arange(len(dates)) % 2)})
    today = date(2026, 1, 1) if freq == "1mo" else TODAY
    suppliers = suppliers_of(lead_days=7 if freq == "1mo" else 10, order_days=f"{today:%a}")
    items = table(1, unique_id="A", supplier="Acme", on_hand=0)
    (order,) = forecast(sales, horizon=4, season_length=1, items=items, suppliers=suppliers).orders.rows(named=True)
    assert order["next_delivery_date"] == (next_delivery or datetime(2026, 1, 22))
    assert order["demand_to_cover"] == pytest.approx(140 if freq == "1mo" else 170, rel=0.03)


def test_a_minimum_is_filled_with_what_sells_soonest_whatever_it_costs():
    prices = {"unit_cost": [2, 2, 2, 50, 0.1, 2], "pack_size": 10}
    result = supplied([100, 350, 450, 3_000, 3_000, 3_000], prices, lead_days=7, min_value=2_000)
    quantities = result.orders["order_quantity"].to_numpy()
    assert 2_000 <= result.purchase_orders["value"].item() < 2_100 and not quantities[3:].any()
    assert np.ptp(quantities[:3] + np.array([100, 350, 450])) < 60
    assert_reasons_add_up(result.orders)


def test_no_order_is_placed_before_some_item_needs_it():
    result = supplied(400, lead_days=7, min_value=3_000)
    assert result.purchase_orders.is_empty() and result.purchase_plan["order_date"].min() == day(14)


def test_a_minimum_that_years_of_sales_would_not_reach_is_left_for_review():
    result = supplied(lead_days=7, min_value=1e6)
    assert result.purchase_plan.is_empty() and result.problems.filter(kind="review").height == 6


def test_at_its_time_limit_an_order_still_keeps_its_terms(monkeypatch):
    monkeypatch.setattr(minimum_value, "solve_whole", lambda *_: BestFound(None, False))  # a small one ends in no time
    monkeypatch.setattr(minimum_value, "_TOLERANCE", 0.0)
    packs = {"unit_cost": [2.3, 1.1, 5.7, 3.1, 0.9, 4.3], "pack_size": [24, 48, 12, 36, 100, 30]}
    result = supplied([0, 900, 800, 700, 600, 500], packs, lead_days=7, min_value=3_333)
    assert result.purchase_orders["value"].item() >= 3_333
    assert (result.orders["order_quantity"] % result.orders["pack_size"] == 0).all()
    assert "'Acme' is the best that was found" in result.problems.filter(kind="time_limit")["message"].item()


@pytest.mark.parametrize("terms", [{}, {"order_cost": 150}, {"min_value": 4_000, "order_days": "Mon"}])
@pytest.mark.parametrize("settings", [{}, {"shortage": "lost", "shortage_cost": 0.8}])
@pytest.mark.long
def test_the_plan_for_next_week_is_what_is_then_ordered(terms, settings):
    given = {"suppliers": suppliers_of(lead_days=10, **terms), "holding_cost": 0.03, **settings}
    sales = poisson_sales()
    first = forecast(sales, items=items_of(supplier="Acme", on_hand=200), **given)
    plan = first.purchase_plan
    weeks = (plan["order_date"].unique().sort()[1] - TODAY).days // 7
    expected = first.forecasts.filter(pl.col("step") <= weeks).select("unique_id", "ds", y=pl.col("mean").round())
    stock = first.stock_projections.filter(step=weeks)["planned_stock"].to_list()
    coming = plan.filter(pl.col("delivery_date") >= day(7 * weeks), order_date=TODAY)
    then = forecast(
        pl.concat([sales, expected]),
        items=items_of(supplier="Acme", on_hand=stock),
        arrivals=coming.select("unique_id", "quantity", ds="delivery_date"),
        **given,
    )
    planned = plan.filter(order_date=day(7 * weeks))["quantity"]
    np.testing.assert_allclose(then.orders["order_quantity"], planned, rtol=0.05)


@pytest.mark.parametrize("terms", [{}, {"min_value": 4_000}, {"order_days": "Tue, Fri", "order_cost": 100}])
def test_the_planned_stock_is_the_balance_of_the_plan(terms):
    result = supplied(300, {"pack_size": 10, "holding_cost": 0.03}, lead_days=7, **terms)
    rows = result.stock_projections.join(result.forecasts.select("unique_id", "ds", "mean"), on=["unique_id", "ds"])
    inflow = pl.col("order_arriving") + pl.col("planned_receipts") - pl.col("mean")
    balance = rows.select(300 + inflow.cum_sum().over("unique_id")).to_series()
    np.testing.assert_allclose(rows["planned_stock"], balance, atol=6)
    assert rows["planned_stock"].min() > 0
    orders = result.purchase_plan.group_by("order_date").agg(pl.sum("value"), pl.max("delivery_date"))
    assert orders["value"].min() >= terms.get("min_value", 0) and orders["delivery_date"].max() < day(91)


def test_open_orders_are_hurried_or_put_off_only_where_that_matters():
    arrivals = table(4, unique_id=list("ABCD"), ds=[day(18), day(7), day(7), day(7)], quantity=200)
    moves = plan(items=items_of(on_hand=[100, 1_200, 150, 9_000, 0, 0], lead_days=28), arrivals=arrivals).reschedules
    assert moves.select("unique_id", "action").rows() == [("A", "expedite"), ("B", "defer"), ("D", "defer")]
    hurried, put_off, never = moves["needed_date"]
    assert abs(hurried - day(7)) <= timedelta(1) and abs(put_off - day(81)) <= timedelta(5) and never is None


def test_the_replay_pays_for_orders_and_beats_the_rules_of_thumb():
    settings = {"shortage": "lost", "shortage_cost": 0.8, "holding_cost": 0.03}
    rows = supplied(100, settings=settings, lead_days=7, order_cost=150, min_value=1_500).order_simulations
    costs = rows.group_by("rule").agg(pl.sum("cost", "ordering_cost")).sort("cost")
    assert costs["rule"][0] == "published"
    assert costs["ordering_cost"][0] == pytest.approx(150 / np.sqrt(2 * 150 / (600 * 0.03)), rel=0.25)


@pytest.mark.parametrize("batch_size", [1, 4])
@pytest.mark.long
def test_no_number_depends_on_the_batches(batch_size):
    sales = poisson_sales().filter((pl.col("unique_id") != "C") | (pl.col("ds") > day(-100)))
    given = {
        "items": items_of(
            supplier=["Acme", "Bolt", "Acme", None, "Cog", "Acme"], pack_size=6, on_hand=120, colour="red"
        ),
        "suppliers": suppliers_of(supplier=["Acme", "Bolt", "Cog"], lead_days=[10, 3, 7], min_value=[1_500, 0, 700]),
        "arrivals": table(2, unique_id=["A", "F"], ds=day(20), quantity=50),
        "overrides": table(1, unique_id="F", ds=day(7), factor=2, reason="a fair"),
        "as_of": day(2),
        "budget": 2_500,
    }
    whole = forecast(sales, **given)
    parts = forecast(sales, batch_size=batch_size, workers=2, **given)
    replanned = lpf_core.replan(forecast(sales, batch_size=batch_size, as_of=day(2)), **given)
    for name in ("orders", "purchase_orders", "purchase_plan", "stock_projections", "order_simulations", "reschedules"):
        for other in (parts, replanned):
            assert_frame_equal(getattr(whole, name), getattr(other, name))


def test_a_suppliers_list_is_read_as_people_write_it():
    items = items_of(Vendor=["Acme Ltd", "ACME LTD", "acme ltd ", "Bolt", "Bolt", "Acme Ltd"])
    suppliers = pl.DataFrame(
        {
            "Vendor": ["acme ltd", "Bolt", "Unused"],
            "Phone": ["1", "2", "3"],
            "Lead time": ["2 weeks", "3 days", "1 day"],
            "Order day": ["Mo./Do.", "weekdays", None],
            "Minimum order value": ["€ 3,000.00", None, None],
        }
    )
    result = plan(items=items, suppliers=suppliers)
    assert result.purchase_orders.select("supplier", "delivery_date", "lines").rows() == [
        ("Acme Ltd", day(14), 4),
        ("Bolt", day(3), 2),
    ]
    assert result.purchase_orders["value"][0] >= 3_000 and "Vendor" in result.orders.columns


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon, Thu", (0, 3)), ("Tuesdays and Fridays", (1, 4)), ("Mon-Fri", (0, 1, 2, 3, 4)), ("Sat to Mon", (0, 5, 6)),
        ("Mon-Wed-Fri", (0, 2, 4)), ("tues/thurs", (1, 3)), ("Di, Do", (1, 3)), ("lundi et jeudi", (0, 3)),
        ("daily", tuple(range(7))), ("T", ()), ("Do", ()), ("1, 4", ()), ("first Monday", ()), ("every other Mon", ()),
    ],
)  # fmt: skip
def test_days_of_the_week_are_read_for_sure_or_not_at_all(text, days):
    assert weekdays_named(text) == days


REFUSED = {
    "row 1: order_days is 'soon'": {"order_days": "soon"},
    "row 1: a shutdown needs both": {"closed_from": day(3)},
    "row 1: closed_to lies before": {"closed_from": day(3), "closed_to": day(1)},
    "row 1: closed_to lies over 500 periods": {"closed_from": day(3), "closed_to": date(9999, 12, 31)},
    "row 2: an earlier row of 'Acme' has another min_value": {"min_value": [1, 2]},
    "row 1: min_value is '-5'": {"min_value": -5},
    "None of the suppliers is that of an item": {"supplier": "Bolt", "lead_days": 3},
    "'lead_time' does not say in what unit": {"lead_time": 3},
    "a supplier's order needs one lead time": {"lead_days": 3, "settings": {"service_level": [0.9, 0.95]}},
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_terms_are_refused_by_row(message):
    with pytest.raises(lpf_core.InputError, match=message):
        supplied(**REFUSED[message])


@pytest.mark.parametrize(
    ("message", "items", "terms"),
    [
        ("'Acmee' is not among the suppliers", {"supplier": ["Acmee"] + ["Acme"] * 5}, {}),
        ("'A' has no supplier", {"supplier": [None] + ["Acme"] * 5}, {}),
        ("counts as nothing toward the minimum", {"unit_cost": [None] + [2] * 5}, {"min_value": 500}),
        ("an order_cost, and no holding_cost", {}, {"order_cost": 50}),
        ("'MOQ' is not used for min_value", {}, {"MOQ": 500}),
    ],
)
def test_doubtful_terms_are_warned_of(message, items, terms):
    result = plan(items=items_of(**{"supplier": "Acme"} | items), suppliers=suppliers_of(lead_days=7, **terms))
    assert result.problems["message"].str.contains(message, literal=True).any()


def test_period_numbers_have_no_days_of_the_week():
    sales = weekly({name: [100, 101] * 30 for name in IDS}).with_columns(ds=pl.col("ds").rank("dense").cast(pl.Int64))
    items = items_of(supplier="Acme", lead_time=2)
    result = forecast(sales, items=items, suppliers=suppliers_of(closed_from=62, closed_to=63, min_value=10))
    assert result.orders.select("order_date", "delivery_date", "next_delivery_date").row(0) == (61, 62, 65)
    with pytest.raises(lpf_core.InputError, match="order_days needs dates"):
        forecast(sales, items=items, suppliers=suppliers_of(order_days="Mon"))


def test_an_order_that_comes_on_a_weekend_without_sales_lasts_into_the_week():
    days = pl.date_range(date(2025, 6, 2), day(1), eager=True)
    sales = pl.DataFrame({"unique_id": "A", "ds": days.filter(days.dt.weekday() < 6), "y": 10})
    items = table(1, unique_id="A", on_hand=0, lead_days=10)
    (order,) = forecast(sales, items=items, shortage="lost").orders.rows(named=True)
    assert (order["delivery_date"], order["next_delivery_date"]) == (day(12), day(17))
    assert order["order_quantity"] == 30
