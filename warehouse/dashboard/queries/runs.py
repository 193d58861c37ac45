"""The runs, failed ones included. These queries need no completed run."""

import polars as pl
from duckdb import DuckDBPyConnection

MOST_ROWS = 500


def history(warehouse: DuckDBPyConnection) -> pl.DataFrame:
    """The runs, newest first."""
    runs = warehouse.sql(f"FROM run_history ORDER BY run_id DESC LIMIT {MOST_ROWS}").pl()
    added = {"kind": pl.lit("fit"), "held": pl.lit(None, pl.String)}  # since the first release
    return runs.with_columns(**{name: value for name, value in added.items() if name not in runs.columns})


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
            kind, method, nullif(count(unique_id), 0) AS series, min(unique_id) AS unique_id,
            first(message ORDER BY unique_id, message) AS message
        FROM problems WHERE run_id = {run_id:d}
        GROUP BY kind, method, unique_id IS NULL
        ORDER BY kind = 'declined', series DESC NULLS LAST, kind, method LIMIT {MOST_ROWS}
    """).pl()
