"""Stock reports, item masters and open orders, as other systems export them."""

from datetime import date

import openpyxl
import polars as pl
import pytest

from lpf_core import InputError
from tests.input_tables import STOCK, checked, kinds, shown, week, weekly_sales

# A heading, a cell under it, and the field and the value that they give
HEADINGS = [
    ("Qty on Hand", "1,250", "on_hand", 1250),
    ("On hand (current)", "not stocked", "on_hand", 0),
    ("afn-fulfillable-quantity", "7", "on_hand", 7),
    ("Frei verwendbar", "12 ST", "on_hand", 12),
    ("Quantité en stock", "3 dozen", "on_hand", 36),
    ("Остаток, шт", "4", "on_hand", 4),
    ("Stock ('000)", "1.5", "on_hand", 1500),
    ("Qty. on Purch. Order", "-", "on_order", 0),
    ("On Sales Order", "2", "backlog", 2),
    ("Lead time (days)", "63", "lead_days", 63),
    ("LeadTimeWeeks", "3", "lead_days", 21),
    ("Lieferzeit in Werktagen", "10", "lead_days", 14),
    ("Lead Time Calculation", "2W", "lead_days", 14),
    ("PLIFZ", "9", "lead_days", 9),
    ("leadtime", "7 00:00:00", "lead_days", 7),
    ("leadtime", "604800", "lead_days", 7),
    ("Délai", "15 jours", "lead_days", 15),
    ("Lead time", "3", "lead_time", 3),
    ("Review period (days)", "14", "review_period", 2),
    ("Order cycle", "10 days", "review_period", 2),
    ("Order cycle", "1 month", "review_period", 4),
    ("Days to deliver", "5", "lead_days", 5),
    ("Service level", "97.5", "service_level", 0.975),
    ("Minimum Order Qty", "48", "min_order", 48),
    ("Units per case", "12", "pack_size", 12),
    ("EK-Preis (EUR)", "4.50 €", "unit_cost", 4.5),
    ("Cost per item", "$1,200.00", "unit_cost", 1200),
]
TRAPS = ["Stock value", "Stock (EUR)", "Days on hand", "Min stock", "Reorder point", "Total cost", "In stock?"]


@pytest.mark.parametrize(("heading", "cell", "field", "value"), HEADINGS)
def test_a_heading_and_its_unit(heading, cell, field, value):
    assert shown("items", items=f'Code,"{heading}"\nA-1,"{cell}"\n')[field].to_list() == pytest.approx([value])


def test_a_heading_that_only_resembles_a_field_is_not_taken_but_warned_of():
    items = shown("items", items=f"SKU,{','.join(TRAPS)},Lead tme,MOQ\nA-1{',5' * len(TRAPS)},3,6\n")
    assert items.frame.select(items.declaration.names("number")).count().sum_horizontal().item() == 1
    warnings = " ".join(items.report.problems["message"])
    assert '--column items.on_hand="Stock value"' in warnings
    assert "'Lead tme' is not used for lead_" in warnings


REPORTS = {
    "a title and two rows of headings": (
        "Acme Ltd\nStock summary,,,\n\nParticulars,Opening,,Closing Balance,\n,Quantity,Rate,Quantity,Rate\n"
        "A-1,9 Nos,1.00,42 Nos,2.00\nB-2,9 Nos,1.00,7 Nos,2.00\nGrand Total,18 Nos,,49 Nos,\n"
    ),
    "a row of units": "Item,Stock,Lead time\n,pcs,days\nA-1,42,5\nB-2,7,5\n",
    "indents": ",,,On Hand\nInventory,,,\n,A-1,,42\n,Caps,,\n,,B-2 (Cap),7\n,Total Caps,,7\nTOTAL,,,49\n",
    "bins under merged cells": "SKU,Bin,Qty\nA-1,R1,40\n,R2,2\nB-2,R1,7\n,,49\n",
    "bins and subtotals": "SKU,Batch,Qty\nA-1,x,21\nA-1,y,21\nA-1,Total,42\nB-2,,7\nB-2,x,3\nB-2,y,4\n",
    "a section for each item": "Location,On hand\nA-1,\nMain,40\nBack,2\nTotal for A-1,42\nB-2,\nMain,7\n",
    "a section for each site": "SKU,On hand\nMain,\nA-1,40\nB-2,7\nBack,\nA-1,2\nPrinted on Monday\n",
    "a frame of bars": "-------\n|Material|Werk|Frei verwendbar|\n|-----|\n|A-1 |1000| 42,000 |\n|B-2 |1000| 7,5 |\n"
    "|B-2 |2000| 0,5- |\n|*   |    | 49,000 |\n",
    "ids within names, and pages": "Product,Quantity\n[A-1] Mug,42\nProduct,Quantity\nKitchen:b-2,7\n",
}


