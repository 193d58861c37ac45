"""What to read of a database, and how its answer is kept."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import polars as pl
import pyarrow as pa
from pyarrow import parquet

from lpf_core.errors import InputError, listed, unknown_name
from lpf_core.ingest.limits import MAX_VALUES
from warehouse.readers.table import distinct_names

_TOKENS = re.compile(
    r"""(?P<ending>--[^\n]*|/\*.*?\*/|[;\s])|\b[Ee]'(?:\\.|[^'\\])*'|'[^']*'|"[^"]*"|(?P<tag>\$\w*\$).*?(?P=tag)|.""",
    re.DOTALL,
)


class Selection(NamedTuple):
    """A table or a query; with neither, the database's only table."""

    table: str | None = None
    query: str | None = None
    time_zone: str | None = None  # in which the query turns times into dates

    def statement(self, name: str, tables: Iterable[tuple[str, str]], usual_schema: str) -> str:
        """The SELECT statement, given the schema and name of each table."""
        if self.query:
            return _without_ending(self.query)
        named = {table if schema == usual_schema else f"{schema}.{table}": (schema, table) for schema, table in tables}
        if self.table is None and len(named) != 1:
            raise InputError(f"{name} has the tables {listed([*named]) or '(none)'}. Choose with --table or --query.")
        wanted = (self.table or next(iter(named))).removeprefix(f"{usual_schema}.")
        matches = [each for each in named if each == wanted] or [
            each for each in named if each.casefold() == wanted.casefold()
        ]
        if not matches:
            raise InputError(f"{name}: {unknown_name('table', wanted, named)}")
        return f"SELECT * FROM {'.'.join(map(quoted, named[matches[0]]))}"


def _without_ending(query: str) -> str:
    """The query without the semicolons and comments at its end, so that it can stand within another."""
    ends = (token.end() for token in _TOKENS.finditer(query) if not token["ending"])
    return query[: max(ends, default=0)].strip()


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def streamed(name: str, schema: pa.Schema, batches: Iterable[pa.RecordBatch], path: Path) -> pl.LazyFrame:
    """The rows, written to Parquet as they come. It returns only once the last has come."""
    names = distinct_names(schema.names)
    rows = 0
    schema = pa.schema(zip(names, schema.types, strict=True))
    with parquet.ParquetWriter(path, schema, compression="lz4") as file:
        for batch in batches:
            if (rows := rows + len(batch)) > MAX_VALUES:
                raise InputError(f"{name} gives more than the limit of {MAX_VALUES:,} rows. Narrow the query.")
            file.write_batch(pa.record_batch(batch.columns, schema=schema))
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:300]
