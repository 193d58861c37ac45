"""A period is whole when the business's week or day is over."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from lpf_core.ingest.to_panel import ingest
from tests.invoices import by_day, day, firm, line

SHOP = dict.fromkeys(range(6), (9, 12, 15, 18))
NIGHTS = dict.fromkeys(range(7), (18, 20, 22))


def shares(rows, freq, **settings):
    return list(ingest(rows, freq=freq, **settings).part_periods.values())


def daily(first, last, units):
    days = pl.date_range(first, last, eager=True)
    return pl.DataFrame({"unique_id": "A", "ds": days}).with_columns(y=units).filter(pl.col("y") > 0)


@pytest.mark.parametrize(
    ("rows", "freq", "wanted"),
    [
        (firm(-140, 0), "1w", []),
        (firm(-14, 0), "1w", []),
        (firm(-140, 3), "1w", [0.6]),
        (firm(-7, 3), "1w", [0.6]),
        (firm(-138, 0), "1w", [0.6]),
        (firm(-140, 0)[:-1], "1w", [0.9]),
        (firm(-140, 0), "1d", []),
        (firm(-140, 3)[:-2], "1d", [0.5]),
        (firm(-140, 3)[:-2], "1b", [0.5]),
        (firm(-140, 0, NIGHTS), "1d", []),
        (firm(-140, 0, SHOP), "2w", []),
        (firm(-140, -1, SHOP).with_columns(pl.col("ds").dt.replace_time_zone("America/New_York")), "1w", []),
        (firm(-372, -44), "4-4-5", []),
        (firm(-372, -51), "4-4-5", [0.75]),
        (by_day(firm(-369, -37)), "1mo", []),  # November 2025 ends on a weekend
        (by_day(firm(-369, -38)), "1mo", [0.95]),
    ],
)
def test_the_share_is_what_other_periods_had_sold_by_then(rows, freq, wanted):
    assert shares(rows, freq) == pytest.approx(wanted, abs=0.003)


def test_a_shop_that_sells_half_on_saturday():
    rows = daily(day(-140), day(4), pl.col("ds").dt.weekday().replace_strict({6: 50, 7: 0}, default=10))
    found = ingest(rows, freq="1w")
    assert (list(found.part_periods.values()), found.last_day) == ([0.5], (date(2026, 1, 9) - date(1970, 1, 1)).days)
    assert shares(rows, "1w", as_of=day(7).date()) == [0.5]


def test_a_firm_that_bills_at_the_end_of_the_month():
    units = pl.when(pl.col("ds") == pl.col("ds").dt.month_end()).then(300).otherwise(10)
    assert shares(daily(date(2024, 1, 1), date(2025, 7, 30), units), "1mo") == pytest.approx([0.5], abs=0.02)
    assert not shares(daily(date(2024, 1, 1), date(2025, 6, 30), units), "1mo")


def test_a_short_month_is_whole_beside_longer_ones():
    units = pl.when(pl.col("ds").dt.day() == 15).then(300).otherwise(10)
    rows = daily(date(2024, 2, 1), date(2025, 2, 28), units)
    assert not shares(rows.with_columns(pl.col("ds").cast(pl.Datetime) + pl.duration(hours=17)), "1mo")


def test_months_summed_to_quarters():
    months = daily(date(2021, 1, 1), date(2025, 3, 1), (pl.col("ds").dt.day() == 1).cast(pl.Int64))
    assert not shares(months, "1q")
    assert shares(months[:-1], "1q") == pytest.approx([2 / 3])


def test_as_of_tells_a_holiday_from_a_file_that_stops():
    monday = day(0).date()
    assert shares(firm(-140, -3), "1w") == [0.8]
    found = ingest(firm(-140, -3), freq="1w", as_of=monday)
    assert not found.part_periods
    assert any(note.startswith("Warning: the sales end on 2026-01-01") for note in found.notes)
    assert not shares(firm(-140, -3), "1w", as_of=day(-2).date())
    assert shares(firm(-140, -3), "1w", as_of=day(-3).date()) == [0.8]
    assert shares(firm(-140, -4), "1w", as_of=monday) == [0.6]
    assert not shares(pl.concat([firm(-140, -4), line(0, 9, 1)]), "1w", as_of=monday)


@pytest.mark.parametrize("a_week", [3, 20, 300])
def test_random_lines_seldom_make_a_whole_week_a_part_one(a_week):
    def week_shares(seed, days_missing):
        random = np.random.default_rng(seed)
        count = random.poisson(12 * a_week)
        seconds = 86_400 * (7 * random.integers(-12, 0, count) + random.integers(0, 5, count))
        ds = np.datetime64(day(0, 8), "ms") + (seconds + random.integers(0, 9 * 3600, count)).astype("m8[s]")
        rows = pl.DataFrame({"unique_id": "A", "ds": ds, "y": 1}).filter(pl.col("ds") < day(-days_missing))
        return ingest(rows, freq="1w").last_day is not None

    assert sum(week_shares(seed, 0) for seed in range(20)) <= 2
    assert a_week < 20 or all(week_shares(seed, 5) for seed in range(5))


def test_without_earlier_periods_sales_are_even_in_time():
    assert shares(daily(date(2025, 4, 1), date(2025, 4, 12), pl.lit(1)), "1mo") == [0.4]
    assert shares(daily(date(2025, 4, 4), date(2025, 4, 12), pl.lit(1)), "1mo") == pytest.approx([0.3])