@pytest.mark.parametrize("text", REPORTS.values(), ids=REPORTS)
def test_the_shapes_of_reports(text):
    items = shown("items", items=text, strict=True)
    assert items.frame.select("unique_id", "on_hand").rows() == [("A-1", 42), ("B-2", 7)]


def test_what_is_free_already_leaves_out_what_is_owed():
    gross = shown("items", items="SKU,Available,Committed,On hand\nA-1,7,3,10\n")
    net = shown("items", items="SKU,Available,Committed\nA-1,7,3\n")
    assert [each.frame.select("on_hand", "backlog").row(0) for each in (gross, net)] == [(10, 3), (7, None)]


def test_packs_and_price_units_are_converted():
    text = "SKU,Stock,MOQ (cases),Case size,Net price,Price unit\nA-1,2 cases,5,12,150,100\nB-2,3,5,,2,1\n"
    items = shown("items", items=text)
    assert items.frame.select("on_hand", "min_order", "unit_cost").rows() == [(24, 60, 1.5), (3, 5, 2)]
    assert kinds(items.report.problems) == [("doubtful", "B-2")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("SKU,Stock,Bestand\nA-1,1,2\n", '--column items.on_hand="Stock"'),
        ("SKU,Stock,Lieferzeit\nA-1,1,2\n", '--column items.lead_days="Lieferzeit"'),
        ("Old code,New code,Stock\nA-1,B-2,1\n", "--column items.unique_id"),
        ("SKU,Stock\nC-3,1\n", "None of the items names a series.*'C-3'"),
        ("Article,Stock\nC-3,1\n", "No column of the items holds an id"),
    ],
)
def test_two_likely_readings_or_none_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        shown("items", items=text)


def test_the_user_names_adds_and_ignores_columns():
    columns = ["items.on_hand=north", "items.on_hand=South", "items.ignore=Stock", "items.lead_days=WBZ"]
    items = shown("items", items="SKU,Stock,North,South,Wbz\nA-1,99,1,2,5\n", columns=columns)
    assert (items.frame.select("on_hand", "lead_days").row(0), items.labels) == ((3, 5), ())
    for column, words in (("items.onhnd=Stock", "Did you mean 'on_hand'"), ("items.on_hand=Stok", "no column 'Stok'")):
        with pytest.raises(InputError, match=words):
            shown("items", items=STOCK, columns=column)


