"""Each table is written with `|` for a line end, and read beside the values that a person sees in it."""

import pytest

from lpf_core.errors import InputError

AB = {"A": [1, 2, 3], "B": [4, 5, 6]}
MONTHS = ["2024-01-01", "2024-02-01", "2024-03-01"]
LONG = "A,2024-01,1|A,2024-02,2|A,2024-03,3|B,2024-01,4|B,2024-02,5|B,2024-03,6|"
WIDE = "A,1,2,3|B,4,5,6|"
HEAD = "sku,Jan 2024,Feb 2024,Mar 2024|"

SAME = {
    "long": "sku,month,qty|" + LONG,
    "names in another language": "Tuote,Kausi,Kpl|" + LONG,
    "no header": LONG,
    "title and details": "Sales report||Printed,2024-04-02|Rows,6||sku,month,qty|" + LONG,
    "details that look like a row": "Export,2024-04-02,6|sku,month,qty|" + LONG,
    "comment lines": "# from the warehouse, nightly|# version 2|sku,month,qty|" + LONG,
    "row of units": "sku,month,qty|,,pcs|" + LONG,
    "full row of units": "sku,month,qty|(text),(yyyy-mm),(pcs)|" + LONG,
    "groups above the names": "Item,Facts,|sku,month,qty|" + LONG,
    "total and footer": "sku,month,qty|" + LONG + "Total,,21||Source: ERP, printed 2024-04-02|(6 rows affected)|",
    "total without a label": "sku,month,qty|" + LONG + ",,21|",
    "count of rows": "sku,month,qty|" + LONG + ",Rows,6|",
    "subtotals": "sku,month,qty|" + LONG.replace("B,2024-01", "A Total,,6|B,2024-01") + "B Total,,15|Grand Total,,21|",
    "subtotals with only the id": "sku,month,qty|" + LONG.replace("B,2024-01", "A,,6|B,2024-01") + "B,,15|",
    "a total for each month": "sku,month,qty|" + LONG + "Total,2024-01,5|Total,2024-02,7|Total,2024-03,9|",
    "header on each page": "sku,month,qty|" + LONG.replace("B,2024-01", "|Page 2|sku,month,qty|B,2024-01"),
    "rule below the header": "sku,month,qty|---,-----,---|" + LONG,
    "labels of a pivot table": "sku,month,qty|A,2024-01,1|,2024-02,2|,2024-03,3|B,2024-01,4|,2024-02,5|,2024-03,6|",
    "date written once": "month,sku,qty|2024-01,A,1|,B,4|2024-02,A,2|,B,5|2024-03,A,3|,B,6|",
    "ids as headings": "A|month,qty|2024-01,1|2024-02,2|2024-03,3|B|2024-01,4|2024-02,5|2024-03,6|",
    "ids as headings below the header": "month,qty|A|2024-01,1|2024-02,2|2024-03,3|B|2024-01,4|2024-02,5|2024-03,6|",
    "pandas index": ",sku,month,x|" + "".join(f"{n},{row}|" for n, row in enumerate(LONG.split("|")[:-1])),
    "description and price": "sku,month,qty,text,price|" + LONG.replace("|", ",Bolt,2.5|"),
    "template rows": "sku,month,qty|" + LONG + "A,2024-04,|B,2024-04,|",
    "year and month": "sku,Year,Month,qty|" + LONG.replace("-0", ","),
    "year and month name": "sku,Jahr,Monat,Menge|"
    + LONG.replace("-01", ",Jänner").replace("-02", ",Feb").replace("-03", ",März"),
    "year and period": "sku,Year,Period,Value|" + LONG.replace("-", ",M"),
    "series in columns": "Date,A,B|2024-01-01,1,4|2024-02-01,2,5|2024-03-01,3,6|",
    "newest first, with a total": ",A,B,Total|2024-03,3,6,9|2024-02,2,5,7|2024-01,1,4,5|Total,6,15,21|",
    "series beside a text": "Date,Season,A,B|2024-01,winter,1,4|2024-02,winter,2,5|2024-03,spring,3,6|",
    "year written once": "Year,Month,A,B|2024,1,1,4|,2,2,5|,3,3,6|",
    "periods in columns": HEAD + WIDE,
    "periods as numbers": "sku,202401,202402,202403|" + WIDE,
    "periods as serial numbers": "sku,45292,45323,45352|" + WIDE,
    "periods with a word": "sku,Sales 2024-01,Sales 2024-02,Sales 2024-03|" + WIDE,
    "periods newest first": ",Mar-24,Feb-24,Jan-24|A,3,2,1|B,6,5,4|",
    "periods with totals": HEAD[:-1] + ",Q1 2024,Total|A,1,2,3,6,6|B,4,5,6,15,15|Total,5,7,9,21,21|",
    "periods with a bare total": HEAD + WIDE + ",5,7,9|",
    "periods to come": HEAD[:-1] + ",Apr 2024|A,1,2,3,|B,4,5,6,|",
    "periods beside attributes": "sku,name,price,launch,2024-01,2024-02,2024-03|"
    "A,Bolt,2.5,2020-05-01,1,2,3|B,Nut,1.5,2021-06-01,4,5,6|",
    "year above the months": ",2024,,|sku,Jan,Feb,Mar|" + WIDE,
    "forecasts beside actuals": ",Actual,,,Forecast|" + HEAD[:-1] + ",Apr 2024|A,1,2,3,9|B,4,5,6,9|",
    "year above the quarters' months": "Sum of Qty,Column Labels,,,|,2024,,,Grand Total|Row Labels,Jan,Feb,Mar,|"
    "A,1,2,3,6|B,4,5,6,15|Grand Total,5,7,9,21|",
    "details below the names": ",A,B|Unit,$m,$m|Series Start,Jan-2024,Jan-2024|No. Obs,3,3|Series ID,X1,X2|"
    "Jan-2024,1,4|Feb-2024,2,5|Mar-2024,3,6|",
    "nameless year and month": "Table 7|,,A,B|,,2015=100,2015=100|2024,Januar,1,4|2024,Februar,2,5|2024,März,3,6|___|",
    "a constant date beside the period": "LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE|"
    + "".join(f"12/03/24 23:00,{row}|" for row in LONG.split("|")[:-1]),
    "row numbers called id": "id,sku,month,qty|" + "".join(f"{n},{row}|" for n, row in enumerate(LONG.split("|")[:-1])),
    "whole lines in quotes": "".join(f'"{row}"|' for row in ("sku,month,qty|" + LONG).split("|")[:-1]),
    "year in a column": "sku,Year,Jan,Feb,Mar|A,2024,1,2,3|B,2024,4,5,6|",
}

