"""At the top of every page: how old the results are, and all that makes them doubtful."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

import streamlit as st
from duckdb import DuckDBPyConnection

from warehouse.dashboard.drawing import words
from warehouse.dashboard.drawing.elements import plain
from warehouse.dashboard.queries import runs as queries
from warehouse.database.latest import LatestRun
from warehouse.database.review import waiting_edits

_RECENT_RUNS = 10
_OVERDUE = 3  # times the usual gap between runs


def draw(warehouse: DuckDBPyConnection, run: LatestRun | None) -> None:
    # One place whatever it holds, so that a warning that comes or goes does not move the page's elements.
    with st.container():
        if run:
            _results(run)
        for run_id, status, cause in queries.last_attempt(warehouse).rows():
            if status != "completed":
                plain(f"The latest run, number {run_id}, failed and published nothing. The cause:\n{cause}", "error")


def _results(run: LatestRun) -> None:
    recent = queries.completed(run.warehouse, _RECENT_RUNS)
    scope = (
        f"It forecast {run.series_count:,} series {words.periods(run.horizon, run.freq)} ahead, "
        f"from data up to {words.period(recent['last_ds'][0], run.freq)}."
    )
    _age(run.run_id, recent["finished_at"].to_list(), scope)
    if held := recent["held"][0]:
        why = {"old_input": "its sales are too old", "shrunk": "its input has shrunk"}[held]
        st.warning(f"This run is held back from delivery, as {why}. If it is right, `lpf publish --accept` sends it.")
    if waiting := waiting_edits(run):
        st.warning(waiting)


@st.fragment(run_every=60)
def _age(run_id: int, finishes: list[datetime], scope: str) -> None:
    """Drawn anew each minute, as a page may stay open for days."""
    age = datetime.now(UTC) - finishes[0]
    st.caption(f"**Run {run_id}** finished {words.ago(age)} ({finishes[0]:%d %b %Y, %H:%M %Z}). {scope}")
    gaps = sorted(later - earlier for later, earlier in pairwise(finishes))
    if len(gaps) >= 2 and (usual := gaps[len(gaps) // 2]) >= timedelta(hours=1) and age > _OVERDUE * usual:
        st.warning(f"A run seems overdue: runs are usually {words.duration(usual)} apart.")
