"""The page Methods: the statistics. Which methods did best in the backtest, and do the ranges hold?"""

import altair as alt
import polars as pl
import streamlit as st

from warehouse.dashboard.drawing import charts, error_shapes, launches, words
from warehouse.dashboard.drawing.elements import kept, section
from warehouse.dashboard.drawing.tables import (
    CHANGE,
    PERCENT,
    RATIO,
    Heading,
    table,
)
from warehouse.dashboard.queries import methods as queries
from warehouse.database.latest import LatestRun

_MOST_CHARTED = 25
_ALL = "All series"


def draw(run: LatestRun) -> None:
    st.title("Methods", anchor=False)
    standings = queries.standings(run, None)
    if standings.is_empty():
        st.info(f"{words.NO_BACKTEST} Methods are compared on a backtest, so there is nothing to show here.")
        return
    classes = {words.CLASSES.get(name, name): name for name in queries.classes(run)}
    if (
        len(classes) > 1
        and (chosen := st.radio("Kind of demand", [_ALL, *classes], horizontal=True, **kept("kind of demand"))) != _ALL
    ):
        standings = queries.standings(run, classes[chosen])
    in_percent = "rmsse" not in standings["measure"]
    section(
        "Leaderboard",
        f"{words.BACKTEST_HELP} Here every series counts alike, whatever it sells. A name like islands:mean is a "
        "combination of models.",
    )
    _leaderboard(standings, in_percent)
    charted = standings.filter((pl.int_range(pl.len()) < _MOST_CHARTED) | pl.col("method").is_in(list(words.METHODS)))
    charted = words.with_method_names(charted.with_columns(charts.by_role(pl.col("method"))))
    left, right = st.columns(2, gap="large")
    with left:
        section("Is the lead real?", "Mean rank over the series. Methods whose bars overlap cannot be told apart.")
        _rank_intervals(charted.drop_nulls("mean_rank").sort("mean_rank"))
    with right:
        section("Average error against risk", "Risk is the error on a bad series. The lower left is best.")
        _error_against_risk(charted.drop_nulls(["mean_error", "risk_measure"]), "sMAPE, %" if in_percent else "RMSSE")
    if charted.height < standings.height:
        st.caption(f"The charts show the best {_MOST_CHARTED} methods, the published one and the benchmark.")
    _coverage(queries.coverage_by_run(run))
    error_shapes.draw(run)
    launches.earlier(run)


def _leaderboard(standings: pl.DataFrame, in_percent: bool) -> None:
    risk = PERCENT if in_percent else RATIO
    rows = standings.with_columns(
        change=100 * (pl.col("relative_error") - 1),
        excess=-100 * pl.col("bias"),
        untrained=100 * pl.col("share_untrained"),
    )
    headings = (
        Heading("rank", "Rank"),
        Heading("method", "Method"),
        Heading(
            "change",
            "Miss against benchmark",
            CHANGE,
            f"On a typical series. Below 0 is better. {words.BENCHMARK_HELP}",
        ),
        Heading("smape", "sMAPE", PERCENT, "The gap between forecast and actual in percent of their mean, averaged."),
        Heading("mase", "Scaled error", RATIO, "MASE: the average miss over that of repeating the last season."),
        Heading(
            "quantile_loss", "Quantile loss", RATIO, "The same for the published forecast's deciles. Lower is better."
        ),
        Heading("excess", "Bias", CHANGE, "Forecast less actual, as a share of demand. Above 0 it is too high."),
        Heading("risk_measure", "Risk", risk, "The error on a bad series: about one series in six does worse."),
        Heading("p95", "Worst 5%", risk, "One series in twenty has a larger error than this."),
        Heading("series", "Series", help="The series that it forecast. On the others it scores as the benchmark."),
        Heading(
            "untrained",
            "Untrained",
            "{:.0f}%",
            "The share of the backtest in which a combination had no errors to learn from, and took all models alike.",
        ),
    )
    table(words.with_method_names(rows), headings)


