"""One table as CSV or Parquet."""

from itertools import chain
from typing import BinaryIO

import polars as pl
import pyarrow.parquet as pq

from warehouse.export.extracts import Extract

# A spreadsheet takes such text for a formula, in quotes or not.
_FORMULA, _NUMBER = r"^(\s*[=+\-@]|[\t\r])", r"^[+-]?[0-9]+(\.[0-9]+)?$"


def write_csv(file: BinaryIO, table: Extract) -> None:
    """UTF-8 with a byte order mark, without which Excel misreads it."""
    for place, batch in enumerate(table.batches()):
        if place == 0:
            headings = pl.DataFrame([batch.columns], orient="row").select(_inert(pl.all()))
            file.write(headings.write_csv(include_header=False).encode("utf-8-sig"))
        rows = batch.with_columns(_inert(pl.col(pl.String)), *_times_as_text(batch))
        file.write(rows.write_csv(include_header=False).encode())


def write_parquet(file: BinaryIO, table: Extract) -> None:
    batches = (batch.to_arrow() for batch in table.batches())
    first = next(batches)
    with pq.ParquetWriter(file, first.schema, compression="zstd") as writer:
        for batch in chain([first], batches):
            writer.write_table(batch)


def _inert(text: pl.Expr) -> pl.Expr:
    is_formula = text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)
    return pl.when(is_formula).then(text.str.replace("^", "'")).otherwise(text)


def _times_as_text(batch: pl.DataFrame) -> list[pl.Expr]:
    return [
        pl.nth(place).dt.to_string("%Y-%m-%d %H:%M:%S" + ("%:z" if dtype.time_zone else ""))
        for place, dtype in enumerate(batch.dtypes)
        if isinstance(dtype, pl.Datetime)
    ]
