"""The runs, failed ones included. These queries need no completed run."""

import polars as pl
from duckdb import DuckDBPyConnection

from warehouse.dashboard.queries import COUNTED, MOST_ROWS


def history(warehouse: DuckDBPyConnection) -> pl.DataFrame:
    """The runs, newest first."""
    return warehouse.sql(f"SELECT {COUNTED}, * FROM run_history ORDER BY run_id DESC LIMIT {MOST_ROWS}").pl()


def last_attempt(warehouse: DuckDBPyConnection) -> pl.DataFrame:
    return warehouse.sql("SELECT run_id, status, cause FROM runs ORDER BY run_id DESC LIMIT 1").pl()


def completed(warehouse: DuckDBPyConnection, most: int) -> pl.DataFrame:
    return warehouse.sql(f"FROM runs WHERE status = 'completed' ORDER BY run_id DESC LIMIT {most:d}").pl()


def record(warehouse: DuckDBPyConnection, run_id: int) -> pl.DataFrame:
    return warehouse.sql(f"FROM runs WHERE run_id = {run_id:d}").pl()


def stage_times(warehouse: DuckDBPyConnection, run_id: int) -> pl.DataFrame:
    return warehouse.sql(f"FROM stage_times WHERE run_id = {run_id:d} ORDER BY position").pl()


def has_details(warehouse: DuckDBPyConnection, run_id: int) -> bool:
    """Whether the retention still keeps the run's tables by series, and so its problems."""
    return bool(warehouse.sql(f"SELECT 1 FROM observations WHERE run_id = {run_id:d} LIMIT 1").fetchall())


def problem_counts(warehouse: DuckDBPyConnection, run_id: int) -> pl.DataFrame:
    return warehouse.sql(f"""
        SELECT
            kind, method, count(*) AS count, min(unique_id) AS unique_id,
            arg_min(message, (unique_id, message)) AS message
        FROM problems WHERE run_id = {run_id:d}
        GROUP BY kind, method, unique_id IS NULL
        ORDER BY method IS NOT NULL, kind = 'declined', count DESC, kind, method
    """).pl()


def problems(warehouse: DuckDBPyConnection, run_id: int, kind: str) -> pl.DataFrame:
    query = f"""
        SELECT {COUNTED}, unique_id, message FROM problems WHERE run_id = {run_id:d} AND kind = $kind AND method IS NULL
        ORDER BY unique_id, message LIMIT {MOST_ROWS}
    """
    return warehouse.sql(query, params={"kind": kind}).pl()
