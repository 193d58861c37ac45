"""Each kind of trouble in a sales history, on generated series of several sizes, dates and noises."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import lpf_core

SEASON = np.array([1.25, 1.1, 0.95, 0.85, 0.75, 0.75, 0.8, 0.85, 1.0, 1.1, 1.2, 3.2])


@pytest.fixture(params=range(3))
def random(request):
    return np.random.default_rng(request.param)


def dated(values, every="1mo", start=date(2018, 1, 1), name="a"):
    count, unit = int(every[0]), every[1:]
    ds = pl.date_range(start, pl.lit(start).dt.offset_by(f"{count * (len(values) - 1)}{unit}"), every, eager=True)
    return pl.DataFrame({"unique_id": name, "ds": ds, "y": np.asarray(values, dtype=float)}, nan_to_null=True)


def noisy(random, means, spread=0.06):
    return (np.asarray(means) * random.normal(1, spread, len(means))).round()


def forecast(values, **settings):
    return lpf_core.forecast(dated(values) if isinstance(values, np.ndarray) else values, **settings)


def kinds(result):
    return result.adjustments["kind"].to_list()


def test_one_huge_order_leaves_the_season_and_stays_recorded(random):
    values, at = noisy(random, 400 * np.tile(SEASON, 5)), random.integers(3, 58)
    values[at] *= 15
    result = forecast(values)
    np.testing.assert_allclose(result.forecasts["forecast"], 400 * SEASON, rtol=0.15)
    [(kind, recorded, used)] = result.adjustments.select("kind", "recorded", "used").rows()
    assert (kind, recorded, used) == ("outlier", values[at], pytest.approx(400 * SEASON[at % 12], rel=0.2))
    assert result.observations["y"].to_list() == values.tolist()
    assert kinds(forecast(values, outliers="keep")) == []


@pytest.mark.parametrize("before_the_end", [1, 2, 5])
def test_a_recent_huge_order_is_no_new_level_but_raises_the_safety_stock(random, before_the_end):
    values = noisy(random, np.full(45, 70.0), 0.1)
    usual = forecast(values).safety_stock["safety_stock"].item()
    values[-before_the_end] = 900
    result = forecast(values)
    np.testing.assert_allclose(result.forecasts["forecast"], 70, rtol=0.2)
    assert 900.0 in result.backtests["y"]
    assert result.safety_stock["safety_stock"].item() > 1.5 * usual


def test_promotions_level_shifts_and_lumpy_parts_are_no_outliers(random):
    promoted, lumpy = noisy(random, np.full(60, 50.0)), np.zeros(60)
    promoted[[7, 29, 44]] *= [9, 7, 12]
    lumpy[[3, 9, 20, 31, 40, 52]] = [2, 1, 3, 80, 2, 1]
    shifted = noisy(random, np.r_[np.full(58, 50.0), 600, 600])
    once_a_year = noisy(random, np.tile(np.where(np.arange(12) == 10, 900.0, 50), 2))
    for values in (promoted, lumpy, shifted, once_a_year, once_a_year[:15]):
        assert kinds(forecast(values, models="ses")) == []


def test_a_long_pause_of_a_fast_mover_is_a_stock_out_once_sales_resume(random):
    values, start = noisy(random, 90 * np.tile(SEASON, 5)), random.integers(20, 45)
    values[start : start + 5] = 0
    result = forecast(values)
    np.testing.assert_allclose(result.forecasts["forecast"], 90 * SEASON, rtol=0.15)
    assert kinds(result) == ["stock_out"] * 5
    np.testing.assert_allclose(result.adjustments["used"], 90 * np.tile(SEASON, 5)[start : start + 5], rtol=0.2)
    assert result.backtests["y"].min() > 0
    assert kinds(forecast(values[: start + 5])) == []


def test_a_return_is_netted_and_allows_no_negative_demand(random):
    values = noisy(random, np.linspace(200, 6, 50))
    values[-3] = -9
    result = forecast(values)
    assert result.forecasts["lo_95"].min() >= 0
    assert set(kinds(result)) == {"return"}
    assert result.adjustments["used"].min() >= 0
    assert result.adjustments["used"].sum() == pytest.approx(result.adjustments["recorded"].sum())


@pytest.mark.parametrize("order", [0, 800], ids=["alone", "of a large order"])
def test_a_return_leaves_no_hole_in_the_season(random, order):
    values = noisy(random, 100 * np.tile(SEASON, 4))
    values[[29, 31]] = values[29] + order, min(values[31] - order, -12)
    np.testing.assert_allclose(forecast(values).forecasts["forecast"], 100 * SEASON, rtol=0.15)


def test_a_return_leaves_a_slow_mover_slow(random):
    values = 10.0 * (random.random(60) < 0.3)
    plain = forecast(values).forecasts["forecast"].sum()
    values[np.flatnonzero(values == 0)[25]] = -1
    result = forecast(values)
    assert result.series["class"].item() == "intermittent"
    assert result.forecasts["forecast"].sum() == pytest.approx(plain, rel=0.15)


def test_series_that_cross_zero_stay_as_they_are(random):
    for values in (random.normal(2, 5, 60), np.linspace(50, -1, 40), 8 + 10 * np.sin(np.arange(60) * np.pi / 6)):
        assert kinds(forecast(values, models="drift")) == []


def test_a_burst_does_not_carry_a_slow_mover_away_but_taking_off_does():
    slow = np.resize([0.0, 0, 0, 0, 8], 50)
    assert forecast(np.r_[slow, 8, 8, 8, 8], season_length=1).forecasts["forecast"].mean() < 3
    assert forecast(np.r_[slow, np.full(10, 8.0)], season_length=1).forecasts["forecast"].mean() > 5


@pytest.mark.parametrize("absent", [False, True], ids=["zeros", "no rows"])
def test_closed_months_get_no_forecast_no_interval_and_no_stock(random, absent):
    closed = np.roll(np.arange(12) < random.integers(2, 7), random.integers(12))
    years = int(random.integers(3, 6))
    rows = dated(noisy(random, np.tile(300.0 * ~closed, years + 2)))
    end = 12 * years + np.flatnonzero(closed & ~np.roll(closed, 1)).item()  # just before it closes
    result = forecast(rows[:end].filter(pl.col("y") > 0) if absent else rows[:end], lead_time=2)
    ahead = np.roll(closed, -end)
    assert result.forecasts.filter(ahead)["hi_95"].max() == result.safety_stock["order_up_to"].item() == 0
    np.testing.assert_allclose(result.forecasts.filter(~ahead)["forecast"], 300, rtol=0.12)
    assert set(kinds(result)) == {"closed"}
    assert result.backtests.filter(y=0, forecast=0).is_empty()


@pytest.mark.parametrize("open_share", [0.06, 0.3])
def test_weekends_that_open_now_and_then_are_not_working_days(random, open_share):
    rows = dated(noisy(random, np.full(420, 200.0)), "1d")
    rows = rows.filter((pl.col("ds").dt.weekday() < 6) | pl.Series(random.random(420) < open_share))
    assert forecast(rows).forecasts["forecast"].sum() == pytest.approx(200 * (20 + 8 * open_share), rel=0.08)


def test_nothing_is_stocked_for_an_item_that_has_stopped(random):
    result = forecast(np.r_[noisy(random, np.full(30, 500.0)), np.zeros(random.integers(6, 15))], lead_time=3)
    assert result.safety_stock["order_up_to"].item() == result.forecasts["hi_95"].max() == 0


@pytest.mark.parametrize("new", [60.0, 300.0, 2400.0])
def test_a_year_after_a_level_shift_the_interval_is_about_the_new_level(random, new):
    forecasts = forecast(noisy(random, np.r_[np.full(40, 600.0), np.full(random.integers(12, 16), new)])).forecasts
    assert forecasts["hi_95"].max() < 1.8 * new
    assert forecasts["lo_95"].min() > 0.3 * new


@pytest.mark.parametrize("days", [2, 9, 20])
def test_a_month_with_a_few_days_in_it_is_no_slump(random, days):
    rows = dated(random.poisson(20, 1095 + days - 5), "1d", date(2017, 1, 6))
    with pytest.warns(UserWarning, match="only partly covered") as told:
        result = forecast(rows, freq="1mo")
    assert len(told) == 2
    np.testing.assert_allclose(result.forecasts["forecast"], 609, rtol=0.12)
    assert kinds(result) == ["part_period"] * 2
    np.testing.assert_allclose(result.adjustments["used"], 620, rtol=0.12)
    assert result.backtests["ds"].max() == date(2019, 12, 1)


@pytest.mark.filterwarnings("ignore:the .* period is only partly")
def test_an_item_that_is_silent_in_a_list_of_transactions_sold_nothing(random):
    busy = dated(random.poisson(4, 1461) + 1, "1d").sample(fraction=0.5, seed=0)
    result = forecast(pl.concat([busy, dated([10], "1d", date(2019, 3, 14), "once")]), freq="1mo")
    once = result.forecasts.filter(unique_id="once")
    assert once["ds"].min() == date(2022, 1, 1)
    assert once["forecast"].max() < 0.5


@pytest.mark.parametrize("count", [1, 5])
def test_two_years_with_a_clear_peak_are_a_season(random, count):
    length = random.integers(24, 33)
    rows = [
        dated(noisy(random, 50 * (1 + index) * np.resize(SEASON, length)), name=str(index)) for index in range(count)
    ]
    forecasts = forecast(pl.concat(rows)).forecasts.filter(unique_id="0")
    np.testing.assert_allclose(forecasts["forecast"], 50 * np.roll(SEASON, -length), rtol=0.2)


def test_a_new_item_borrows_the_season_of_those_that_move_like_it(random):
    summer = np.roll(SEASON, 6)
    rows = [dated(noisy(random, 100 * np.tile(summer if i % 2 else SEASON, 4)), name=str(i)) for i in range(20)]
    new = dated(noisy(random, 30 * summer[2:], 0.04), start=date(2021, 3, 1), name="new")
    flat = new.with_columns(unique_id=pl.lit("flat"), y=noisy(random, np.full(10, 30.0), 0.04))
    forecasts = forecast(pl.concat([*rows, new, flat])).forecasts
    np.testing.assert_allclose(forecasts.filter(unique_id="new")["forecast"], 30 * summer, rtol=0.25)
    np.testing.assert_allclose(forecasts.filter(unique_id="flat")["forecast"], 30, rtol=0.25)


@pytest.mark.parametrize(("month", "day", "factor"), [(2, 14, 3.0), (10, 31, 2.0), (12, 25, 0.0)])
def test_a_day_that_stands_out_each_year_does_so_again(random, month, day, factor):
    ahead = date(2022, month, day)
    days = pl.date_range(date(2019, 1, 1), ahead - timedelta(days=10), eager=True)
    special = ((days.dt.month() == month) & (days.dt.day() == day)).to_numpy()
    means = 100 * np.where(days.dt.weekday() > 5, 1.3, 1) * np.where(special, factor, 1)
    forecasts = forecast(dated(noisy(random, means), "1d", days[0]), horizon=14).forecasts
    usual = forecasts.with_columns(usual=pl.when(pl.col("ds").dt.weekday() > 5).then(130).otherwise(100))
    expected = usual["usual"].to_numpy() * np.where(forecasts["ds"] == ahead, factor, 1)
    np.testing.assert_allclose(forecasts["forecast"], expected, rtol=0.15)


@pytest.mark.parametrize("peak", ["20 December", "1 May", "week 10"])
def test_a_weekly_peak_keeps_its_date_after_a_year_of_53_weeks(random, peak):
    weeks = pl.date_range(date(2015, 6, 1), date(2022, 1, 3), "1w", eager=True)
    days = [weeks + timedelta(days=day) for day in range(7)]
    holds = (
        sum((day.dt.strftime("%-d %B") == peak).to_numpy() for day in days)
        + (peak == "week 10") * (weeks.dt.week() == 10).to_numpy()
    )
    means = 100 + 200.0 * holds
    forecasts = forecast(dated(noisy(random, means[:-52]), "1w", weeks[0]), horizon=52).forecasts
    np.testing.assert_allclose(forecasts["forecast"], means[-52:], rtol=0.2)
