from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

from lpf_core.errors import InputError
from lpf_core.ingest.to_panel import ingest, ingest_periods
from lpf_core.panel.frames import observations

ABSENT = "absent"


def daily(first=date(2024, 1, 1), **series):
    rows = [
        (name, first + timedelta(at), y)
        for name, values in series.items()
        for at, y in enumerate(values)
        if y != ABSENT
    ]
    return pl.DataFrame(rows, schema={"unique_id": pl.String, "ds": pl.Date, "y": pl.Float64}, orient="row")


def values(ingested):
    return dict(observations(ingested.panel).group_by("unique_id").agg("y").rows())


def test_a_series_runs_from_its_first_value_to_its_last_row():
    found = ingest(daily(b=[None, 1, ABSENT, 3, None], a=[ABSENT, ABSENT, 5], c=[None, float("nan")]), gaps="zero")
    assert values(found) == {"a": [5], "b": [1, None, 3, None]}
    assert (found.panel.ids.to_list(), found.empty) == (["a", "b"], ("c",))


def test_every_kind_of_frame():
    frame = daily(a=[1, None, 3])
    indexed = frame.to_pandas().set_index(["unique_id", "ds"])
    texts = frame.cast({"ds": pl.String, "unique_id": pl.Categorical})
    for given in (frame.lazy(), frame.to_arrow(), frame.to_pandas(), indexed, texts):
        assert values(ingest(given)) == {"a": [1, None, 3]}


@pytest.mark.parametrize("ds", [[202311, 202312, 202401], pd.period_range("2023-11", periods=3, freq="M")])
def test_months_that_are_not_dates(ds):
    found = ingest(pd.DataFrame({"unique_id": 7.0, "ds": ds, "y": [1, 2, 3]}))
    assert (values(found), found.panel.calendar.freq) == ({"7": [1, 2, 3]}, "1mo")


def test_period_numbers_stay_numbers_and_never_go_stale():
    frame = pl.DataFrame({"unique_id": ["a"] * 40 + ["b"], "ds": [*range(1981, 2021), 1981], "y": 1.0})
    found = ingest(frame)
    assert observations(found.panel).equals(frame)
    assert not found.stale.any()


@pytest.mark.parametrize(("rule", "merged"), [("sum", 6), ("mean", 3), ("last", 2)])
def test_duplicates(rule, merged):
    frame = pl.concat([daily(a=[4, 1]), daily(a=[2]), daily(a=[None])])
    assert values(ingest(frame, duplicates=rule)) == {"a": [merged, 1]}
    with pytest.raises(InputError, match=r"'a' at 2024-01-01 \(row 1 and row 3\)"):
        ingest(frame)


def test_sums_match_polars_and_no_bit_depends_on_row_order():
    rng = np.random.default_rng(0)
    stamps = [datetime(2023, 1, 2) + timedelta(minutes=int(m)) for m in rng.integers(0, 200_000, 3000)]
    frame = pl.DataFrame({"unique_id": rng.choice(list("abc"), 3000), "ds": stamps, "y": rng.lognormal(0, 5, 3000)})
    first, *others = (ingest(frame.sample(fraction=1, shuffle=True, seed=seed), freq="1w") for seed in range(3))
    for other in others:
        assert (other.panel.values.tobytes(), other.notes) == (first.panel.values.tobytes(), first.notes)
    weekly = frame.group_by("unique_id", pl.col("ds").dt.truncate("1w").dt.date()).sum().sort("unique_id", "ds")
    assert observations(first.panel)["ds"].equals(weekly["ds"])
    np.testing.assert_allclose(first.panel.values, weekly["y"])


@pytest.mark.parametrize(
    ("series", "rule"),
    [
        ([1, ABSENT, ABSENT, 2, 1, ABSENT, 3], "zero"),
        ([120, ABSENT, 15, ABSENT, ABSENT, 300, 40, ABSENT, 80], "zero"),
        ([500, 510, 490, 505, 500, 520, ABSENT] * 4 + [500], "zero"),
        ([1, 0, ABSENT, 2, 0, 1], "interpolate"),
        ([500, 510, ABSENT, 490, 505, ABSENT, 500, ABSENT, 520], "interpolate"),
        ([1, None, None, 2, 1, None, 3], "interpolate"),
    ],
)
def test_the_default_for_gaps_follows_the_data(series, rule):
    found = ingest(daily(a=series), freq="1d")
    assert found.panel.gaps == rule
    assert any(f"--gaps {rule}" in note for note in found.notes)


def test_a_day_without_orders_is_zero_but_a_doubled_row_proves_nothing():
    days = daily(a=[500, 510, ABSENT, 490, 505, 500, 520])
    assert ingest(pl.concat([days, days[:3]]), duplicates="sum").panel.gaps == "zero"
    assert ingest(pl.concat([days, days[:1]]), duplicates="sum").panel.gaps == "interpolate"


def test_silent_series_have_zeros_to_the_end_and_the_long_silent_are_stale():
    found = ingest(daily(fast=[9] * 60, slow=[1, ABSENT, ABSENT] * 18, gone=[1, ABSENT] * 10), gaps="zero")
    assert (found.panel.lengths.tolist(), found.stale.tolist()) == ([60, 60, 60], [False, True, False])


@pytest.mark.parametrize(
    ("ds", "message"),
    [
        ([date(2024, 1, day) for day in (1, 5, 16, 18, 29)], "no regular frequency.*--freq"),
        ([date(2024, 1, 1) + timedelta(7 * n + (n == 9)) for n in range(20)], "row 10: most dates are 1w apart"),
        ([date(2024, 1, 1), date(2024, 1, 2), date(9999, 12, 31)], "row 3: 9999-12-31 lies"),
        ([date(1900, 1, 1), date(2024, 1, 1), date(2024, 2, 1), date(2024, 3, 1)], "row 1: 1900-01-01 lies"),
        ([1, 2, 3, 10**9], "row 4"),
        ([1, 10**9], "the limit is 200,000"),
        ([date(2024, 1, 1), None], "row 2: the date is empty"),
    ],
)
def test_bad_dates(ds, message):
    with pytest.raises(InputError, match=message):
        ingest(pl.DataFrame({"unique_id": "a", "ds": ds, "y": 1.0}))


def test_bad_values_and_columns():
    for frame, message in (
        (daily(a=[1, float("inf")]), "row 2"),
        (daily(a=[None]), "Every value is empty"),
        (daily(a=[1]).drop("y"), "no column y"),
        (daily(a=[1]).clear(), "no rows"),
        ([1, 2], "not a list"),
    ):
        with pytest.raises(InputError, match=message):
            ingest(frame)


def test_a_stored_calendar_is_kept():
    weeks = daily(a=[1, *[ABSENT] * 6, 2, *[ABSENT] * 6, 3])
    calendar = ingest(weeks).panel.calendar
    assert values(ingest_periods(weeks[[0, 2]], calendar, None, False)) == {"a": [1, None, 3]}
    with pytest.raises(InputError, match="2024-01-23 is not on the stored calendar"):
        ingest_periods(pl.concat([weeks, daily(date(2024, 1, 23), a=[4])]), calendar, None, False)
