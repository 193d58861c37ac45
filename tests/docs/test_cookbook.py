"""Each answer is checked against the input, or against the tables by other means than SQL."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.cookbook import QUERIES, SERIES
from tests.shops import SETTINGS, shop_rows
from tests.stores import latest_results, query, run_frame, sales

_NUMBER = pl.col("unique_id").str.tail(3).cast(pl.Int64)
_LEAPING, _CLIMBING = "macro/N1403", "micro/N1404"
SALES = (
    sales(months=40)
    .select(
        sector=pl.when(_NUMBER % 2 == 0).then(pl.lit("micro")).otherwise(pl.lit("macro")),
        item=pl.format("N{}", 1402 + _NUMBER),
        ds="ds",
        y=pl.when(_NUMBER == 1, ds=date(2023, 4, 1))
        .then(pl.col("y") * 9)
        .when(_NUMBER == 2)
        .then(pl.col("y") / 10 + pl.int_range(pl.len()).over("unique_id") ** 3 / 50)
        .otherwise("y"),
    )
    .vstack(pl.DataFrame({"sector": "micro", "item": "new", "ds": [date(2023, 3, 1), date(2023, 4, 1)], "y": 5.0}))
)
SECTOR = pl.col("unique_id").str.split("/").list.first().alias("sector")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cookbook")
    (folder / "items.csv").write_text(f"unique_id,on_hand\n{SERIES},10\nmacro/N1405,99999\n")
    settings = {"models": ["lp_ar", "drift", "seasonal_naive"], "origins": 12, "items": folder / "items.csv"}
    for end in (date(2023, 3, 1), date(2023, 4, 1)):
        store = run_frame(folder / "store", SALES.filter(pl.col("ds") <= end), id=["sector", "item"], **settings)
    return store


@pytest.fixture(scope="module")
def tables(store):
    return latest_results(store) | {"earlier": query(store, "FROM forecasts WHERE run_id = 1")}


def totals(answer, tables):
    expected = tables["forecasts"].group_by(SECTOR, "ds").agg(pl.sum("mean")).sort("sector", "ds")
    assert answer.height == 2 * 3
    np.testing.assert_allclose(answer["expected"], expected["mean"])


def last_year(answer, tables):
    sold = SALES.filter(pl.col("ds").is_between(date(2022, 5, 1), date(2022, 7, 1)))
    np.testing.assert_allclose(answer["last_year"], sold.group_by("sector").agg(pl.sum("y")).sort("sector")["y"])
    old_enough = tables["forecasts"].filter(pl.col("unique_id") != "micro/new")
    assert answer["expected"].sum() == pytest.approx(old_enough["mean"].sum())


def orders(answer, tables):
    assert answer["unique_id"].to_list() == [SERIES]
    assert answer["order_quantity"][0] == pytest.approx(answer["order_up_to"][0] - 10, abs=1)


def attention(answer, tables):
    assert answer.select("rank", "severity", "unique_id").row(0) == (1, "high", _LEAPING)


def changes(answer, tables):
    was = tables["earlier"].filter(pl.col("step") > 1, unique_id=_LEAPING)["mean"].sum()
    is_now = tables["forecasts"].filter(pl.col("step") < 3, unique_id=_LEAPING)["mean"].sum()
    assert answer.filter(unique_id=_LEAPING).row(0)[1:] == pytest.approx((was, is_now, is_now - was))
    assert answer["change"].abs().is_sorted(descending=True)


def wins(answer, tables):
    errors = tables["accuracy"].pivot("method", index="unique_id", values="mae").filter(pl.col("naive2") > 0)
    assert answer["beaten"].sum() == (errors["auto"] < errors["naive2"]).sum() > 0


def biases(answer, tables):
    assert answer.filter(unique_id=_CLIMBING)["forecast_is"].item() == "too low"
    assert answer.height < 7


def uncertainty(answer, tables):
    first = tables["forecasts"].filter(step=1)
    assert answer["width_percent"][0] == pytest.approx(
        100 * ((first["hi_80"] - first["lo_80"]) / first["forecast"]).max()
    )


def tails(answer, tables):
    assert answer["risk_measure"][0] == tables["risk_measures"]["risk_measure"].min()
    assert answer.filter(method="auto")["mean_smape"].item() == pytest.approx(
        tables["accuracy"].filter(method="auto")["smape"].mean()
    )


def winners(answer, tables):
    best = tables["method_scores_by_class"].group_by("class").agg(pl.min("relative_error")).drop_nulls()
    assert dict(answer.select("class", "relative_error").rows()) == dict(best.rows())


def parts(answer, tables):
    assert answer.height > 1
    assert answer["part"].sum() == pytest.approx(
        tables["forecasts"].filter(unique_id=SERIES, step=1)["forecast"].item()
    )


def coefficients(answer, tables):
    assert answer["parameter"][0] == "lag_1"
    assert answer.height == tables["parameters"].filter(unique_id=SERIES, method="lp_ar").height


def outcomes(answer, tables):
    actuals = SALES.filter(ds=date(2023, 4, 1)).select("y", unique_id=pl.concat_str("sector", "item", separator="/"))
    scored = tables["earlier"].filter(step=1).join(actuals, on="unique_id")
    error = 100 * (scored["y"] - scored["forecast"]).abs().sum() / scored["y"].sum()
    inside = 100 * scored["y"].is_between(scored["lo_95"], scored["hi_95"]).mean()
    assert answer.rows() == [pytest.approx((1, 7, error, inside))]


def shortfalls(answer, tables):
    stock = tables["safety_stock"]
    assert answer["short_by"][0] == (stock["safety_stock"] - stock["textbook_stock"]).max()


def problems(answer, tables):
    assert ("declined", "lp_ar", 1) in answer.select("kind", "method", "series").rows()
    assert answer["series"].sum() == tables["problems"].height


def meanings(answer, tables):
    assert answer["column_name"].to_list() == ["run_id", *tables["safety_stock"].columns]
    assert answer["comment"].str.len_chars().min() > 0


def elasticities(answer, tables):
    assert answer["elasticity"].to_list() == tables["effects"].filter(driver="price")["effect"].sort().to_list()


def uplifts(answer, tables):
    totals = tables["forecasts"].group_by("ds").agg(pl.sum("forecast")).sort("ds")["forecast"]
    np.testing.assert_allclose(answer["baseline"] + answer["price"] + answer["promo"], totals)


OF_DRIVERS = (elasticities, uplifts)
CHECKS = (
    *(totals, last_year, orders, attention, changes, wins, biases, uncertainty),
    *(tails, winners, parts, coefficients, outcomes, shortfalls, *OF_DRIVERS, problems, meanings),
)


@pytest.mark.parametrize(("question", "check"), list(zip(QUERIES, CHECKS, strict=True)))
def test_the_query_answers_its_question(store, tables, question, check, tmp_path):
    if check in OF_DRIVERS:
        tables = latest_results(store := run_frame(tmp_path / "store", shop_rows(60), **SETTINGS))
    answer = query(store, QUERIES[question])
    assert answer.height > 0
    check(answer, tables)
