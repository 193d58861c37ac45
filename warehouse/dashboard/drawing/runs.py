"""The page Runs: every run, and for one of them its input, settings, times and problems."""

import json

import polars as pl
import streamlit as st
from duckdb import DuckDBPyConnection

from warehouse.dashboard.drawing import charts, words
from warehouse.dashboard.drawing.elements import PERCENT, Heading, section, table
from warehouse.dashboard.queries import runs as queries

_HISTORY = (
    Heading("run_id", "Run", "%d"),
    Heading("status", "State"),
    Heading(
        "kind",
        "Kind",
        help="fit: everything was estimated. update: the stored estimates took in new sales. "
        "plan: the stored forecast was used.",
    ),
    Heading("held", "Held back for", help="The alert that keeps it from being sent on, until `lpf publish --accept`."),
    Heading("started_at", "Started", "%d %b %Y, %H:%M"),
    Heading("seconds", "Seconds", "%,.0f"),
    Heading("last_ds", "Data up to"),
    Heading("series_count", "Series"),
    Heading("backtest_smape", "Backtest error", PERCENT, words.ERROR_HELP),
    Heading("benchmark_smape", "Benchmark error", PERCENT, words.BENCHMARK_HELP),
    Heading(
        "realised_smape",
        "Error since publishing",
        PERCENT,
        "Of its published forecasts whose actuals are known by now.",
    ),
    Heading("cause", "Why it failed"),
)
_PROBLEMS = (
    Heading("kind", "Problem"),
    Heading("method", "Method"),
    Heading("series", "Series"),
    Heading("unique_id", "For example"),
    Heading("message", "What happened there"),
)
_KINDS = {
    "declined": "Model does not apply",
    "failed": "Model failed",
    "absurd": "Forecast rejected",
    "fallback": "Last value repeated",
    "empty": "No values",
    "stale": "Ended early",
    "driver": "Driver in doubt",
    "old_input": "Sales too old",
    "refitted": "Refitted alone",
    "bound": "Effect held at a bound",
    "override": "Override ignored",
    "unreadable": "Cell cannot be used",
    "no_sales": "Item without sales",
    "no_id": "Row without an id",
    "negative_stock": "Stock below zero",
    "zero_pack": "Pack of nothing",
    "overdue": "Order overdue",
    "doubtful": "Input in doubt",
    "sales": "Sales left out",
    "review": "Order left for review",
    "left_over": "Stock outlasts the item",
    "time_limit": "Best order found in time",
}


def draw(warehouse: DuckDBPyConnection, freq: str) -> None:
    st.title("Runs", anchor=False)
    history = queries.history(warehouse)
    if history.is_empty():
        st.info("There is no run yet. Make one with `lpf run FILE`.")
        return
    table(history.with_columns(pl.col("status").str.to_titlecase()), _HISTORY, freq, rows=8)
    names = {run_id: f"Run {run_id} ({status})" for run_id, status in history.select("run_id", "status").rows()}
    run_id = st.selectbox("Details of", list(names), format_func=names.__getitem__, width=260)
    status, cause, notes, settings = queries.record(warehouse, run_id)["status", "cause", "notes", "settings"].row(0)
    if status == "completed":
        _problems(warehouse, run_id)
    else:
        st.error(f"Run {run_id} failed:")
        st.text(cause)
    left, right = st.columns(2, gap="large")
    with left:
        section("Time by stage")
        if (stages := queries.stage_times(warehouse, run_id)).is_empty():
            st.info("It finished no stage.")
        else:
            charts.bars(stages, "stage", "seconds", "Seconds", ",.1f")
    with right:
        section("Settings", "For a setting that is not listed, lpf chose or did without.")
        _settings(settings)
    if notes:
        section("How the input was read")
        st.text(notes)


def warn_of_failure(warehouse: DuckDBPyConnection) -> None:
    for run_id, status, cause in queries.history(warehouse).head(1).select("run_id", "status", "cause").rows():
        if status != "completed":
            st.error(f"**The latest run, number {run_id}, failed** and published nothing. The cause:")
            st.text(cause)


def _problems(warehouse: DuckDBPyConnection, run_id: int) -> None:
    problems = queries.problem_counts(warehouse, run_id)
    if problems.height:
        section("Problems", "A row or a model with a problem is set aside, and the run carries on.")
        table(problems.with_columns(pl.col("kind").replace(_KINDS)), _PROBLEMS, rows=8)
    elif queries.has_details(warehouse, run_id):
        st.success(f"Run {run_id} had no problems.")
    else:
        st.info(f"The problems of run {run_id} are no longer kept.")


def _settings(text: str | None) -> None:
    rows = [(name, _written(value)) for name, value in json.loads(text or "{}").items() if value not in (None, [], {})]
    settings = pl.DataFrame(sorted(rows), schema={"name": pl.String, "value": pl.String}, orient="row")
    table(settings, (Heading("name", "Setting"), Heading("value", "Value")), rows=20)


def _written(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_written, value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
