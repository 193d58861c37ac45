"""How drivers are given, and what is said of bad ones."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import lpf_core
from lpf_core.ingest.extra_columns import ExtraColumns
from lpf_core.ingest.to_panel import ingest
from tests.lpf_core.drivers.shop import effect, forecast, held_out, weekly

ROWS = weekly(3, 60)
TRAIN, TEST = held_out(ROWS, 6)
FIRST, KNOWN = TEST["ds"].min(), ["price", "promo"]
LAST_ROW = pl.int_range(pl.len()) == pl.len() - 1


def run(train=TRAIN, **settings):
    return lpf_core.forecast(train, **{"future": TEST, "drivers": KNOWN, "horizon": 6, "models": ["ses"], **settings})


def test_future_values_come_from_a_table_or_from_rows_without_a_value():
    expected = run().forecasts
    assert run(pl.concat([TRAIN, TEST.with_columns(y=None)]), future=None).forecasts.equals(expected)
    assert run(TRAIN.to_pandas(), future=TEST.to_pandas()).forecasts["forecast"].equals(expected["forecast"])
    assert run(future=TEST.with_columns(pl.col("ds", "price", "promo").cast(pl.String))).forecasts.equals(expected)


def test_a_row_without_an_id_holds_for_all_but_those_with_their_own():
    for_all = TEST.select(pl.col("ds").unique().sort()).with_columns(price=2.0, promo=False)
    own = pl.DataFrame({"unique_id": "s01", "ds": [FIRST], "promo": True})
    parts = run(future=pl.concat([for_all, own], how="diagonal")).forecast_parts
    assert parts.filter(pl.col("value") > 0, part="promo").select("unique_id", "ds").rows() == [("s01", FIRST)]


def test_a_category_has_an_effect_for_each_level_and_a_new_one_has_none():
    rows = ROWS.with_columns(offer=pl.when("promo").then(pl.lit("leaflet")).otherwise(pl.lit("none")))
    rows = rows.with_columns(offer=pl.when(LAST_ROW).then(pl.lit("radio")).otherwise("offer"))
    with pytest.warns(UserWarning, match="never seen before"):
        result = forecast(rows, drivers=["price", "offer"])
    assert effect(result, "offer=leaflet").min() > 0.4
    assert result.forecast_parts.filter(part="offer")["value"][-1] == 0
    assert result.problems.select("unique_id", pl.col("message").str.contains(str(ROWS["ds"].max()))).rows() == [
        ("s02", True)
    ]


@pytest.mark.parametrize(
    "is_offered", [pl.lit(False), pl.col("ds") == FIRST, pl.col("unique_id") == "s01"], ids=["never", "first", "one"]
)
@pytest.mark.parametrize("empty", [None, ""])
def test_an_empty_category_of_the_future_is_none(is_offered, empty):
    train = TRAIN.with_columns(offer=pl.when("promo").then(pl.lit("leaflet")))
    ahead = TEST.with_columns(y=None, offer=pl.when(is_offered).then(pl.lit("leaflet")))
    future = ahead.select("unique_id", "ds", pl.col("offer").fill_null(pl.lit(empty)))
    result = run(train, drivers=["offer"], future=future)
    assert result.forecasts.equals(run(pl.concat([train, ahead]), drivers=["offer"], future=None).forecasts)
    assert result.problems.is_empty()


def test_an_empty_category_of_one_series_leaves_that_of_all():
    train = TRAIN.with_columns(offer=pl.when("promo").then(pl.lit("leaflet")))
    for_all = TEST.select(pl.col("ds").unique().sort()).with_columns(offer=pl.lit("leaflet"))
    future = pl.concat([for_all, pl.DataFrame({"unique_id": "s01", "ds": [FIRST]})], how="diagonal")
    expected = run(train, drivers=["offer"], future=for_all).forecasts
    assert run(train, drivers=["offer"], future=future).forecasts.equals(expected)


def test_summed_rows_weigh_their_prices_by_sales():
    days = [date(2024, 1, 1) + timedelta(day) for day in (0, 1, 7, 8, 14)]
    rows = pl.DataFrame(
        {
            "unique_id": "a",
            "ds": days,
            "y": [1, 3, 0, 0, 2],
            "price": [2.0, 1, 2, 4, 5],
            "promo": [0, 1, 0, 0, 1],
            "spot": ["x", "y", None, "z", None],
        }
    )
    ingested = ingest(rows, freq="1w", extras=ExtraColumns(("price", "promo", "spot")))
    assert ingested.drivers.drop("unique_id", "ds").rows() == [(1.25, 0.5, "y"), (3.0, 0.0, "z"), (5.0, 1.0, None)]
    assert any("weighted by sales" in note for note in ingested.notes)


def events(**columns):
    return {"events": pl.DataFrame({"name": "fair", "start": [FIRST], "end": [FIRST]} | columns)}


REFUSED = {
    "no future": ({"future": None}, f"'price' has no future values for the series 's00' from {FIRST} on.*--future"),
    "a series without": ({"future": TEST.filter(pl.col("unique_id") != "s01")}, "series 's01'"),
    "a driver without": ({"future": TEST.drop("promo")}, "'promo' has no future values"),
    "short of the lead time": (
        {"lead_time": 8},
        f"from {FIRST + timedelta(weeks=6)} on.*up to {FIRST + timedelta(weeks=7)}",
    ),
    "a price of zero": (
        {"train": TRAIN.with_columns(price=pl.when(LAST_ROW).then(0).otherwise("price"))},
        f"'price' is 0 for the series 's02' at {TRAIN['ds'].max()}.*above zero",
    ),
    "a future price of zero": (
        {"future": TEST.with_columns(price=0.0)},
        f"'price' is 0 for the series 's00' at {FIRST}",
    ),
    "text for a number": ({"future": TEST.with_columns(price=pl.lit("low"))}, "Future values row 1: price is 'low'"),
    "a copy": (
        {"train": TRAIN.with_columns(noise=3 * pl.col("y")), "drivers": ["noise"]},
        "'noise' is a copy of the value",
    ),
    "no such column": ({"drivers": ["prize"]}, "prize.*price"),
    "the value itself": ({"drivers": ["y"]}, "'y' is no driver"),
    "future alone": ({"drivers": []}, "none is named"),
    "a country": ({"holidays": "XX"}, "'XX' is no known country"),
    "a country by name": ({"holidays": "Italy"}, "such as IT.*Italy"),
    "a region": ({"holidays": "DE-XY"}, "region of DE"),
    "bounds of nothing": ({"effect_bounds": {"prize": [-1, 0]}}, "effect_bounds.*prize"),
    "bounds reversed": ({"effect_bounds": {"price": [0, -1]}}, "least effect and then the greatest"),
    "an event reversed": (events(end=[FIRST - timedelta(1)]), "Events row 1: end lies before start"),
    "an event of no series": (events(unique_id="s9"), "Events row 1: no series is named 's9'"),
    "an event without a date": (events(start=[None]), "Events row 1: start is empty"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_bad_input_names_the_place_and_the_cure(case):
    settings, message = REFUSED[case]
    with pytest.raises(lpf_core.InputError, match=message):
        run(**settings)


@pytest.mark.parametrize(
    ("noise", "message"),
    [(pl.lit(3.0), "'noise' is constant"), (2 * pl.col("price"), "'noise' and 'price' are collinear")],
)
def test_a_constant_or_collinear_driver_is_reported_and_does_no_harm(noise, message):
    with pytest.warns(UserWarning, match=message):
        result = forecast(ROWS.with_columns(noise=noise), drivers=[*KNOWN, "noise"])
    assert result.problems["message"].str.contains(message).any()
    np.testing.assert_allclose(result.forecasts["forecast"], run().forecasts["forecast"], rtol=0.1)


def test_single_future_periods_may_be_left_out():
    with pytest.warns(UserWarning, match=f"'s02'.*{TEST['ds'].max()}"):
        assert run(future=TEST[:-1]).forecasts["forecast"].is_finite().all()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_awkward_series_get_finite_forecasts():
    sales = {"one": [None] * 53 + [4], "zeros": [0] * 54, "negative": [-3, 2] * 27, "gaps": [5, None, 7] * 18}
    own = TRAIN.filter(unique_id="s00")
    train = pl.concat(
        [own.with_columns(unique_id=pl.lit(name), y=pl.Series(y, dtype=pl.Int64)) for name, y in sales.items()]
    )
    train = train.with_columns(price=pl.when(pl.col("coin")).then("price"))
    result = run(train, future=TEST.filter(unique_id="s00").drop("unique_id"), holidays="GB-ENG", models=None)
    assert np.isfinite(result.forecasts.drop("unique_id", "ds").to_numpy()).all()
    assert result.effects["effect"].is_finite().all(ignore_nulls=False)
