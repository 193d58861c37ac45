"""The state of the last run, and what needs attention."""

from dataclasses import dataclass

import polars as pl

from warehouse.database.latest import LatestRun

MOST_ALERTS = 500
MOST_RUNS = 60


@dataclass(frozen=True)
class AlertCounts:
    """How many alerts the last run has."""

    total: int
    high: int
    new: int


def alert_counts(run: LatestRun) -> AlertCounts:
    counts = "count(*), count(*) FILTER (severity = 'high'), count(*) FILTER (is_new)"
    return AlertCounts(*run.frame(f"SELECT {counts} FROM findings").row(0))


def alerts(run: LatestRun) -> pl.DataFrame:
    return run.frame(f"FROM alerts ORDER BY rank LIMIT {MOST_ALERTS}")


def accuracy_by_run(run: LatestRun) -> pl.DataFrame:
    """The accuracy of each run, newest first."""
    return run.frame(f"""
        WITH backtested AS (
            SELECT
                run_id,
                max(coverage) FILTER (level = 80) AS coverage_80,
                max(coverage) FILTER (level = 95) AS coverage_95
            FROM coverage GROUP BY run_id
        )
        SELECT * FROM run_history LEFT JOIN backtested USING (run_id)
        WHERE status = 'completed' ORDER BY run_id DESC LIMIT {MOST_RUNS}
    """)


def series_to_order(run: LatestRun) -> int | None:
    """How many series need an order; None where no stock on hand was given."""
    return run.frame(f"""
        SELECT CASE WHEN count(*) > 0 THEN count(DISTINCT unique_id) FILTER (order_quantity > 0) END
        FROM orders WHERE run_id = {run.run_id}
    """).item()


def series_without_model(run: LatestRun) -> int:
    return run.frame(f"SELECT count(unique_id) FROM problems WHERE run_id = {run.run_id} AND kind = 'fallback'").item()
