"""Holidays go by what they are, whatever their label. The sales are simulated from the package's own dates."""

import re
from datetime import date, timedelta

import holidays
import polars as pl
import pytest

import lpf_core
from lpf_core.drivers.public_holidays import public_holidays
from tests.lpf_core.drivers.shop import daily, effect

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def sales(country, day, factor, name="", weekend=1.0, years=4, series=3, on_both=min):
    """100 a day until four weeks after `day`, but for weekends and the holidays whose label holds `name`."""
    code, _, region = country.partition("-")
    first = day - timedelta(weeks=52 * years + 2, days=day.weekday())
    last = day + timedelta(weeks=4)
    listed = holidays.country_holidays(code, region or None, range(first.year, last.year + 1), language="en_US")
    factors = {each: weekend for each in pl.date_range(first, last, eager=True) if each.weekday() > 4}
    for each in (each for each, label in listed.items() if name in label):
        factors[each] = on_both(factors[each], factor) if each in factors else factor
    return daily(factors, series, first=first, last=last)


def run(rows, country, day, **settings):
    history = rows.filter(pl.col("ds") < day - timedelta(10))
    settings = {"horizon": 14, "models": ["ets"], "origins": 0, **settings}
    return lpf_core.forecast(history, holidays=country, **settings)


def on(result, day, column="forecast"):
    return result.forecasts.filter(ds=day)[column].mean()


def messages(result, text):
    return result.problems.filter(pl.col("message").str.contains(text, literal=True))


LABELS = {
    "estimated": ("SA", date(2027, 3, 10), "Fitr"),
    "observed, estimated": ("AZ", date(2027, 5, 18), "Adha"),
    "observed": ("US", date(2026, 7, 3), "Independence Day"),
    "alternative holiday": ("KR", date(2026, 3, 2), "Independence Movement"),
    "in lieu": ("TH", date(2025, 4, 7), "Chakri"),
    "substituted": ("HU", date(2025, 10, 24), "substituted"),
    "the second of two on a day": ("DE-BY", date(2008, 5, 1), "Labor"),
    "the first of two on a day": ("DE-BY", date(2008, 5, 1), "Ascension"),
    "both of two on a day": ("DE-BY", date(2008, 5, 1), ""),
    "never seen": ("GB-ENG", date(2023, 5, 8), ""),
}


@pytest.mark.parametrize("factor", [0.0, 0.2, 1.6])
@pytest.mark.parametrize("label", LABELS)
def test_a_holiday_has_its_effect_under_any_label(label, factor):
    country, day, name = LABELS[label]
    result = run(sales(country, day, factor, name, on_both=lambda _, own: own), country, day)
    assert on(result, day) == pytest.approx(100 * factor, rel=0.15, abs=7)  # some were seen only once
    if not factor:
        assert on(result, day, "hi_95") == 0


def test_a_holiday_never_seen_is_reported_and_closes_even_one_short_series():
    day = date(2023, 5, 8)
    result = run(sales("GB-ENG", day, 0.0, years=1, series=1), "GB-ENG", day)
    assert on(result, day, "hi_95") == 0
    assert messages(result, "Coronation of Charles III")["unique_id"].to_list() == ["s0"]


def test_one_closing_holiday_closes_no_other():
    day = date(2023, 5, 8)
    assert on(run(sales("GB-ENG", day, 0.0, "Christmas"), "GB-ENG", day), day) == pytest.approx(100, rel=0.1)


def test_a_shop_that_opens_on_observed_days_is_closed_on_the_day_itself_only():
    closed = {date(year, *day): 0.0 for year in range(2021, 2027) for day in ((1, 1), (7, 4), (12, 25))}
    result = run(daily(closed, 3, first=date(2022, 1, 3), last=date(2026, 7, 9)), "US", date(2026, 7, 3))
    assert on(result, date(2026, 7, 3)) == pytest.approx(100, rel=0.12)
    assert on(result, date(2026, 7, 4), "hi_95") == 0


@pytest.mark.parametrize(
    ("weekend", "factor", "on_both", "expected"),
    [(0.3, 0.3, min, 30), (0.6, 0.2, min, 20), (0.5, 0.5, lambda one, other: one * other, 25), (0.3, 0.0, min, 0)],
)
def test_a_holiday_on_a_weekend_is_not_taken_off_twice_unless_it_was_before(weekend, factor, on_both, expected):
    day = date(2026, 10, 3)
    result = run(sales("DE", day, factor, weekend=weekend, on_both=on_both), "DE", day)
    assert on(result, day) == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("weekend", [0.0, 0.3])
def test_a_holiday_seen_only_on_weekends_leans_on_the_others(weekend):
    day = date(2023, 12, 25)
    result = run(sales("IT", day, 0.3, weekend=weekend, years=2), "IT", day)
    assert on(result, day) == pytest.approx(30, rel=0.2)
    assert messages(result, "'Christmas Day'").height == 3


