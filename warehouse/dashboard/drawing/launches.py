"""What a launch was taken to be like, and how earlier launches turned out."""

import polars as pl

from warehouse.dashboard.drawing import links
from warehouse.dashboard.drawing.elements import Heading, section, table
from warehouse.dashboard.queries import launches as queries
from warehouse.dashboard.queries.series import OneSeries
from warehouse.database.latest import LatestRun

_LIKES = (
    Heading("like", "Item"),
    Heading("level", "Sells in a period"),
    Heading("likeness", "Likeness", "%.2f", help="How far the attributes agree, from 0 to 1."),
    Heading("named", "Named by the planner"),
)
_EARLIER = (
    Heading("unique_id", "Series"),
    Heading("first_ds", "First sale"),
    Heading("periods", "Periods", "%d"),
    Heading("actual", "Sold"),
    Heading("forecast", "Expected"),
    Heading("lo_80", "80% from"),
    Heading("hi_80", "80% to"),
)


def likes(series: OneSeries) -> None:
    if (rows := series.rows("launch_likes", "rank")).is_empty():
        return
    section("Taken to be like", "It has little or no history, so it leans on these. Click a row to open its series.")
    if (row := table(rows, _LIKES, key=f"likes {series.run.run_id} {series.unique_id}", rows=5)) is not None:
        links.open_series(rows["like"][row])


def earlier(run: LatestRun) -> None:
    if (rows := queries.earlier_launches(run)).is_empty():
        return
    count, inside = rows.select(pl.first("launches", "inside")).row(0)
    section(
        "Earlier launches",
        f"What lpf would have said of each from its attributes. Of {count:,}, "
        f"{inside:,} sold within the 80% range. The {rows.height:,} largest are listed.",
    )
    table(rows, _EARLIER, run.freq, rows=6)
