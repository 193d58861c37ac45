"""The tables that people type: what they may write, and what is refused."""

from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest

import lpf_core
from lpf_core import InputError
from tests.input_tables import TODAY, checked, kinds, shown, week, weekly_sales

PRICES = "".join(f",{week(ahead)},2\n" for ahead in range(4))


@pytest.mark.parametrize(
    ("heading", "cell", "factor"),
    [("Factor", "+20%", 1.2), ("Factor", "-15 %", 0.85), ("factor", "120%", 1.2), ("Faktor", "x1.5", 1.5),
     ("Uplift %", "20", 1.2), ("Change", "20%", 1.2)],
)  # fmt: skip
def test_a_factor(heading, cell, factor):
    assert shown("overrides", overrides=f"SKU,Week,{heading},Reason\nA-1,{TODAY},{cell},x\n")["factor"].item() == factor


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("overrides", f"SKU,ds,value,reason\nC-3,{TODAY},1,x", "row 2: no series has SKU 'C-3'"),
        ("overrides", f"Article,ds,value,reason\nC-3,{TODAY},1,x", "column 'Article' that lpf does not know"),
        ("overrides", f"Item name,ds,value,reason\nMug,{TODAY},1,x", "column 'Item name'"),
        ("overrides", f"Shelf,ds,value,reason\n3,{TODAY},1,x", "column 'Shelf'"),
        ("overrides", f"SKU,ds,value,factr,reason\nA-1,{TODAY},,2,x", "Did you mean 'factor'"),
        ("overrides", f"SKU,ds,value,reason\nA-1,{TODAY},#N/A,x", "row 2: value is '#N/A'"),
        ("overrides", f"SKU,ds,value,reason\nA-1,{TODAY},+20%,x", "a change as a factor"),
        ("overrides", f"SKU,ds,factor,reason\nA-1,{TODAY},+20,x", r"row 2: factor is '\+20'"),
        ("overrides", f"SKU,ds,value,reason\nA-1,{TODAY},1,#REF!", "row 2: reason is '#REF!'"),
        ("overrides", f"SKU,from,value,reason\nA-1,{TODAY},1,x", "both start and end"),
        ("overrides", f"SKU,from,to,value,reason\nA-1,{week(1)},{TODAY},1,x", "end lies before start"),
        ("overrides", "SKU,Week,value,reason\nA-1,Week 4,1,x", "row 2: ds is 'Week 4'. Give a date"),
        ("overrides", "SKU,Month,value,reason\nA-1,Jan 2026,1,x", "several periods. Give it as start and end"),
        ("overrides", f"SKU,ds,value,reason\nA-1,{TODAY},3 cases,x", "Give it in the unit of the sales"),
        ("events", f"name,date,Rang\nfair,{TODAY},toys", "column 'Rang'"),
        ("future", f"SKU,ds,price\n{PRICES}C-3,{TODAY},2", "row 6: no series has SKU 'C-3'"),
        ("future", f"SKU,ds,prise\n{PRICES}", "Did you mean 'price'"),
        ("future", f"SKU,ds,price\n{PRICES}A-1,{TODAY},#DIV/0!", "row 6: price is '#DIV/0!'"),
        ("corrections", f"SKU,ds,value,reason\nA-1,{TODAY},1,x", "give an override"),
        ("corrections", f"SKU,ds,value,reason\nA-1,{week(-1)},1,x\nA-1,{week(-1)},2,x", "row 3: an earlier row"),
    ],
)
def test_what_is_refused(table, text, words):
    with pytest.raises(InputError, match=words):
        checked(**{table: text + "\n"}, drivers=["price"] * (table == "future"))


@pytest.mark.parametrize(
    "text",
    [
        f"Article,Week,Value,Reason\n7,{week(1)},5,x\n7,{week(2)},5,x\n",
        f"sku,valid from,valid to,Value,Reason,Note\n007,{week(1.3)},{week(2)},5,x,y\nA-1,,,,,\nSaved on Monday\n",
        "SKU,Year,Week,Value,Reason\n007,2026,3,5,x\n007,2026,4,5,x\n",
        f"SKU,Reason,{week(0)},{week(1)},{week(2)}\n007,x,,5,5\n",
    ],
)
def test_ways_to_write_one_override(text):
    overrides = checked(overrides=text).run.placed_overrides
    assert overrides.rows.select("unique_id", "ds", "value").rows() == [("007", week(1), 5), ("007", week(2), 5)]
    assert overrides.members.toarray().tolist() == [[1, 0, 0]] * 2


def test_a_span_that_has_begun_or_reaches_past_the_horizon_is_no_problem():
    inputs = checked(overrides=f"SKU,start,end,factor,reason\nA-1,{week(-2)},{week(9)},2,x\n")
    assert inputs.run.placed_overrides.periods.tolist() == [0, 1, 2, 3]
    assert not any(note.startswith("Warning") for note in inputs.notes)


def test_a_month_is_all_its_days():
    events = shown("events", events="name,start,end\nfair,Feb 2026,\nsale,2026-03-10,Apr 2026\n")
    assert events.frame.select("start", "end").rows() == [
        (date(2026, 2, 1), date(2026, 2, 28)),
        (date(2026, 3, 10), date(2026, 4, 30)),
    ]


