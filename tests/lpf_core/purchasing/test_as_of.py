"""Orders that are placed or delivered within a period, against Poisson demand of a known daily rate."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy import stats

import lpf_core
from lpf_core.purchasing.demand import MOST_PATHS, demand_between, demand_of
from tests.input_tables import week, weekly_sales

RATE = 10
IDS = [f"s{number:02}" for number in range(20)]
SUNDAY = date(2026, 1, 4)
WEDNESDAY = date(2026, 1, 7)


@cache
def forecast(last, freq):
    days = pl.date_range(date(2023, 1, 2), last, eager=True)
    random = np.random.default_rng(0)
    sales = pl.concat(
        pl.DataFrame({"unique_id": name, "ds": days, "y": random.poisson(RATE, len(days))}) for name in IDS
    )
    return lpf_core.forecast(sales, freq=freq, models=["ses", "theta"], horizon=4, workers=1)


def plan(last, freq="1w", as_of=None, arrivals=None, shortage="backlog", **terms):
    items = pl.DataFrame({"unique_id": IDS, "on_hand": 0} | terms)
    return lpf_core.replan(forecast(last, freq), items=items, arrivals=arrivals, as_of=as_of, shortage=shortage)


@pytest.mark.parametrize(
    ("days", "terms"),
    [
        (4 + 7, {"last": WEDNESDAY, "lead_time": 1}),
        (10 + 7, {"last": WEDNESDAY, "lead_days": 10}),
        (7, {"last": WEDNESDAY, "lead_days": 0}),
        (10 + 14, {"last": SUNDAY, "lead_days": 10, "review_period": 2}),
        (4 + 14, {"last": SUNDAY, "lead_time": 2, "as_of": date(2026, 1, 8)}),
        (3 + 7, {"last": SUNDAY, "lead_days": 3, "as_of": date(2026, 1, 22)}),
        (12 + 30, {"last": date(2025, 3, 4), "freq": "1mo", "lead_time": 1, "as_of": date(2025, 3, 20)}),
    ],
)
def test_the_order_covers_the_days_until_the_delivery_after_next(days, terms):
    orders = plan(**terms).orders
    assert stats.poisson(RATE * days).cdf(orders["order_quantity"]).mean() == pytest.approx(0.95, abs=0.04)


def test_whole_weeks_in_days_are_the_same_as_in_periods():
    assert plan(SUNDAY, lead_days=14).orders.equals(plan(SUNDAY, lead_time=3).orders)


def test_the_rest_of_the_period_comes_off_the_shelf_but_is_not_bought_again_if_it_is_lost():
    result = plan(WEDNESDAY, on_hand=100, lead_time=1)
    assert result.orders["rest_of_period"].mean() == pytest.approx(4 * RATE, rel=0.05)
    current = result.stock_projections.filter(step=0, ds=SUNDAY + timedelta(1))
    assert (current["expected_stock"] + result.orders["rest_of_period"]).to_list() == pytest.approx([100] * len(IDS))
    lost, whole = (plan(last, lead_time=1, shortage="lost").orders["order_quantity"] for last in (WEDNESDAY, SUNDAY))
    assert lost.mean() == pytest.approx(whole.mean(), abs=3)


@pytest.mark.parametrize(
    ("last", "lead_days", "open_order", "days_short"),
    [
        (SUNDAY, 3, None, [3]),
        (WEDNESDAY, 2, None, [2]),
        (WEDNESDAY, 7, None, [4, 3]),
        (WEDNESDAY, 7, date(2026, 1, 12), [4, 0]),
        (WEDNESDAY, 7, date(2026, 1, 17), [4, 3]),
    ],
)
def test_the_projected_shelf_is_empty_until_the_day_of_the_delivery(last, lead_days, open_order, days_short):
    arrivals = open_order and pl.DataFrame({"unique_id": IDS, "ds": open_order, "quantity": 60})
    result = plan(last, lead_days=lead_days, arrivals=arrivals, shortage="lost")
    short = result.stock_projections.group_by("step").agg(pl.mean("expected_short")).sort("step")["expected_short"]
    assert (short / RATE).to_list()[: len(days_short)] == pytest.approx(days_short, abs=0.2)


def test_an_open_order_helps_only_with_the_days_from_its_own():
    def order(day):
        arrivals = pl.DataFrame({"unique_id": IDS, "ds": date(2026, 1, day), "quantity": 50})
        return plan(WEDNESDAY, lead_days=10, arrivals=arrivals).orders["order_quantity"].mean()

    assert order(25) - order(18) == pytest.approx(50, abs=0.5)
    assert order(25) - order(24) == pytest.approx(RATE, abs=2)
    assert order(25) == order(31)


@pytest.mark.parametrize("counts", [True, False])
@pytest.mark.parametrize(("shape", "mean"), [(5, 20), (200, 400), (0.3, 2), (0.5, 60)])
def test_parts_of_periods_keep_the_demand_and_its_variance(counts, shape, mean):
    paths = np.random.default_rng(1).negative_binomial(shape, shape / (shape + mean), (12, 4, MOST_PATHS)) * 1.0
    times = np.array([0.25, 0.75, 1.75, 2.0, 2.3, 4.0])
    steps = np.hstack([demand_between(demand_of(each, 0, counts), times, np.arange(MOST_PATHS)) for each in paths])
    assert steps.mean(axis=1) == pytest.approx(mean * np.diff(times), rel=0.04)
    assert steps.var(axis=1) == pytest.approx((mean + mean**2 / shape) * np.diff(times), rel=0.1)


def test_an_override_of_the_running_period_changes_what_comes_off_the_shelf():
    doubled = pl.DataFrame({"unique_id": IDS[0], "ds": [WEDNESDAY], "factor": 2.0, "reason": "fair"})
    items = pl.DataFrame({"unique_id": IDS, "on_hand": 0})
    before, after = (
        lpf_core.replan(forecast(WEDNESDAY, "1w"), items=items, overrides=overrides, shortage="backlog").orders
        for overrides in (None, doubled)
    )
    assert (after["rest_of_period"] / before["rest_of_period"]).to_list() == pytest.approx([2] + [1] * 19, rel=0.01)
    assert after["order_quantity"][0] - before["order_quantity"][0] >= 3 * RATE


def test_weeks_that_are_dated_by_their_end_give_the_same_orders():
    mondays = weekly_sales().select("unique_id", "ds", "y")
    sundays = mondays.with_columns(pl.col("ds").dt.offset_by("6d"))
    given = {
        "items": pl.DataFrame({"unique_id": ["A-1", "B-2"], "on_hand": 150, "lead_days": 10}),
        "arrivals": pl.DataFrame({"unique_id": "A-1", "ds": [week(1), week(2) + timedelta(4)], "quantity": 50}),
        "overrides": pl.DataFrame({"unique_id": "B-2", "ds": [week(1) + timedelta(2)], "factor": 2, "reason": "x"}),
        "events": pl.DataFrame({"name": "fair", "start": [week(-20), week(-9), week(2)]}),
        "as_of": WEDNESDAY,
        "models": "ses",
        "horizon": 4,
    }
    by_start = lpf_core.forecast(mondays, **given)
    by_end = lpf_core.forecast(sundays, week_ending=True, **given)
    assert by_end.orders["order_quantity"].equals(by_start.orders["order_quantity"])
    assert by_end.forecasts["forecast"].to_list() == pytest.approx(by_start.forecasts["forecast"].to_list())
    assert by_end.forecasts["ds"].equals(by_start.forecasts["ds"].dt.offset_by("6d"))
