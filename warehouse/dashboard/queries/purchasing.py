"""Purchase orders, the open orders to move, and the plan ahead."""

import polars as pl

from warehouse.dashboard.queries.inventory import MOST_ROWS
from warehouse.database.latest import LatestRun


def purchase_orders(run: LatestRun) -> pl.DataFrame:
    return run.frame(f"""
        FROM purchase_orders WHERE run_id = {run.run_id} ORDER BY value DESC NULLS LAST, supplier LIMIT {MOST_ROWS}
    """)


def reschedules(run: LatestRun) -> pl.DataFrame:
    return run.frame(f"""
        FROM reschedules WHERE run_id = {run.run_id} ORDER BY action DESC, needed_date, unique_id LIMIT {MOST_ROWS}
    """)


def planned_purchases(run: LatestRun) -> pl.DataFrame:
    return run.frame(f"""
        SELECT order_date AS ds, count(*) AS lines, sum(quantity) AS quantity, sum(value) AS value
        FROM purchase_plan WHERE run_id = {run.run_id} GROUP BY order_date ORDER BY order_date
    """)
