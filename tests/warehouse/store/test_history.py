from datetime import date

import polars as pl
import pytest

from lpf_core.errors import InputError
from tests.stores import assert_same_tables, latest_results, query, run_frame, sales

CUT = date(2023, 1, 1)


@pytest.mark.parametrize("gaps", ["zero", "interpolate"])
def test_appending_gives_the_results_of_the_whole_file(tmp_path, gaps):
    whole = sales().with_row_index().filter(pl.col("index") % 17 != 5).drop("index")
    never = pl.DataFrame({"unique_id": "never sold", "ds": date(2021, 1, 1), "y": pl.Series([None], dtype=pl.Float64)})
    whole = pl.concat([whole, never]).rename({"unique_id": "class"}).with_columns(shop=pl.lit("north"))
    new_series, restated = pl.col("class") == "item 002", pl.col("ds") == date(2022, 6, 1)
    early = whole.filter(pl.col("ds") < CUT, ~new_series).with_columns(y=pl.when(restated).then(-1.0).otherwise("y"))
    settings = {"id": ["shop", "class"], "gaps": gaps}

    run_frame(tmp_path / "parts", early, append=True, **settings)
    parts = run_frame(
        tmp_path / "parts", whole.filter((pl.col("ds") >= CUT) | new_series | restated), append=True, **settings
    )

    assert_same_tables(latest_results(parts), latest_results(run_frame(tmp_path / "whole", whole, **settings)))
    assert query(parts, "SELECT DISTINCT run_id FROM observations WHERE y = -1").rows() == [(1,)]
    assert "5 corrected, 1 new series" in query(parts, "SELECT notes FROM latest_run").item()


def test_one_new_row_is_enough_and_appending_it_again_adds_no_run(tmp_path):
    run_frame(tmp_path / "store", sales(months=40))
    for _ in range(2):
        store = run_frame(tmp_path / "store", sales(months=41).tail(1), append=True)
    assert query(store, "SELECT observation_count FROM runs ORDER BY run_id")["observation_count"].to_list() == [
        240,
        241,
    ]


def test_an_empty_value_erases_nothing(tmp_path):
    run_frame(tmp_path / "store", sales(series=1, months=40))
    blanked = sales(series=1, months=41).tail(2).with_columns(y=pl.Series([None, 5.0]))
    store = run_frame(tmp_path / "store", blanked, append=True)
    assert latest_results(store)["observations"]["y"].tail(2).to_list() == [sales(series=1)["y"][-1], 5.0]


def test_other_id_columns_are_refused(tmp_path):
    run_frame(tmp_path / "store", sales().with_columns(shop=pl.lit("north")), id=["shop", "unique_id"])
    with pytest.raises(InputError, match="same --id columns"):
        run_frame(tmp_path / "store", sales(months=41), append=True, id="unique_id")


def test_an_unchanged_run_adds_nothing_unless_forced(tmp_path):
    path = tmp_path / "store"
    run_frame(path, sales())
    assert len(run_frame(path, sales().reverse()).records()) == 1
    assert len(run_frame(path, sales(), force=True).records()) == 2
    assert len(run_frame(path, sales(), horizon=4).records()) == 3
    assert len(run_frame(path, sales(seed=1), horizon=4).records()) == 4


def test_items_may_name_series_by_the_inputs_own_columns(tmp_path):
    frame, items = sales().rename({"unique_id": "SKU"}).with_columns(shop=pl.lit("north")), tmp_path / "items.csv"
    items.write_text("sku;Shop;Lead time;Service level\nitem 001;north;3;97,5%\n")
    store = run_frame(tmp_path / "store", frame, id=["shop", "SKU"], items=items)
    stocked = query(store, "SELECT unique_id, service_level FROM latest_safety_stock WHERE lead_time = 3")
    assert stocked.rows() == [("north/item 001", 0.975)]
    items.write_text("sku;Shop;Lead time\nitem 001;north;3\nitem 999;north;3\n")
    with pytest.raises(InputError, match=r"(?is)row 3.*north/item 999"):
        run_frame(store.path, frame, id=["shop", "SKU"], items=items, strict=True)


def test_stock_outs_survive_appending_and_count_as_a_change(tmp_path):
    whole = sales().with_columns(shelf=pl.int_range(pl.len()) % 9 != 3).with_columns(y=pl.col("y") * pl.col("shelf"))
    whole = whole.with_columns(y=pl.when(pl.int_range(pl.len()) != 12).then("y"))
    early = pl.col("ds") < whole["ds"].max()
    run_frame(tmp_path / "store", whole.filter(early), in_stock="shelf")
    store = run_frame(tmp_path / "store", whole.filter(~early), in_stock="shelf", append=True)
    results = latest_results(store)
    assert_same_tables(results, latest_results(run_frame(tmp_path / "fresh", whole, in_stock="shelf")))
    assert results["adjustments"].filter(kind="stock_out").height == (~whole["shelf"]).sum()
    assert run_frame(store.path, whole, in_stock="shelf").latest().run_id == 2
    assert run_frame(store.path, whole.with_columns(shelf=True), in_stock="shelf").latest().run_id == 3


def test_a_part_period_is_whole_once_its_rows_are_appended(tmp_path):
    days = pl.date_range(date(2022, 1, 1), date(2024, 3, 31), eager=True)
    rows = pl.DataFrame({"unique_id": "a", "ds": days, "y": 10.0})
    store = run_frame(tmp_path / "store", rows.filter(pl.col("ds") <= date(2024, 2, 4)), freq="1mo")
    for last, partial in ((date(2024, 3, 5), [date(2024, 3, 1)]), (date(2024, 3, 31), [])):
        run_frame(store.path, rows.filter(pl.col("ds").is_between(date(2024, 2, 1), last)), freq="1mo", append=True)
        assert latest_results(store)["adjustments"]["ds"].to_list() == partial


def test_a_store_that_read_some_weekdays_as_days_goes_on_so(tmp_path):
    days = pl.date_range(date(2024, 1, 2), date(2024, 6, 29), eager=True)
    rows = pl.DataFrame({"unique_id": "a", "ds": days, "y": 10.0}).filter(pl.col("ds").dt.weekday().is_between(2, 6))
    run_frame(tmp_path / "store", rows[:-5], freq="1d")
    assert run_frame(tmp_path / "store", rows).latest().dataset.calendar.freq == "1d"
