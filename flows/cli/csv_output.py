"""Frames as CSV on standard output."""

import sys

import polars as pl

_ROWS_AT_ONCE = 200_000


def write_csv(frame: pl.DataFrame) -> None:
    """UTF-8 on every system, numbers unrounded, and times to the second."""
    frame = frame.with_columns(
        pl.col(name).dt.to_string("%Y-%m-%d %H:%M:%S" + ("%:z" if dtype.time_zone else ""))
        for name, dtype in frame.schema.items()
        if isinstance(dtype, pl.Datetime)
    )
    for first in range(0, max(frame.height, 1), _ROWS_AT_ONCE):
        sys.stdout.buffer.write(frame.slice(first, _ROWS_AT_ONCE).write_csv(include_header=first == 0).encode())
