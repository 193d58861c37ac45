"""What a person wants to know of the last run, from the warehouse."""

from dataclasses import dataclass
from typing import Any

import duckdb

from lpf_core.demand.summary import describe_adjustments
from warehouse.database.schema import add_what_is_missing
from warehouse.database.sql import connect
from warehouse.store import Store

MOST_ALERTS_SENT = 20  # of one kind; an event has a size limit

# Not the view `leaderboard`: in the warehouse of an earlier release it lacks the newer columns.
_LEADERBOARD = """
    SELECT rank, method, relative_error, smape, mase, risk_measure, scores.series, share_untrained
    FROM method_scores AS scores LEFT JOIN risk_measures USING (run_id, method)
    WHERE run_id = (SELECT run_id FROM latest_run) ORDER BY rank, method
"""
_PROBLEMS = """
    SELECT kind, method, count(DISTINCT unique_id) AS series, min(message) AS example
    FROM problems WHERE run_id = (SELECT run_id FROM latest_run)
    GROUP BY kind, method, unique_id IS NULL ORDER BY series DESC, kind, method
"""
_ADJUSTMENTS = """
    SELECT kind, count(*) AS periods, count(DISTINCT unique_id) AS series
    FROM adjustments WHERE run_id = (SELECT run_id FROM latest_run) GROUP BY kind
"""
_PURCHASES = """
    WITH plan AS (FROM purchase_plan WHERE run_id = (SELECT run_id FROM latest_run))
    SELECT
        count(DISTINCT unique_id), count(DISTINCT unique_id) FILTER (order_quantity > 0),
        (SELECT count(*) FROM purchase_orders WHERE run_id = (SELECT run_id FROM latest_run)),
        (SELECT sum(value) FROM plan WHERE order_date = (SELECT min(order_date) FROM latest_orders)),
        (SELECT sum(value) FROM plan)
    FROM latest_orders
"""
_PURCHASE_ORDERS = """
    SELECT supplier, lines, value FROM purchase_orders WHERE run_id = (SELECT run_id FROM latest_run)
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
    purchases: str  # empty without orders
    purchase_orders: QueryResult  # the largest
    leaderboard: QueryResult
    problems: QueryResult
    alert_counts: QueryResult
    new_alerts: QueryResult


def _describe_purchases(items: int, ordered: int, suppliers: int, today: float | None, planned: float | None) -> str:
    if not items:
        return ""
    worth = f", worth {today:,.2f}" if today else ""
    sent = f", from {suppliers:,} {'supplier' if suppliers == 1 else 'suppliers'}" if suppliers else ""
    ahead = f" With the later orders, the plan comes to {planned:,.2f}." if planned else ""
    return f"To order today: {ordered:,} of {items:,} items{sent}{worth}.{ahead}"


def latest_report(store: Store) -> Report:
    with connect(store) as warehouse:
        add_what_is_missing(warehouse)
        [(run_id, count, horizon)] = warehouse.sql("SELECT run_id, series_count, horizon FROM latest_run").fetchall()
        classes = warehouse.sql("SELECT count(*), class FROM latest_series GROUP BY ALL ORDER BY 1 DESC, 2").fetchall()
        by_class = ", ".join(f"{series:,} {name}" for series, name in classes)
        periods = "1 period" if horizon == 1 else f"{horizon} periods"
        return Report(
            f"Run {run_id} forecast {count:,} series ({by_class}) for {periods}.",
            describe_adjustments(warehouse.sql(_ADJUSTMENTS).pl()),
            _describe_purchases(*warehouse.sql(_PURCHASES).fetchall()[0]),
            *(
                QueryResult.of(warehouse.sql(query))
                for query in (_PURCHASE_ORDERS, _LEADERBOARD, _PROBLEMS, _ALERT_COUNTS, _NEW_ALERTS)
            ),
        )
