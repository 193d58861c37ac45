"""Holidays and events, at every frequency."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from dateutil.easter import easter

import lpf_core
from tests.datasets import frame_of
from tests.lpf_core.drivers.shop import daily, effect, forecast

YEARS = range(2008, 2025)
AROUND_EASTER = {easter(year) + timedelta(shift): factor for year in YEARS for shift, factor in ((-1, 2.0), (0, 0.0))}
CAMPAIGNS = [date(2022, 2, 7), date(2022, 9, 14), date(2023, 5, 20), date(2023, 11, 2), date(2024, 4, 1)]


def on(result, day):
    return result.forecasts.filter(ds=day)


@pytest.mark.parametrize("rows_when_closed", [True, False])
def test_a_moving_holiday_closes_the_shop_and_lifts_the_day_before(rows_when_closed):
    rows = daily(AROUND_EASTER)
    result = forecast(rows if rows_when_closed else rows.filter(pl.col("y") > 0), 14, holidays="IT")
    assert on(result, easter(2024)).select("forecast", "mean", "hi_95").to_numpy().max() == 0
    assert on(result, easter(2024) - timedelta(1))["forecast"].mean() == pytest.approx(200, rel=0.1)
    assert on(result, easter(2024) + timedelta(1))["forecast"].mean() == pytest.approx(100, rel=0.05)
    assert effect(result, "Easter Sunday").max() == -1
    assert effect(result, "1 day before Easter Sunday").mean() == pytest.approx(1, rel=0.1)


def test_slow_movers_are_closed_with_the_rest_of_the_shop():
    result = forecast(daily(AROUND_EASTER, series=40, level=0.4), 14, holidays="IT", origins=2)
    assert on(result, easter(2024))["hi_95"].max() == 0
    assert on(result, easter(2024) + timedelta(1))["forecast"].min() > 0


@pytest.mark.parametrize(("freq", "first", "horizon"), [("1w", date(2018, 1, 1), 8), ("1mo", date(2008, 1, 1), 3)])
def test_easter_moves_sales_between_weeks_and_months(freq, first, horizon):
    run_up = {easter(year) - timedelta(days): 3.0 for year in YEARS for days in range(1, 5)}
    days = daily(run_up, first=first, last=date(2024, 4, 28 if freq == "1w" else 30))
    rows = days.group_by("unique_id", pl.col("ds").dt.truncate(freq)).agg(pl.sum("y"))

    def error(**settings):
        both = forecast(rows, horizon, models=["theta"], **settings).forecasts.join(rows, on=["unique_id", "ds"])
        return (both["forecast"] - both["y"]).abs().mean()

    assert error(holidays="DE-BB") < 0.4 * error()


def test_each_series_has_the_holidays_of_its_own_country():
    french = daily({date(year, 7, 14): 0.3 for year in YEARS}, 2, last=date(2023, 7, 20)).with_columns(
        land=pl.lit("FR")
    )
    german = daily({}, 2, last=date(2023, 7, 20)).with_columns("x" + pl.col("unique_id"), land=pl.lit("DE"))
    result = forecast(
        pl.concat([french, german.select("literal", "ds", "y", "land").rename({"literal": "unique_id"})]),
        10,
        holidays="land",
    )
    np.testing.assert_allclose(on(result, date(2023, 7, 14))["forecast"], [30, 30, 100, 100], rtol=0.15)


def test_an_event_holds_for_the_series_of_its_keys():
    lifted = {start + timedelta(day): 1.5 for start in CAMPAIGNS for day in range(4)}
    north = daily(lifted, 2).with_columns(region=pl.lit("north"))
    south = daily({}, 2).with_columns(pl.col("unique_id") + "x", region=pl.lit("south"))
    events = pl.DataFrame({"Name": "leaflet", "start": CAMPAIGNS, "region": "north"}).with_columns(
        end=pl.col("start") + timedelta(3)
    )
    result = forecast(pl.concat([north, south]), 14, events=events)
    np.testing.assert_allclose(on(result, date(2024, 4, 4))["forecast"], [150, 100, 150, 100], rtol=0.07)
    assert set(result.effects["unique_id"]) == {"s0", "s1"}


def test_an_event_never_seen_has_no_effect_and_is_reported():
    events = pl.DataFrame({"name": ["fair"], "start": ["2024-04-05"], "end": ["2024-04-06"]})
    result = forecast(daily({}, 2), 14, events=events)
    assert effect(result, "fair").to_list() == [0, 0]
    assert result.problems["message"].str.contains("'fair' has never been seen").sum() == 2


def test_events_among_period_numbers():
    values = np.where(np.isin(np.arange(1, 61), [9, 25, 44]), 90.0, 30.0) + np.random.default_rng(0).normal(size=60)
    events = pl.DataFrame({"name": "fair", "start": [9, 25, 44, 62], "end": [9, 25, 44, 62]})
    result = lpf_core.forecast(frame_of({"a": values}), events=events, horizon=3, models=["ses"])
    np.testing.assert_allclose(result.forecasts["forecast"], [30, 90, 30], rtol=0.1)


def test_hours_take_the_holiday_of_their_day():
    hours = pl.datetime_range(date(2023, 4, 1), date(2023, 5, 2), "1h", closed="left", eager=True)
    events = pl.DataFrame(
        {"name": "market", "start": [date(2023, 4, 6), date(2023, 4, 19), date(2023, 5, 1)]}
    ).with_columns(end="start")
    y = np.random.default_rng(0).poisson(np.where(hours.dt.date().is_in(events["start"].implode()), 120, 60))
    result = forecast(pl.DataFrame({"unique_id": "a", "ds": hours, "y": y}), 48, events=events, origins=4)
    np.testing.assert_allclose(result.forecasts["forecast"], np.repeat([60, 120], 24), rtol=0.1)
