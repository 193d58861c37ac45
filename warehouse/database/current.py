"""The warehouse as lpf's own readers see it: with all of this release's tables, and with the edits since the run."""

import duckdb

from warehouse.database import schema
from warehouse.database.derivation import derive_for_the_connection
from warehouse.database.edit_table import EDITS, edit_rows
from warehouse.database.sql import connect, identifier
from warehouse.store import Store
from warehouse.store.edited_plan import WHOLE_TABLES, EditedPlan, edited_plan
from warehouse.store.edits import read_edits

_OF_THE_SERIES = "unique_id IN (FROM edited_ids)"
# The run's rows that give way, where they are not those of the series
_REPLACED = dict.fromkeys(WHOLE_TABLES, "true") | {
    "applied_edits": "edit_id NOT IN (SELECT edit_id FROM edits WHERE kind = 'correction')",
    "purchase_orders": "supplier IN (SELECT supplier FROM edited_orders WHERE supplier IS NOT NULL)",
    "forecast_parts": f"part = 'overrides' AND {_OF_THE_SERIES}",
}


def connect_current(store: Store) -> duckdb.DuckDBPyConnection:
    """A read-only connection. What it adds to the file's tables is in temporary views of their names."""
    warehouse = connect(store)
    views = schema.completed_tables(warehouse)
    is_outdated = bool(views)
    if edits := read_edits(store):
        [(run_id,)] = warehouse.sql("SELECT max(run_id) FROM runs WHERE status = 'completed'").fetchall()
        plan = edited_plan(store, run_id, edits) if run_id else None
        warehouse.register("recorded_edits", edit_rows(edits, plan.waiting if plan else ()).to_arrow())
        views = {EDITS.name: "FROM recorded_edits"} | {name: rows for name, rows in views.items() if name != EDITS.name}
        if plan and plan.tables:
            views |= _edited_tables(warehouse, plan, views)
    for name, query in views.items():
        warehouse.execute(f"CREATE TEMP VIEW {identifier(name)} AS {query}")
    if views:
        derive_for_the_connection(warehouse, with_stored=is_outdated)
    return warehouse


def _edited_tables(warehouse: duckdb.DuckDBPyConnection, plan: EditedPlan, views: dict[str, str]) -> dict[str, str]:
    def stored(name: str) -> str:
        return f"({views[name]})" if name in views else f"warehouse.main.{name}"

    warehouse.register("edited_ids", plan.ids.to_frame().to_arrow())
    found = {}
    for name in plan.tables:
        warehouse.register(f"edited_{name}", plan.tables[name].to_arrow())
        is_replaced = _REPLACED.get(name, _OF_THE_SERIES)
        found[name] = f"""
            FROM {stored(name)} WHERE NOT (run_id = {plan.run_id} AND coalesce({is_replaced}, false))
            UNION ALL BY NAME SELECT CAST({plan.run_id} AS BIGINT) AS run_id, * FROM edited_{name}
        """
    if "forecasts" in plan.tables:
        found["group_forecasts"] = f"""
            WITH moves AS (
                SELECT run_id, level, group_name, ds, sum(edited.forecast - earlier.forecast) AS move
                FROM edited_forecasts AS edited JOIN {stored("forecasts")} AS earlier USING (unique_id, ds)
                JOIN {stored("group_members")} USING (run_id, unique_id)
                WHERE run_id = {plan.run_id} GROUP BY ALL
            )
            SELECT groups.* REPLACE ({", ".join(_moved_columns(warehouse))})
            FROM {stored("group_forecasts")} AS groups LEFT JOIN moves USING (run_id, level, group_name, ds)
        """
    return found


def _moved_columns(warehouse: duckdb.DuckDBPyConnection) -> list[str]:
    """A group's forecast stays the sum of its series', and its intervals move with it."""
    relation = warehouse.sql("FROM group_forecasts")
    numbers = [name for name, kind in zip(relation.columns, relation.types, strict=True) if kind == "DOUBLE"]
    bounds = [identifier(name) for name in numbers if name.startswith(("lo_", "hi_"))]
    moved = (f"greatest({name} + coalesce(move, 0), least({name}, 0)) AS {name}" for name in bounds)
    return ["forecast + coalesce(move, 0) AS forecast", *moved]
