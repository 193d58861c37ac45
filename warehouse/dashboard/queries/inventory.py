"""Orders, safety stock, and the simulation of stock."""

from dataclasses import dataclass

import polars as pl

from warehouse.database.latest import LatestRun

MOST_ROWS = 500
_OTHER_TARGET = "target <> 'service_level'"  # such a row belongs under every service level
ESTIMATES = ("safety_stock", "textbook_stock", "normal_stock", "in_sample_stock", "out_of_sample_stock")


@dataclass(frozen=True)
class ServiceTarget:
    """A lead time with a service level, or with None where only fill rates and costs set the stock."""

    lead_time: int
    service_level: float | None


@dataclass(frozen=True)
class OrderTotals:
    """The suggested orders, summed over the series."""

    with_stock: int
    to_order: int
    quantity: float | None
    value: float | None


def alternative_targets(run: LatestRun) -> list[ServiceTarget]:
    """The terms to choose from, the most used first. There are none where each series has only its own."""
    used = run.frame(f"""
        SELECT lead_time, if({_OTHER_TARGET}, NULL, service_level) AS level, count(*) AS series
        FROM safety_stock WHERE run_id = {run.run_id}
        GROUP BY ALL ORDER BY series DESC, lead_time, level
    """)
    if used["series"].sum() <= run.series_count:
        return []
    used = used.filter(pl.col("level").is_not_null() | (pl.len().over("lead_time") == 1))
    return [ServiceTarget(lead_time, level) for lead_time, level, _ in used.head(MOST_ROWS).rows()]


def under(target: ServiceTarget | None) -> str:
    """The SQL condition for rows of these terms."""
    if target is None:
        return "true"
    if target.service_level is None:
        return f"lead_time = {target.lead_time}"
    level = f"service_level = CAST('{target.service_level!r}' AS DOUBLE)"
    return f"lead_time = {target.lead_time} AND ({level} OR {_OTHER_TARGET})"


def due_under(target: ServiceTarget | None) -> str:
    return f"order_quantity > 0 AND {under(target)}"


def order_totals(run: LatestRun, target: ServiceTarget | None) -> OrderTotals:
    totals = run.frame(f"""
        SELECT count(*), count(*) FILTER (order_quantity > 0), sum(order_quantity), sum(order_value)
        FROM orders WHERE run_id = {run.run_id} AND {under(target)}
    """)
    return OrderTotals(*totals.row(0))


def orders(run: LatestRun, target: ServiceTarget | None) -> pl.DataFrame:
    return run.frame(f"""
        FROM orders WHERE run_id = {run.run_id} AND {due_under(target)}
        ORDER BY order_value DESC NULLS LAST, order_quantity DESC, unique_id LIMIT {MOST_ROWS}
    """)


def safety_stocks(run: LatestRun, target: ServiceTarget | None, containing: str) -> pl.DataFrame:
    return run.frame(
        f"""
        FROM safety_stock WHERE run_id = {run.run_id} AND {under(target)} AND contains(lower(unique_id), lower($text))
        ORDER BY safety_stock DESC, unique_id LIMIT {MOST_ROWS}
        """,
        text=containing.strip(),
    )


def stock_by_estimate(run: LatestRun, target: ServiceTarget | None) -> pl.DataFrame:
    """Each estimate's total over the series that have all of them. One that no series has is left out."""
    rows = f"FROM safety_stock WHERE run_id = {run.run_id} AND {under(target)}"
    counts = run.frame(f"SELECT {', '.join(f'count({name})' for name in ESTIMATES)} {rows}").row(0)
    present = [name for name, count in zip(ESTIMATES, counts, strict=True) if count] or [ESTIMATES[0]]
    sums = ", ".join(f"sum({name}) AS {name}" for name in present)
    complete = " AND ".join(f"{name} IS NOT NULL" for name in present)
    totals = run.frame(f"SELECT count(*) AS series, {sums} {rows} AND {complete}")
    return totals.unpivot(index="series", variable_name="estimate", value_name="total")


def tradeoffs(run: LatestRun) -> pl.DataFrame:
    return run.frame(f"FROM inventory_tradeoffs WHERE run_id = {run.run_id} ORDER BY ALL")


def ranking(run: LatestRun) -> pl.DataFrame:
    return run.frame(f"FROM inventory_ranks WHERE run_id = {run.run_id} ORDER BY rank, method")


def at_risk(run: LatestRun, column: str, least: float, target: ServiceTarget | None) -> pl.DataFrame:
    """The items whose figure in this column of `orders` is above the least, worst first, with their number."""
    return run.frame(f"""
        SELECT count(*) OVER () AS items, * FROM orders
        WHERE run_id = {run.run_id} AND {under(target)} AND {column} > {least}
        ORDER BY {column} DESC, order_value DESC NULLS LAST, unique_id LIMIT {MOST_ROWS}
    """)


def budget(run: LatestRun) -> pl.DataFrame:
    return run.frame(f"FROM budgets WHERE run_id = {run.run_id}")


def rules(run: LatestRun, target: ServiceTarget | None) -> pl.DataFrame:
    """How each rule of ordering fared over the backtest, in a mean period and summed over the series."""
    return run.frame(f"""
        SELECT
            rule, sum(cost) AS cost, sum(mean_stock) AS stock, sum(mean_short) AS short,
            100 * (1 - short / nullif(sum(mean_demand), 0)) AS fill_rate
        FROM order_simulations WHERE run_id = {run.run_id} AND {under(target)}
        GROUP BY rule ORDER BY rule <> 'published', rule
    """)
