"""A user's frame, from whichever library, as a polars frame."""

from collections.abc import Callable
from typing import Any, cast

import polars as pl

from lpf_core.errors import InputError

COLUMNS = ("unique_id", "ds", "y")  # of a history; pandas may hold them in its index


def is_pandas(given: Any) -> bool:
    return type(given).__module__.startswith("pandas") and hasattr(given, "columns")


def with_named_index(given: Any) -> Any:
    """A pandas frame with its index as columns, if that has a name of its own."""
    if is_pandas(given) and all(name is not None and name not in given.columns for name in given.index.names):
        return given.reset_index()
    return given


def as_polars(given: Any, name: str, choose: Callable[[list[str]], list[str]] = list) -> pl.DataFrame:
    """The columns that `choose` picks from the headings. No other is converted, so it may hold anything."""
    if is_pandas(given):
        given = given.reset_index() if set(given.index.names) & set(COLUMNS) - set(given.columns) else given
        given = given.rename(columns=str)
        return pl.DataFrame({column: _from_pandas(given[column]) for column in choose(list(given.columns))})
    if isinstance(given, pl.LazyFrame):
        given = given.collect()
    if not hasattr(given, "__arrow_c_stream__"):
        raise InputError(f"Give a polars or pandas frame or an Arrow table as {name}, not a {type(given).__name__}.")
    frame = pl.DataFrame(given)
    return pl.DataFrame({column: frame[column] for column in choose(frame.columns)})


def _from_pandas(column: Any) -> pl.Series:
    if column.ndim > 1:
        raise InputError(f"Several columns are named {column.columns[0]!r}. Keep one.")
    if str(column.dtype).startswith("period"):
        column = column.dt.to_timestamp()
    try:
        return cast(pl.Series, pl.from_pandas(column))
    except (TypeError, ValueError):  # objects of mixed types
        return cast(pl.Series, pl.from_pandas(column.astype("string")))
