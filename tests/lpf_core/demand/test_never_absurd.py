"""However ragged a history is, its forecast and its bounds stay near what it has shown."""

from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

import lpf_core
from tests.lpf_core.demand.test_kinds import dated


def ragged(random, length):
    """Spells of steady, token, sparse and no sales at levels a thousandfold apart, with gaps, peaks and returns."""
    values = np.zeros(length)
    edges = np.unique(np.r_[0, random.integers(0, length, random.integers(0, 4)), length])
    for start, end in pairwise(edges):
        level = random.choice([2.0, 40, 2000, 5000])
        values[start:end] = random.choice(
            [
                random.normal(level, level / 10, end - start),
                random.normal(level, level / 10, end - start),
                random.lognormal(1, 1.3, end - start),
                level * (random.random(end - start) < 0.15),
                np.zeros(end - start),
            ]
        )
    peaks = random.integers(0, length) + np.array([0, random.choice([12, 52, 365])])
    values[peaks[peaks < length]] += random.choice([0, 2500])
    values[random.integers(0, length, random.integers(0, 3))] = -random.choice([3, 1300])
    values[1:-1][random.random(max(length - 2, 0)) < random.choice([0, 0.05, 0.3])] = np.nan
    return values.round()


@pytest.mark.parametrize(
    ("every", "longest", "horizon", "seed"),
    [("1w", 170, 13, 0), ("1w", 120, 39, 1), ("1mo", 60, 12, 2), ("1d", 800, 28, 3)],
)
@pytest.mark.parametrize("series", [3, 40])
@pytest.mark.long
def test_no_mean_and_no_bound_is_far_beyond_the_history(every, longest, horizon, seed, series):
    random = np.random.default_rng([seed, series])
    rows = [
        dated(ragged(random, random.integers(10, longest)), every, date(2021, 1, 4 if every == "1w" else 1), str(index))
        for index in range(series)
    ]
    frame = pl.concat(rows)
    seen = frame.group_by("unique_id").agg(largest=pl.col("y").abs().max())
    forecasts = lpf_core.forecast(frame, horizon=horizon).forecasts.join(seen, on="unique_id")
    for column, most in {"forecast": 5, "mean": 5, "hi_80": 8, "lo_80": 8, "hi_95": 12, "lo_95": 12}.items():
        assert forecasts.filter(~(pl.col(column).abs() <= most * pl.col("largest") + 1)).is_empty(), column


def test_a_steady_trend_may_lead_further():
    result = lpf_core.forecast(dated(np.arange(1.0, 9)), horizon=48, models=["drift"])
    assert result.forecasts["forecast"][-1] == pytest.approx(56)


def test_a_forecast_that_is_held_back_is_reported():
    values = np.r_[np.ones(11), 1000]
    result = lpf_core.forecast(dated(values), horizon=60, models=["drift"], season_length=1, outliers="keep")
    assert result.forecasts["forecast"].max() == 5000
    assert "held to that" in result.problems.filter(kind="absurd")["message"].item()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("old", [3.0, 30.0])
def test_token_sales_before_a_listing_leave_the_bounds_alone(seed, old):
    random = np.random.default_rng(seed)
    values = np.r_[random.lognormal(np.log(old), 1.3, 70), random.normal(4500, 450, 30)]
    forecasts = lpf_core.forecast(dated(values, "1w"), horizon=26).forecasts
    assert forecasts["hi_80"].max() < 9000
    np.testing.assert_allclose(forecasts["mean"], 4500, rtol=0.3)


@pytest.mark.parametrize("every", ["1w", "1mo", "1d"])
@pytest.mark.parametrize("notes", [{-5: -1300, -2: -1300}, {-1: -300}, {-9: -200, -3: -90, -2: -500, -1: -700}])
def test_credit_notes_leave_a_seller_selling(every, notes):
    values = 1.0 * np.random.default_rng(0).poisson(40, 40)
    values[list(notes)] = list(notes.values())
    forecasts = lpf_core.forecast(dated(values, every), horizon=4).forecasts
    np.testing.assert_allclose(forecasts["mean"], 40, rtol=0.25)
    assert 0 <= forecasts["lo_95"].min() < forecasts["hi_95"].max() < 80
