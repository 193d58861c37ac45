"""The input tables of the forecast: what is planned, what happened, and what others expect."""

from dataclasses import replace

from lpf_core.inputs import known_headings as known
from lpf_core.inputs.declaration import FILL_IN, NOT_NEGATIVE, SERIES, Field, InputTable
from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.table import UNIQUE_ID

_SOME_SERIES = replace(SERIES, cure=None, default="all series, or those that the keys name")
_PERIOD = Field("ds", "date", "The period.", cure=FILL_IN)
_REASON = Field(
    "reason", "text", "Why it is changed.", cure="Say why, so that it can be judged later", headings=known.REASON
)


def _columns_of(*tables: str) -> tuple[str, ...]:
    """Planners edit lpf's own results and hand them back, with all their columns."""
    return tuple(
        column.name for table in tables for column in RESULT_TABLES[table].columns if column.name != UNIQUE_ID.name
    )


FUTURE = InputTable(
    "future",
    "the drivers' values in the periods to forecast",
    (_SOME_SERIES, _PERIOD),
    topic="stock-outs, prices and holidays",
    plural="future values",
    has_keys=True,
    has_drivers=True,
    refuses_unknown_columns=True,
    remarks=("y",),
)

EVENTS = InputTable(
    "events",
    "campaigns and other occasions: name, start and end",
    (
        Field(
            "name",
            "name",
            "The kind of event.",
            cure="Name the event: rows of one name share an effect",
            headings=known.EVENT_NAME,
        ),
        Field("start", "date", "Its first day.", cure=FILL_IN, headings=known.START),
        Field("end", "date", "Its last day.", default="it lasts one day", headings=known.END),
        _SOME_SERIES,
    ),
    topic="stock-outs, prices and holidays",
    has_keys=True,
    refuses_unknown_columns=True,
)

OVERRIDES = InputTable(
    "overrides",
    "values or factors that you set, each with a reason",
    (
        _SOME_SERIES,
        replace(_PERIOD, cure=None, default="`start` and `end` are needed"),
        Field("start", "date", "A day in the first period of a span.", headings=known.START),
        Field("end", "date", "A day in its last period.", headings=known.END),
        Field(
            "value",
            "number",
            "The forecast that the series, or the group in sum, is to have in each period.",
            headings=known.VALUE,
            measure="quantity",
        ),
        Field(
            "factor",
            "number",
            "What the forecast is multiplied by. `+20%` and `120%` both mean 1.2.",
            NOT_NEGATIVE,
            headings=known.FACTOR,
            measure="factor",
            wanted="a factor of zero or more such as 1.2, or a change such as +20%",
        ),
        _REASON,
    ),
    topic="totals and overrides",
    has_keys=True,
    refuses_unknown_columns=True,
    remarks=("run_id", *_columns_of("forecasts", "group_forecasts", "applied_overrides")),
    needs_one_of=("value", "factor"),
    at_most_one_of=(("value", "factor"), ("ds", "start"), ("ds", "end")),
    by_period="value",
)

CORRECTIONS = InputTable(
    "corrections",
    "the demand of past periods by your word, each with a reason",
    (
        SERIES,
        _PERIOD,
        Field(
            "value",
            "number",
            "The demand that the models are to see in place of the sales.",
            cure=FILL_IN,
            headings=known.VALUE,
            measure="quantity",
        ),
        _REASON,
    ),
    topic="stock-outs, prices and holidays",
    refuses_unknown_columns=True,
    remarks=("run_id", *_columns_of("observations", "adjustments")),
    needs_one_of=("value",),
    by_period="value",
)

OUTSIDE_FORECASTS = InputTable(
    "outside_forecasts",
    "forecasts by people or other systems",
    (
        Field("source", "name", "The team or system that made it.", cure="Say whose forecast it is"),
        SERIES,
        Field("cutoff", "date", "The last period that the source could see.", cure=FILL_IN),
        Field("ds", "date", "The period that it forecasts.", cure=FILL_IN),
        Field("forecast", "number", "Its forecast.", cure=FILL_IN, headings=known.FORECAST, measure="quantity"),
    ),
    topic="totals and overrides",
    needs_one_of=("forecast",),
    by_period="forecast",
)
