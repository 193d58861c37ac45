"""Stores with all that a page or an export must cope with."""

import polars as pl

from tests.stores import run_frame, sales

ODD_IDS = (
    '=HYPERLINK("x","y")',
    "<b>bold</b> <img src=x> & 'quoted' \"twice\"",
    ":red[hot] $x^2$ **b** :smile: [a](b) -> `c`",
    "007",
    "@café\\%_",
    "<r>rich</r>",
)
ODD_COLUMN = ':blue[**shop**] "$a$"'
SPIKED = f"north/{ODD_IDS[2]}"


def keyed_sales(months=40):
    """Six series under two id columns. The third leaps in its 40th month."""
    number = pl.col("unique_id").str.tail(3).cast(pl.Int64)
    leap = (number == 2) & (pl.col("ds") == pl.date(2023, 4, 1))
    return sales(months=months).select(
        pl.when(number % 2 == 0).then(pl.lit("north")).otherwise(pl.lit("south")).alias(ODD_COLUMN),
        product=number.replace_strict(dict(enumerate(ODD_IDS))),
        ds="ds",
        y=pl.when(leap).then(pl.col("y") * 5).otherwise("y"),
    )


def run_keyed(path, months=40, **settings):
    """A run with stock on hand: none of the northern series, and plenty of the southern."""
    frame = keyed_sales(months)
    stock = frame.select(
        ODD_COLUMN,
        "product",
        on_hand=pl.when(pl.col(ODD_COLUMN) == "north").then(0).otherwise(100_000),
        unit_cost=2.5,
    )
    stock.unique().sort("product").write_csv(path.parent / "items.csv")
    usual = {"models": ["lp_ar", "drift", "seasonal_naive"], "origins": 12, "items": path.parent / "items.csv"}
    return run_frame(path, frame, id=[ODD_COLUMN, "product"], **usual | settings)
