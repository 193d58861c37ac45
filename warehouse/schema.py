"""Everything in the warehouse, and its DDL and comments. The result tables are declared in lpf_core.tables."""

from collections.abc import Mapping
from dataclasses import replace

import duckdb
import polars as pl

from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.table import Table
from warehouse.run_tables import RUN_ID, RUNS, STAGE_TIMES
from warehouse.sql import identifier, literal
from warehouse.views import DERIVED, Derived

RESULTS = tuple(
    replace(table, keys=("run_id", *table.keys) if table.keys else (), columns=(RUN_ID, *table.columns))
    for table in RESULT_TABLES.values()
)
TABLES = (RUNS, STAGE_TIMES, *RESULTS)

_BY_NAME: dict[str, Table | Derived] = {relation.name: relation for relation in (*TABLES, *DERIVED)}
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
    if _types_of(warehouse, table.name) == list(types.items()):
        _comment(warehouse, "TABLE", table)
    else:
        replace_table(warehouse, table, types)


def replace_table(warehouse: duckdb.DuckDBPyConnection, table: Table, types: Mapping[str, str]) -> None:
    # Keys are not constraints: their indexes would have to fit in memory.
    columns = ", ".join(f"{identifier(name)} {sql_type}" for name, sql_type in types.items())
    warehouse.execute(f"CREATE OR REPLACE TABLE {identifier(table.name)} ({columns})")
    _comment(warehouse, "TABLE", table)


def create(warehouse: duckdb.DuckDBPyConnection, derived: Derived) -> None:
    kind = "TABLE" if derived.stored else "VIEW"
    warehouse.execute(f"CREATE OR REPLACE {kind} {identifier(derived.name)} AS\n{derived.query}")
    _comment(warehouse, kind, derived)


def meaning_of(relation: str, column: str) -> str:
    """What a column means; empty if nothing says."""
    declared = _BY_NAME[relation]
    if isinstance(declared, Table):
        return next((own.meaning for own in declared.columns if own.name == column), declared.extra)
    inherited = (meaning for source in declared.sources if (meaning := meaning_of(source, column)))
    return declared.meanings.get(column) or next(inherited, "")


def _comment(warehouse: duckdb.DuckDBPyConnection, kind: str, relation: Table | Derived) -> None:
    name = identifier(relation.name)
    keys = f" Key: {', '.join(relation.keys)}." if relation.keys else ""
    statements = [f"COMMENT ON {kind} {name} IS {literal(relation.row + keys)}"] + [
        f"COMMENT ON COLUMN {name}.{identifier(column)} IS {literal(meaning_of(relation.name, column))}"
        for column, _ in _types_of(warehouse, relation.name)
    ]
    warehouse.execute(";\n".join(["BEGIN", *statements, "COMMIT"]))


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
