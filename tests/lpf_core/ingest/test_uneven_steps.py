from datetime import date, timedelta
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pytest

from lpf_core.errors import InputError
from lpf_core.ingest.to_panel import ingest
from lpf_core.panel.calendar import Calendar, normal_freq
from tests.stores import query, run_frame
from warehouse.dashboard.drawing import words


def rows(dates, name="a", y=1.0):
    return pl.DataFrame({"unique_id": name, "ds": [pd.Timestamp(day).date() for day in dates], "y": y})


def continued(panel, count):
    return panel.dates(np.zeros(count, dtype=int), np.arange(count)).to_list()


def fiscal(pattern, weekday, month, variation, last, years=14, start="2009-06-15", week_53_in=12):
    """The dates and weeks of fiscal months, from pandas' year ends."""
    rule = pd.offsets.FY5253(weekday=weekday, startingMonth=month, variation=variation)
    ends = pd.date_range(start, periods=years + 1, freq=rule)
    weeks = np.tile([int(count) for count in pattern.split("-")], (years, 4))
    weeks[:, week_53_in - 1] += (ends[1:] - ends[:-1]).days // 7 - 52
    closes = weeks.ravel().cumsum() * 7
    days = closes if last else closes - 7 * weeks.ravel() + 1
    return [ends[0].date() + timedelta(int(day)) for day in days], weeks.ravel()


@pytest.mark.parametrize(
    ("seed", "case"),
    list(enumerate(product(("4-4-5", "4-5-4", "5-4-4"), ("nearest", "last"), (True, False), (12, 11)))),
)
def test_fiscal_months_go_on_as_in_pandas(seed, case):
    pattern, variation, last, week_53_in = case
    random = np.random.default_rng(seed)
    weekday, month = int(random.integers(7)), int(random.integers(1, 13))
    dates, weeks = fiscal(pattern, weekday, month, variation, last, week_53_in=week_53_in)
    frame = rows(dates, y=100 * weeks * random.normal(1, 0.03, len(weeks)))
    panel = ingest(frame[:144].filter(~pl.int_range(144).is_in([5, 40]))).panel
    assert continued(panel, len(dates)) == dates
    calendar = panel.calendar
    assert (calendar.season_length, calendar.horizon, panel.lengths[0]) == (12, 12, 144)
    usual = np.resize([int(count) for count in pattern.split("-")], len(weeks))
    assert (calendar.relative_lengths(panel.starts[0] + np.arange(len(weeks))) == weeks / usual).all()
    assert Calendar.model_validate_json(calendar.model_dump_json()) == calendar
    assert ingest(frame, freq=calendar.freq).panel.calendar == calendar


def test_an_unseen_53rd_week_is_assumed_and_said():
    dates, _ = fiscal("4-5-4", 5, 1, "nearest", last=False, years=4, start="2021-01-01")
    found = ingest(rows(dates[:24]))
    assert found.panel.calendar.freq == "4-5-4:sat-nearest-jan"
    assert continued(found.panel, 48) == dates
    assert "no 53rd week" in found.notes[1]


def test_a_cycle_of_13_weeks_without_a_53rd():
    dates = [date(2011, 3, 16) + timedelta(7 * int(weeks)) for weeks in np.cumsum([4, 4, 5] * 44)]
    panel = ingest(rows(dates[:100])).panel
    assert "52-weeks" in panel.calendar.freq
    assert continued(panel, 132) == dates


def test_steps_of_four_and_five_weeks_that_fit_no_rule_are_refused():
    dates, _ = fiscal("4-4-5", 5, 12, "nearest", last=True, years=3)
    dates[10] += timedelta(7)
    dates[20] -= timedelta(7)
    with pytest.raises(InputError, match="fit no 4-4-5"):
        ingest(rows(dates))


def on_days(*days):
    every = pd.date_range("2019-01-01", "2023-12-31")
    return every[every.day.isin(days) | (every.is_month_end & (every.day < days[-1]))]


