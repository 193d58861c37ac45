"""Rows of the `problems` table."""

from collections.abc import Sequence

import polars as pl

# The kinds of problem with the input. Each raises an alert of its name.
UNREADABLE = "unreadable"
NO_SALES = "no_sales"
NO_ID = "no_id"
NEGATIVE_STOCK = "negative_stock"
ZERO_PACK = "zero_pack"
OVERDUE = "overdue"
DOUBTFUL = "doubtful"
OF_SALES = "sales"
BOUND = "bound"
OLD_INPUT = "old_input"
INPUT_PROBLEMS = (UNREADABLE, NO_SALES, NO_ID, NEGATIVE_STOCK, ZERO_PACK, OVERDUE, DOUBTFUL, OF_SALES, BOUND)
# Those with the orders, which do too
REVIEW = "review"
TIME_LIMIT = "time_limit"
LEFT_OVER = "left_over"
EDIT = "edit"  # one that a file contradicts, or that cannot be used


def problem_rows(
    ids: pl.Series, method: str | None, kind: str, messages: str | Sequence[str] | pl.Series
) -> pl.DataFrame:
    count = len(ids)
    return pl.DataFrame(
        {
            "unique_id": ids,
            "method": [method] * count,
            "kind": [kind] * count,
            "message": [messages] * count if isinstance(messages, str) else pl.Series(messages, dtype=pl.String),
        },
        schema=dict.fromkeys(["unique_id", "method", "kind", "message"], pl.String),
    )


def bound_warnings(problems: pl.DataFrame) -> list[str]:
    """One for each bound that binds. That shows only in the fit, after the warnings on the input are out."""
    counts = problems.filter(pl.col("unique_id").is_not_null(), kind=BOUND).group_by("message").len().sort("message")
    return [f"For {count:,} series: {message}" for message, count in counts.rows()]


def run_problems(kind: str, messages: Sequence[str]) -> pl.DataFrame:
    """Problems that are of no single series."""
    return problem_rows(pl.Series([None] * len(messages), dtype=pl.String), None, kind, messages)
