"""The labels that name groups, and what a group sells and buys."""

from collections.abc import Mapping

import polars as pl

from warehouse.database.latest import LatestRun

MOST_LABELS = 5_000


def labels_in(run: LatestRun, column: str, labels: Mapping[str, str]) -> list[str]:
    """A column's labels within a group, in order. One more than `MOST_LABELS` says that there are others."""
    rows = run.frame(f"""
        SELECT DISTINCT {run.label_of(column)} AS label FROM {run.labelled} WHERE {run.within(labels)}
        ORDER BY TRY_CAST(label AS DOUBLE), label LIMIT {MOST_LABELS + 1}
    """)
    return rows["label"].to_list()


def abc_classes(run: LatestRun, labels: Mapping[str, str]) -> pl.DataFrame:
    return run.frame(f"""
        SELECT
            coalesce(abc_class, 'New') AS abc_class, count(*) AS items,
            100 * sum(mean_sales * weight) / sum(sum(mean_sales * weight)) OVER () AS share,
            sum(on_hand * items.unit_cost) AS stock, sum(order_value) AS to_order
        FROM {run.items(labels)} AS items
        LEFT JOIN (SELECT unique_id, on_hand, order_value FROM planned_orders WHERE run_id = {run.run_id})
            USING (unique_id)
        WHERE weight IS NOT NULL GROUP BY 1 ORDER BY 1
    """)


def without_money(run: LatestRun, labels: Mapping[str, str]) -> tuple[int, int, int, int]:
    """How many series a group has, and how many of them lack a price, a cost, and a count of their stock."""
    counts = run.frame(f"""
        SELECT count(*), count(*) - count(unit_price), count(*) - count(unit_cost), count(*) - count(on_hand)
        FROM {run.items(labels)}
        LEFT JOIN (SELECT unique_id, on_hand FROM planned_orders WHERE run_id = {run.run_id}) USING (unique_id)
    """)
    return counts.row(0)


def planned_purchases(run: LatestRun, labels: Mapping[str, str]) -> pl.DataFrame:
    return run.frame(f"""
        SELECT order_date AS ds, count(*) AS lines, sum(quantity) AS quantity, sum(value) AS value
        FROM purchase_plan SEMI JOIN {run.items(labels)} USING (unique_id)
        WHERE run_id = {run.run_id} GROUP BY order_date ORDER BY order_date
    """)
