"""Which rows of a frame are sales: `as_of`, `where`, and lines without an id."""

from datetime import date

import polars as pl
import pytest

import lpf_core
from lpf_core.errors import InputError
from lpf_core.ingest.extra_columns import ExtraColumns
from lpf_core.ingest.to_panel import ingest
from tests.invoices import assert_same_sales, day, firm
from tests.stores import CHEAP, assert_same_tables, sales


@pytest.mark.parametrize(
    ("as_of", "month_end", "months"),
    [(date(2022, 3, 1), False, 26), (date(2022, 3, 31), False, 26), (date(2022, 4, 1), True, 27)],
)
def test_a_period_that_is_not_over_by_as_of_is_left_out(as_of, month_end, months):
    rows = sales(series=1).with_columns(pl.col("ds").dt.month_end() if month_end else "ds")
    found = ingest(rows, as_of=as_of)
    assert_same_sales(found, ingest(rows[:months]))
    assert f"Left out: {40 - months} rows of sales not complete before as_of, {as_of}." in found.notes


def test_lines_are_cut_at_the_start_of_the_day_and_still_give_future_drivers():
    rows = pl.concat([firm(-70, 14), firm(7, 14, ids="N")]).with_columns(price=pl.col("ds").dt.day())
    found = ingest(rows, freq="1w", as_of=day(2).date(), extras=ExtraColumns(("price",)))
    assert (found.panel.ids.to_list(), found.empty, found.panel.values[-1]) == (["A"], (), 56)
    assert found.drivers["price"].tail(2).to_list() == pytest.approx([5.5, 13.78], abs=0.01)


@pytest.mark.parametrize(
    ("rows", "message"),
    [(sales(), "No sales are left before as_of"), (sales().with_columns(ds=pl.int_range(240) % 40), "period numbers")],
)
def test_an_as_of_that_cannot_hold_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        ingest(rows, as_of=date(2020, 1, 15))


def test_replan_with_as_of_and_where_equals_a_whole_run():
    rows = sales(series=3).with_columns(Kind=pl.col("unique_id").str.tail(1))
    selection = {"as_of": date(2022, 6, 1), "where": "kind <> 1"}
    replanned = lpf_core.replan(lpf_core.forecast(rows, workers=1, **CHEAP), **selection)
    assert_same_tables(vars(replanned), vars(lpf_core.forecast(rows, workers=1, **CHEAP, **selection)))
    assert replanned.forecasts["unique_id"].n_unique() == 2
    assert replanned.forecasts["ds"].min() == date(2022, 6, 1)


@pytest.mark.parametrize("library", ["polars", "pandas"])
def test_lines_without_an_id_are_left_out_and_counted(library):
    rows = pl.DataFrame({"unique_id": ["A", None, " ", "A"], "ds": [1, 1, None, 2], "y": [5, 1, 1, 6], "n": range(4)})
    frame = rows if library == "polars" else rows.to_pandas()
    found = ingest(frame)
    assert found.panel.values.tolist() == [5, 6]
    assert found.problems == (("sales", "2 sales lines have no id, and are left out. The first: row 2."),)
    with pytest.raises(InputError, match="row 3: the id is empty"):
        ingest(frame, where="n <> 1", strict=True)
    with pytest.raises(InputError, match="row 4: the date is empty"):
        ingest(rows.with_columns(ds=pl.Series([1, 1, 1, None])))


def test_mixed_units_of_measure_are_a_problem():
    rows = pl.DataFrame(
        {"unique_id": list("AABB"), "ds": [1, 2, 1, 2], "y": 1, "Einheit": ["Stk.", "Stück", "kg", "g"]}
    )
    [(_, message)] = ingest(rows).problems
    assert "1 series" in message
    assert "'B' in grams and kg" in message
