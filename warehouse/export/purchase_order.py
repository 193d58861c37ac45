"""A purchase order as a workbook that can be sent. It has what the supplier needs, and none of the buyer's figures."""

import re
from typing import BinaryIO

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.utility import xl_range

from warehouse.database.purchase_orders import PurchaseOrder
from warehouse.export.workbook import HEADING, OPTIONS, write_cell

_FIRST_LINE = 7  # the row, below the title, the head of the order and the headings
_WIDEST = 50
_LONGEST_NAME = 60  # characters of a supplier in a file's name
_MONEY = "#,##0.00"
_FORMATS = {"Unit cost": "#,##0.00##", "Value": _MONEY}


def file_name(order: PurchaseOrder) -> str:
    """One that every system allows, whatever the supplier is called."""
    supplier = re.sub(r"[^\w&]+", " ", order.supplier or "no supplier").strip()[:_LONGEST_NAME].strip()
    return f"{supplier} {order.number}.xlsx".strip()


def write_purchase_order(file: BinaryIO, order: PurchaseOrder) -> None:
    lines = _shown_columns(order)
    with Workbook(file, OPTIONS) as book:
        sheet = book.add_worksheet("Purchase order")
        bold = book.add_format({"bold": True})
        sheet.write_string(0, 0, "Purchase order", book.add_format({"bold": True, "font_size": 16}))
        head = {
            "Number": order.number,
            "Supplier": order.supplier or "",
            "Order date": order.order_date,
            "Deliver by": order.lines["delivery_date"].max(),
        }
        for row, (label, value) in enumerate(head.items(), 1):
            sheet.write_string(row, 0, label, bold)
            write_cell(
                sheet, row, 1, value, book.add_format({"align": "left", "num_format": _format(pl.Series([value]))})
            )
        for place, column in enumerate(lines):
            is_text = column.dtype == pl.String
            heading = book.add_format(HEADING | {"align": "left" if is_text else "right"})
            write_cell(sheet, _FIRST_LINE - 1, place, column.name, heading)
            style = book.add_format({"num_format": _format(column), "text_wrap": is_text, "valign": "top"})
            for row, value in enumerate(column, _FIRST_LINE):
                if value is not None:
                    write_cell(sheet, row, place, value, style)
            longest = max(map(len, [column.name, *column.drop_nulls()])) if is_text else len(column.name)
            sheet.set_column(place, place, min(max(longest + 3, 13), _WIDEST))
        if "Value" in lines.columns:
            last = _FIRST_LINE + lines.height
            place = lines.width - 1
            total: Format = book.add_format({"bold": True, "top": 1, "num_format": _MONEY})
            label = "Total of the lines with a cost" if lines["Value"].has_nulls() else "Total"
            sheet.write_string(last, 0, label, bold)
            cells = xl_range(_FIRST_LINE, place, last - 1, place)
            sheet.write_formula(last, place, f"=SUM({cells})", total, lines["Value"].sum())
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(_FIRST_LINE - 1)


def _shown_columns(order: PurchaseOrder) -> pl.DataFrame:
    """The lines under their headings, without the columns that are empty."""
    pack_size = pl.when(pl.col("pack_size") > 1).then("pack_size")
    columns = {
        "Item": pl.col("unique_id"),
        "Description": pl.col("description"),
        **{name: pl.col(f"id_{place}") for place, name in enumerate(order.identifiers)},
        "Quantity": pl.col("quantity"),
        "Pack size": pack_size,
        "Packs": (pl.col("quantity") / pack_size).round(3),
        "Delivery date": pl.col("delivery_date"),
        "Unit cost": pl.col("unit_cost"),
        "Value": pl.col("quantity") * pl.col("unit_cost"),
    }
    return pl.DataFrame([column for column in order.lines.select(**columns) if column.count()])


def _format(column: pl.Series) -> str:
    if column.dtype == pl.String:
        return "@"
    if column.dtype.is_temporal():
        return "yyyy-mm-dd" if column.dtype == pl.Date else "yyyy-mm-dd hh:mm"
    return _FORMATS.get(column.name, "0" if (column == column.round()).all() else "0.0##")
