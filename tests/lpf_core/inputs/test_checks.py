"""The checks that follow from a table's declaration."""

from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest

from lpf_core import InputError
from lpf_core.ingest.frames import as_polars
from lpf_core.ingest.to_panel import ingest
from lpf_core.inputs import INPUT_TABLES
from lpf_core.inputs.checks import check_table
from lpf_core.inputs.declaration import SERIES, Field, InputTable
from lpf_core.inputs.tables import ITEMS

SALES = ingest(
    pl.concat(pl.DataFrame({"unique_id": ["7", "a", "b"], "ds": date(2025, 1, day), "y": 1}) for day in (1, 2))
)
GOOD_CELLS = {"series": "a", "date": "2025-01-03", "number": "1", "text": "x"}


def checked(rows, table=ITEMS):
    return check_table(table, as_polars(rows, table.title), SALES, ()).numbered


def test_frames_of_any_library_and_cells_as_typed():
    typed = {"Unique ID": [" a", "7.0"], "Lead-time": ["3", " "], "service level": ["97.5 %", ".9"], "note": ["x", "y"]}
    numbers = pd.DataFrame({"unique_id": ["a", 7], "lead_time": [3, np.nan], "service_level": [0.975, 0.9]})
    for items in (pl.DataFrame(typed), pl.DataFrame(typed).to_arrow(), numbers, numbers.set_index("unique_id")):
        assert checked(items).select("unique_id", "lead_time", "service_level").rows() == [
            ("7", None, 0.9),
            ("a", 3, 0.975),
        ]


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        ("unique_id", "c", "no series is named 'c'"),
        ("unique_id", "a", "'a' is already in row 2"),
        ("unique_id", None, "unique_id is empty"),
        ("lead_time", "0", "lead_time is '0'"),
        ("lead_time", "2.5", "whole number"),
        ("lead_time", "2 weeks", "lead_time is '2 weeks'"),
        ("service_level", "95", "such as 0.95"),
        ("service_level", "1", "service_level is '1'"),
        ("on_hand", "-1", "backlog"),
        ("on_order", "inf", "on_order is 'inf'"),
        ("pack_size", "0", "above zero"),
        ("unit_cost", "nan", "unit_cost is 'nan'"),
    ],
)
def test_a_fault_is_reported_by_row(column, cell, words):
    items = {"row": [2, 9], "unique_id": ["a", "b"], "min_order": [1, 1]}
    items[column] = [items.get(column, [None])[0], cell]
    with pytest.raises(InputError, match=f"^Items row 9: .*{words}"):
        checked(pl.DataFrame(items))


def test_many_faults_are_listed_in_order_and_counted():
    with pytest.raises(InputError, match=r"(?s)^Items row 1: no series.*row 1: on_hand.*row 2: .*And 14 more errors"):
        checked(pl.DataFrame({"unique_id": range(20, 32), "on_hand": -1}))


@pytest.mark.parametrize(
    ("items", "words"),
    [
        (pl.DataFrame({"sku": ["a"], "on_hand": 1}), "need a column unique_id"),
        (pl.DataFrame({"unique_id": ["a"], "leadtime": 1}), "Did you mean 'lead_time'"),
        (pl.DataFrame({"unique_id": ["a"], "colour": "red"}), "say nothing"),
        (pl.DataFrame({"unique_id": ["a"], "on_hand": 1, "On hand": 2}), "two columns"),
        ("items.csv", "Give a polars or pandas frame"),
    ],
)
def test_a_table_that_cannot_be_meant_is_refused(items, words):
    with pytest.raises(InputError, match=words):
        checked(items)


@pytest.mark.parametrize("table", INPUT_TABLES.values(), ids=INPUT_TABLES)
def test_in_every_table_a_cell_that_is_needed_or_no_number_is_refused_by_row(table):
    needed = {field.name: GOOD_CELLS[field.kind] for field in table.fields if field.cure or field.name == "value"}
    good = pl.DataFrame([needed | {"row": 7}]).with_columns(on_hand=1)
    assert checked(good, table).height == 1
    for field in table.fields:
        if field.cure and field.name not in table.needs_one_of:
            with pytest.raises(InputError, match=f"row 7: {field.name} is empty"):
                checked(good.with_columns(pl.lit(None, pl.String).alias(field.name)), table)
        if field.kind == "number":
            with pytest.raises(InputError, match=f"row 7: {field.name} is 'many'"):
                checked(good.with_columns(pl.lit("many").alias(field.name)), table)


def test_a_date_that_may_be_empty():
    table = InputTable("launches", "launches", (SERIES, Field("first_day", "date", "")))
    rows = pl.DataFrame({"unique_id": ["a", "b", "7"], "First day": [None, "3 Feb 2025", " "]})
    assert checked(rows, table)["first_day"].to_list() == [None, date(2025, 2, 3), None]
    assert checked(rows.with_columns(pl.lit(None).alias("First day")), table)["first_day"].dtype == pl.Date
    with pytest.raises(InputError, match="Launches row 2"):
        checked(rows.with_columns(pl.col("First day").str.replace("3 Feb", "33 Feb")), table)
