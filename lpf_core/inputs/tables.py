"""The tables that a run may be given beside the sales."""

from dataclasses import replace

from lpf_core.inputs.declaration import FILL_IN, NOT_NEGATIVE, POSITIVE, SERIES, Field, InputTable, Limits
from lpf_core.settings import LEAST_SERVICE_LEVEL, MAX_LEAD_TIME, MOST_SERVICE_LEVEL, TARGET_SETTINGS

_PERIODS = Limits(f"a whole number of periods from 1 to {MAX_LEAD_TIME}", 1, MAX_LEAD_TIME, whole=True)
_SHARE = Limits(
    f"a share from {LEAST_SERVICE_LEVEL} to {MOST_SERVICE_LEVEL}, such as 0.95 or 95%",
    LEAST_SERVICE_LEVEL,
    MOST_SERVICE_LEVEL,
    percent=True,
)
_SOME_SERIES = replace(SERIES, cure=None, default="all series, or those that the keys name")


def _number(name: str, meaning: str, limits: Limits, default: str) -> Field:
    return Field(name, "number", meaning, limits, default=default)


ITEMS = InputTable(
    "items",
    "lead times, service levels, costs and stock by series",
    (
        SERIES,
        _number(
            "lead_time",
            "The periods that an order must cover: the supplier's time plus the review period.",
            replace(_PERIODS, wanted=f"{_PERIODS.wanted}, the review period included"),
            "`--lead-time`, or 1",
        ),
        _number(
            "service_level", "The wanted chance of not running out before the next delivery.", _SHARE, "the setting"
        ),
        _number("fill_rate", "The wanted share of demand that is met from stock.", _SHARE, "the setting"),
        _number("shortage_cost", "The cost of a unit lost, or owed for a period.", NOT_NEGATIVE, "the setting"),
        _number("review_period", "The periods from one order to the next.", _PERIODS, "1"),
        _number(
            "lead_time_deviation",
            "The standard deviation of the supplier's time, in periods.",
            Limits("a standard deviation in periods", 0, MAX_LEAD_TIME / 10),
            "0",
        ),
        _number("unit_cost", "What a unit costs to buy, for `order_value` and the budget.", NOT_NEGATIVE, "no value"),
        _number("holding_cost", "The cost of holding a unit for a period.", NOT_NEGATIVE, "`--holding-cost`, or 1"),
        _number(
            "backlog_cost",
            "The cost of owing a unit for a period, where a service level or a fill rate sets the order.",
            NOT_NEGATIVE,
            "what that target implies",
        ),
        _number(
            "on_hand",
            "The stock on the shelf at the end of the last period of the history.",
            replace(NOT_NEGATIVE, wanted=f"{NOT_NEGATIVE.wanted} (what is owed to customers goes in backlog)"),
            "no order is suggested",
        ),
        _number("on_order", "The units that are ordered and not yet received.", NOT_NEGATIVE, "the item's arrivals"),
        _number("backlog", "The units that are owed to customers.", NOT_NEGATIVE, "0"),
        _number(
            "pack_size",
            "Orders are whole multiples of it. Give 1 for whole units.",
            POSITIVE,
            "[it depends on the target](../explanation/ordering.md#how-the-order-is-found)",
        ),
        _number("min_order", "The smallest order.", NOT_NEGATIVE, "none"),
    ),
    topic="orders",
    at_most_one_of=TARGET_SETTINGS,
    one_row_a_series=True,
)

ARRIVALS = InputTable(
    "arrivals",
    "open orders: the series, ds and quantity",
    (
        SERIES,
        Field("ds", "date", "The period at whose start the order is on the shelf.", cure=FILL_IN),
        Field("quantity", "number", "The units that will come.", NOT_NEGATIVE, cure=FILL_IN),
    ),
    topic="orders",
)

FUTURE = InputTable(
    "future",
    "the drivers' values in the periods to forecast",
    (replace(SERIES, cure=None, default="all series"), Field("ds", "date", "The period.", cure=FILL_IN)),
    topic="stock-outs, prices and holidays",
    plural="future values",
    further_columns="drivers",
)

EVENTS = InputTable(
    "events",
    "campaigns and other occasions: name, start and end",
    (
        Field("name", "text", "The kind of event.", cure="Name the event: rows of one name share an effect"),
        Field("start", "date", "Its first day.", cure=FILL_IN),
        Field("end", "date", "Its last day.", cure=FILL_IN),
        _SOME_SERIES,
    ),
    topic="stock-outs, prices and holidays",
    further_columns="keys",
    remarks=("comment", "note"),
)

OVERRIDES = InputTable(
    "overrides",
    "values or factors that you set, each with a reason",
    (
        _SOME_SERIES,
        Field("ds", "date", "The period.", cure=FILL_IN),
        Field("value", "number", "The forecast that the series, or the group in sum, is to have."),
        Field("factor", "number", "What the forecast is multiplied by.", NOT_NEGATIVE),
        Field("reason", "text", "Why it is changed.", cure="Say why, so that it can be judged later"),
    ),
    topic="totals and overrides",
    further_columns="keys",
    remarks=("forecast", "comment", "note"),
    needs_one_of=("value", "factor"),
    at_most_one_of=("value", "factor"),
)

OUTSIDE_FORECASTS = InputTable(
    "outside_forecasts",
    "forecasts by people or other systems",
    (
        Field("source", "text", "The team or system that made it.", cure="Say whose forecast it is"),
        SERIES,
        Field("cutoff", "date", "The last period that the source could see.", cure=FILL_IN),
        Field("ds", "date", "The period that it forecasts.", cure=FILL_IN),
        Field("forecast", "number", "Its forecast.", cure=FILL_IN),
    ),
    topic="totals and overrides",
    needs_one_of=("forecast",),
)
