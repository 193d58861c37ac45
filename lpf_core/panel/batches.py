"""Batches of series that keep the groups of a key whole."""

import numpy as np
import polars as pl

from lpf_core.numeric.arrays import Ints


def whole_groups(key: pl.Series, size: int) -> Ints:
    """Each series' batch. Groups fill the batches in turn, and a series without a value of the key stands alone."""
    rows = pl.DataFrame({"key": key}).with_row_index("position")
    first = pl.when(pl.col("key").is_null()).then("position").otherwise(pl.min("position").over("key"))
    _, groups, counts = np.unique(rows.select(first).to_series(), return_inverse=True, return_counts=True)
    batches = np.empty(len(counts), dtype=np.int64)
    batch = 1
    filled = 0
    for group, count in enumerate(counts.tolist()):
        if filled and filled + count > size:
            batch += 1
            filled = 0
        batches[group] = batch
        filled += count
    return batches[groups]
