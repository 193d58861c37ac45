"""How the life-cycle fields of the items are read, and which rows are refused."""

from datetime import date

import polars as pl
import pytest

from lpf_core import InputError
from tests.input_tables import checked, kinds, shown, weekly_sales
from tests.input_tables import in_a_folder_of_its_own as in_a_folder_of_its_own
from tests.ranges import TODAY, means, rows, run, steady, week


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ("SKU,Replaces\nA-1,\nN,M\nM,O\nO,N\n", r"row 3: 'M', 'N'.* replace each other in a circle"),
        ("SKU,Replaces\nA-1,A-1\n", "row 2: replaces names the item itself"),
        ('SKU,Like\nA-1,\nN,"B-2, Q"\n', "row 3: like names 'Q', which is no series"),
        ("SKU,Replaces\nN,Q\n", "row 2: replaces names 'Q'"),
        ("SKU,Launch date,End date\nN,2026-03-02,2026-02-02\n", "row 2: end_date lies before launch_date"),
        ("SKU,Launch date,End date\nN,2026-03-02,2025-02-02\n", "row 2: end_date lies before launch_date"),
        ("SKU,Launch date\nA-1,\nN,next spring\n", "row 3: launch_date is 'next spring'"),
        ("SKU,End date\nA-1,2026-02-30\n", "row 2: end_date is '2026-02-30'"),
        ("SKU,Bin,End date\nA-1,x,2026-02-02\nA-1,y,2026-03-02\n", "row 3: 'A-1' has another end_date"),
    ],
)
def test_a_bad_row_is_refused(items, message):
    with pytest.raises(InputError, match=message):
        checked(items=items)


def test_an_unknown_attribute_is_refused():
    with pytest.raises(InputError, match="Did you mean 'Brand'"):
        checked(items="SKU,Brand\nA-1,x\n", attributes="brnd")


def test_only_an_item_that_is_launched_is_new():
    items = "SKU,Launch date,End date,On hand\nA-1,2019-01-07,,1\nN,2026-02-02,,0\nOld,2019-01-07,,4\nBare,,,5\n"
    inputs = checked(items=items + "Gone,2025-11-03,2025-12-01,2\nLate,2025-12-01,,3\n")
    assert inputs.series.keys["unique_id"].to_list() == ["007", "A-1", "B-2", "Late", "N"]
    wanted = [("doubtful", "Late"), ("no_sales", "Bare"), ("no_sales", "Gone"), ("no_sales", "Old")]
    assert kinds(inputs.run.problems) == wanted


@pytest.mark.parametrize("never", ["9999-12-31", "31.12.9999", "1900-01-01", "00.00.0000", "n/a", "-"])
def test_a_systems_word_for_no_date_is_none(never):
    table = shown("items", items=f"SKU,End date\nA-1,{never}\nB-2,2026-02-01\n")
    assert table["end_date"].to_list() == [None, date(2026, 2, 1)]


def test_dates_that_the_sales_contradict_are_reported():
    inputs = checked(items="SKU,Launch date,End date\nA-1,2026-03-02,\nB-2,,2025-06-01\n")
    assert kinds(inputs.run.problems) == [("doubtful", "A-1"), ("doubtful", "B-2")]
    assert inputs.run.sale_times["start"].max() < 0


def test_a_product_is_launched_and_replaced_shop_by_shop():
    sales = pl.concat(
        weekly_sales().drop("Range").with_columns(Shop=pl.lit(shop), Region=pl.lit(region))
        for shop, region in (("North", "up"), ("South", "down"))
    ).rename({"unique_id": "SKU"})
    master = "SKU,Launch date,Replaces\nN,2026-02-02,a-1\nM,2026-02-02,\n"
    stock = "Shop,SKU,On hand\nNorth,M,5\nNorth,B-2,3\n"
    inputs = checked(sales, id=["Shop", "SKU"], items=[master, stock], hierarchy="Region")
    new = inputs.series.keys.filter(pl.col("SKU").is_in(["N", "M"])).select("unique_id", "Region")
    assert new.rows() == [("North/M", "up"), ("North/N", "up"), ("South/N", "down")]
    observed = inputs.series.spans.filter(pl.col("unique_id").str.ends_with("/N"))
    assert observed["length"].to_list() == [40, 40]


def test_period_numbers_date_a_launch_too():
    sales = steady().with_columns(ds=pl.int_range(pl.len()).over("unique_id") + 1)
    items = rows({"unique_id": "N", "like": "A", "launch_date": 107, "end_date": 110})
    assert (means(run(sales, items=items), "N") > 50).tolist() == [False] * 2 + [True] * 4 + [False] * 2


def test_new_items_can_be_named_in_the_other_tables():
    items = rows({"unique_id": "N", "launch_date": TODAY, "on_hand": 0, "lead_time": 2})
    result = run(steady(), items=items, arrivals=rows({"unique_id": "N", "ds": week(1), "quantity": 70}))
    assert result.orders["receipts"].item() == 70


@pytest.mark.parametrize(
    ("table", "cells"),
    [
        ("corrections", {"ds": week(-1), "value": 900.0, "reason": "a guess"}),
        ("outside_forecasts", {"ds": week(1), "cutoff": week(-1), "source": "sales", "forecast": 900.0}),
    ],
)
@pytest.mark.parametrize("relation", ["like", "replaces"])
def test_a_row_that_needs_sales_is_reported_for_an_item_without_any(table, cells, relation):
    items = rows({"unique_id": "N", relation: "A"})
    result = run(steady(), items=items, **{table: rows({"unique_id": "N", **cells})})
    assert "not used, as the item has not sold yet" in result.problems.filter(unique_id="N")["message"].item()
    assert result.forecasts.equals(run(steady(), items=items).forecasts)


def test_a_driver_may_be_named_life_cycle_in_a_run_without_any():
    sales = steady(last=8).with_columns(
        (pl.col("ds").dt.week() % 4).alias("life cycle"), y=pl.when(pl.col("ds") < TODAY).then("y")
    )
    assert "life cycle" in run(sales, drivers=["life cycle"]).effects["driver"]
    with pytest.raises(InputError, match="'life cycle' is taken"):
        run(sales, drivers=["life cycle"], items=rows({"unique_id": "A", "end_date": week(3)}))