FAULTS = {
    "SKU,Stock\nA-1,1\nB-2,1\nC-3,1\n": ("no_sales", "C-3", True),
    "SKU,Stock\nA-1,1\nB-2,1\n,5\n": ("no_id", None, True),
    "SKU,Stock\nA-1,1\nB-2,-4\n": ("negative_stock", "B-2", True),
    "SKU,Stock,Pack\nA-1,1,6\nB-2,1,0\n": ("zero_pack", "B-2", True),
    "SKU,Stock,Pack size\nA-1,1,6\nB-2,1,750 ml\n": ("unreadable", "B-2", True),
    "SKU,Name,Stock\nA-1,Mug,1\nB-2,Cap,1\n,Hat,5\n": ("no_id", None, True),
    "SKU,Stock,lead_time,review_period\nA-1,1,2,1\nB-2,1,2,3\n": ("unreadable", "B-2", False),
    "SKU,Stock,lead_time,lead_days\nA-1,1,2,\nB-2,1,2,3\n": ("unreadable", "B-2", False),
    "SKU,Stock,MOQ\nA-1,1,6\nB-2,1,#N/A\n": ("unreadable", "B-2", True),
    "SKU,Stock\nA-1,1\nB-2,#REF!\n": ("unreadable", "B-2", False),
    "SKU,Bin,Stock\nA-1,x,1\nB-2,x,1\nB-2,y,?\n": ("unreadable", "B-2", False),
    "SKU,Stock,Lead time\nA-1,1,2 weeks\nB-2,1,2-3 weeks\n": ("unreadable", "B-2", False),
    "SKU,Stock,Lead time\nA-1,1,2 weeks\nB-2,1,3\n": ("unreadable", "B-2", False),
    "SKU,Stock,Lead time\nA-1,1,2\nB-2,1,n/a\n": ("unreadable", "B-2", False),
    "SKU,Counted on,Stock\nA-1,2026-01-01,1\nB-2,2026-01-01,5\nB-2,2026-01-02,4\n": ("unreadable", "B-2", False),
    "SKU,Vendor,Stock\nA-1,Acme,1\nB-2,Acme,5\nB-2,Bolt,5\n": ("unreadable", "B-2", False),
}


@pytest.mark.parametrize("text", FAULTS)
def test_a_fault_is_set_aside_unless_strict(text):
    kind, item, is_ordered = FAULTS[text]
    run = checked(items=text).run
    assert kinds(run.problems) == [(kind, item)]
    assert run.stock["unique_id"].to_list() == ["A-1", "B-2"][: 1 + is_ordered]
    assert run.stock["on_hand"].min() >= 0
    with pytest.raises(InputError, match=r"^Items row [34]: "):
        checked(items=text, strict=True)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"items": "SKU,Stock,Lead time\nA-1,1,2\nB-2,1,\n"}, "'B-2' has no lead time"),
        ({"items": "SKU,Stock,Lead time\nA-1,1,2\nB-2,1,45\n"}, "45 periods, is longer than its history of 40"),
        ({"items": "SKU,Stock,Lead time\nA-1,1,30\n"}, "--column items.lead_days"),
        ({"items": "SKU,Bin,Stock,UoM\nA-1,x,1,EA\nA-1,y,1,Box\n"}, "counted in 'boxes' here, and in 'pieces'"),
        ({"items": "SKU,Location,Stock\nA-1,Main,1\nA-1,Damaged,2\n"}, "seems not to be for sale"),
        ({"items": "SKU,Stock,U/M\nA-1,1,pcs\n", "arrivals": "SKU,ETA,Qty,Unit\nA-1,2026-02-02,3,CS\n"}, "'cases'"),
        ({"items": "SKU,Main street\nA-1,1\n"}, "No column of the items holds stock"),
    ],
)
def test_what_is_used_as_it_stands_but_in_doubt(given, words):
    assert any(note.startswith("Warning") and words in note for note in checked(**given).notes)


def shops():
    rows = weekly_sales(("N/tea", "S/tea", "N/soap"))
    return rows.select(
        pl.col("unique_id").str.split("/").list.to_struct(fields=["Shop", "Item"]).struct.unnest(), "ds", "y"
    )


@pytest.mark.parametrize(
    "stock",
    [
        "Branch,Product,Stock,Pack\nN,tea,1,\nS,tea,2,6\nN,soap,3,\n",
        "Item,Stock,Pack\nShop: N,,\ntea,1,\nsoap,3,\nShop: S,,\ntea,2,6\n",
        "Shop,Item,Stock,Pack\nN,tea,1,\n,soap,3,\nS,tea,2,6\n",
    ],
)
def test_a_master_by_product_beside_stock_by_shop(stock):
    master = "Item,Category,Pack,Qty on hand\ntea,Food,12,99\nsoap,Home,5,99\n"
    items = shown("items", shops(), id=["Shop", "Item"], items=[master, stock])
    rows = items.frame.select("unique_id", "on_hand", "pack_size", "Category").rows()
    assert rows == [("N/soap", 3, 5, "Home"), ("N/tea", 1, 12, "Food"), ("S/tea", 2, 6, "Food")]
    assert "'Qty on hand' is for several series at once" in items.report.problems["message"].item()
    with pytest.raises(InputError, match="Add the other id columns"):
        shown("items", shops(), id=["Shop", "Item"], items=master)


