"""The table `purchase_orders`: today's orders, summed by supplier."""

from collections.abc import Mapping

import polars as pl

from lpf_core.purchasing.explanations import order_explanation
from lpf_core.purchasing.suppliers import SupplierTerms


def purchase_order_rows(orders: pl.LazyFrame, terms: Mapping[str, SupplierTerms]) -> pl.DataFrame:
    is_ordered = pl.col("order_quantity") > 0
    price = pl.col("unit_cost").filter(is_ordered)
    filling = (pl.col("for_minimum") + pl.col("for_budget") + pl.col("for_planner").clip(upper_bound=0)).clip(0)
    lines = orders.filter(pl.col("supplier").is_not_null(), "is_planned")
    rows = lines.group_by("supplier").agg(
        order_date=pl.col("order_date").filter(is_ordered).first(),
        delivery_date=pl.col("delivery_date").filter(is_ordered).max(),
        next_delivery_date=pl.col("next_delivery_date").filter(is_ordered).min(),
        lines=is_ordered.sum(),
        value=pl.when(price.count() > 0).then(_sum(pl.col("order_value"))),
        unpriced=price.null_count(),
        filled=_sum(price * filling.filter(is_ordered)),
        budget_cut=_sum(pl.col("unit_cost") * pl.col("for_budget").abs()),
    )
    found = rows.filter(pl.col("lines") > 0).sort("supplier").collect()
    words = [order_explanation(row, terms.get(row["supplier"], SupplierTerms())) for row in found.iter_rows(named=True)]
    minimums = [terms.get(name, SupplierTerms()).min_value or None for name in found["supplier"]]
    return found.with_columns(
        explanation=pl.Series(words, dtype=pl.String), min_value=pl.Series(minimums, dtype=pl.Float64)
    )


def _sum(money: pl.Expr) -> pl.Expr:
    """Rounded, so that neither the batches nor binary fractions put an order a hair under its minimum."""
    return money.sort().sum().round(6)
