"""Headers of several rows, and headings that mislead. `|` stands for a line end."""

import pytest
import xlsxwriter

from lpf_core.errors import InputError
from lpf_core.ingest.to_panel import period_rows
from tests.warehouse.readers.test_shapes import AB, LONG, MONTHS, WIDE, lines
from warehouse.readers import ReadOptions, read_appended

BODY = "A,1,2,3,4,5,6|B,7,8,9,10,11,12|"
GROUPED = {"A/North": [1, 2, 3], "A/South": [4, 5, 6], "B/North": [7, 8, 9], "B/South": [10, 11, 12]}
REGIONS = "Region,North,,,South,,|"
DATES = "sku" + ",Jan 2024,Feb 2024,Mar 2024" * 2 + "|"
NAMES = "sku" + ",Jan,Feb,Mar" * 2 + "|"
PIVOTS = {
    "dates": REGIONS + DATES + BODY,
    "a title": "Sales by region||" + REGIONS + DATES + BODY,
    "a title just above": "Sum of Qty,Column Labels|" + REGIONS + DATES + BODY,
    "no name": ",North,,,South,,|" + DATES + BODY,
    "the id's name above": "sku,North,,,South,,|" + DATES[3:] + BODY,
    "groups written out": "Region,North,North,North,South,South,South|" + DATES + BODY,
    "years": REGIONS + "sku" + ",2021,2022,2023" * 2 + "|" + BODY,
    "years with a word": REGIONS + "sku" + ",Jahr 2021,Jahr 2022,Jahr 2023" * 2 + "|" + BODY,
    "numbered periods": REGIONS + "sku" + ",W1,W2,W3" * 2 + "|" + BODY,
    "years and months": REGIONS + "Year,2024,,,2024,,|" + NAMES + BODY,
    "all written out": "Region,North,North,North,South,South,South|Year" + ",2024" * 6 + "|" + NAMES + BODY,
    "years above the groups": "Year,2024,,,,,|" + REGIONS + NAMES + BODY,
    "numbered months": REGIONS + "Year,2024,,,2024,,|sku,1,2,3,1,2,3|" + BODY,
    "years and quarters": REGIONS + ",2024,,,2024,,|sku" + ",Q1,Q2,Q3" * 2 + "|" + BODY,
    "year in a column": ",,North,,,South,,|sku,Year" + NAMES[3:] + BODY.replace("A", "A,2024").replace("B", "B,2024"),
    "groups by turns": "Region" + ",North,South" * 3 + "|sku,2024-01,2024-01,2024-02,2024-02,2024-03,2024-03|"
    "A,1,4,2,5,3,6|B,7,10,8,11,9,12|",
    "subtotals": ",North,,,North Total,South,,,South Total,Grand Total|sku" + ",2024-01,2024-02,2024-03," * 2 + ",|"
    "A,1,2,3,6,4,5,6,15,21|B,7,8,9,24,10,11,12,33,57|Grand Total,8,10,12,30,14,16,18,48,78|",
    "a group of totals": "Region,North,,,South,,,Total,,|sku" + ",2024-01,2024-02,2024-03" * 3 + "|"
    "A,1,2,3,4,5,6,5,7,9|B,7,8,9,10,11,12,17,19,21|",
}
FIGURES = "2024-01,1,4|2024-02,2,5|2024-03,3,6|"
REPEATS = {
    "names": "date,Sales,Sales|,A,B|",
    "a label": "Month,Sales,Sales|Region,A,B|",
    "no name for the dates": ",Sales,Sales|,A,B|",
    "units first": "Table 3||date,Sales,Sales|Unit,$m,$m|Code,A,B|",
    "units last": "date,Sales,Sales|,A,B|,pcs,pcs|",
    "a merged heading": "date,Sales,|,A,B|",
    "unknown words": "Kausi,Myynti,Myynti|Alue,A,B|",
    "details": ",Sales,Sales|Unit,$m,$m|Series Start,Jan-2024,Jan-2024|No. Obs,3,3|Series ID,A,B|",
}


@pytest.mark.parametrize("form", ["{} год", "{}年", "Jahr {}", "{} r.", "Año fiscal {}", "ปี {}", "{}. év", "वर्ष {}"])
def test_a_word_beside_each_year(read, form):
    found = read(lines("Title||sku," + ",".join(map(form.format, (2021, 2022, 2023))) + "|" + WIDE))
    assert (found.values, found.dates[0]) == (AB, "2021-01-01")
    assert read(lines(f",{form.format(2024)},,|sku,Jan,Feb,Mar|" + WIDE)).dates == MONTHS


def test_series_named_with_a_year(read):
    assert list(read(lines("date,Model 2021,Model 2022|" + FIGURES)).values) == ["Model 2021", "Model 2022"]


@pytest.mark.parametrize("heading", ["Posting code", "Period ID", "Date code", "ID"])
def test_dates_under_the_heading_of_an_id(read, heading):
    found = read(lines(f"sku,{heading},qty|" + LONG))
    assert (found.values, found.dates) == (AB, MONTHS)


