"""The adjustments of a run, in words."""

import polars as pl

_WORDS = {
    "correction": "corrected",
    "stock_out": "without stock",
    "closed": "closed",
    "outlier": "limited as outliers",
    "return": "netted for returns",
    "part_period": "only partly covered",
    "gap": "interpolated",
}


def describe_adjustments(counts: pl.DataFrame) -> str:
    """One line, from rows of `kind`, `periods` and `series`."""
    found = {kind: f"{periods:,} {_WORDS[kind]} ({series:,} series)" for kind, periods, series in counts.rows()}
    return f"Adjusted periods: {', '.join(found[kind] for kind in _WORDS if kind in found) or 'none'}."


def count_adjustments(adjustments: pl.DataFrame) -> pl.DataFrame:
    return adjustments.group_by("kind").agg(periods=pl.len(), series=pl.n_unique("unique_id"))
