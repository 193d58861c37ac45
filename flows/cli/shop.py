"""The files of a small simulated shop, for `lpf demo --shop`. The same seed gives the same shop everywhere."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from lpf_core.numeric.arrays import Floats

WEEKS = 156
HORIZON = 8
LAST_WEEK = date(2026, 2, 23)  # so that Easter lies ahead

SETTINGS = f"""\
# The settings of the simulated shop. Every lpf command in this folder reads them.
store = "store"
id = ["Item"]
value = ["Units"]
horizon = {HORIZON}

in_stock = "In stock"
drivers = ["Price", "Promotion"]
holidays = "GB-ENG"
hierarchy = "Category"
overrides = "overrides.csv"

items = "stock.csv"
suppliers = "suppliers.csv"
arrivals = "open_orders.csv"
shortage = "lost"
budget = 2000
"""


class Item(NamedTuple):
    """An item of the range. `winter` is the share by which it sells more in midwinter than on average."""

    name: str
    category: str
    weekly_sales: float
    price: float
    winter: float
    pack_size: int
    weeks_on_hand: float


class Supplier(NamedTuple):
    """The supplier of a category, with its terms."""

    name: str
    lead_days: int
    order_days: str | None
    min_value: int
    order_cost: int


RANGE = (
    Item("Black tea", "Drinks", 140, 2.8, 0.25, 24, 2.2),
    Item("Green tea", "Drinks", 45, 3.2, 0.1, 12, 3.5),
    Item("Coffee", "Drinks", 110, 5.5, 0.1, 12, 1.7),
    Item("Lemonade", "Drinks", 80, 1.6, -0.45, 24, 2.0),
    Item("Chocolate", "Sweets", 160, 1.9, 0.15, 48, 1.5),
    Item("Biscuits", "Sweets", 120, 1.5, 0.1, 24, 1.4),
    Item("Honey", "Sweets", 25, 4.8, 0.3, 6, 0.4),
    Item("Marzipan", "Sweets", 3, 3.4, 0.5, 12, 90.0),
    Item("Soap", "Household", 60, 2.2, 0.0, 12, 2.4),
    Item("Candles", "Household", 30, 3.9, 0.5, 6, 2.0),
    Item("Light bulbs", "Household", 12, 4.5, 0.2, 10, 2.5),
    Item("Teapots", "Household", 0.5, 19.0, 0.0, 1, 2.0),
)
# They have no sales yet. Each has its first week on sale, and the item that it is like or that it replaces.
NEW_ITEMS = {
    Item("Ginger tea", "Drinks", 0, 3.2, 0.0, 12, 0.0): (2, "Like", "Green tea"),
    Item("LED bulbs", "Household", 0, 4.5, 0.0, 10, 0.0): (1, "Replaces", "Light bulbs"),
}
_SUPPLIERS = {
    "Drinks": Supplier("Leaf & Bean", 10, "Mon, Thu", 1200, 25),
    "Sweets": Supplier("Sweet Supply", 7, None, 600, 15),
    "Household": Supplier("Home Goods", 7, "Thu", 300, 0),
}
_SUPPLIER_HEADINGS = ("Supplier", "Lead time (days)", "Order days", "Minimum order value", "Order cost")
# What the simulation does, and lpf has to find.
ELASTICITY = -1.5
PROMOTION_UPLIFT = 0.6
HOLIDAY_UPLIFT = 0.8
_EASTERS = (date(2023, 4, 9), date(2024, 3, 31), date(2025, 4, 20), date(2026, 4, 5))
_COST_OF_PRICE = 0.6
_HOLDING_OF_COST = 0.02


def shop_files() -> dict[str, pl.DataFrame]:
    """Each file's rows, by its name."""
    weeks = [LAST_WEEK + timedelta(weeks=week) for week in range(1 - WEEKS, HORIZON + 1)]
    ahead = weeks[WEEKS:]
    stock = [
        {
            "Item": item.name,
            "On hand": round(item.weekly_sales * item.weeks_on_hand),
            "Supplier": _SUPPLIERS[item.category].name,
            "Pack size": item.pack_size,
            "Unit cost": round(_COST_OF_PRICE * item.price, 2),
            "Unit price": item.price,
            "Holding cost": round(_HOLDING_OF_COST * _COST_OF_PRICE * item.price, 3),
        }
        for item in (*RANGE, *NEW_ITEMS)
    ]
    sales = [_sales(item, weeks, seed) for seed, item in enumerate(RANGE)]
    for row, (item, (first, relation, other)) in zip(stock[len(RANGE) :], NEW_ITEMS.items(), strict=True):
        row |= {"Launch date": ahead[first], relation: other}
        sales.append(_sales(item, weeks, 0).tail(HORIZON - first))
    return {
        "sales.csv": pl.concat(sales),
        "stock.csv": pl.DataFrame(stock),
        "suppliers.csv": pl.DataFrame(list(_SUPPLIERS.values()), _SUPPLIER_HEADINGS, orient="row"),
        "open_orders.csv": pl.DataFrame(
            {"Item": ["Coffee", "Honey", "Marzipan"], "Week": ahead[1], "Quantity": [120, 12, 24]}
        ),
        "overrides.csv": pl.DataFrame({"Item": "Soap", "Week": ahead[1:3], "Factor": 1.5, "Reason": "A hotel opens"}),
    }


def _sales(item: Item, weeks: list[date], seed: int) -> pl.DataFrame:
    """An item's weeks. Those ahead have a price and no sales."""
    random = np.random.default_rng(seed)
    week = np.arange(len(weeks))
    past = week < WEEKS
    promoted = item.category != "Household"
    cuts = random.choice([1.0, 0.9, 0.8], len(weeks), p=[0.8, 0.12, 0.08]) ** past
    promotion = (random.random(len(weeks)) < 0.08) & past & promoted
    if item.name == "Coffee":
        promotion[WEEKS + 2] = True
        cuts[WEEKS + 2] = 0.8
    expected = item.weekly_sales * _season(item, weeks) * cuts**ELASTICITY * (1 + PROMOTION_UPLIFT * promotion)
    in_stock = ~((item.name == "Black tea") & (week >= WEEKS - 12) & (week < WEEKS - 9))
    sold = random.poisson(expected * random.lognormal(0, 0.05, len(weeks))) * in_stock
    columns = {"Units": sold, "In stock": np.where(in_stock, "yes", "no")}
    return pl.DataFrame({"Week": weeks, "Category": item.category, "Item": item.name, **columns}).with_columns(
        pl.when(pl.Series(past)).then(pl.col(*columns)),
        Price=(item.price * cuts).round(2),
        Promotion=np.where(promotion, "yes", "no"),
    )


def _season(item: Item, weeks: list[date]) -> Floats:
    """A wave over the year, and for sweets a peak in the weeks of Good Friday and of Christmas."""
    day = np.array([week.timetuple().tm_yday for week in weeks])
    feasts = [*(easter - timedelta(days=2) for easter in _EASTERS), *(date(each.year, 12, 25) for each in _EASTERS)]
    festive = np.array([any(0 <= (feast - week).days < 7 for feast in feasts) for week in weeks])
    wave = 1 + item.winter * np.cos(2 * np.pi * (day - 15) / 365.25)
    return np.asarray(wave * (1 + HOLIDAY_UPLIFT * festive * (item.category == "Sweets")))
