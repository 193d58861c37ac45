"""Orders, safety stock, and the simulation of stock."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from warehouse.dashboard.queries import COUNTED, MOST_ROWS
from warehouse.database.latest import LatestRun

ESTIMATES = ("safety_stock", "textbook_stock", "normal_stock", "in_sample_stock", "out_of_sample_stock")


@dataclass(frozen=True)
class Terms:
    """One of the settings' lead times and one of their service levels; None where they list no more than one."""

    lead_time: int | None = None
    service_level: float | None = None


def under(run: LatestRun, terms: Terms) -> str:
    """The SQL condition for one row of every item: that of these terms, as far as it has none of its own."""
    chosen = {name: value for name, value in vars(terms).items() if value is not None}
    if not chosen:
        return f"run_id = {run.run_id}"
    nearest = ", ".join(f"abs({name} - {value!r})" for name, value in chosen.items())
    return f"""
        run_id = {run.run_id} AND (unique_id, lead_time, service_level) IN (
            SELECT unique_id, lead_time, service_level FROM safety_stock WHERE run_id = {run.run_id}
            QUALIFY row_number() OVER (PARTITION BY unique_id ORDER BY {nearest}) = 1
        )
    """


def orders(run: LatestRun, terms: Terms) -> pl.DataFrame:
    due = f"FROM orders WHERE {under(run, terms)} AND order_quantity > 0"
    return _first_rows(run, due, "order_value DESC NULLS LAST, order_quantity DESC")


def order_of(run: LatestRun, terms: Terms, unique_id: str) -> dict[str, Any]:
    return run.frame(f"FROM orders WHERE {under(run, terms)} AND unique_id = $id", id=unique_id).row(0, named=True)


def at_risk(run: LatestRun, column: str, least: float, terms: Terms) -> pl.DataFrame:
    """The items whose figure in this column of `orders` is above the least, worst first."""
    rows = f"FROM orders WHERE {under(run, terms)} AND {column} > {least}"
    return _first_rows(run, rows, f"{column} DESC, order_value DESC NULLS LAST")


def safety_stocks(run: LatestRun, terms: Terms, containing: str) -> pl.DataFrame:
    rows = f"FROM safety_stock WHERE {under(run, terms)} AND contains(lower(unique_id), lower($text))"
    return _first_rows(run, rows, "safety_stock DESC", text=containing.strip())


def stock_by_estimate(run: LatestRun, terms: Terms) -> pl.DataFrame:
    """Each estimate's total over the series that have all of them. One that no series has is left out."""
    rows = f"FROM safety_stock WHERE {under(run, terms)}"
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


def rules(run: LatestRun, terms: Terms) -> pl.DataFrame:
    """How each rule of ordering fared over the backtest, in a mean period and summed over the series."""
    return run.frame(f"""
        SELECT
            rule, sum(cost) AS cost, sum(mean_stock) AS stock, sum(mean_short) AS short,
            100 * (1 - short / nullif(sum(mean_demand), 0)) AS fill_rate
        FROM order_simulations WHERE {under(run, terms)}
        GROUP BY rule ORDER BY rule <> 'published', rule
    """)


def _first_rows(run: LatestRun, rows: str, order: str, **parameters: object) -> pl.DataFrame:
    """The first of some rows by series, with the items' descriptions."""
    first = run.frame(f"SELECT {COUNTED}, * {rows} ORDER BY {order}, unique_id LIMIT {MOST_ROWS}", **parameters)
    names = run.frame(
        f"SELECT unique_id, description FROM {run.items()} WHERE unique_id IN $ids", ids=first["unique_id"].to_list()
    )
    return first.drop("description", strict=False).join(names, on="unique_id", how="left", maintain_order="left")