def test_a_column_of_stock_for_each_shop():
    items = shown("items", shops(), id=["Shop", "Item"], items="Item,N,S\ntea,1,2\nsoap,3,\n")
    assert items.frame.select("unique_id", "on_hand").rows() == [("N/soap", 3), ("N/tea", 1), ("S/tea", 2)]


def test_tables_that_differ_give_no_order():
    run = checked(items=["SKU,Stock\nA-1,1\nB-2,2\n", "Item,On hand\nA-1,1\nB-2,3\n"]).run
    assert run.stock["unique_id"].to_list() == ["A-1"]
    assert "(items1.csv) row 3: on_hand of 'B-2' is given as 2 and as 3" in run.problems["message"].item()


def test_the_report_on_300_files_is_one_screen(tmp_path):
    (tmp_path / "bins").mkdir()
    for number in range(300):
        (tmp_path / "bins" / f"{number}.csv").write_text(f"Count {number}\nSKU,Bin,Stock\nA-1,{number},1\nTotal,,1\n")
    items = shown("items", items="bins")
    assert (items["on_hand"].item(), len(items.report.notes()) < 20) == (300, True)


def test_a_workbook_gives_each_table_its_sheet():
    book = openpyxl.Workbook()
    book.active.append(["Exported on", date(2026, 1, 5)])
    for name, rows in {"Lager": [["Art", "Bestand"], [7, 1.125]], "Alt": [["Art", "Stock"], [7, 9]]}.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    with pytest.raises(InputError, match=r"book\.xlsx#Lager"):
        shown("items", items="book.xlsx")
    assert shown("items", items="book.xlsx#Lager").frame.select("unique_id", "on_hand").rows() == [("007", 1.125)]


def test_a_workbook_is_read_as_it_shows():
    book = openpyxl.Workbook()
    for row in (["SKU", "Stock", "Lead time (days)"], ["A-1", 1, 7], ["B-2", 1, "#N/A"], ["007", "#DIV/0!", 7]):
        book.active.append(row)
    changes = book.create_sheet("overrides")
    changes["B3"] = "Plans"
    for row in (["SKU", "Week", "Change", "Reason"], ["A-1", week(0), 0.2, "x"], ["B-2", week(0), -0.15, "x"]):
        changes.append([None, *row])
    changes["D5"].number_format = changes["D6"].number_format = "0%"
    book.save("book.xlsx")
    run = checked(items="book.xlsx").run
    assert kinds(run.problems) == [("unreadable", "007"), ("unreadable", "B-2")]
    assert run.stock["unique_id"].to_list() == ["A-1"]
    assert shown("overrides", overrides="book.xlsx")["factor"].to_list() == pytest.approx([1.2, 0.85])


def test_weeks_beside_working_days():
    items = shown("items", items="SKU,Lead time\nA-1,2 weeks\nB-2,1 working day\n")
    assert items["lead_days"].to_list() == pytest.approx([14, 1.4])


def test_a_field_s_own_name_comes_before_other_systems_headings():
    items = shown("items", items="unique_id,on_hand,Stock,lead_time,Lead time (days)\nA-1,1,2,3,14\n")
    assert items.frame.select("on_hand", "lead_time", "lead_days").row(0) == (1, 3, None)