def test_periods_by_their_names(tmp_path):
    from flows.cli import main

    (tmp_path / "sales.csv").write_text("Item,Week,Units\n" + "".join(f"A,Week {n},{n}\n" for n in range(1, 20)))
    (tmp_path / "o.csv").write_text("Item,Week,Value,Reason\nA,week 19,5,x\n")
    assert not main(["check", "sales.csv", "--corrections", "o.csv"])
    assert main(["check", "sales.csv", "--corrections", "o.csv", "--freq", "1w", "--as-of", "2026-01-05"]) == 2


def test_the_future_row_for_the_fewest_series_holds_and_an_empty_cell_changes_nothing():
    text = "Range,SKU,ds,price\n" + PRICES.replace(",2026", ",,2026")
    text += f"home,,{TODAY},1.6\n,007,{TODAY},1.8\nfood,,{TODAY},\n"
    drivers = checked(future=text, drivers="price").series.drivers
    first = drivers.offsets[1:] - 4
    ratios = np.exp(drivers.numbers[first, 0] - drivers.numbers[first + 1, 0])
    assert ratios * 2 == pytest.approx([1.8, 2, 1.6])


@pytest.mark.parametrize(("column", "is_key"), [("dc", True), ("noise", False)])
def test_a_whole_number_is_a_key_of_the_future_only_if_each_series_keeps_it(column, is_key):
    sales = weekly_sales().with_columns(dc=(pl.col("Range") == "food").cast(pl.Int8), noise=pl.col("y") % 2)
    text = f"{column},ds,price\n" + PRICES + f"1,{week(1)},1.6\n"
    assert (column in shown("future", sales, id="unique_id", future=text, drivers="price").labels) == is_key


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        (
            "future",
            f"SKU,ds,price\n{PRICES}B-2,{TODAY},200\n",
            "row 6: price is 200 for 'B-2', far beyond the 1.6 to 2",
        ),
        ("outside_forecasts", f"source,SKU,cutoff,ds,forecast\nx,B-2,{week(-1)},{TODAY},9000\n", "row 2: the forecast"),
        ("overrides", f"SKU,ds,factor,reason\nB-2,{TODAY},20%,x\n", "For so much more, write +"),
        ("overrides", f"SKU,ds,factor,reason\nB-2,{TODAY},120,x\n", "multiplies the forecast by 120"),
        ("corrections", f"SKU,ds,value,reason\nB-2,{week(-99)},1,x\n", "does not have that period"),
    ],
)
def test_what_is_reported(table, text, words):
    problems = checked(**{table: text}, drivers=["price"] * (table == "future")).run.problems
    assert kinds(problems) == [("doubtful", "B-2")]
    assert words in problems["message"].item()


def test_a_price_of_zero_is_unknown_only_where_nothing_sold():
    idle = pl.col("ds").dt.week() % 3 > 0
    sales = weekly_sales().with_columns(y=pl.when(idle).then(0).otherwise("y"))

    def numbers(price):
        rows = sales.with_columns(price=price)
        return checked(
            rows, id="unique_id", drivers="price", future="unique_id,ds,price\n" + PRICES
        ).series.drivers.numbers

    np.testing.assert_array_equal(
        numbers(pl.when(idle).then(0).otherwise("price")), numbers(pl.when(~idle).then("price"))
    )
    with pytest.raises(InputError, match="'price' is 0"):
        numbers(pl.when(pl.col("ds") == week(-3)).then(0).otherwise("price"))


def test_too_many_effects_are_refused():
    names = list("abcd")
    sales = weekly_sales().with_columns(pl.format("c{}", pl.int_range(pl.len()) % 90).alias(name) for name in names)
    with pytest.raises(InputError, match=r"356 effects.*the limit is 300"):
        lpf_core.forecast(sales, drivers=names)


def test_a_correction_is_the_last_word_and_the_sales_stay_as_recorded():
    sales = weekly_sales().with_columns(shelf=pl.col("ds") != week(-2), y=pl.when(pl.col("ds") != week(-3)).then("y"))
    corrections = pl.DataFrame(
        {"sku": "A-1", "ds": [week(-3), week(-2), week(-1)], "value": [1, 2, 5000], "reason": "x"}
    )
    settings = {"models": "naive", "horizon": 1, "origins": 0, "in_stock": "shelf"}
    result = lpf_core.forecast(
        sales, corrections=corrections, hierarchy="Range", reconciliation="bottom_up", **settings
    )
    changes = result.adjustments.filter(unique_id="A-1")
    assert changes.select("kind", "used").rows() == [("correction", 1), ("correction", 2), ("correction", 5000)]
    recorded = sales.filter(unique_id="A-1")["y"].to_list()
    assert result.observations.filter(unique_id="A-1")["y"].to_list() == recorded
    assert changes["recorded"].to_list() == recorded[-3:]
    assert result.group_forecasts.filter(group_name="food")["forecast"].item() > 2500


def test_frames_of_any_library_and_cells_as_typed():
    typed = {"Unique ID": [" a-1", "7.0"], "Lead-time": ["3", " "], "service level": ["97.5 %", ".9"]}
    numbers = pd.DataFrame({"unique_id": ["A-1", 7], "lead_time": [3, np.nan], "service_level": [0.975, 0.9]})
    result = lpf_core.forecast(weekly_sales(), models="naive", horizon=1, origins=0)
    for items in (pl.DataFrame(typed), pl.DataFrame(typed).to_arrow(), numbers, numbers.set_index("unique_id")):
        stocks = lpf_core.replan(result, items=items).safety_stock.head(2)
        assert stocks.select("unique_id", "lead_time", "service_level").rows() == [("007", 1, 0.9), ("A-1", 3, 0.975)]
