"""The tables of what was read, fitted and combined."""

from lpf_core.tables.problems import EDIT, INPUT_PROBLEMS, LEFT_OVER, OLD_INPUT, REVIEW, TIME_LIMIT
from lpf_core.tables.table import DS, METHOD, STEP, UNIQUE_ID, Column, Table

CONSTANT_MEMBER = "(constant)"

_FORECAST = Column("forecast", "number", "The forecast, in the units of y.")
_MEMBER = Column("member", "text", "The model that is a candidate for the combination.")

TABLES = (
    Table(
        "series",
        "A series.",
        ("unique_id",),
        (
            UNIQUE_ID,
            Column("class", "text", "smooth, seasonal, hard, intermittent or short; new if it has no history."),
            Column(
                "length",
                "integer",
                "Periods from its first value to its last, gaps and inherited ones included; 0 if it is new.",
            ),
            Column("first_ds", "period", "Its first period."),
            Column("last_ds", "period", "Its last period."),
            Column("gaps_filled", "integer", "Periods that had no value and were filled by the `gaps` rule."),
            Column("stale", "flag", "Whether it ended well before the other series."),
        ),
        extra="One of the input's id columns, as text.",
    ),
    Table(
        "observations",
        "A period of a series' history.",
        ("unique_id", "ds"),
        (UNIQUE_ID, DS, Column("y", "number", "The value as recorded; NULL in a gap, unless gaps count as zero.")),
        extra="`in_stock`: the share of the period with stock, from 0 to 1. `corrected`: its value in `corrections`. "
        "`inherited`: the demand of the items that it replaces.",
    ),
    Table(
        "adjustments",
        "A value that the models saw otherwise than it was recorded.",
        ("unique_id", "ds"),
        (
            UNIQUE_ID,
            DS,
            Column("kind", "text", "Why: correction, stock_out, closed, outlier, return, part_period or gap."),
            Column("recorded", "number", "The value in `observations`, in the units of y."),
            Column("used", "number", "The demand that the models saw; NULL where the period was left out."),
        ),
    ),
    Table(
        "method_forecasts",
        "One method's forecast for a future period.",
        ("unique_id", "method", "ds"),
        (UNIQUE_ID, METHOD, DS, STEP, _FORECAST),
    ),
    Table(
        "backtests",
        "A forecast made at a past cutoff, beside its actual. `auto` only, unless `keep_backtests` is `all`.",
        ("unique_id", "method", "cutoff", "ds"),
        (
            UNIQUE_ID,
            METHOD,
            Column("cutoff", "period", "The last period that the method could see."),
            DS,
            STEP,
            Column("y", "number", "The actual value."),
            _FORECAST,
        ),
    ),
    Table(
        "parameters",
        "A parameter of a model's fit to the whole of a series.",
        ("unique_id", "method", "parameter"),
        (
            UNIQUE_ID,
            METHOD,
            Column("form", "text", "The form that the model chose, such as ETS(M,A,N)."),
            Column("parameter", "text", "The parameter's name."),
            Column("value", "number", "Its value. Levels, trends and constants are in the units of y."),
        ),
    ),
    Table(
        "pools",
        "Whether a model is in a series' pool, and why.",
        ("unique_id", "pool", "member"),
        (
            UNIQUE_ID,
            Column("pool", "text", "The rule that chose the members; `auto` for the published forecast's own pool."),
            _MEMBER,
            Column(
                "criterion",
                "text",
                "What ranked the members: cv (backtest MSE), aicc, or inverse_weight (1 / weight before pooling).",
            ),
            Column("criterion_value", "number", "The member's score, smaller first; cv is in the units of y, squared."),
            Column("included", "flag", "Whether the member is in the pool."),
            Column("reason", "text", "Why it is out: no forecast, no score, or ranked out. NULL where it is in."),
        ),
    ),
    Table(
        "weights",
        f"A member's weight in a combination. The member `{CONSTANT_MEMBER}` is a term added, in the units of y.",
        ("unique_id", "method", "member"),
        (
            UNIQUE_ID,
            METHOD,
            _MEMBER,
            Column("weight", "number", "The member's share of the forecast."),
        ),
    ),
    Table(
        "problems",
        "Something that kept a method from a series, or a part of the input from the run.",
        (),
        (
            Column("unique_id", "text", "The series; NULL for a group, which the message names, or the whole run."),
            Column("method", "text", "The method concerned; NULL where it is the series itself."),
            Column(
                "kind",
                "text",
                "Of a method: declined, failed, absurd or fallback. Of the input: empty, stale, driver, override, "
                f"{', '.join(INPUT_PROBLEMS)}, {OLD_INPUT}. Of an update: refitted. "
                f"Of the orders: {REVIEW}, {TIME_LIMIT}, {LEFT_OVER}. Of an edit: {EDIT}.",
            ),
            Column("message", "text", "What happened, in words."),
        ),
    ),
)
