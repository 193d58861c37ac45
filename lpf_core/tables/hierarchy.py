"""The tables of groups, overrides and outside forecasts."""

from lpf_core.tables.assessment import BOUNDS
from lpf_core.tables.table import DS, STEP, UNIQUE_ID, Column, Table, numbers

TOTAL = "total"
NO_LABEL = "(none)"
OVERRIDE_COLUMNS = ("ds", "value", "factor", "reason")  # of the table that a planner gives, beside its keys

_GROUP = (
    Column("level", "text", f"The group's keys joined by /, in the order of `hierarchy`, or {TOTAL}."),
    Column("group_name", "text", "Its labels in those keys."),
)
_REASON = Column("reason", "text", "Why the planner changed the forecast.")
_BEFORE = Column("before_overrides", "number", "What `forecast` would be without the overrides, in the units of y.")

TABLES = (
    Table(
        "group_forecasts",
        "The forecast for a group of the hierarchy and a future period.",
        ("level", "group_name", "ds"),
        (
            *_GROUP,
            DS,
            STEP,
            *numbers(forecast="The sum of its series' forecasts, in the units of y."),
            *BOUNDS,
            _BEFORE,
        ),
        extra="A key of the hierarchy, NULL outside the level; or a bound of the interval at the level in its name.",
    ),
    Table("group_members", "A series in a group of the hierarchy.", ("unique_id", "level"), (UNIQUE_ID, *_GROUP)),
    Table(
        "reconciliation",
        "A way to make the forecasts of a hierarchy add up.",
        ("method",),
        (
            Column("method", "text", "bottom_up, goal_program, mint_diagonal or mint_shrunk."),
            *numbers(
                weight="Its share of the published forecasts, from 0 to 1.",
                relative_error="Its scaled backtest RMSE over all levels, over that of bottom_up. Below 1 it wins.",
            ),
        ),
    ),
    Table(
        "applied_overrides",
        "An override that the run was given, in one of its periods, and what became of it.",
        ("row", "edit_id", "ds"),
        (
            Column("row", "integer", "Its row in the table `overrides`; NULL for an edit."),
            Column("unique_id", "text", "The series; NULL for a group."),
            DS,
            *numbers(
                value="The forecast that it sets, in the units of y.", factor="What it multiplies the forecast by."
            ),
            _REASON,
            Column(
                "status",
                "text",
                "applied; past; not forecast, where the run does not reach its period; or contradicted, by an edit.",
            ),
            *numbers(
                before="Its series' forecasts summed, without any override, in the units of y.",
                after="The same sum as published, in the units of y.",
            ),
            Column("edit_id", "integer", "The edit that it comes from; NULL for a row of the table."),
        ),
        extra="A key that names the override's group; NULL where it holds for every label.",
    ),
    Table(
        "overridden_forecasts",
        "A forecast that lies under an override of its series, or of a group that holds it.",
        ("unique_id", "ds"),
        (UNIQUE_ID, DS, _REASON, _BEFORE, *numbers(forecast="The published forecast, in the units of y.")),
    ),
    Table(
        "outside_forecasts",
        "An outside source's latest forecast for a future period.",
        ("unique_id", "source", "ds"),
        (UNIQUE_ID, Column("source", "text", "Whose forecast it is."), DS, *numbers(forecast="In the units of y.")),
    ),
)
