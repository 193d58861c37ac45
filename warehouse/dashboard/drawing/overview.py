"""The page Overview: is the last run sound, and what needs attention?"""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import altair as alt
import polars as pl
import streamlit as st

from warehouse.dashboard.drawing import charts, downloads, links, runs, words
from warehouse.dashboard.drawing.elements import Figure, Heading, figures, section, table
from warehouse.dashboard.queries import overview as queries
from warehouse.database.latest import LatestRun
from warehouse.store import Store

_SEVERITIES = {"high": "High", "medium": "Medium", "low": "Low"}
_ALERTS = (
    Heading("severity", "Importance"),
    Heading("unique_id", "Series"),
    Heading("message", "What happened"),
    Heading("ds", "Period"),
    Heading("observed", "Found"),
    Heading("expected", "Expected"),
    Heading("is_new", "New", help="This run is the first to find it."),
)
_PUBLISHED = "Published, in the backtest"
_BENCHMARK = "Benchmark"
_REALISED = "Since publishing"
_BACKTEST = "Backtest"


def draw(store: Store, run: LatestRun) -> None:
    by_run = queries.accuracy_by_run(run)
    counts = queries.alert_counts(run)
    st.title("Overview", anchor=False)
    _state(run, by_run["finished_at"].to_list(), words.period(by_run["last_ds"][0], run.freq))
    runs.warn_of_failure(run.warehouse)
    if unmodelled := queries.series_without_model(run):
        st.warning(f"No model could forecast {unmodelled:,} series, so they repeat their last value. See Runs.")
    _headline(run, counts, by_run)
    _alerts(store, run, counts)
    left, right = st.columns(2, gap="large")
    with left:
        section(
            "Error by run", "Lower is better. Since publishing: a run's forecasts against the actuals known by now."
        )
        _errors(by_run)
    with right:
        section("Do the ranges hold?", "The share of actuals inside each range should be near its dashed line.")
        _coverage(by_run)


