"""Today's orders by supplier, those that were sent, and the open orders to move."""

import polars as pl

from warehouse.dashboard.queries import COUNTED, MOST_ROWS
from warehouse.database.latest import LatestRun

MOST_LINES = 1_000
_OF_THE_SUPPLIER = "supplier IS NOT DISTINCT FROM CAST($supplier AS VARCHAR)"


def suppliers(run: LatestRun) -> pl.DataFrame:
    """A row for each supplier, and one for the items without. Those with an order come first, the largest first."""
    of_run = f"run_id = {run.run_id}"
    return run.frame(f"""
        WITH summed AS (
            SELECT
                supplier, count(*) FILTER (order_quantity > 0) AS lines,
                sum(order_value) FILTER (order_quantity > 0) AS value,
                nullif(-sum(for_budget * unit_cost), 0) AS budget_cut, min(order_date) AS order_date,
                max(delivery_date) FILTER (order_quantity > 0) AS delivery_date
            FROM planned_orders WHERE {of_run} GROUP BY supplier
        ),
        sent AS (
            SELECT supplier, order_date, count(*) AS sent_lines, sum(value) AS sent_value
            FROM sent_orders WHERE {of_run} GROUP BY ALL
        ),
        planned AS (SELECT supplier, min(order_date) AS next_order FROM purchase_plan WHERE {of_run} GROUP BY ALL)
        SELECT summed.*, min_value, explanation, sent_lines, sent_value, next_order
        FROM summed
        LEFT JOIN (FROM purchase_orders WHERE {of_run}) USING (supplier)
        LEFT JOIN sent ON sent.supplier IS NOT DISTINCT FROM summed.supplier AND sent.order_date = summed.order_date
        LEFT JOIN planned ON planned.supplier IS NOT DISTINCT FROM summed.supplier
        ORDER BY
            summed.lines = 0, summed.value DESC NULLS LAST, sent_lines IS NULL, summed.budget_cut IS NULL,
            summed.supplier
    """)


def budgets(run: LatestRun) -> pl.DataFrame:
    return run.frame(f"FROM budgets WHERE run_id = {run.run_id}")


def has_several_terms(run: LatestRun) -> bool:
    """Whether some item has an order for each of several lead times or service levels."""
    counts = f"SELECT count(*) > count(DISTINCT unique_id) FROM orders WHERE run_id = {run.run_id}"
    return bool(run.frame(counts).item())


def lines(run: LatestRun, supplier: str | None, containing: str) -> pl.DataFrame:
    """A supplier's items. Those that are ordered, or would be without the budget or an edit, are `is_due`."""
    return run.frame(
        f"""
        SELECT
            {COUNTED}, unique_id, items.description, items.abc_class, order_quantity, order_value, order_date,
            delivery_date, on_hand, on_order, pack_size, min_order, nullif(-for_budget, 0) AS budget_cut, explanation,
            order_quantity > 0 OR coalesce(for_budget < 0 OR for_planner <> 0, false) AS is_due
        FROM planned_orders JOIN {run.items()} AS items USING (unique_id)
        WHERE run_id = {run.run_id} AND {_OF_THE_SUPPLIER}
            AND contains(lower(concat_ws(' ', unique_id, items.description)), lower($text))
        ORDER BY is_due DESC, order_value DESC NULLS LAST, order_quantity DESC, unique_id LIMIT {MOST_LINES}
        """,
        supplier=supplier,
        text=containing.strip(),
    )


def sent_lines(run: LatestRun, supplier: str | None) -> pl.DataFrame:
    return run.frame(
        f"""
        SELECT {COUNTED}, * FROM sent_orders LEFT JOIN {run.items()} USING (unique_id)
        WHERE run_id = {run.run_id} AND {_OF_THE_SUPPLIER} ORDER BY edit_id DESC, unique_id LIMIT {MOST_LINES}
        """,
        supplier=supplier,
    )


def reschedules(run: LatestRun) -> pl.DataFrame:
    return run.frame(f"""
        SELECT {COUNTED}, * FROM reschedules LEFT JOIN {run.items()} USING (unique_id)
        WHERE run_id = {run.run_id} ORDER BY action DESC, needed_date, unique_id LIMIT {MOST_ROWS}
    """)