REFUSED = {
    "two measures": ("sku,month,qty,revenue|" + LONG.replace("|", ",9|"), "'qty', 'revenue'.*--value"),
    "two dates": (
        "sku,ordered,qty,shipped|A,2024-01-01,1,2024-01-03|A,2024-01-02,1,2024-01-05|",
        "'ordered', 'shipped'.*--time",
    ),
    "no dates": ("sku,qty|A,1|B,2|", "no column of dates.*--time"),
    "duplicate": ("sku,month,qty|" + LONG + "A,2024-02,9|", r"'A' at 2024-02-01 \(.*row 3 and row 8\).*--duplicates"),
    "no date": ("sku,month,qty|" + LONG + "B,,7|", "row 8: it has a value but no date"),
    "new id without a date": ("sku,month,qty|" + LONG + "Cable,,7|", "row 8: it has a value but no date"),
    "no id": ("sku,month,qty|,2024-02,7|,2024-03,7|", "row 2: the id"),
    "bad last date": ("month,qty|2024-01,1|2024-02,2|2024-03,3|Apirl 2024,4|", "row 5: 'Apirl 2024' is not a date"),
    "bad first date": ("sku,month,qty|A,soon,9|" + LONG, "row 2: 'soon' is not a date"),
    "bad first row without a header": ("A,2023-12,lots|" + LONG, "row 1.*'lots' is not a number"),
    "comma without quotes": ("sku,month,qty|" + LONG + "B,2024-04,1,200|", "row 8: it has 4 fields"),
    "other separator in one row": ("sku,month,qty|" + LONG + "B;2024-04;7|", "row 8.*not split"),
    "open quote": ("sku,month,qty|" + LONG.replace("B,2024-01", '"B,2024-01'), "row 5: a quote"),
    "cut short": ("sku,month,qty|" + LONG + "B,2024-0", "cut short"),
    "mistyped year": ("sku,month,qty|" + LONG + "B,2204-04,7|", "row 8: 2204-04-01 lies 180"),
    "mistyped period": ("sku,Jan 2024,Feb 2024,Mrach 2024,Apr 2024|A,1,2,3,4|", "'Mrach 2024'"),
    "mistyped last period": ("sku,Jan 2024,Feb 2024,Mrach 2024|" + WIDE, "'Mrach 2024'"),
    "months without a year": ("sku,Jan,Feb,Mar|" + WIDE, "name no year"),
    "fiscal year of months": ("Year,Nov,Dec,Jan|2023,1,2,3|2024,4,5,6|", "two calendar years"),
    "fiscal year above the months": (",2023,,|sku,Nov,Dec,Jan|" + WIDE, "name no year"),
    "two measures a period": (",Jan 2024,,Feb 2024,|sku,Qty,Value,Qty,Value|A,1,10,2,20|", "'Qty', 'Value'.*--value"),
    "bad date of a new id": ("sku,month,qty|" + LONG + "C,oops,7|", "row 8: 'oops' is not a date"),
    "comma before a last separator": ("month,qty,|2024-01,1,|2024-02,1,200,|2024-03,3,|", "row 3: it has 4 fields"),
    "local months in UTC": ("ds,y|2024-01-31T23:00Z,1|2024-02-29T23:00Z,2|2024-03-31T22:00Z,3|", "--data-time-zone"),
    "second table": ("sku,2019,2020,2021|" + WIDE + "|sku,2022,2023,2024|" + WIDE, "row 5.*--rows 1-4"),
    "years among months": ("period,qty|2023,9|2024 JAN,1|2024 FEB,2|2024 MAR,3|", "row 2: '2023' is a year"),
    "order lines": (
        "order no,product,customer,date,qty|"
        + "".join(f"{n},P{n % 2},C{n % 3},2024-01-{n + 1:02},1|" for n in range(20)),
        "Candidates: 'product', 'customer'.*--id",
    ),
}


