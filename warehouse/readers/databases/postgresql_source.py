"""A table or a query of a PostgreSQL server."""

import logging
import time
from collections.abc import Iterator
from pathlib import Path

import polars as pl
import pyarrow as pa
from adbc_driver_postgresql import dbapi

from warehouse.readers.databases.postgresql import connect, transaction
from warehouse.readers.databases.selection import Selection, quoted, streamed
from warehouse.readers.sources import Source
from warehouse.readers.table import distinct_names

_SECONDS_BETWEEN_TRIES = (1, 2, 4, 8, 15, 30)  # a minute in all, for a server to restart
_TABLES = """
    SELECT nspname::text, relname::text FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE relkind IN ('r', 'v', 'm', 'p', 'f') AND nspname !~ '^(pg_|information_schema$)' ORDER BY 1, 2
"""
_AS_TEXT = ("uuid", "citext", "interval")  # the driver would hand them over as bytes, or as a type that polars lacks
_EXACT_DIGITS = 15  # of a float

log = logging.getLogger("lpf")


def fetch(source: Source, selection: Selection, path: Path) -> pl.LazyFrame:
    """The whole answer of one transaction. If that breaks off for a passing cause, all of it is read anew."""
    has_connected = False
    for pause in (*_SECONDS_BETWEEN_TRIES, None):
        try:
            with connect(source.name) as connection:
                has_connected = True
                return _read(connection, source.name, selection, path)
        except ConnectionError as error:
            if pause is None or not has_connected:
                raise
            log.warning(f"{error} Reading it again from the start in {pause} s.")
            time.sleep(pause)
    raise AssertionError


def _read(connection: dbapi.Connection, name: str, selection: Selection, path: Path) -> pl.LazyFrame:
    hint = "Check the query; it must be one statement that only reads."
    with transaction(connection, name, "READ ONLY", hint) as cursor:
        if selection.time_zone:  # else that of the role or the server, as in psql
            cursor.execute("SELECT set_config('TimeZone', $1, true)", [selection.time_zone]).fetchall()
        [(cents,)] = cursor.execute("SELECT 1::money").fetchall()
        rows = f"({selection.statement(name, _tables(cursor), 'public')}\n) AS answer"
        fields = cursor.execute(f"SELECT * FROM {rows} LIMIT 0").fetch_arrow_table().schema
        numbered = [f"column_{place}" for place in range(len(fields))]  # as two may have one name
        columns = [f"{_plain(*each)} AS {quoted(each[1].name)}" for each in zip(numbered, fields, strict=True)]
        cursor.execute(f"SELECT {', '.join(columns)} FROM {rows} ({', '.join(numbered)})")
        assert cursor._results
        batches = cursor._results.reader  # that of `fetch_record_batch` drops the SQLSTATE of an error
        empty = _unwrapped(pa.RecordBatch.from_pylist([], batches.schema))
        scan = streamed(name, empty.schema, map(_unwrapped, iter(batches.read_next_batch, None)), path)
    named = list(zip(distinct_names(fields.names), map(_kind, fields), strict=True))
    return scan.with_columns(
        *(_as_numbers(scan, each) for each, kind in named if kind == "numeric"),
        *(pl.col(each) / cents for each, kind in named if kind == "money"),
    )


def _tables(cursor: dbapi.Cursor) -> Iterator[tuple[str, str]]:
    yield from cursor.execute(_TABLES).fetchall()


def _kind(field: pa.Field) -> str:
    """The name of a column's type. Older drivers have only the second key."""
    notes = field.metadata or {}
    return (notes.get(b"POSTGRESQL:type") or notes.get(b"ADBC:postgresql:typname", b"")).decode()


def _plain(column: str, field: pa.Field) -> str:
    """The SQL for a column in a form that can be read. A date that no calendar has, such as infinity, is empty."""
    if pa.types.is_date(field.type) or pa.types.is_timestamp(field.type):
        return f"CASE WHEN {column} BETWEEN '0001-01-01' AND '9999-12-31 23:59:59' THEN {column} END"
    if pa.types.is_nested(field.type):  # lpf uses no array, and the driver fails on some of their elements
        return "NULL::bytea"
    return f"{column}::text" if _kind(field) in _AS_TEXT or pa.types.is_interval(field.type) else column


def _unwrapped(batch: pa.RecordBatch) -> pa.RecordBatch:
    """The driver hands over decimals as text, within a type of its own."""
    return pa.record_batch([getattr(column, "storage", column) for column in batch.columns], names=batch.schema.names)


def _as_numbers(scan: pl.LazyFrame, name: str) -> pl.Expr:
    """Whole numbers stay whole, and those too long for any number stay text, as they may be ids."""
    digits = pl.col(name).str.replace(r"\.0+$", "")
    is_whole, is_long = (
        scan.select(
            whole=digits.str.contains(r"^-?\d{1,18}$").all(),
            long=digits.str.contains(rf"^-?\d{{{_EXACT_DIGITS + 1}}}").any(),
        )
        .collect(engine="streaming")
        .row(0)
    )
    if is_whole:
        return digits.cast(pl.Int64)
    return digits if is_long else pl.col(name).cast(pl.Float64)
