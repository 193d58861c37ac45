"""The last completed run as the warehouse has it, for those who show or export it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import duckdb
import polars as pl

from lpf_core.ingest.cell_text import folded
from lpf_core.inputs.headings import description_among
from lpf_core.panel.calendar import Calendar
from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.hierarchy import NO_LABEL
from warehouse.database.sql import identifier, literal
from warehouse.store import Store

ABC_CLASS = "ABC class by sales"  # a user's own column may be called "ABC class"


@dataclass(frozen=True)
class LatestRun:
    """The last completed run, and a connection to it. `keys` are the user's id columns, and `attributes` the items'."""

    store: Store
    warehouse: duckdb.DuckDBPyConnection
    run_id: int
    calendar: Calendar
    freq: str
    horizon: int
    season_length: int
    series_count: int
    settings: Mapping[str, Any]
    keys: tuple[str, ...]
    attributes: tuple[str, ...]

    @classmethod
    def of(cls, store: Store, warehouse: duckdb.DuckDBPyConnection) -> "LatestRun | None":
        """The last run, if any. The connection is put in the input's time zone, where it has one."""
        columns = "run_id, freq, horizon, season_length, series_count, settings"
        for run_id, freq, horizon, season, count, text in warehouse.sql(f"SELECT {columns} FROM latest_run").fetchall():
            settings = json.loads(text)
            dataset = store.record(run_id).dataset
            assert dataset
            if zone := settings.get("data_time_zone") or dataset.calendar.time_zone:
                warehouse.execute(f"SET TimeZone = {literal(zone)}")
            keys, attributes = (_further_columns(warehouse, table, run_id) for table in ("series", "item_attributes"))
            return cls(
                store, warehouse, run_id, dataset.calendar, freq, horizon, season, count, settings, keys, attributes
            )
        return None

    @cached_property
    def description(self) -> str | None:
        """The attribute or key that says what an item is."""
        return description_among([*self.attributes, *self.keys])

    @cached_property
    def label_columns(self) -> dict[str, str]:
        """The columns that may name a group, each with its SQL over `labelled`."""
        columns = {key: f"series.{identifier(key)}" for key in self.keys}
        keys = {folded(key): key for key in self.keys}
        has_suppliers = self.frame(f"SELECT count(supplier) FROM item_attributes WHERE run_id = {self.run_id}").item()
        for name in (*self.attributes, *(["supplier"] if has_suppliers else [])):
            key = keys.get(folded(name), name)
            own = f"item_attributes.{identifier(name)}"
            columns[key] = f"coalesce({columns[key]}, {own})" if key in columns else own
        return columns | {ABC_CLASS: "item_values.abc_class"}

    @property
    def labelled(self) -> str:
        """A FROM clause with a row for each series."""
        return f"""
            (FROM series WHERE run_id = {self.run_id}) AS series
            LEFT JOIN item_attributes USING (run_id, unique_id) LEFT JOIN item_values USING (run_id, unique_id)
        """

    def column(self, name: str) -> str:
        """The SQL of one of the `label_columns`, in any spelling. `series` has an ending on a name that it uses."""
        columns = {folded(each): sql for each, sql in self.label_columns.items()} | self.label_columns
        return columns.get(name) or columns.get(folded(name)) or columns[folded(f"{name}_key")]

    def label_of(self, column: str) -> str:
        """The SQL for a series' label, over `labelled`."""
        return "unique_id" if column == "unique_id" else f"coalesce({self.column(column)}, {literal(NO_LABEL)})"

    def within(self, labels: Mapping[str, str]) -> str:
        """The SQL condition for the series with these labels, over `labelled`."""
        return " AND ".join(f"{self.label_of(name)} = {literal(label)}" for name, label in labels.items()) or "true"

    def items(self, labels: Mapping[str, str] | None = None) -> str:
        """A subquery for the series with these labels: `unique_id`, `description` and the columns of `item_values`."""
        description = self.column(self.description) if self.description else "CAST(NULL AS VARCHAR)"
        return f"""(
            SELECT unique_id, {description} AS description, item_values.* EXCLUDE (run_id, unique_id)
            FROM {self.labelled} WHERE {self.within(labels or {})}
        )"""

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
