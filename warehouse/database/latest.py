"""The last completed run as the warehouse has it, for those who show or export it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import duckdb
import polars as pl

from lpf_core.tables import RESULT_TABLES
from warehouse.database.schema import add_what_is_missing
from warehouse.database.sql import identifier, literal


@dataclass(frozen=True)
class LatestRun:
    """The last completed run, and a connection to it. `keys` are the user's id columns, and `attributes` the items'."""

    warehouse: duckdb.DuckDBPyConnection
    run_id: int
    freq: str
    horizon: int
    season_length: int
    series_count: int
    settings: Mapping[str, Any]
    keys: tuple[str, ...]
    attributes: tuple[str, ...]

    @classmethod
    def of(cls, warehouse: duckdb.DuckDBPyConnection) -> "LatestRun | None":
        """The last run, if any. The connection is put in the input's time zone, where the run names one."""
        columns = "run_id, freq, horizon, season_length, series_count, settings"
        for run_id, freq, horizon, season, count, text in warehouse.sql(f"SELECT {columns} FROM latest_run").fetchall():
            add_what_is_missing(warehouse)
            settings = json.loads(text)
            if zone := settings.get("data_time_zone"):
                warehouse.execute(f"SET TimeZone = {literal(zone)}")
            keys, attributes = (_further_columns(warehouse, table, run_id) for table in ("series", "item_attributes"))
            return cls(warehouse, run_id, freq, horizon, season, count, settings, keys, attributes)
        return None

    def frame(self, query: str, **parameters: object) -> pl.DataFrame:
        return self.warehouse.sql(query, params=parameters or None).pl()


def _further_columns(warehouse: duckdb.DuckDBPyConnection, table: str, run_id: int) -> tuple[str, ...]:
    """The user's columns of a table. It also has those of earlier runs, empty in this one."""
    own = {"run_id", *(column.name for column in RESULT_TABLES[table].columns)}
    names = [name for name in warehouse.sql(f"FROM {table}").columns if name not in own]
    if not names:
        return ()
    counts = ", ".join(f"count({identifier(name)})" for name in names)
    [filled] = warehouse.sql(f"SELECT {counts} FROM {table} WHERE run_id = {run_id}").fetchall()
    return tuple(name for name, count in zip(names, filled, strict=True) if count)