@pytest.mark.parametrize(("heading", "cell"), [("Year", "2024"), ("Quarter", "1")])
def test_dates_under_the_heading_of_an_id_beside_a_part_of_them(read, heading, cell):
    found = read(lines(f"sku,Posting code,qty,{heading}|" + LONG.replace("|", f",{cell}|")))
    assert (found.values, found.dates) == (AB, MONTHS)


def test_a_column_of_text_keeps_its_heading(read):
    assert read(lines("date,Sales,Sales,Note|,A,B,checked|" + FIGURES.replace("|", ",checked|"))).values == AB


def test_ids_that_look_like_dates_stay_ids(read):
    assert list(read(lines("code,month,qty|" + LONG.replace("A", "10-11-12").replace("B", "10-11-13"))).values) == [
        "10-11-12",
        "10-11-13",
    ]


@pytest.mark.parametrize("heading", ["Sold", "Posting code"])
@pytest.mark.parametrize("receipt", ["Receipt", "Receipt no"])
@pytest.mark.parametrize("form", ["{:02}.01.2021", "202101{:02}"])
def test_receipt_numbers_are_no_dates(read, heading, receipt, form):
    rows = "".join(f"{45001 + n},{form.format(1 + n // 3)},A,2|" for n in range(60))
    found = read(lines(f"{receipt},{heading},sku,qty|" + rows), freq="1d", duplicates="sum", id="sku", value="qty")
    assert (found.values, found.dates[0]) == ({"A": [6] * 20}, "2021-01-01")


@pytest.mark.parametrize("name", PIVOTS)
def test_groups_above_the_periods_are_an_id(read, name):
    assert read(lines(PIVOTS[name])).values == GROUPED
    assert read(lines(PIVOTS[name]), id="sku").values == GROUPED


def test_two_rows_of_groups(read):
    found = read(lines("Land,DE,,,,FR,,,|Shop,1,,2,,1,,2,|sku" + ",2024-01,2024-02" * 4 + "|A,1,2,3,4,5,6,7,8|"))
    assert found.values == {"A/DE/1": [1, 2], "A/DE/2": [3, 4], "A/FR/1": [5, 6], "A/FR/2": [7, 8]}
    assert found.ingested.keys.columns == ["unique_id", "sku", "Land", "Shop"]


def test_each_group_has_its_own_start_and_end(read):
    assert read(lines(REGIONS + DATES + "A,1,2,NA,NA,5,6|")).values == {"A/North": [1, 2], "A/South": [5, 6]}


def test_groups_in_merged_cells(read, tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "pivot.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range(0, 0, 2, 0, "sku")
        for column, region in ((1, "North"), (4, "South")):
            sheet.merge_range(0, column, 0, column + 2, region)
            sheet.merge_range(1, column, 1, column + 2, 2024)
            sheet.write_row(2, column, ["Jan", "Feb", "Mar"])
        sheet.write_row(3, 0, ["A", *range(1, 7)])
        sheet.write_row(4, 0, ["B", *range(7, 13)])
    assert read(path).values == GROUPED


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("Region,North,South|sku,Apr 2024,Apr 2024|A,1,2|", ["A/North", "A/South"]),
        ("Region,North,South|Year,2024,2024|sku,Apr,Apr|A,1,2|", ["A/North", "A/South"]),
        ("Region,South,|sku,Apr 2024,May 2024|A,1,2|", ["A/South", "A/South"]),
        ("sku,Region,month,qty|A,North,2024-04,1|A,South,2024-04,2|", ["A/North", "A/South"]),
    ],
)
def test_groups_are_appended(read, save, text, ids):
    stored = read(lines(PIVOTS["dates"])).ingested
    new = read_appended([save(lines(text))], ReadOptions(), stored.panel.calendar, key_columns=stored.keys.columns)
    assert period_rows(new.rows, stored.panel.calendar, None).select("unique_id", "y").rows() == list(
        zip(ids, [1, 2], strict=True)
    )


def test_measures_above_the_periods_are_no_groups(read):
    text = lines(",Qty,,,Revenue,,|" + DATES + BODY)
    with pytest.raises(InputError, match="several measures"):
        read(text)
    assert read(text, value="Qty").values == {"A": [1, 2, 3], "B": [7, 8, 9]}


@pytest.mark.parametrize("name", REPEATS)
def test_a_row_beneath_names_the_columns_of_one_heading(read, name):
    assert read(lines(REPEATS[name] + FIGURES)).values == AB


def test_numbers_as_the_codes_of_series(read):
    assert list(read(lines("date,Sales,Sales|Code,101,102|" + FIGURES)).values) == ["101", "102"]


def test_repeated_headings_beside_an_id(read):
    rows = "".join(f"A,2024-0{n},{n},{n + 3}|B,2024-0{n},{n + 6},{n + 9}|" for n in (1, 2, 3))
    text = lines("sku,date,Sales,Sales|,,North,South|" + rows)
    assert read(text).values == read(text, value="Sales").values == GROUPED
