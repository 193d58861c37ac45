"""The errors of special days widen the intervals of special days, and of no others."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import lpf_core

SPECIAL = pl.col("ds").dt.month().eq(12) & pl.col("ds").dt.day().is_between(12, 31)


@pytest.fixture(scope="module")
def sales():
    """30 series that vary by 8%, and in the last twenty days of each year by 30%."""
    days = pl.DataFrame({"ds": pl.date_range(date(2021, 1, 1), date(2024, 2, 28), eager=True)})
    rows = pl.DataFrame({"unique_id": [f"s{index}" for index in range(30)]}).join(days, how="cross")
    noise = pl.Series(np.random.default_rng(0).normal(size=rows.height))
    return rows.with_columns(y=200 * (noise * pl.when(SPECIAL).then(0.3).otherwise(0.08)).exp())


def forecasts_from(sales, cutoff):
    result = lpf_core.forecast(sales.filter(pl.col("ds") < cutoff), horizon=28, models=["ses"], workers=1)
    rows = result.forecasts.join(sales, on=["unique_id", "ds"])
    return rows.with_columns(held=pl.col("y").is_between("lo_80", "hi_80"), width=pl.col("hi_80") - pl.col("lo_80"))


def test_days_that_were_hard_in_earlier_years_get_wider_intervals(sales):
    rows = forecasts_from(sales, date(2023, 12, 1))
    plain = rows.filter(pl.col("ds") < date(2023, 12, 1) + timedelta(9))
    special = rows.filter(SPECIAL)
    assert special["width"].mean() > 2 * plain["width"].mean()
    assert plain["held"].mean() == pytest.approx(0.8, abs=0.08)
    # At the plain width they would hold 27%. The volatility of so few series is shrunk, so they fall short of 80%.
    assert 0.65 < special["held"].mean() < 0.9


def test_the_weeks_after_them_keep_little_of_their_width(sales):
    usual = forecasts_from(sales, date(2023, 10, 1))["width"].mean()
    after = forecasts_from(sales, date(2024, 1, 8))
    assert after["width"].mean() < 1.4 * usual  # the days before varied 3.75 times as much
    assert 0.8 < after["held"].mean() < 0.93
