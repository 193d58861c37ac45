"""Rows of the `problems` table."""

from collections.abc import Sequence

import polars as pl


def problem_rows(ids: pl.Series, method: str | None, kind: str, messages: str | Sequence[str]) -> pl.DataFrame:
    count = len(ids)
    return pl.DataFrame(
        {
            "unique_id": ids,
            "method": [method] * count,
            "kind": [kind] * count,
            "message": [messages] * count if isinstance(messages, str) else list(messages),
        },
        schema=dict.fromkeys(["unique_id", "method", "kind", "message"], pl.String),
    )
