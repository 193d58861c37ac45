"""The page Methods: which methods did best in the backtest, and how their errors are shaped."""

import altair as alt
import polars as pl
import streamlit as st

from lpf_core.backtest.cube import AUTO
from warehouse.dashboard.drawing import charts, launches, words
from warehouse.dashboard.drawing.elements import PERCENT, RATIO, Heading, section, table
from warehouse.dashboard.queries import methods as queries
from warehouse.database.latest import LatestRun
from warehouse.store import Store

_MOST_CHARTED = 25
_ALL = "All series"
_NORMAL = "Normal curve"


def draw(store: Store, run: LatestRun) -> None:
    st.title("Methods", anchor=False)
    standings = queries.standings(run, None)
    if standings.is_empty():
        st.info(f"{words.NO_BACKTEST} Methods are compared on a backtest, so there is nothing to show here.")
        return
    classes = {words.CLASSES.get(name, name): name for name in queries.classes(run)}
    if len(classes) > 1 and (chosen := st.radio("Kind of demand", [_ALL, *classes], horizontal=True)) != _ALL:
        standings = queries.standings(run, classes[chosen])
    in_percent = "rmsse" not in standings["measure"]
    section("Leaderboard", f"{words.BACKTEST_HELP} A name like islands:mean is a combination of models.")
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
    _error_shapes(run)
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
        Heading("change", "Error against benchmark", "%+.1f%%", f"Below 0 is better. {words.BENCHMARK_HELP}"),
        Heading("smape", "Average error", PERCENT, words.ERROR_HELP),
        Heading("mase", "Scaled error", RATIO, "MASE: the average miss over that of repeating the last season."),
        Heading(
            "quantile_loss", "Quantile loss", RATIO, "The same for the published forecast's deciles. Lower is better."
        ),
        Heading("excess", "Bias", "%+.1f%%", "Forecast less actual, as a share of demand. Above 0 it is too high."),
        Heading("risk_measure", "Risk", risk, "The error on a bad series: about one series in six does worse."),
        Heading("p95", "Worst 5%", risk, "One series in twenty has a larger error than this."),
        Heading("series", "Series", help="The series that it forecast. On the others it scores as the benchmark."),
        Heading(
            "untrained",
            "Untrained",
            "%.0f%%",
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


def _error_shapes(run: LatestRun) -> None:
    section(
        "The shape of the errors",
        "Over all kinds of demand, each error scaled by its series' typical one. Textbook safety stock takes errors "
        "to be normal, and falls short where the tails are heavier.",
    )
    studied = queries.studied(run)
    if studied.is_empty():
        st.info("The backtest has too few errors to show their shape.")
        return
    names = sorted(studied["method"].unique(), key=lambda name: (name != AUTO, name))
    with st.container(horizontal=True):
        method = st.selectbox("Method", names, format_func=words.method, width=260)
        steps = dict(studied.filter(method=method).select("step", "normal_share").rows())
        step = st.selectbox("Ahead", list(steps), format_func=lambda n: words.periods(n, run.freq), width=200)
    left, right = st.columns(2, gap="large")
    with left:
        _density(queries.densities(run, method, step))
    with right:
        _quantiles(queries.quantiles(run, method, step))
    if steps[step] is not None:
        st.caption(f"The backtest errors of {steps[step]:.0%} of the series pass a test of being normal.")


def _sample_names() -> pl.Expr:
    return pl.col("sample").replace({"out": "Backtest", "in": "Fit to history"}).alias("line")


def _legend(rows: pl.DataFrame) -> alt.Color:
    colours = {"Backtest": charts.BLUE, "Fit to history": charts.GREEN, _NORMAL: charts.GREY}
    return charts.legend("line", {line: colour for line, colour in colours.items() if line in [*rows["line"], _NORMAL]})


def _density(densities: pl.DataFrame) -> None:
    normal = densities.filter(sample="out").select("scaled_error", density="normal_density", line=pl.lit(_NORMAL))
    rows = pl.concat([normal, densities.select("scaled_error", "density", _sample_names())])
    across = alt.X("scaled_error:Q", title="Scaled error (right: demand above the forecast)")
    curves = alt.Chart(rows).mark_line(tooltip=False)
    charts.draw(curves.encode(x=across, y=alt.Y("density:Q", title="Density"), color=_legend(rows)))


def _quantiles(quantiles: pl.DataFrame) -> None:
    rows = quantiles.select("normal_quantile", "scaled_error", _sample_names())
    across = alt.X("normal_quantile:Q", title="Q-Q plot: where a normal error would lie")
    base = alt.Chart(rows).encode(x=across)
    diagonal = base.mark_line(color=charts.GREY, tooltip=False).encode(y=alt.Y("normal_quantile:Q", title=None))
    points = base.mark_circle(size=30, tooltip=False)
    charts.draw(diagonal + points.encode(y=alt.Y("scaled_error:Q", title="Scaled error"), color=_legend(rows)))
