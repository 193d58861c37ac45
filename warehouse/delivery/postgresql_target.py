"""Results as tables of the schema `lpf` in PostgreSQL, all replaced in one transaction."""

from collections.abc import Iterable

import pyarrow as pa
from adbc_driver_postgresql import dbapi

from warehouse.readers.databases.postgresql import connect, transaction
from warehouse.readers.databases.selection import quoted

_SCHEMA = "lpf"
_NAME_BYTES = 63  # PostgreSQL cuts a longer name
_COLUMNS = """
    SELECT attname::text, format_type(atttypid, NULL) FROM pg_attribute
    WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped
"""


def write_postgresql(address: str, tables: Iterable[tuple[str, pa.RecordBatchReader]]) -> None:
    """Rows are deleted and not truncated, so readers are never blocked, and keep their snapshots, views and grants."""
    hint = f"The role must own the schema {_SCHEMA}, or be allowed to create it."
    with connect(address) as connection, transaction(connection, address, "READ WRITE", hint) as cursor:
        cursor.execute(f"SELECT pg_advisory_xact_lock(hashtext('{_SCHEMA}'))::text").fetchall()
        # IF NOT EXISTS would need the right to create a schema all the same.
        if not cursor.execute(f"SELECT 1 FROM pg_namespace WHERE nspname = '{_SCHEMA}'").fetchall():
            cursor.executescript(f"CREATE SCHEMA {_SCHEMA}")
        for name, batches in tables:
            _replace_rows(cursor, name, batches)


def _replace_rows(cursor: dbapi.Cursor, name: str, batches: pa.RecordBatchReader) -> None:
    table = f"{_SCHEMA}.{name}"
    types = {field.name.encode()[:_NAME_BYTES].decode(errors="ignore"): _types(field.type) for field in batches.schema}
    present = dict(cursor.execute(_COLUMNS, [table]).fetchall())
    cursor.executescript(f"DELETE FROM {table}" if present else f"CREATE TABLE {table} ()")
    for column, (sql_type, _) in types.items():
        if column not in present:
            cursor.executescript(f"ALTER TABLE {table} ADD {quoted(column)} {sql_type}")
        elif present[column] != sql_type:
            cursor.executescript(f"ALTER TABLE {table} ALTER {quoted(column)} TYPE {sql_type} USING NULL")
    schema = pa.schema((column, arrow_type) for column, (_, arrow_type) in types.items())
    for batch in batches:
        rows = batch.rename_columns(schema.names).cast(schema)
        cursor.adbc_ingest(name, rows, mode="append", db_schema_name=_SCHEMA)


def _types(given: pa.DataType) -> tuple[str, pa.DataType]:
    """PostgreSQL's name for a column's type, and the type in which its values are sent."""
    if pa.types.is_timestamp(given):
        return f"timestamp {'with' if given.tz else 'without'} time zone", pa.timestamp("us", given.tz)
    for test, sql_type, arrow_type in (
        (pa.types.is_boolean, "boolean", pa.bool_()),
        (pa.types.is_integer, "bigint", pa.int64()),
        (pa.types.is_floating, "double precision", pa.float64()),
        (pa.types.is_date, "date", pa.date32()),
    ):
        if test(given):
            return sql_type, arrow_type
    return "text", pa.string()