@st.fragment(run_every=60)
def _state(run: LatestRun, finishes: list[datetime], last_period: str) -> None:
    """The state of the last run, drawn anew each minute, as a page may stay open for days."""
    age = datetime.now(UTC) - finishes[0]
    st.markdown(
        f"**Run {run.run_id}** finished {words.ago(age)} ({finishes[0]:%d %b %Y, %H:%M %Z}). It forecast "
        f"{run.series_count:,} series {words.periods(run.horizon, run.freq)} ahead, from data up to {last_period}."
    )
    gaps = sorted(later - earlier for later, earlier in pairwise(finishes[:10]))
    if len(gaps) >= 2 and (usual := gaps[len(gaps) // 2]) >= timedelta(hours=1) and age > 3 * usual:
        st.warning(f"A run seems overdue: runs are usually {words.duration(usual)} apart.")


def _headline(run: LatestRun, counts: queries.AlertCounts, by_run: pl.DataFrame) -> None:
    to_order = queries.series_to_order(run)
    smape = by_run["backtest_smape"][0]
    coverage = by_run["coverage_95"][0]
    untested = "no backtest"
    unchecked = untested if smape is None else "too few to check"
    figures(
        Figure(
            "Alerts", f"{counts.total:,}", f"{counts.high:,} high, {counts.new:,} new" if counts.total else "all quiet"
        ),
        Figure(
            "Series to order",
            words.NOT_KNOWN if to_order is None else f"{to_order:,}",
            "no stock on hand given" if to_order is None else "see Inventory",
        ),
        Figure(
            "Average error",
            words.percent(smape),
            untested if smape is None else f"benchmark {words.percent(by_run['benchmark_smape'][0])}",
            f"{words.ERROR_HELP} {words.BACKTEST_HELP} For slow movers, read the error against the benchmark.",
        ),
        Figure(
            "Error against benchmark",
            words.against_benchmark(by_run["relative_error"][0]),
            untested if smape is None else "on a typical series",
            words.BENCHMARK_HELP,
        ),
        Figure(
            "Inside the 95% range",
            words.percent(coverage),
            "of backtest actuals" if coverage is not None else unchecked,
        ),
    )


def _alerts(store: Store, run: LatestRun, counts: queries.AlertCounts) -> None:
    if not counts.total:
        section("Needs attention")
        st.success("No alerts. From the second run on, lpf flags surprising actuals, bias, jumps and lost series.")
        return
    cut = ""
    if counts.total > queries.MOST_ALERTS:
        cut = f" These are the first {queries.MOST_ALERTS} of {counts.total:,}."
    section("Needs attention", f"Most important first. Click a row to open its series.{cut}")
    alerts = queries.alerts(run)
    shown = alerts.with_columns(pl.col("severity").replace(_SEVERITIES), pl.col("unique_id").fill_null("(all)"))
    headings = (*_ALERTS, *(Heading(name, name) for name in run.attributes))
    if (row := table(shown, headings, run.freq, key=f"alerts {run.run_id}", rows=8)) is not None:
        links.open_series(alerts["unique_id"][row])
    downloads.buttons(store, "alerts", "Alerts")


def _errors(by_run: pl.DataFrame) -> None:
    lines = {"backtest_smape": _PUBLISHED, "benchmark_smape": _BENCHMARK, "realised_smape": _REALISED}
    rows = _long(by_run, lines)
    if rows.is_empty():
        st.info(words.NO_BACKTEST)
        return
    colours = {_PUBLISHED: charts.BLUE, _BENCHMARK: charts.ORANGE, _REALISED: charts.GREEN}
    charts.draw(_by_run(rows, colours, alt.Y("percent:Q", title="Average error (sMAPE), %")), 340)


def _coverage(by_run: pl.DataFrame) -> None:
    rows = pl.concat(
        _long(by_run, {f"coverage_{level}": _BACKTEST, f"realised_coverage_{level}": _REALISED}).with_columns(
            level=pl.lit(f"{level}% range")
        )
        for level in (80, 95)
    )
    if rows.is_empty():
        st.info("There are too few past forecasts to check the ranges yet.")
        return
    scale = alt.Scale(domain=[min(70, *rows["percent"]), 100])
    height = alt.Y("percent:Q", title="Actuals inside, %", scale=scale)
    shapes = alt.Scale(domain=["80% range", "95% range"], range=["square", "circle"])
    shape = alt.Shape("level:N", scale=shapes, legend=alt.Legend(title=None, orient="top"))
    lines = _by_run(rows, {_BACKTEST: charts.BLUE, _REALISED: charts.GREEN}, height).encode(
        shape=shape, detail="level:N"
    )
    targets = alt.Chart(pl.DataFrame({"percent": [80, 95], "label": ["80% range", "95% range"]})).encode(y=height)
    labels = targets.mark_text(align="left", dx=4, dy=-8, color=charts.DARK, tooltip=False)
    rules = targets.mark_rule(strokeDash=[4, 4], color=charts.GREY, tooltip=False)
    charts.draw(rules + labels.encode(x=alt.value(0), text="label:N") + lines, 340)


def _long(by_run: pl.DataFrame, lines: Mapping[str, str]) -> pl.DataFrame:
    rows = by_run.unpivot(list(lines), index="run_id", variable_name="line", value_name="percent").drop_nulls()
    return rows.with_columns(pl.col("line").replace(lines))


def _by_run(rows: pl.DataFrame, colours: Mapping[str, str], height: alt.Y) -> alt.Chart:
    drawn = {line: colour for line, colour in colours.items() if line in rows["line"]}
    return (
        alt.Chart(rows)
        .mark_line(point=alt.OverlayMarkDef(size=60))
        .encode(
            x=alt.X("run_id:O", title="Run", axis=alt.Axis(labelAngle=0, labelOverlap=True)),
            y=height,
            color=charts.legend("line", drawn),
            tooltip=[alt.Tooltip("run_id:O", title="run"), "line:N", alt.Tooltip("percent:Q", format=".1f")],
        )
    )