@pytest.mark.parametrize("cells", ["Balance\nA-1,120,2026-02-02,480", "Open\nA-1,120,2026-02-02,1"])
def test_a_bare_balance_that_cannot_be_units_is_not_taken_for_them(cells):
    with pytest.raises(InputError, match=r"--column arrivals\.quantity"):
        shown("arrivals", arrivals=f"Item,Qty,ETA,{cells}\n")


def test_an_order_due_in_some_month_is_expected_at_its_end_and_a_day_needs_its_year():
    arrivals = shown("arrivals", arrivals="SKU,ETA,Qty\nA-1,Feb 2026,1\nB-2,12-Jan,1\n")
    assert arrivals["ds"].to_list() == [date(2026, 2, 28), None]
    assert kinds(arrivals.report.problems) == [("unreadable", "B-2")]


OPEN_ORDERS = {
    "outstanding": "No.,Order Date,Quantity,Due Date,Outstanding Quantity\nA-1,2026-01-02,500,2026-02-02,120\n",
    "less received": "Item,Ordered,Received,ETA\nA-1,500,380,2026-02-02\nB-2,9,9,2025-01-01\n",
    "in cases": "Item,Qty (cases),ETA\nA-1,10,2 Feb 2026\n",
    "by status": "Item,Qty,ETA,Status\nA-1,120,2026-02-02,Partially received\nA-1,5,2026-02-02,Cancelled\n",
    "by a flag": "Item,Qty,ETA,Cancelled\nA-1,120,2026-02-02,No\nA-1,5,2026-02-02,Yes\n",
    "flagged as open": "Item,Qty,ETA,Open\nA-1,120,2026-02-02,TRUE\nA-1,5,2026-02-02,FALSE\n",
    "beside a balance in money": "Item,Qty,ETA,Balance\nA-1,120,2026-02-02,$480.00\n",
    "not yet confirmed": "Item,Qty,Confirmed delivery date,Requested date\nA-1,120,,2026-02-02\n",
    "in sections": ",Date,Deliv Date,Backordered\nA-1 (Mug),,,\n,12/29/2025,02/02/2026,120\nTotal A-1,,,120\n",
    "by order": "Reference,Expected Arrival,Product,Quantity\nP1,2026-02-02 09:00,B-2,0\n,,A-1,120\n",
    "by week": "SKU,2026-01-26,2026-02-02\nA-1,,120\n",
}


@pytest.mark.parametrize("text", OPEN_ORDERS.values(), ids=OPEN_ORDERS)
def test_open_orders(text):
    arrivals = shown("arrivals", arrivals=text, strict=True)
    assert arrivals.frame.select("unique_id", "ds", "quantity").rows() == [("A-1", week(4), 120)]


def test_an_order_without_a_date_ahead_is_expected_at_once_and_an_unreadable_one_bars_its_item():
    items = "SKU,Stock,Lead time (days)\nA-1,0,21\nB-2,0,7\n"
    lines = "A-1,,2025-12-01,1\nA-1,,,2\nA-1,2025-12-29,,3\nA-1,,TBC,4\nB-2,,2026-02-02,#N/A\n"
    run = checked(items=items, arrivals="SKU,Order date,ETA,Qty\n" + lines).run
    assert run.open_orders.select("quantity", "time").rows() == [(1, 0), (2, 0), (4, 0), (3, 2)]
    assert run.stock["unique_id"].to_list() == ["A-1"]
    assert {("overdue", "A-1"), ("unreadable", "A-1"), ("unreadable", "B-2")} < set(kinds(run.problems))
    assert checked(items=items, arrivals="SKU,ETA,Qty\n").run.open_orders.is_empty()


@pytest.mark.parametrize(("dates", "day"), [("%m/%d/%Y", date(2026, 2, 3)), ("%d/%m/%Y", date(2026, 3, 2))])
def test_dates_follow_the_sales(dates, day):
    text = "SKU,ETA,Qty\nA-1,2/3/2026,1\n"
    assert shown("arrivals", dates=dates, arrivals=text)["ds"].item() == day
    with pytest.raises(InputError, match="'2/3/2026' is ambiguous"):
        shown("arrivals", arrivals=text)
