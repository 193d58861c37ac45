"""The tables of what the drivers do."""

from lpf_core.tables.table import DS, UNIQUE_ID, Column, Table

BASELINE = "baseline"
LIFE_CYCLE = "life cycle"

TABLES = (
    Table(
        "effects",
        "The effect of a driver, a category, a holiday or an event on a series' demand.",
        ("unique_id", "driver"),
        (
            UNIQUE_ID,
            Column("driver", "text", "What has the effect, such as price, weather=rain or 1 day before Easter Monday."),
            Column("source", "text", "The column of the input that it comes from, or holidays or events."),
            Column("kind", "text", "elasticity, uplift or uplift_per_unit."),
            Column("effect", "number", "An elasticity in percent of demand for 1% of price, or an uplift as a share."),
            Column("panel_share", "number", "How much of it is borrowed from the panel and its groups, from 0 to 1."),
            Column("meaning", "text", "The effect in a sentence."),
            Column(
                "driver_kind",
                "text",
                "What its column is taken for: price, rival_price, share, number or category. "
                "NULL for holidays and events.",
            ),
            Column("at_bound", "flag", "Whether a bound keeps it from what the sales show."),
        ),
    ),
    Table(
        "forecast_parts",
        "A part of a forecast, in a run with drivers. The parts of a series and period sum to its `forecast`.",
        ("unique_id", "ds", "part"),
        (
            UNIQUE_ID,
            DS,
            Column("part", "text", f"{BASELINE}, a driver column, holidays, events, {LIFE_CYCLE} or overrides."),
            Column("value", "number", "What it adds, in the units of y."),
        ),
    ),
)
