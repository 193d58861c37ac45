"""The review of the last run, with which the dashboard, the terminal and the workbook all begin."""

from dataclasses import dataclass

import polars as pl

from lpf_core.judgement.edits import Period, figure
from warehouse.database.latest import LatestRun

# What `observed` and `expected` are, for the kinds of alert whose message does not say
_FIGURES = {
    "outlier": "It sold {} where {} was forecast.",
    "bias": "It sold {} a period where {} was forecast.",
    "jump": "It is {} a period, and was {}.",
    "run_out": "It has {} on hand, and demand of {} until then.",
    "excess": "It has {} on hand and on order, and needs {}.",
    "shrunk": "It has {}, and had {}.",
}


@dataclass(frozen=True)
class OrderTotals:
    """Today's orders, summed. A value is None where no line of it has a unit cost."""

    items: int  # whose stock is given
    lines: int
    suppliers: int
    order_date: Period | None
    quantity: float | None
    value: float | None
    unpriced: int  # lines
    budget_cut: float | None
    planned_value: float | None  # with the later orders
    sent_lines: int
    sent_value: float | None

    def __str__(self) -> str:
        if not self.items:
            return "There are no orders, as no stock on hand was given."
        day = "" if self.order_date is None else f" on {self.order_date}"
        sellers = f" from {self.suppliers:,} {'supplier' if self.suppliers == 1 else 'suppliers'}"
        worth = f", worth {self.value:,.2f}" if self.value else ""
        sentences = [
            f"To order{day}: {self.lines:,} of {self.items:,} items{sellers if self.suppliers else ''}{worth}."
        ]
        if self.value and self.unpriced:
            sentences.append(f"That leaves out {self.unpriced:,} without a unit cost.")
        if self.budget_cut:
            sentences.append(f"The budget has cut {self.budget_cut:,.2f}.")
        if self.sent_lines:
            worth = f", worth {self.sent_value:,.2f}" if self.sent_value else ""
            sentences.append(f"Already sent: {self.sent_lines:,} {'line' if self.sent_lines == 1 else 'lines'}{worth}.")
        if self.planned_value:
            sentences.append(f"With the later orders, the plan comes to {self.planned_value:,.2f}.")
        return " ".join(sentences)


@dataclass(frozen=True)
class Errors:
    """Error and bias in percent of the sales: of the latest period, or of the backtest where `ds` is None."""

    ds: Period | None
    error: float
    bias: float
    benchmark_error: float | None
    benchmark_bias: float | None

    def __str__(self) -> str:
        when = "In the backtest" if self.ds is None else f"For {self.ds}"
        own = f"{when}, the error was {self.error:.1f}% of sales and the bias {self.bias:+.1f}%."
        if self.benchmark_error is None or self.benchmark_bias is None:
            return own
        return f"{own} The benchmark's were {self.benchmark_error:.1f}% and {self.benchmark_bias:+.1f}%."


def order_totals(run: LatestRun, condition: str | None = None) -> OrderTotals:
    """Those of the planned orders, or of the rows of `orders` that meet an SQL condition."""
    of_run = f"run_id = {run.run_id}"
    rows = f"orders WHERE {condition}" if condition else f"planned_orders WHERE {of_run}"
    totals = run.frame(f"""
        WITH today AS (
            SELECT
                count(*) AS items, count(*) FILTER (order_quantity > 0) AS lines,
                count(DISTINCT supplier) FILTER (order_quantity > 0) AS suppliers, min(order_date) AS order_date,
                sum(order_quantity) AS quantity, sum(order_value) AS value,
                count(*) FILTER (order_quantity > 0 AND order_value IS NULL) AS unpriced,
                -sum(for_budget * unit_cost) AS budget_cut
            FROM {rows}
        )
        SELECT * FROM today,
            (SELECT sum(value) FROM purchase_plan WHERE {of_run}),
            (SELECT count(*), sum(value) FROM sent_orders SEMI JOIN today USING (order_date) WHERE {of_run})
    """)
    return OrderTotals(*totals.row(0))


def largest_orders(run: LatestRun, most: int) -> pl.DataFrame:
    """The first rows of `purchase_orders` by value, with the number of all as `row_count`."""
    return run.frame(f"""
        SELECT *, count(*) OVER () AS row_count FROM purchase_orders WHERE run_id = {run.run_id}
        ORDER BY value DESC NULLS LAST, supplier LIMIT {most}
    """)


def errors_by_period(run: LatestRun) -> pl.DataFrame:
    """For each period with actuals, oldest first, the errors of the last run that lay before it."""
    return run.frame("""
        SELECT ds, error, bias, benchmark_error, benchmark_bias FROM realised_errors JOIN runs USING (run_id)
        WHERE last_ds < ds AND error IS NOT NULL
        QUALIFY row_number() OVER (PARTITION BY ds ORDER BY run_id DESC) = 1 ORDER BY ds
    """)


def latest_errors(run: LatestRun) -> Errors | None:
    rows = errors_by_period(run).tail(1)
    if rows.is_empty():
        rows = run.frame(f"""
            SELECT NULL AS ds, error, bias, benchmark_error, benchmark_bias FROM backtest_errors
            WHERE run_id = {run.run_id} AND error IS NOT NULL
        """)
    return Errors(*rows.row(0)) if rows.height else None


def largest_changes(run: LatestRun, most: int) -> pl.DataFrame:
    """The rows of `changes` that have a cause, with the items' descriptions and the number of all as `row_count`."""
    return run.frame(f"""
        FROM (SELECT *, count(*) OVER () AS row_count FROM changes WHERE cause IS NOT NULL ORDER BY rank LIMIT {most})
        LEFT JOIN (SELECT unique_id, description FROM {run.items()}) USING (unique_id) ORDER BY rank
    """)


def exceptions(run: LatestRun, most: int) -> pl.DataFrame:
    """The first alerts, with the items' descriptions and classes, and with their figures in the message."""
    columns = "rank, unique_id, kind, severity, ds, observed, expected, is_new, message, value_at_stake"
    rows = run.frame(f"""
        FROM (SELECT {columns}, count(*) OVER () AS row_count FROM alerts ORDER BY rank LIMIT {most})
        LEFT JOIN (SELECT unique_id, description, abc_class FROM {run.items()}) USING (unique_id) ORDER BY rank
    """)
    return with_figures(rows)


def with_figures(alerts: pl.DataFrame) -> pl.DataFrame:
    messages = []
    for kind, message, *numbers in alerts.select("kind", "message", "observed", "expected").rows():
        if kind in _FIGURES and None not in numbers:
            rounded = (figure(round(number, 0 if abs(number) >= 10 else 1)) for number in numbers)
            message = f"{message} {_FIGURES[kind].format(*rounded)}"
        messages.append(message)
    return alerts.with_columns(message=pl.Series(messages, dtype=pl.String))


def waiting_edits(run: LatestRun) -> str:
    """A warning on the edits that the results lack; empty if there are none."""
    ids = run.frame("SELECT edit_id FROM edits WHERE is_waiting ORDER BY edit_id")["edit_id"]
    if ids.is_empty():
        return ""
    which = f"Edit {ids[0]} is" if len(ids) == 1 else f"Edits {', '.join(map(str, ids))} are"
    return f"{which} not yet in these forecasts and orders. The next `lpf run` takes every edit in."