@pytest.mark.parametrize("weekend", [0.0, 1.0])
@pytest.mark.parametrize(
    ("country", "day"), [("US", date(2026, 7, 3)), ("DE", date(2026, 10, 3)), ("GB-ENG", date(2023, 5, 8))]
)
def test_a_week_loses_the_days_that_would_have_sold(country, day, weekend):
    monday = day - timedelta(day.weekday())
    rows = sales(country, day, 0.0, weekend=weekend).group_by("unique_id", pl.col("ds").dt.truncate("1w")).sum()
    result = run(rows, country, monday, horizon=3)
    assert on(result, monday) == pytest.approx(rows.filter(ds=monday)["y"].mean(), abs=60)  # a day sells 100


def test_a_month_loses_a_holiday_once():
    day = date(2026, 7, 3)
    days = sales("US", day, 0.0, weekend=1.0).filter(pl.col("ds") >= date(2022, 7, 1))
    rows = days.group_by("unique_id", pl.col("ds").dt.truncate("1mo")).agg(pl.sum("y"))
    result = run(rows, "US", date(2026, 7, 1), horizon=2)
    assert on(result, date(2026, 7, 1)) == pytest.approx(2900, rel=0.05)


def test_a_new_holiday_past_the_horizon_counts_in_the_lead_time():
    day = date(2023, 5, 8)
    rows = sales("GB-ENG", day, 0.0)
    short, long = (run(rows, "GB-ENG", day, horizon=horizon, lead_time=14) for horizon in (2, 14))
    assert short.safety_stock["lead_time_forecast"].mean() == pytest.approx(1200, rel=0.03)
    assert messages(short, "Coronation").height == messages(long, "Coronation").height == 3


def test_no_lead_time_changes_a_forecast_and_totals_close_too():
    day = date(2026, 7, 3)
    rows = sales("US", day, 0.0, weekend=0.5, years=2).with_columns(shop=pl.lit("one"))
    short, long = (run(rows, "US", day, lead_time=days, hierarchy="shop") for days in (1, 500))
    assert short.forecasts.equals(long.forecasts)
    assert short.group_forecasts.filter(ds=day)["forecast"].max() == 0


def test_a_holidays_bound_holds_on_a_day_off():
    day = date(2026, 10, 3)
    rows = sales("DE", day, 2.0, weekend=0.5, on_both=lambda one, other: one * other)
    result = run(rows, "DE", day, effect_bounds={"German Unity Day": [0, 0.2]})
    assert 0.15 < effect(result, "German Unity Day on a day off").max() <= 0.2 + 1e-9


@pytest.mark.parametrize("kind", list(LABELS)[:-1])
def test_a_bound_may_name_a_holiday_as_its_calendar_does(kind):
    country, day, name = LABELS[kind]
    code, _, region = country.partition("-")
    label = holidays.country_holidays(code, region or None, language="en_US").get_list(day)[-1]
    rows = sales(country, day, 0.2, name, on_both=lambda _, own: own)
    result = run(rows, country, day, effect_bounds={label: [-0.3, 0]})
    bound = result.effects.filter("at_bound", pl.col("driver").str.contains(label.partition(" (")[0].split()[-1]))
    if name == "Ascension":  # Labor Day alone has no effect there, and may lie at its upper bound
        bound = bound.filter(pl.col("driver") != "Labor Day")
    assert bound.height
    assert bound["effect"].to_list() == pytest.approx([-0.3] * bound.height)


def test_the_holidays_that_only_regions_have_are_named():
    day = date(2025, 4, 21)
    rows = sales("GB-ENG", day, 0.2, years=1, series=1)
    with pytest.warns(UserWarning, match="Easter Monday.*GB-ENG"):
        assert messages(run(rows, "GB", day), "Easter Monday").height == 1
    assert messages(run(rows, "GB-ENG", day), "regions").is_empty()


@pytest.mark.parametrize("weekday", [0, 5, 6])
def test_weeks_dated_by_their_end_get_the_same_holidays_and_events(weekday):
    fairs = [date(year, 9, 1) + timedelta(weekday - date(year, 9, 1).weekday()) for year in range(2021, 2026)]
    days = sales("DE", date(2025, 10, 3), 0.0).with_columns(pl.col("y") * (1 + 4 * pl.col("ds").is_in(fairs)))
    weeks = days.group_by("unique_id", pl.col("ds").dt.truncate("1w")).sum().filter(pl.col("ds") < date(2025, 8, 18))
    events = pl.DataFrame({"name": "fair", "start": fairs})
    settings = {"holidays": "DE", "events": events, "horizon": 8, "models": ["ses"], "origins": 0}
    by_start = lpf_core.forecast(weeks, **settings).forecasts
    by_end = lpf_core.forecast(weeks.with_columns(pl.col("ds") + timedelta(6)), week_ending=True, **settings).forecasts
    assert by_end["forecast"].to_list() == pytest.approx(by_start["forecast"].to_list())
    assert by_end.sort("forecast")["ds"][-1] == date(2025, 9, 7)
    assert by_end.sort("forecast")["ds"][0] == date(2025, 10, 5)


def test_no_name_of_any_country_keeps_a_label():
    label = re.compile(r"observed|estimated|substituted|\(substitute|in lieu|Alternative holiday|Day off for")
    day = (date(2027, 6, 1) - date(1970, 1, 1)).days
    for country in holidays.list_supported_countries(include_aliases=False):
        names = {each.name for together in public_holidays(country, day, day).days for each in together}
        assert not list(filter(label.search, names)), country
