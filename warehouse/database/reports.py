"""What a person wants to know of the last run, for the terminal and for Prefect."""

from dataclasses import dataclass
from typing import Any

import duckdb
import polars as pl

from lpf_core.demand.summary import describe_adjustments
from warehouse.database import review
from warehouse.database.current import connect_current
from warehouse.database.latest import LatestRun
from warehouse.store import Store

MOST_ALERTS_SENT = 20  # of one kind; an event has a size limit
_MOST_LISTED = 5  # changes and exceptions

_LEADERBOARD = (
    "SELECT rank, method, relative_error, smape, mase, risk_measure, series, share_untrained FROM leaderboard"
)
_PROBLEMS = """
    SELECT kind, method, count(DISTINCT unique_id) AS series, min(message) AS example
    FROM problems WHERE run_id = (SELECT run_id FROM latest_run)
    GROUP BY kind, method, unique_id IS NULL ORDER BY series DESC, kind, method
"""
_ADJUSTMENTS = """
    SELECT kind, count(*) AS periods, count(DISTINCT unique_id) AS series
    FROM adjustments WHERE run_id = (SELECT run_id FROM latest_run) GROUP BY kind
"""
_PURCHASE_ORDERS = """
    SELECT supplier, lines, value, delivery_date FROM purchase_orders WHERE run_id = (SELECT run_id FROM latest_run)
    ORDER BY value DESC NULLS LAST, supplier LIMIT 20
"""
_ALERT_COUNTS = """
    SELECT kind, count(*) AS alerts, count(*) FILTER (is_new) AS new FROM alerts GROUP BY kind ORDER BY min(rank)
"""
_NEW_ALERTS = f"""
    SELECT kind, unique_id, severity, CAST(ds AS VARCHAR) AS ds, observed, expected, message FROM alerts WHERE is_new
    QUALIFY row_number() OVER (PARTITION BY kind ORDER BY rank) <= {MOST_ALERTS_SENT} ORDER BY rank
"""


@dataclass(frozen=True)
class QueryResult:
    """The columns and rows of a query."""

    columns: list[str]
    rows: list[tuple[Any, ...]]

    @classmethod
    def of(cls, relation: duckdb.DuckDBPyRelation) -> "QueryResult":
        return cls(relation.columns, relation.fetchall())

    def as_json(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


@dataclass(frozen=True)
class Report:
    """The summary of a run. `new_alerts` are the most important few of each kind."""

    headline: str
    adjustments: str
    orders: review.OrderTotals
    errors: review.Errors | None
    changes: pl.DataFrame
    exceptions: pl.DataFrame
    purchase_orders: QueryResult  # the largest
    leaderboard: QueryResult
    problems: QueryResult
    alert_counts: QueryResult
    new_alerts: QueryResult


def latest_report(store: Store) -> Report:
    with connect_current(store) as warehouse:
        run = LatestRun.of(store, warehouse)
        assert run
        classes = warehouse.sql("SELECT count(*), class FROM latest_series GROUP BY ALL ORDER BY 1 DESC, 2").fetchall()
        by_class = ", ".join(f"{series:,} {name}" for series, name in classes)
        periods = "1 period" if run.horizon == 1 else f"{run.horizon} periods"
        return Report(
            f"Run {run.run_id} forecast {run.series_count:,} series ({by_class}) for {periods}.",
            describe_adjustments(warehouse.sql(_ADJUSTMENTS).pl()),
            review.order_totals(run),
            review.latest_errors(run),
            review.largest_changes(run, _MOST_LISTED),
            review.exceptions(run, _MOST_LISTED),
            *(
                QueryResult.of(warehouse.sql(query))
                for query in (_PURCHASE_ORDERS, _LEADERBOARD, _PROBLEMS, _ALERT_COUNTS, _NEW_ALERTS)
            ),
        )
