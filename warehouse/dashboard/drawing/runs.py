"""The page Runs: every run, and for one of them its input, settings, times and problems."""

import json

import polars as pl
import streamlit as st
from duckdb import DuckDBPyConnection

from warehouse.dashboard.drawing import charts, links, words
from warehouse.dashboard.drawing.elements import kept, plain, section
from warehouse.dashboard.drawing.tables import (
    ITEM,
    PERCENT,
    Heading,
    table,
)
from warehouse.dashboard.queries import runs as queries

_HISTORY = (
    Heading("run_id", "Run", "{}"),
    Heading("status", "State"),
    Heading(
        "kind",
        "Kind",
        help="fit: everything was estimated. update: the stored estimates took in new sales. "
        "plan: the stored forecast was used.",
    ),
    Heading("held", "Held back for", help="The alert that keeps it from being sent on, until `lpf publish --accept`."),
    Heading("started_at", "Started", "{:%d %b %Y, %H:%M}"),
    Heading("seconds", "Seconds", "{:,.0f}"),
    Heading("last_ds", "Data up to"),
    Heading("series_count", "Series"),
    Heading("realised_error", "Error", PERCENT, f"Of its forecasts whose actuals are known by now. {words.ERROR_HELP}"),
    Heading("realised_benchmark_error", "Benchmark's error", PERCENT, words.BENCHMARK_HELP),
    Heading("backtest_error", "Error in the backtest", PERCENT, words.BACKTEST_HELP),
    Heading("backtest_benchmark_error", "Benchmark's in the backtest", PERCENT),
    Heading("cause", "Why it failed"),
)
_PROBLEMS = (
    Heading("kind", "Problem"),
    Heading("method", "Method"),
    Heading("count", "Times"),
    Heading("unique_id", "For example", link=links.to_series),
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
    "edit": "Edit in doubt",
    "left_over": "Stock outlasts the item",
    "time_limit": "Best order found in time",
}


def draw(warehouse: DuckDBPyConnection, freq: str) -> None:
    st.title("Runs", anchor=False)
    history = queries.history(warehouse)
    if history.is_empty():
        st.info("There is no run yet. Make one with `lpf run FILE`.")
        return
    table(history.with_columns(pl.col("status").str.to_titlecase()), _HISTORY, freq)
    names = {run_id: f"Run {run_id} ({status})" for run_id, status in history.select("run_id", "status").rows()}
    run_id = st.selectbox(
        "Details of",
        list(names),
        format_func=names.__getitem__,
        index=None,
        placeholder="The latest run",
        width=260,
        **kept("run"),
    )
    run_id = run_id or history["run_id"][0]
    status, cause, notes, settings = queries.record(warehouse, run_id)["status", "cause", "notes", "settings"].row(0)
    if status == "completed":
        _problems(warehouse, run_id)
    else:
        plain(f"Run {run_id} failed:\n{cause}", "error")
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


def _problems(warehouse: DuckDBPyConnection, run_id: int) -> None:
    counts = queries.problem_counts(warehouse, run_id)
    if counts.is_empty():
        if queries.has_details(warehouse, run_id):
            st.success(f"Run {run_id} had no problems.")
        else:
            st.info(f"The problems of run {run_id} are no longer kept.")
        return
    section("Problems", "A row or a model with a problem is set aside, and the run carries on.")
    table(counts.with_columns(pl.col("kind").replace(_KINDS)), _PROBLEMS)
    repeated = counts.filter(pl.col("method").is_null()).group_by("kind", maintain_order=True).agg(pl.sum("count"))
    if kinds := repeated.filter(pl.col("count") > 1)["kind"].to_list():
        kind = st.selectbox(
            "List each", kinds, format_func=lambda kind: _KINDS.get(kind, kind), width=320, **kept("problem")
        )
        table(queries.problems(warehouse, run_id, kind), (ITEM, Heading("message", "What happened")))


def _settings(text: str | None) -> None:
    rows = [(name, _written(value)) for name, value in json.loads(text or "{}").items() if value not in (None, [], {})]
    settings = pl.DataFrame(sorted(rows), schema={"name": pl.String, "value": pl.String}, orient="row")
    table(settings, (Heading("name", "Setting"), Heading("value", "Value")))


def _written(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_written, value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
