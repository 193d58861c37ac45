"""On the page Methods: the shape of the backtest's errors, beside the normal curve."""

import altair as alt
import polars as pl
import streamlit as st

from lpf_core.backtest.cube import AUTO
from warehouse.dashboard.drawing import charts, words
from warehouse.dashboard.drawing.elements import kept, section
from warehouse.dashboard.queries import methods as queries
from warehouse.database.latest import LatestRun

_NORMAL = "Normal curve"


def draw(run: LatestRun) -> None:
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
        method = st.selectbox("Method", names, format_func=words.method, width=260, **kept("method"))
        steps = dict(studied.filter(method=method).select("step", "normal_share").rows())
        step = st.selectbox(
            "Ahead", list(steps), format_func=lambda n: words.periods(n, run.freq), width=200, **kept("ahead")
        )
    left, right = st.columns(2, gap="large")
    with left:
        _density(queries.densities(run, method, step))
    with right:
        _quantiles(queries.quantiles(run, method, step))
    if steps[step] is not None:
        st.caption(f"The backtest errors of {steps[step]:.0%} of the series pass a test of being normal.")


def _sample_names() -> pl.Expr:
    return pl.col("sample").replace({"out": "Backtest", "in": "Fit to history"}).alias("line")


def _colours(rows: pl.DataFrame) -> dict[str, str]:
    colours = {"Backtest": charts.BLUE, "Fit to history": charts.GREEN, _NORMAL: charts.GREY}
    return {line: colour for line, colour in colours.items() if line in [*rows["line"], _NORMAL]}


def _density(densities: pl.DataFrame) -> None:
    normal = densities.filter(sample="out").select("scaled_error", density="normal_density", line=pl.lit(_NORMAL))
    rows = pl.concat([normal, densities.select("scaled_error", "density", _sample_names())])
    across = alt.X("scaled_error:Q", title="Scaled error (right: demand above the forecast)")
    curves = alt.Chart(rows).mark_line(tooltip=False)
    colour = charts.colour_by("line", _colours(rows))
    charts.draw(curves.encode(x=across, y=alt.Y("density:Q", title="Density"), color=colour), legend=_colours(rows))


def _quantiles(quantiles: pl.DataFrame) -> None:
    rows = quantiles.select("normal_quantile", "scaled_error", _sample_names())
    across = alt.X("normal_quantile:Q", title="Q-Q plot: where a normal error would lie")
    base = alt.Chart(rows).encode(x=across)
    diagonal = base.mark_line(color=charts.GREY, tooltip=False).encode(y=alt.Y("normal_quantile:Q", title=None))
    points = base.mark_circle(size=30, tooltip=False)
    points = points.encode(
        y=alt.Y("scaled_error:Q", title="Scaled error"), color=charts.colour_by("line", _colours(rows))
    )
    charts.draw(diagonal + points, legend=_colours(rows))
