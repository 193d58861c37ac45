"""The tables of how well the methods did and what to stock."""

from lpf_core.tables.table import DS, STEP, UNIQUE_ID, Column, Table

TABLES = (
    Table(
        "forecasts",
        "The published forecast for a future period.",
        ("unique_id", "ds"),
        (UNIQUE_ID, DS, STEP, Column("forecast", "number", "The forecast, in the units of y.")),
        extra="A bound of the interval at the level in its name, in the units of y.",
    ),
)
