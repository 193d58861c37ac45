"""The reports of two weeks as the simulated shop's own system might export them, for `lpf demo --shop`."""

from datetime import date, datetime, time, timedelta

import numpy as np

from flows.cli.shop import RANGE

_FIRST_DAY = date(2025, 3, 3)
_LAST_DAY = date(2026, 3, 4)  # a Wednesday, so that the week is not over
_SKUS = {"Black tea": "TEA-01", "Coffee": "COF-01", "Chocolate": "CHO-01", "Honey": "HON-01", "Soap": "SOA-01"}
_OPENING_HOURS = (9, 11, 14, 16)
_OPEN_DAYS = 6
_CANCELLED = 0.03  # of the lines

_HEADINGS = "Created at,Lineitem sku,Lineitem quantity,Status\n"
_SETTINGS = """\
id = ["Lineitem sku"]
value = ["Lineitem quantity"]
where = "Status <> 'cancelled'"
freq = "1w"
items = ["stock.csv", "item_master.csv"]
arrivals = "open_orders.csv"
"""
_STOCK = """\
Stock by location
Printed 03/05/2026

SKU,Location,Qty on Hand,Reorder Pt
TEA-01,Shop,60,50
TEA-01,Store room,180,50
COF-01,Shop,95,40
CHO-01,Shop,-4,40
HON-01,Shop,not stocked,10
HON-01,Store room,130,10
SOA-01,Shop,70,20
JAM-01,Shop,24,10
TOTAL,,555,
"""
_ITEM_MASTER = """\
Item No.,Description,Vendor,Lead time (days),MOQ,Case qty,Cost,Sales price
TEA-01,Black tea,Leaf & Bean,10,48,24,1.68,2.80
COF-01,Coffee,Leaf & Bean,14,24,12,3.30,5.50
CHO-01,Chocolate,Sweet Supply,7,96,48,1.14,1.90
HON-01,Honey,Sweet Supply,14,12,6,2.88,4.80
SOA-01,Soap,Home Goods,#N/A,24,12,1.32,2.20
"""
_OPEN_ORDERS = """\
Document No.,No.,Order Date,Expected Receipt Date,Quantity,Outstanding Quantity
PO-1041,COF-01,02/23/2026,03/09/2026,240,120
PO-1038,CHO-01,02/16/2026,02/23/2026,96,96
"""
# A week later the two open orders have come, and of the new ones only the coffee is in the system yet.
_NEXT_STOCK = """\
Stock by location
Printed 03/12/2026

SKU,Location,Qty on Hand,Reorder Pt
TEA-01,Shop,55,50
TEA-01,Store room,48,50
COF-01,Shop,106,40
CHO-01,Shop,0,40
HON-01,Store room,105,10
SOA-01,Shop,12,20
TOTAL,,326,
"""
_NEXT_OPEN_ORDERS = """\
Document No.,No.,Order Date,Expected Receipt Date,Quantity,Outstanding Quantity
PO-1047,COF-01,03/05/2026,03/19/2026,180,180
"""


def export_files() -> dict[str, str]:
    """Each file's text, by its name."""
    lines = _sales_lines(_LAST_DAY + timedelta(weeks=1))
    return {
        "sales.csv": _HEADINGS + "".join(line for day, line in lines if day <= _LAST_DAY),
        "stock.csv": _STOCK,
        "item_master.csv": _ITEM_MASTER,
        "open_orders.csv": _OPEN_ORDERS,
        "lpf.toml": _SETTINGS,
        "next_week/sales.csv": _HEADINGS + "".join(line for day, line in lines if day > _LAST_DAY),
        "next_week/stock.csv": _NEXT_STOCK,
        "next_week/open_orders.csv": _NEXT_OPEN_ORDERS,
    }


def _sales_lines(last_day: date) -> list[tuple[date, str]]:
    random = np.random.default_rng(0)
    days = (_FIRST_DAY + timedelta(day) for day in range((last_day - _FIRST_DAY).days + 1))
    moments = [
        datetime.combine(day, time(hour)) for day in days if day.weekday() < _OPEN_DAYS for hour in _OPENING_HOURS
    ]
    rates = {
        _SKUS[item.name]: item.weekly_sales / _OPEN_DAYS / len(_OPENING_HOURS) for item in RANGE if item.name in _SKUS
    }
    lines = []
    for moment in moments:
        for sku, rate in rates.items():
            if quantity := random.poisson(rate):
                status = "cancelled" if random.random() < _CANCELLED else "paid"
                lines.append((moment.date(), f"{moment:%m/%d/%Y %H:%M},{sku},{quantity},{status}\n"))
    return lines
