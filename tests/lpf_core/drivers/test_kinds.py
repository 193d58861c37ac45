"""What a driver is taken for, how that is set, and what is said of a bound that binds."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import lpf_core
from lpf_core.ingest.driver_kinds import driver_kind
from lpf_core.ingest.to_panel import ingest
from lpf_core.settings import Settings
from tests.lpf_core.drivers.shop import effect, forecast, weekly

NAMES = {
    "price": "price unit_price UnitPrice UNITPRICE Preis Verkaufspreis prix_vente Preço priceEUR price2 mother_price "
    "arrival_price company_price promo_price discount_price price_after_discount salgspris Price(€)",
    "rival_price": "rival_price CompetitorPrice comp_price Konkurrenzpreis other_price Price(competitor) rivalprice",
    "number": "price_discount price_cut PriceCut enterprise_deals surprise scenario Preisnachlass remise_prix "
    "pct_off_price price_change rival_price_gap pricediscount docena",
}
RISING = weekly(6).with_columns(price=4 / pl.col("price"))  # demand grows with its square


@pytest.mark.parametrize(("name", "kind"), [(name, kind) for kind, names in NAMES.items() for name in names.split()])
def test_a_name_is_read_by_its_words(name, kind):
    assert driver_kind(pl.Series(name, [5.0, 10.0, 20.0])) == kind


@pytest.mark.parametrize(
    ("values", "kind"), [([0.0, 1.0], "share"), ([0.0, 0.0, 3.0], "number"), ([0.5, 0.9], "price"), (["a"], "category")]
)
def test_the_values_have_their_say(values, kind):
    assert driver_kind(pl.Series("price", values)) == kind


@pytest.mark.parametrize("name", ["price_cut", "enterprise_deals"])
def test_what_is_no_price_keeps_a_positive_effect(name):
    result = forecast(RISING.rename({"price": name}), drivers=[name, "promo"])
    assert effect(result, name).min() > 0.5
    assert set(result.effects.filter(source=name)["driver_kind"]) == {"number"}
    assert result.problems.is_empty()


def test_a_bound_that_binds_is_reported_and_the_kind_can_be_set():
    with pytest.warns(UserWarning, match="'price'.*driver_kinds"):
        bounded = forecast(RISING, drivers=["price", "promo"])
    assert bounded.effects.filter(driver="price")["at_bound"].all()
    assert bounded.problems["unique_id"].n_unique() == 6
    free = forecast(RISING, drivers=["price", "promo"], driver_kinds={"price": "rival_price"})
    assert effect(free, "price").mean() == pytest.approx(2, rel=0.1)
    assert free.problems.is_empty()


def test_a_bound_is_reported_where_only_the_panel_shows_that_it_binds():
    rows = weekly(60, level=0.3).with_columns(price=pl.col("price") ** -1)
    with pytest.warns(UserWarning, match="'price'.*bound"):
        forecast(rows, drivers=["price"], origins=0)


def test_any_name_can_be_a_price():
    rows = weekly(6)
    named = forecast(rows.rename({"price": "tariff"}), drivers=["tariff"], driver_kinds="tariff=price")
    assert named.forecasts.equals(forecast(rows, drivers=["price"]).forecasts)
    assert not named.effects.filter(driver="tariff")["at_bound"].any()


def test_numbers_can_be_categories():
    rows = weekly(6).with_columns(code=pl.when("promo").then(2).when("coin").then(3).otherwise(1))
    coded = forecast(rows, drivers=["code"], driver_kinds={"code": "category"})
    written = forecast(rows.cast({"code": pl.String}), drivers=["code"])
    assert coded.effects["driver"].equals(written.effects["driver"])
    np.testing.assert_allclose(coded.forecasts["forecast"], written.forecasts["forecast"])


def test_summed_rows_are_merged_by_their_kind():
    days = [date(2024, 1, day) for day in (1, 2, 8, 15)]
    rows = pl.DataFrame({"unique_id": "a", "ds": days, "y": [1, 3, 1, 1]})
    rows = rows.with_columns(pl.Series(name, [2.0, 6, 2, 2]) for name in ("tariff", "price", "code"))
    settings = Settings(drivers="tariff,price,code", driver_kinds="tariff=price,price=number,code=category")
    assert ingest(rows, freq="1w", extras=settings.extra_columns()).drivers.row(0)[2:] == (5.0, 4.0, 6.0)


@pytest.mark.parametrize(
    ("kinds", "message"),
    [
        ({"prize": "price"}, "driver_kinds.*prize"),
        ({"price": "money"}, "driver_kinds.*'rival_price'"),
        ("price", "such as"),
        ({"price": "share"}, "'price' is .* from 0 to 1"),
        ({"noise": "price"}, "'noise' is -.*above zero"),
        ({"text": "number"}, "'text' holds text"),
    ],
)
def test_a_kind_that_cannot_be_is_refused(kinds, message):
    rows = weekly(2).with_columns(text=pl.col("promo").cast(pl.String) + "!")
    with pytest.raises(lpf_core.InputError, match=message):
        forecast(rows, drivers=["price", "noise", "text"], driver_kinds=kinds)