def on_weekdays(names, zone=None):
    return pd.date_range("2023-01-01 08:00", periods=90, freq=pd.offsets.CustomBusinessDay(weekmask=names), tz=zone)


@pytest.mark.parametrize(
    ("dates", "freq", "season"),
    [
        (pd.date_range("2020-01-01", periods=90, freq="SMS"), "days-1+15", 24),
        (pd.date_range("2020-01-01", periods=90, freq="SME"), "days-15+end", 24),
        (on_days(1, 16), "days-1+16", 24),
        (on_days(15, 30), "days-15+30", 24),
        (on_days(14, 28), "days-14+28", 24),
        (on_days(1, 11, 21), "days-1+11+21", 36),
        (on_days(10, 20, 31), "days-10+20+end", 36),
        (on_days(1, 8, 15, 22), "days-1+8+15+22", 48),
        (on_weekdays("Mon Wed Fri"), "mon+wed+fri", 3),
        (on_weekdays("Tue Fri", "Europe/Berlin"), "tue+fri", 2),
        (on_weekdays("Sat Sun"), "sat+sun", 2),
        (on_weekdays("Mon Tue Wed Thu"), "mon+tue+wed+thu", 4),
    ],
)
def test_fixed_days_go_on_as_in_pandas_despite_gaps(dates, freq, season):
    frame = pd.DataFrame({"unique_id": "a", "ds": dates[:45].delete([3, 11, 12]), "y": 1.0})
    panel = ingest(frame).panel
    assert (panel.calendar.freq, panel.calendar.season_length) == (freq, season)
    assert continued(panel, len(dates)) == list(dates)
    assert ingest(frame, freq=freq).panel.calendar == panel.calendar


def test_other_data_is_not_taken_for_a_schedule():
    def freq(frame):
        try:
            return ingest(frame).panel.calendar.freq
        except InputError:
            return None

    assert freq(rows(on_weekdays("Mon Tue Wed Thu Fri Sat"))) == "1d"
    assert freq(rows(pd.date_range("2020-01-01", periods=30, freq="WOM-1MON"))) == "1mo"
    own = [rows(pd.date_range("2020-01-01", periods=30, freq=f"W-{day}"), day) for day in ("MON", "THU")]
    assert freq(pl.concat(own)) == "1w"
    random, days = np.random.default_rng(0), pd.date_range("2022-01-01", periods=120)
    for share in np.linspace(0.06, 0.5, 100):
        assert freq(rows(days[random.random(120) < share])) in (None, "1d", "1b", "1w", "1mo")


@pytest.mark.parametrize(
    ("freq", "first", "lengths"),
    [
        ("4-5-4", "2023-01-29", [28, 35, 28] * 3 + [28, 35, 35]),
        ("4-4-5:sun-last-jun:last-day", "2023-06-26", [28, 28, 35]),
        ("semi-monthly", "2024-02-01", [15, 14, 15, 16]),
        ("days-10+20+end", "2024-02-01", [10, 10, 9]),
        ("Thu, Mon", "2024-01-01", [3, 4, 3, 4]),
    ],
)
def test_days_are_summed_into_periods(freq, first, lengths):
    found = ingest(rows(pd.date_range(first, periods=sum(lengths))), freq=freq)
    assert found.panel.values.tolist() == lengths
    assert continued(found.panel, 1) == [date.fromisoformat(first)]
    assert found.panel.calendar.is_named_by(freq)
    assert not any("Warning" in note for note in found.notes)


@pytest.mark.parametrize("text", ["4-4-5:sat", "4-4-5:52-weeks-to-2024-13-01", "days-1", "days-30+31", "mon+xyz"])
def test_bad_schedules_are_refused_with_an_example(text):
    with pytest.raises(InputError, match=r"Write it like|mon\+wed"):
        normal_freq(text)