def lines(text):
    return text.replace("|", "\n")


@pytest.mark.parametrize("name", SAME)
def test_every_shape_gives_the_same_panel(read, name):
    found = read(lines(SAME[name]))
    assert (found.values, found.dates) == (AB, MONTHS)


@pytest.mark.parametrize("name", REFUSED)
def test_doubt_is_refused_with_its_place_and_cure(read, name):
    text, message = REFUSED[name]
    with pytest.raises(InputError, match=message):
        read(lines(text))


def test_each_skipped_row_is_reported(read):
    report = read(lines("Report||sku,month,qty|" + LONG + "Total,,21|Source: ERP|")).report
    for line in ("row 1 (above the header): Report", "row 2 (blank)", "row 10 (total): Total | 21", "row 11 (footer)"):
        assert f"Skipped {line}" in report


def test_a_product_called_total_is_data(read):
    found = read(lines("sku,month,qty|" + LONG.replace("B", "Total")))
    assert found.values == {"A": [1, 2, 3], "Total": [4, 5, 6]}
    assert "Warning: rows labelled 'Total'" in found.report


def test_totals_in_an_unused_column_are_not_summed_in(read):
    rows = "".join(f"N,{sku},{month},{y}|" for month in MONTHS for sku, y in (("A", 1), ("B", 2), ("Total", 3)))
    assert read(lines("region,sku,month,qty|" + rows), id="region", duplicates="sum").values == {"N": [3, 3, 3]}


def test_several_ids_stay_columns_and_never_collide(read):
    rows = "".join(f"a/b,c,{month},1|a,b/c,{month},2|a,007,{month},3|" for month in MONTHS)
    keys = read(lines("Store,Item,Date,Sales|" + rows), id=["store", "item"]).ingested.keys
    assert keys.columns == ["unique_id", "Store", "Item"]
    assert keys.rows() == [("a/007", "a", "007"), ("a/b\\/c", "a", "b/c"), ("a\\/b/c", "a/b", "c")]


