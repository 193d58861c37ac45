import csv
import shlex

import polars as pl
import pytest

from lpf_core.errors import InputError
from tests.datasets import load, shared_file


def flags_of(text):
    words, flags = shlex.split(text), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        flags.setdefault(flag[2:], []).append(value)
    return {name: values if len(values) > 1 else values[0] for name, values in flags.items()}


def test_untidy_files_read_as_expected(read):
    cases = list(csv.DictReader(shared_file("untidy/expected.csv").read_text().splitlines()))
    assert cases
    for case in cases:
        found = read(shared_file(f"untidy/{case['file']}"), **flags_of(case["flags"]))
        facts = (len(found.values), found.dates[0], found.dates[-1], found.frame["y"].sum())
        expected = (int(case["series"]), case["first"], case["last"], pytest.approx(float(case["total"]), rel=1e-9))
        assert facts == expected, case["file"]


def test_two_stacked_tables_agree_with_the_tidy_copy(read):
    frame = read(shared_file("untidy/pbs_raw.csv")).frame
    assert frame["unique_id"].n_unique() == 2 * 336
    scripts = frame.filter(pl.col("unique_id").str.starts_with("SCRIPTS/"))
    ours, tidy = (rows.group_by("ds").agg(pl.sum("y")).sort("ds") for rows in (scripts, load("pbs")))
    assert ours.equals(tidy)


def test_dates_without_a_year_ask_for_their_form(read):
    path = shared_file("untidy/shampoo.csv")
    with pytest.raises(InputError, match="--date-format %y-%m"):
        read(path)
    assert len(read(path, date_format="%y-%m").values["Sales"]) == 36


def test_a_sheet_for_each_year(read):
    path = shared_file("untidy/census_retail.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        read(path)
    values = read(path, sheet=["2020", "2021"]).values
    assert values["NOT ADJUSTED/Retail and food services sales, total"][::12] == [480301, 517119]
    assert values["ADJUSTED/Retail and food services sales, total"][0] == 526930
