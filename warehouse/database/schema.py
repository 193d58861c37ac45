"""Everything in the warehouse, and its DDL and comments. The result tables are declared in lpf_core.tables."""

from collections.abc import Mapping
from dataclasses import replace

import duckdb
import polars as pl

from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.table import Table
from warehouse.database.edit_table import EDITS
from warehouse.database.run_tables import RUN_ID, RUNS, STAGE_TIMES
from warehouse.database.sql import identifier, literal
from warehouse.database.views import DERIVED, Derived

RESULTS = tuple(
    replace(table, keys=("run_id", *table.keys) if table.keys else (), columns=(RUN_ID, *table.columns))
    for table in RESULT_TABLES.values()
)
TABLES = (RUNS, STAGE_TIMES, EDITS, *RESULTS)

RELATIONS: tuple[Table | Derived, ...] = (*TABLES, *DERIVED)
_BY_NAME = {relation.name: relation for relation in RELATIONS}
_COMMENTS = """
    SELECT table_name, column_name, comment FROM duckdb_columns WHERE schema_name = 'main'
    UNION ALL SELECT table_name, NULL, comment FROM duckdb_tables WHERE schema_name = 'main'
    UNION ALL SELECT view_name, NULL, comment FROM duckdb_views WHERE schema_name = 'main'
"""
_SQL_TYPES = {
    "text": "VARCHAR",
    "integer": "BIGINT",
    "number": "DOUBLE",
    "flag": "BOOLEAN",
    "time": "TIMESTAMP WITH TIME ZONE",
}


def column_types(table: Table, period: pl.DataType) -> dict[str, str]:
    return {column.name: _SQL_TYPES.get(column.kind) or _period_type(period) for column in table.columns}


def ensure_table(warehouse: duckdb.DuckDBPyConnection, table: Table, types: Mapping[str, str]) -> None:
    """A table that has other columns than these is made anew, empty."""
    if _types_of(warehouse, table.name) != list(types.items()):
        # Keys are not constraints: their indexes would have to fit in memory.
        columns = ", ".join(f"{identifier(name)} {sql_type}" for name, sql_type in types.items())
        warehouse.execute(f"CREATE OR REPLACE TABLE {identifier(table.name)} ({columns})")


def completed_tables(warehouse: duckdb.DuckDBPyConnection) -> dict[str, str]:
    """For each table that an earlier release's warehouse lacks, whole or in part, a query that has all its columns."""
    stored = warehouse.sql(
        "SELECT table_name, column_name FROM duckdb_columns WHERE database_name = current_database()"
    ).fetchall()
    columns = set(stored)
    names = {name for name, _ in stored}
    queries = {}
    for table in TABLES:
        if missing := [column for column in table.columns if (table.name, column.name) not in columns]:
            period = dict(_types_of(warehouse, "forecasts"))["ds"]
            nulls = ", ".join(
                f"NULL::{_SQL_TYPES.get(each.kind, period)} AS {identifier(each.name)}" for each in missing
            )
            source = f"warehouse.main.{identifier(table.name)}"
            queries[table.name] = (
                f"SELECT *, {nulls} FROM {source}" if table.name in names else f"SELECT {nulls} WHERE false"
            )
    return queries


def write_comments(warehouse: duckdb.DuckDBPyConnection) -> None:
    """Comment every table, view and column of ours whose comment is missing or out of date."""
    statements = []
    for name, column, comment in warehouse.sql(_COMMENTS).fetchall():
        if relation := _BY_NAME.get(name):
            target = (
                f"COLUMN {identifier(name)}.{identifier(column)}" if column else f"{_kind(relation)} {identifier(name)}"
            )
            keys = f" Key: {', '.join(relation.keys)}." if relation.keys else ""
            wanted = meaning_of(name, column) if column else relation.row + keys
            if comment != wanted:
                statements.append(f"COMMENT ON {target} IS {literal(wanted)}")
    warehouse.execute(";\n".join(["BEGIN", *statements, "COMMIT"]))


def meaning_of(relation: str, column: str) -> str:
    """What a column means; empty if nothing says."""
    declared = _BY_NAME[relation]
    if isinstance(declared, Table):
        return next((own.meaning for own in declared.columns if own.name == column), declared.extra)
    inherited = (meaning for source in declared.sources if (meaning := meaning_of(source, column)))
    return declared.meanings.get(column) or next(inherited, "")


def _kind(relation: Table | Derived) -> str:
    return "TABLE" if isinstance(relation, Table) or relation.stored else "VIEW"


def _types_of(warehouse: duckdb.DuckDBPyConnection, name: str) -> list[tuple[str, str]]:
    try:
        relation = warehouse.sql(f"FROM {identifier(name)}")
    except duckdb.CatalogException:
        return []
    return [(column, str(sql_type)) for column, sql_type in zip(relation.columns, relation.types, strict=True)]


def _period_type(period: pl.DataType) -> str:
    if isinstance(period, pl.Datetime):
        return _SQL_TYPES["time"] if period.time_zone else "TIMESTAMP"
    return "DATE" if period == pl.Date else "BIGINT"
