"""What a launch was taken to be like, and how earlier launches turned out."""

import polars as pl

from warehouse.dashboard.drawing import links
from warehouse.dashboard.drawing.elements import section
from warehouse.dashboard.drawing.tables import (
    ITEM,
    RATIO,
    Heading,
    table,
)
from warehouse.dashboard.queries import launches as queries
from warehouse.dashboard.queries.series import OneSeries
from warehouse.database.latest import LatestRun

_LIKES = (
    Heading("like", "Item", link=links.to_series),
    Heading("level", "Sells in a period"),
    Heading("likeness", "Likeness", RATIO, help="How far the attributes agree, from 0 to 1."),
    Heading("named", "Named by the planner"),
)
_EARLIER = (
    ITEM,
    Heading("first_ds", "First sale"),
    Heading("periods", "Periods", "{}"),
    Heading("actual", "Sold"),
    Heading("forecast", "Expected"),
    Heading("lo_80", "80% from"),
    Heading("hi_80", "80% to"),
)


def likes(series: OneSeries) -> None:
    if (rows := series.rows("launch_likes", "rank")).is_empty():
        return
    section("Taken to be like", "It has little or no history, so it leans on these.")
    table(rows, _LIKES)


def earlier(run: LatestRun) -> None:
    if (rows := queries.earlier_launches(run)).is_empty():
        return
    count, inside = rows.select(pl.first("row_count", "inside")).row(0)
    section(
        "Earlier launches",
        f"What lpf would have said of each from its attributes. Of {count:,}, "
        f"{inside:,} sold within the 80% range. The largest come first.",
    )
    table(rows, _EARLIER, run.freq)
