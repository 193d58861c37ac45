"""A DuckDB file."""

from pathlib import Path

import duckdb
import polars as pl

from lpf_core.errors import InputError
from warehouse.readers.databases.selection import Selection, first_line, streamed
from warehouse.readers.sources import Source


def fetch(source: Source, selection: Selection, path: Path) -> pl.LazyFrame:
    try:
        with duckdb.connect(source.path, read_only=True, config={"enable_external_access": False}) as connection:
            # The machine's zone must not decide the dates.
            connection.execute("SET TimeZone = ?", [selection.time_zone or "UTC"])
            tables = connection.sql("SELECT table_schema, table_name FROM information_schema.tables ORDER BY ALL")
            query = selection.statement(source.name, tables.fetchall(), "main")
            if [statement.type for statement in connection.extract_statements(query)] != [duckdb.StatementType.SELECT]:
                raise InputError("--query must be one SELECT statement.")
            batches = connection.sql(query).to_arrow_reader()
            return streamed(source.name, batches.schema, batches, path)
    except duckdb.Error as error:
        hint = "Check --query." if selection.query else "Close any program that is writing to it, or copy it again."
        raise InputError(f"{source.name}: {first_line(error)} {hint}") from None
