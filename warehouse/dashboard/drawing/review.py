"""The page Review: what to order, how the forecast did, what has changed, and what needs attention."""

import polars as pl
import streamlit as st

from warehouse.dashboard.drawing import charts, downloads, orders, words
from warehouse.dashboard.drawing.elements import Figure, figures, section
from warehouse.dashboard.drawing.tables import ABC, DESCRIPTION, ITEM, MONEY, Heading, table
from warehouse.dashboard.editing import forms
from warehouse.dashboard.queries import review as queries
from warehouse.database import review
from warehouse.database.latest import LatestRun

_MOST_ALERTS = 200
_MOST_CHANGES = 10
_MOST_PERIODS = 60
_ALERTS = (
    Heading("value_at_stake", "At stake", MONEY, "Sales that are off or at risk, or the cost of the stock too many."),
    ITEM,
    DESCRIPTION,
    ABC,
    Heading("message", "What happened"),
    Heading("ds", "Period"),
    Heading("severity", "Importance"),
    Heading("is_new", "New", help="This run is the first to find it."),
)
_CHANGES = (
    ITEM,
    DESCRIPTION,
    Heading("forecast_before", "Forecast before", help="Summed over the periods that both runs forecast."),
    Heading("forecast_now", "Forecast now"),
    Heading("forecast_value_change", "In money", "{:+z,.2f}"),
    Heading("order_before", "Order before"),
    Heading("order_now", "Order now"),
    Heading("cause", "Why"),
)


def draw(run: LatestRun) -> None:
    st.title("Review", anchor=False)
    if unmodelled := queries.series_without_model(run):
        st.warning(f"No model could forecast {unmodelled:,} series, so they repeat their last value. See Runs.")
    counts = queries.alert_counts(run)
    alerts = Figure(
        "Alerts", f"{counts.total:,}", f"{counts.high:,} high, {counts.new:,} new" if counts.total else "all quiet"
    )
    figures(orders.to_order(review.order_totals(run)), *_errors(run), alerts)
    orders.largest(run)
    _changes(run)
    _alerts(run, counts)
    by_period = review.errors_by_period(run).tail(_MOST_PERIODS)
    if by_period.height > 1:
        section("Error by period", "In percent of the sales. Each period is set against the last forecast before it.")
        lines = {"Published": charts.BLUE, "Benchmark": charts.ORANGE}
        charts.lines_over_time(by_period.select("ds", Published="error", Benchmark="benchmark_error"), run.freq, lines)


def _errors(run: LatestRun) -> list[Figure]:
    errors = review.latest_errors(run)
    if errors is None:
        return [Figure("Error", words.NOT_KNOWN, "no forecast has its actual yet")]
    when = "in the backtest" if errors.ds is None else f"for {words.period(errors.ds, run.freq)}"
    explanation = f"{words.ERROR_HELP} {words.BENCHMARK_HELP}" + (
        f" {words.BACKTEST_HELP}" if errors.ds is None else ""
    )
    return [
        Figure(
            f"Error {when}",
            words.percent(errors.error),
            f"benchmark {words.percent(errors.benchmark_error)}",
            explanation,
        ),
        Figure(
            f"Bias {when}",
            words.change(errors.bias),
            f"benchmark {words.change(errors.benchmark_bias)}",
            "Forecast less actual, in percent of the sales. Above 0 the forecast was too high.",
        ),
    ]


def _changes(run: LatestRun) -> None:
    changes = review.largest_changes(run, _MOST_CHANGES)
    section("Largest changes since the last run")
    if changes.height:
        table(changes, _CHANGES)
        downloads.buttons(run, "changes", "All changes")
    else:
        st.caption("No forecast or order differs from that of an earlier run.")


def _alerts(run: LatestRun, counts: queries.AlertCounts) -> None:
    put_off = f" {counts.put_off:,} more put off: see Edits." if counts.put_off else ""
    if not counts.total:
        section("Needs attention", put_off)
        st.success("No alerts. From the second run on, lpf flags surprising actuals, bias, jumps and lost series.")
        return
    section("Needs attention", f"As the run found it, by the money at stake.{put_off}")
    alerts = review.exceptions(run, _MOST_ALERTS)
    table(alerts.with_columns(pl.col("severity").str.to_titlecase()), _ALERTS, run.freq)
    forms.snooze(run, alerts)
    downloads.buttons(run, "alerts", "Alerts")
