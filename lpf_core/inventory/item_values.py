"""What each item is worth: its price and cost, its sales of the last year, and its ABC class."""

import numpy as np
import polars as pl

from lpf_core.ingest.ingested import Ingested
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.panel import Panel

# The usual shares of the value of sales that the classes A, and A with B, make up
_SHARE_OF_A = 0.8
_SHARE_OF_B = 0.95
_SERIES_AT_ONCE = 10_000


def item_value_rows(sales: Ingested, items: pl.DataFrame | None, year: float) -> pl.DataFrame:
    """The table `item_values`. `year` is in periods."""
    rows = sales.panel.ids.to_frame("unique_id")
    if items is None:
        rows = rows.with_columns(unit_cost=pl.lit(None, pl.Float64), unit_price=pl.lit(None, pl.Float64))
    else:
        rows = rows.join(
            items.select("unique_id", "unit_cost", "unit_price"), "unique_id", "left", maintain_order="left"
        )
    own = pl.coalesce(pl.col("unit_price").replace(0, None), pl.col("unit_cost").replace(0, None))
    rows = rows.with_columns(
        weight=own.fill_null(own.median()).fill_null(1.0),
        mean_sales=pl.Series(recent_sales(sales.panel, year)).set(pl.Series(sales.lacks_history), None),
    )
    value = pl.col("weight") * pl.col("mean_sales") * pl.Series(~sales.stale)
    ranked = rows.with_columns(value=value).sort("value", descending=True, nulls_last=True, maintain_order=True)
    share_above = (pl.col("value").cum_sum() - pl.col("value")) / pl.sum("value")
    classes = pl.when(share_above < _SHARE_OF_A).then(pl.lit("A")).when(share_above < _SHARE_OF_B).then(pl.lit("B"))
    classes = classes.when(pl.col("value").is_not_null()).then(pl.lit("C"))
    return ranked.with_columns(abc_class=classes).drop("value").sort("unique_id")


def recent_sales(panel: Panel, year: float) -> Floats:
    """Each series' mean over its last year, or as much as it has of one."""
    counts = panel.lengths.clip(1, max(int(year), 1))
    means = np.empty(len(panel))
    for first in range(0, len(panel), _SERIES_AT_ONCE):  # so that no copy of all values is made
        chosen = slice(first, first + _SERIES_AT_ONCE)
        ends = panel.offsets[1:][chosen] - panel.offsets[first]
        values = panel.values[panel.offsets[first] :][: ends[-1]]
        sums = np.append(0.0, np.nan_to_num(values).clip(0).cumsum())
        means[chosen] = (sums[ends] - sums[ends - counts[chosen]]) / counts[chosen]
    return means
