"""Seasonal indices follow their evidence: in one series, over the whole range, and through the year of daily data."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import lpf_core
from lpf_core.demand.borrowed_seasons import assortment_profiles, followed
from lpf_core.demand.seasonal_indices import seasonal_indices
from lpf_core.numeric.moving import moving_means, moving_medians
from lpf_core.panel.calendar import Calendar
from lpf_core.panel.cycles import Cycle, cycles_of
from tests.datasets import frame_of

PEAK = 1 + 3 * np.exp(-(((np.arange(52) - 45) / 2.5) ** 2))


def sales(weeks, level, season=PEAK, series=60, seed=0):
    return np.random.default_rng(seed).poisson(level * np.resize(season, weeks), (series, weeks)) * 1.0


def profile_of(values):
    return assortment_profiles(list(values), [0] * len(values), [Cycle(52, np.arange(values.shape[1]))])[0]


def indices_of(values, length):
    return seasonal_indices(values, np.ones(len(values)), np.arange(len(values)), length)


def daily(first, last, mean, series):
    days = pl.date_range(first, last, eager=True)
    random = np.random.default_rng(series)
    means = np.array([mean(day) for day in days])
    return pl.concat(
        pl.DataFrame({"unique_id": f"s{index}", "ds": days, "y": 1.0 * random.poisson(means)})
        for index in range(series)
    )


@pytest.mark.parametrize(("weeks", "level"), [(92, 8.0), (196, 0.3)], ids=["short", "sparse"])
def test_the_forecast_has_the_peak_that_no_series_shows_alone(weeks, level):
    frame = frame_of({f"s{index:02}": y for index, y in enumerate(sales(weeks, level))})
    forecasts = lpf_core.forecast(frame, horizon=12, season_length=52, models=["ses"], origins=4).forecasts
    np.testing.assert_allclose(forecasts["mean"].to_numpy().reshape(-1, 12).mean(axis=0), level * PEAK[40:], rtol=0.3)
    widths = (forecasts["hi_95"] - forecasts["lo_95"]).to_numpy().reshape(-1, 12).mean(axis=0)
    assert widths[5] > 1.5 * widths[0]


@pytest.mark.parametrize("seed", range(5))
def test_promotions_that_do_not_recur_are_next_to_no_season(seed):
    promotions = 1 + 1.5 * (np.random.default_rng(seed).random(130) < 0.15)
    assert profile_of(sales(130, 8, promotions, seed=seed)).std() < np.log(promotions).std() / 5


def test_a_few_series_are_no_range():
    assert not profile_of(sales(130, 8, series=4)).any()


def test_one_huge_order_is_no_season_of_the_range():
    values = sales(80, 8, np.ones(52), series=6)
    values[0, 40] = 5000
    assert np.abs(profile_of(values)).max() < 0.15


def test_a_series_that_plainly_lacks_the_season_does_not_get_it():
    flat = sales(104, 50, np.ones(52), 1)[0]
    peaked = sales(104, 50, series=1)[0]
    logs = np.log(np.resize(PEAK, 104))
    assert np.ptp(followed(logs, flat, np.ones(104), 52)) < 0.3
    np.testing.assert_allclose(followed(logs, peaked, np.ones(104), 52), np.exp(logs), rtol=0.1)


@pytest.mark.parametrize(("length", "cycles"), [(12, 1.5), (52, 1.2), (52, 1.6), (365, 1.1), (365, 1.5), (365, 2.5)])
@pytest.mark.parametrize("shape", ["step", "fall", "launch", "growth"])
def test_a_change_of_level_is_no_season(shape, length, cycles):
    years = np.arange(int(length * cycles)) / length
    means = {
        "step": np.where(years < 0.7, 100, 300),
        "fall": np.where(years < 0.7, 1000, 100),
        "launch": 300 * np.minimum(0.05 + 4 * years, 1),
        "growth": 100 * 2**years,
    }[shape]
    assert np.ptp(indices_of(1.0 * np.random.default_rng(0).poisson(means), length)) < 0.3


@pytest.mark.parametrize("series", [1, 12])
@pytest.mark.parametrize(
    ("months", "factor", "last"), [((7, 8), 2.0, date(2025, 6, 29)), ((11, 12), 3.0, date(2025, 10, 25))]
)
def test_one_earlier_high_season_is_enough(series, months, factor, last):
    frame = daily(date(2024, 3, 1), last, lambda day: 100 * (factor if day.month in months else 1), series)
    forecasts = lpf_core.forecast(frame, horizon=28).forecasts
    assert forecasts.filter(pl.col("step") > 21)["mean"].mean() == pytest.approx(100 * factor, rel=0.2)


def test_the_end_of_the_high_season_is_foreseen():
    frame = daily(date(2024, 1, 1), date(2025, 8, 25), lambda day: 200 if day.month in (7, 8) else 100, 6)
    forecasts = lpf_core.forecast(frame, horizon=28).forecasts
    assert forecasts.filter(pl.col("step") > 14)["mean"].mean() == pytest.approx(100, rel=0.15)


def test_a_feast_that_was_seen_once_does_not_close_its_date():
    easter = [date(2024, 3, 29), date(2024, 3, 31), date(2024, 4, 1)]
    frame = daily(date(2023, 9, 1), date(2025, 3, 20), lambda day: 0 if day in easter else 100, 8)
    assert lpf_core.forecast(frame, horizon=21).forecasts["mean"].min() > 80


def test_the_zeros_before_a_launch_are_no_slow_demand():
    values = np.r_[np.zeros(300), np.random.default_rng(0).poisson(20, 40)]
    result = lpf_core.forecast(frame_of({"a": values}), horizon=7, season_length=7)
    assert result.series["class"].item() != "intermittent"
    np.testing.assert_allclose(result.forecasts["mean"], 20, rtol=0.2)


def test_a_date_keeps_its_position_through_leap_years():
    days = pl.date_range(date(2019, 1, 1), date(2029, 1, 1), eager=True)
    positions = cycles_of(Calendar(freq="1d", kind="date"), 7, days.to_physical().to_numpy())[1].positions
    dates = pl.DataFrame({"date": days.dt.strftime("%m-%d").replace("02-29", "02-28"), "position": positions})
    assert dates.n_unique() == dates["position"].n_unique() == 365


@pytest.mark.parametrize("width", [1, 3, 9])
def test_moving_medians_and_means_are_numpys(width):
    values = np.random.default_rng(width).integers(0, 5, 40) * 1.0
    windows = np.lib.stride_tricks.sliding_window_view
    np.testing.assert_array_equal(moving_medians(values, width), np.median(windows(values, width), axis=1))
    for circular, mode in ((True, "wrap"), (False, "constant")):
        expected = windows(np.pad(values, width // 2, mode), width).mean(axis=1)
        np.testing.assert_allclose(moving_means(values[None], np.array([width]), circular)[0], expected)