def _rank_intervals(rows: pl.DataFrame) -> None:
    if rows.is_empty() or rows["series"].max() == 1:
        st.info("A rank test needs several series and methods.")
        return
    base = alt.Chart(rows).encode(
        y=alt.Y("method:N", sort=None, title=None, axis=alt.Axis(labelLimit=220, labelOverlap=False)),
        color=charts.own_colour(),
        tooltip=["method:N", alt.Tooltip("mean_rank:Q", title="mean rank", format=".2f")],
    )
    across = alt.X("rank_low:Q", title="Mean rank, with its 95% interval (lower is better)").scale(zero=False)
    intervals = base.mark_rule(strokeWidth=3).encode(x=across, x2="rank_high:Q")
    means = base.mark_circle(size=80, opacity=1).encode(x="mean_rank:Q")
    charts.draw(intervals + means, max(charts.rows_height(rows.height), 200))


def _error_against_risk(rows: pl.DataFrame, unit: str) -> None:
    if rows.is_empty() or rows["series"].max() == 1:
        st.info("A risk measure needs several series.")
        return
    scale = alt.Scale(zero=False, padding=30, nice=False)
    base = alt.Chart(rows).encode(
        x=alt.X("mean_error:Q", title=f"Average error ({unit})", scale=scale),
        y=alt.Y("risk_measure:Q", title=f"Risk ({unit})", scale=scale),
        color=charts.own_colour(),
        tooltip=[
            "method:N",
            alt.Tooltip("mean_error:Q", title="average error", format=".2f"),
            alt.Tooltip("risk_measure:Q", title="risk", format=".2f"),
        ],
    )
    named = base.transform_filter(alt.datum.colour != charts.GREY)
    # The points lie along a rising line, so the room for a name is to its lower right or upper left.
    published = alt.datum.colour == charts.BLUE
    texts = named.encode(text="method:N")
    labels = texts.transform_filter(published).mark_text(align="left", dx=8, dy=12, fontWeight="bold")
    labels += texts.transform_filter(~published).mark_text(align="right", dx=-8, dy=-12, fontWeight="bold")
    points = base.mark_circle(size=90, opacity=0.8) + named.mark_circle(size=110, opacity=1)
    charts.draw(points + labels, max(charts.rows_height(rows.height), 260))


def _coverage(by_run: pl.DataFrame) -> None:
    section("Do the ranges hold?", "The share of actuals inside each range should be near its dashed line.")
    if by_run.is_empty():
        st.info("There are too few past forecasts to check the ranges yet.")
        return
    colours = {"Backtest": charts.BLUE, "Since publishing": charts.GREEN}
    colours = {line: colour for line, colour in colours.items() if line in by_run["line"]}
    height = alt.Y("percent:Q", title="Actuals inside, %", scale=alt.Scale(domain=[min(70, *by_run["percent"]), 100]))
    lines = alt.Chart(by_run).mark_line(point=alt.OverlayMarkDef(size=60))
    lines = lines.encode(
        x=alt.X("run_id:O", title="Run", axis=alt.Axis(labelAngle=0, labelOverlap=True)),
        y=height,
        color=charts.colour_by("line", colours),
        detail="level:N",
        tooltip=[alt.Tooltip("run_id:O", title="run"), "line:N", "level:N", alt.Tooltip("percent:Q", format=".1f")],
    )
    targets = alt.Chart(pl.DataFrame({"percent": [80, 95], "label": ["80% range", "95% range"]})).encode(y=height)
    labels = targets.mark_text(align="left", dx=4, dy=-8, color=charts.DARK, tooltip=False)
    rules = targets.mark_rule(strokeDash=[4, 4], color=charts.GREY, tooltip=False)
    charts.draw(rules + labels.encode(x=alt.value(0), text="label:N") + lines, 260, colours)