@pytest.mark.parametrize(
    ("rule", "months", "weekly"), [("MS", 24, 3), ("BME", 4, 50), ("WOM-1MON", 24, 2), ("ME", 99, 1)]
)
def test_a_monthly_series_among_weekly_ones_is_refused(rule, months, weekly):
    weeks = [rows(pd.date_range("2021-01-04", periods=20, freq="W-MON"), f"w{n}") for n in range(weekly)]
    frame = pl.concat([*weeks, rows(pd.date_range("2021-01-01", periods=months, freq=rule), "odd")])
    with pytest.raises(InputError, match=r"'odd' has one row a month.*--freq"):
        ingest(frame)
    assert ingest(frame, freq="1mo").panel.calendar.freq == "1mo"


def test_a_monthly_series_among_daily_ones_gets_a_warning():
    months = rows(pd.date_range("2021-01-01", periods=14, freq="MS"), "odd")
    found = ingest(pl.concat([rows(pd.date_range("2021-01-01", periods=400)), months]))
    assert any("'odd' has one row a month" in note for note in found.notes)


@pytest.mark.parametrize("rule", ["h", "D", "B", "W-FRI", "BME", "QS", "SME"])
def test_days_are_the_local_dates(rule):
    dates = pd.date_range("2024-03-01", periods=40, freq=rule, tz="Asia/Tokyo")
    panel = ingest(pd.DataFrame({"unique_id": "a", "ds": dates, "y": 1.0})).panel
    ticks = panel.starts[0] + np.arange(40) * panel.calendar.stride
    assert panel.calendar.days(ticks).astype("M8[D]").tolist() == list(dates.date)
    assert (panel.calendar.relative_lengths(ticks) == 1).all()


def forecast_dates(store):
    sql = "SELECT ds FROM forecasts WHERE run_id = (SELECT run_id FROM latest_run)"
    return query(store, sql)["ds"].cast(pl.Date).unique().sort().to_list()


@pytest.mark.parametrize(("dates", "freq"), [(on_days(15, 31), "semi-monthly"), (on_weekdays("Tue Fri"), None)])
def test_one_row_is_appended(tmp_path, dates, freq):
    run_frame(tmp_path / "store", rows(dates[:60]))
    store = run_frame(tmp_path / "store", rows(dates[60:61]), append=True, freq=freq)
    assert forecast_dates(store) == list(dates[61:64].date)


def test_an_unexpected_53rd_week_names_a_fix_that_works(tmp_path):
    dates, _ = fiscal("4-4-5", 5, 12, "last", last=True, years=6, start="2017-12-01")
    frame, path = rows(dates), tmp_path / "store"
    run_frame(path, frame[:58], freq="4-4-5:52-weeks-to-2017-12-30")
    store = run_frame(path, frame[58:59], append=True, freq="4-4-5")
    assert words.periods(2, query(store, "SELECT freq FROM latest_run").item()) == "2 fiscal months"
    with pytest.raises(InputError, match=r"53rd week.*without --append"):
        run_frame(path, frame[59:60], append=True)
    assert forecast_dates(run_frame(path, frame[:60])) == dates[60:63]


@pytest.mark.parametrize(
    ("dates", "freq"), [(on_days(1, 16), "days-1.16"), (on_weekdays("Mon Wed Fri"), "mon.wed.fri")]
)
def test_a_date_off_the_fixed_days_is_named(dates, freq):
    moved = [day + timedelta(int(at == 9)) for at, day in enumerate(dates)]
    with pytest.raises(InputError, match=f"row 10: .*--freq {freq}"):
        ingest(rows(moved))


def test_fiscal_months_are_not_summed_into_those_of_another_rule():
    dates, _ = fiscal("4-5-4", 5, 1, "nearest", last=True)
    with pytest.raises(InputError, match="right rule"):
        ingest(rows(dates), freq="4-4-5:sat-last-dec")
