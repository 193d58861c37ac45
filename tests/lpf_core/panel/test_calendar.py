import pickle
from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from lpf_core.errors import InputError
from lpf_core.ingest.to_panel import ingest
from lpf_core.panel.calendar import Calendar, normal_freq


@pytest.mark.parametrize(
    ("spellings", "freq"),
    [
        ("MS M ME 1mo monthly BME", "1mo"),
        ("Q QS QE-DEC 3mo 3MS", "1q"),
        ("Y A YS YE-DEC 12mo 4q", "1y"),
        ("W W-SUN 7d weekly", "1w"),
        ("D 24h", "1d"),
        ("B", "1b"),
        ("H h 60min", "1h"),
        ("15T 15min", "15min"),
    ],
)
def test_spellings_of_a_frequency(spellings, freq):
    assert {normal_freq(text) for text in spellings.split()} == {freq}


@pytest.mark.parametrize("text", ["", "0d", "1m", "fortnight", "-1d", "1.5h"])
def test_bad_frequencies(text):
    with pytest.raises(InputError, match="1mo"):
        normal_freq(text)


@pytest.mark.parametrize(
    ("start", "rule", "zone", "freq", "season"),
    [
        ("2020-01-01", "MS", None, "1mo", 12),
        ("2020-01-31", "ME", None, "1mo", 12),
        ("2020-01-31", "BME", None, "1mo", 12),
        ("2020-01-01", "BMS", None, "1mo", 12),
        ("2020-01-15", pd.DateOffset(months=1), None, "1mo", 12),
        ("2020-02-01", "QS-FEB", None, "1q", 4),
        ("2020-03-31", "QE", "Asia/Tokyo", "1q", 4),
        ("1950-06-30", "YE-JUN", None, "1y", 1),
        ("2020-11-06", "W-FRI", None, "1w", 52),
        ("2020-11-06", "2W-FRI", None, "2w", 26),
        ("2020-11-06", "B", None, "1b", 5),
        ("2024-02-25 06:30", "D", "America/New_York", "1d", 7),
        ("2024-03-29 12:00", "h", "Europe/Berlin", "1h", 24),
        ("2024-10-25 12:00", "h", "Europe/Berlin", "1h", 24),
        ("2024-01-01", "h", "Asia/Kolkata", "1h", 24),
        ("2024-01-01", "15min", None, "15min", 96),
    ],
)
def test_dates_go_on_as_in_pandas_despite_gaps(start, rule, zone, freq, season):
    dates = pd.date_range(start, periods=60, freq=rule, tz=zone)
    seen = dates[:30].delete([3, 11, 12])
    panel = ingest(pd.DataFrame({"unique_id": "a", "ds": seen, "y": 1.0})).panel
    assert (panel.calendar.freq, panel.calendar.season_length) == (freq, season)
    assert panel.dates(np.zeros(60, dtype=int), np.arange(60)).equals(pl.from_pandas(dates), check_dtypes=True)
    stored = Calendar.model_validate_json(panel.calendar.model_dump_json())
    assert stored == panel.calendar == pickle.loads(pickle.dumps(stored))


def test_each_series_keeps_its_weekday():
    ds = [date(2024, 1, day + shift) for shift in (0, 2) for day in (1, 8, 22)]
    panel = ingest(pl.DataFrame({"unique_id": list("aaabbb"), "ds": ds, "y": 1})).panel
    assert panel.dates(np.arange(2), panel.lengths).to_list() == [date(2024, 1, 29), date(2024, 1, 31)]


def test_a_daily_time_that_the_clocks_skip():
    ds = pl.Series([datetime(2024, 3, day, 2, 30) for day in (28, 29, 30)]).dt.replace_time_zone("Europe/Berlin")
    panel = ingest(pl.DataFrame({"unique_id": "a", "ds": ds, "y": 1})).panel
    assert panel.dates(np.array([0, 0]), np.array([3, 4])).dt.hour().to_list() == [3, 2]
