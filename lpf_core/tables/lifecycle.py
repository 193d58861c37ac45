"""The tables that show how launches are forecast."""

from lpf_core.tables.table import UNIQUE_ID, Column, Table, numbers

TABLES = (
    Table(
        "launch_likes",
        "An item that a new or young item is taken to be like.",
        ("unique_id", "rank"),
        (
            UNIQUE_ID,
            Column("rank", "integer", "From 1 for the closest."),
            Column("like", "text", "The other item."),
            Column("named", "flag", "Whether the planner named it in `like`. Otherwise the attributes did."),
            *numbers(
                likeness="How far their attributes agree, from 0 to 1, with rare ones counting most. NULL if named.",
                level="What the other item sold in a period of late, in the units of y.",
            ),
        ),
    ),
    Table(
        "launch_backtests",
        "An earlier launch, beside what lpf would have said of it from its attributes.",
        ("unique_id",),
        (
            UNIQUE_ID,
            Column("cutoff", "period", "The last period whose sales the forecast could see."),
            Column("first_ds", "period", "The period of its first sale."),
            Column("periods", "integer", "The periods from that one that are summed: the horizon, or those so far."),
            *numbers(
                actual="Its demand in those periods, in the units of y.",
                forecast="The demand that was expected in them, in the units of y.",
                lo_80="The lower end of the 80% interval of that sum.",
                hi_80="Its upper end.",
            ),
        ),
    ),
)
