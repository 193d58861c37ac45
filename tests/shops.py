"""A small shop as a planner's files: weekly sales with prices and promotions, under two id columns."""

import polars as pl

from tests.lpf_core.drivers.shop import weekly

FLAGS = ["--id", "Region", "--id", "Item", "--drivers", "price,promo", "--horizon", "4", "--models", "ses,naive"]
SETTINGS = {"id": ["Region", "Item"], "drivers": ["price", "promo"], "horizon": 4, "models": ["ses", "naive"]}
WEEKS = weekly(6, 70)["ds"].unique().sort()


def shop_rows(weeks, since=0):
    """So many weeks of sales, and four more with their drivers alone. Every item is promoted in week 62."""
    number, ahead = pl.col("unique_id").str.tail(1).cast(pl.Int64), pl.col("ds") >= WEEKS[weeks]
    return (
        weekly(6, 70)
        .filter(pl.col("ds").is_between(WEEKS[since], WEEKS[weeks + 3]))
        .select(
            Region=pl.when(number < 3).then(pl.lit("North")).otherwise(pl.lit("=South")),
            Item=pl.format("00{}", number),
            Week="ds",
            Units=pl.when(~ahead).then("y"),
            Price=pl.col("price").round(2),
            Promo=pl.when(pl.col("promo") | (pl.col("ds") == WEEKS[61])).then(pl.lit("yes")).otherwise(pl.lit("no")),
        )
    )
