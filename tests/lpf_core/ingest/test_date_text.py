import polars as pl
import pytest

from lpf_core.errors import InputError
from lpf_core.ingest.date_text import DateHints, read_dates


def read(texts, **hints):
    found = read_dates(pl.Series(texts.split("|")), DateHints(**hints), lambda index: f"row {index + 1}")
    return "|".join(str(value).removesuffix(" 00:00:00") for value in found.values)


FIRST_OF_MARCH = [
    "2024-03-01", "2024/3/1", "20240301", "1.3.2024", "01.03.24", "1 Mar 2024", "01-MAR-24", "01MAR2024",
    "March 1st, 2024", "Friday, March 1, 2024", "1. März 2024", "1er mars 2024", "1 de marzo de 2024", "mrt 2024",
    "marzec 2024", "Март 2024", "2024年3月", "2024-03", "202403", "03/2024", "03.2024", "003.2024", "2024.03",
    "2024M03", "2024 Mar", "Mar-24", "Mar '24", "Mar. 2024(p)", "45352", "1709251200",
    "2024-03-01T00:00:00+01:00",
]  # fmt: skip


@pytest.mark.parametrize("text", FIRST_OF_MARCH)
def test_ways_to_write_the_first_of_march(text):
    assert read(text) == "2024-03-01"


@pytest.mark.parametrize(
    ("texts", "dates"),
    [
        ("01/02/2024|13/02/2024", "2024-02-01|2024-02-13"),
        ("01/02/2024|02/13/2024", "2024-01-02|2024-02-13"),
        ("01/11/23|01/12/23|01/01/24", "2023-11-01|2023-12-01|2024-01-01"),
        ("11/1/23|12/1/23|1/1/24", "2023-11-01|2023-12-01|2024-01-01"),
        ("24-03-29|24-03-30|24-03-31", "2024-03-29|2024-03-30|2024-03-31"),
        ("Dec-99|Jan-00", "1999-12-01|2000-01-01"),
        ("juin 2024|juil. 2024|août 2024", "2024-06-01|2024-07-01|2024-08-01"),
        ("2024-Q1|Q2 2024|3Q24|2024T4", "2024-01-01|2024-04-01|2024-07-01|2024-10-01"),
        ("2020-W53|2021W01|KW 2/2021", "2020-12-28|2021-01-04|2021-01-11"),
        ("2020-W53-1|2021-W01-7", "2020-12-28|2021-01-10"),
        ("202052|202053|202101", "2020-12-21|2020-12-28|2021-01-04"),
        ("2010/11|2011/12|2012/13", "2010-01-01|2011-01-01|2012-01-01"),
        ("1999|2000", "1999-01-01|2000-01-01"),
        ("1|2|3|2000", "1|2|3|2000"),
        ("45352.25|45352.291666667", "2024-03-01 06:00:00|2024-03-01 07:00:00"),
        ("3/13/2024 12:00 AM|3/13/2024 1:30 PM", "2024-03-13|2024-03-13 13:30:00"),
        ("2024-10-27T01:00+02:00|2024-10-27T02:00+01:00", "2024-10-26 23:00:00+00:00|2024-10-27 01:00:00+00:00"),
        ("2024-10-27T02:00+02:00|2024-10-27T02:00+01:00", "2024-10-27 00:00:00+00:00|2024-10-27 01:00:00+00:00"),
    ],
)
def test_columns(texts, dates):
    assert read(texts) == dates


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ("01/01/2024|01/02/2024|01/03/2024", "row 2.*dmy for 1 February 2024 or --date-format mdy for 2 January"),
        ("02/07/2020|02/07/2021|02/07/2022", "ambiguous"),
        ("13/01/2024|14/01/2024|01/15/2024", "row 3.*day first"),
        ("2024-02-28|2024-02-30", "row 2"),
        ("2021-W52|2021-W53", "row 2.*that year has 52"),
        ("202411|202412|202413", "row 3.*month 13"),
        ("30-Jan|31-Jan|01-Feb|02-Feb", "without a year"),
        ("2024-11-01|2024-12-01|13/01/2024|14/01/2024", "swapped"),
        ("1|2|2.5", "row 3"),
    ],
)
def test_doubt_is_refused(texts, message):
    with pytest.raises(InputError, match=message):
        read(texts)


@pytest.mark.parametrize(
    "hints", [{"date_format": form} for form in ("dmy", "%d/%m/%Y", "DD/MM/YYYY")] + [{"freq": "1mo"}]
)
def test_what_settles_the_order(hints):
    assert read("01/01/2024|01/02/2024", **hints) == "2024-01-01|2024-02-01"