@pytest.mark.parametrize(
    "text",
    ["Year,Oct,Nov,Dec|2023,1,2,3|2024,4,5,6|", "Month,2023,2024|October,1,4|November,2,5|December,3,6|"],
)
def test_cross_table_of_years_and_months(read, text):
    found = read(lines(text))
    assert found.values == {"series": [1, 2, 3, *[None] * 9, 4, 5, 6]}
    assert found.dates[0] == "2023-10-01"


def test_numbers_as_names_of_series(read):
    found = read(lines("Date,2001,2002,2003|2024-01-01,1,4,7|2024-02-01,2,5,8|"))
    assert found.values == {"2001": [1, 2], "2002": [4, 5], "2003": [7, 8]}


def test_figures_that_could_pass_for_years(read):
    found = read(lines("Year,A,B|2019,2020,2021|2020,1999,2003|2021,2010,1950|"))
    assert found.values == {"A": [2020, 1999, 2010], "B": [2021, 2003, 1950]}


def test_one_of_several_measures_a_period(read):
    assert read(lines(REFUSED["two measures a period"][0]), value="qty").values == {"A": [1, 2]}


def test_a_series_named_like_an_id(read):
    rows = "".join(f"2024-{month:02},{month % 2},{month}|" for month in range(1, 13))
    assert list(read(lines("date,Shop,Online|" + rows)).values) == ["Online", "Shop"]


def test_years_above_quarters(read):
    found = read(lines(",2023,,,,2024|sku,Q1,Q2,Q3,Q4,Q1|A,1,2,3,4,5|B,1,2,3,4,5|"))
    assert (list(found.values), found.dates[-2:]) == (["A", "B"], ["2023-10-01", "2024-01-01"])


def test_numbered_periods_in_columns(read):
    found = read(lines("id,d_1,d_2,d_3|" + WIDE))
    assert (found.values, found.dates) == (AB, ["1", "2", "3"])


def test_wide_series_keep_their_own_start_and_end(read):
    found = read(lines(HEAD + "A,,2,3|B,4,5,|C,NA,NA,NA|"), gaps="zero")
    assert (found.values, found.ingested.empty) == ({"A": [2, 3], "B": [4, 5]}, ("C",))


def test_each_named_value_column_is_a_series(read):
    found = read(lines("sku,month,qty,revenue|" + LONG.replace("|", ",9|")), id="SKU", value=["qty", "revenue"])
    assert found.values == {"A/qty": [1, 2, 3], "A/revenue": [9] * 3, "B/qty": [4, 5, 6], "B/revenue": [9] * 3}


def test_rows_choose_one_table(read):
    text = lines("sku,2019,2020,2021|A,7,7,7||sku,2022,2023,2024|" + WIDE + "|sku,2025,2026,2027|A,9,9,9|")
    assert read(text, rows="4-6").values == AB


def test_a_misspelt_column_gets_the_nearest(read):
    with pytest.raises(InputError, match=r"--value.*Did you mean 'qty'"):
        read(lines("sku,month,qty|" + LONG), value="qyt")


def test_transactions_are_summed_with_a_warning_for_a_part_month(read):
    days = [f"2024-{month:02}-{day:02}" for month, last in ((1, 31), (2, 29), (3, 10)) for day in range(1, last + 1)]
    rows = "".join(f"{day},{9 + n}:15,A,1|" for day in days for n in range(2))
    found = read(lines("Date,Time,Item,Qty|" + rows), freq="1mo")
    assert (found.values, found.dates) == ({"A": [62, 58, 20]}, MONTHS)
    assert "the last period is only partly covered" in found.report
    assert "the first period" not in found.report


def test_a_year_of_two_digits_in_its_own_column_lies_in_the_past(read):
    found = read(lines("Item,Year,Month,Units|A,99,11,1|A,99,12,2|A,00,1,3|"))
    assert found.dates == ["1999-11-01", "1999-12-01", "2000-01-01"]
