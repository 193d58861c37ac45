"""The tables that a run may be given beside the sales."""

from dataclasses import replace

from lpf_core.inputs import known_headings as known
from lpf_core.inputs.declaration import FILL_IN, NOT_NEGATIVE, POSITIVE, SERIES, Field, InputTable, Limits
from lpf_core.settings import LEAST_SERVICE_LEVEL, MAX_LEAD_TIME, MOST_SERVICE_LEVEL, TARGET_SETTINGS
from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.table import UNIQUE_ID

_PERIODS = Limits(f"a whole number of periods from 1 to {MAX_LEAD_TIME}", 1, MAX_LEAD_TIME, whole=True)
_SHARE = Limits(
    f"a share from {LEAST_SERVICE_LEVEL} to {MOST_SERVICE_LEVEL}, such as 0.95 or 95%",
    LEAST_SERVICE_LEVEL,
    MOST_SERVICE_LEVEL,
)
_MOST_DAYS = 1_000  # of a lead time. A larger number is a code for "never", or a date
_SOME_SERIES = replace(SERIES, cure=None, default="all series, or those that the keys name")
_PERIOD = Field("ds", "date", "The period.", cure=FILL_IN)
_REASON = Field(
    "reason", "text", "Why it is changed.", cure="Say why, so that it can be judged later", headings=known.REASON
)
_UNIT = Field(
    "unit", "name", "The unit of measure. It is only checked.", default="not checked", headings=known.UNIT, minor=True
)


def _columns_of(*tables: str) -> tuple[str, ...]:
    """Planners edit lpf's own results and hand them back, with all their columns."""
    return tuple(
        column.name for table in tables for column in RESULT_TABLES[table].columns if column.name != UNIQUE_ID.name
    )


ITEMS = InputTable(
    "items",
    "stock, lead times, packs, costs and attributes by item",
    (
        SERIES,
        Field(
            "supplier",
            "name",
            "Who sells the item. Its column is an attribute too.",
            default="the item is in no purchase order",
            headings=known.SUPPLIER,
            minor=True,
            shared=True,
        ),
        Field(
            "lead_days",
            "number",
            "The calendar days from placing an order until it is on the shelf. lpf adds the review period.",
            Limits(f"a number of days from 0 to {_MOST_DAYS}", 0, _MOST_DAYS),
            default="`lead_time`, or else the supplier's",
            headings=known.LEAD_DAYS,
            measure="days",
            wanted=f"0 to {_MOST_DAYS} days, with the unit if other rows have one",
            vital=True,
        ),
        Field(
            "lead_time",
            "number",
            "The periods that an order must cover: the supplier's time plus the review period.",
            replace(_PERIODS, wanted=f"{_PERIODS.wanted}, the review period included"),
            default="`--lead-time`, or 1",
            measure="periods",
            vital=True,
        ),
        Field(
            "service_level",
            "number",
            "The wanted chance of not running out before the next delivery.",
            _SHARE,
            default="the setting",
            headings=known.SERVICE_LEVEL,
            measure="share",
        ),
        Field(
            "fill_rate",
            "number",
            "The wanted share of demand that is met from stock.",
            _SHARE,
            default="the setting",
            measure="share",
        ),
        Field(
            "shortage_cost",
            "number",
            "The cost of a unit lost, or owed for a period.",
            NOT_NEGATIVE,
            default="the setting",
            measure="money",
        ),
        Field(
            "review_period",
            "number",
            "The periods from one order to the next.",
            _PERIODS,
            default="the supplier's, or 1",
            headings=known.REVIEW_PERIOD,
            measure="periods",
            vital=True,
        ),
        Field(
            "lead_time_deviation",
            "number",
            "The standard deviation of the supplier's time, in periods.",
            Limits(f"a standard deviation of 0 to {MAX_LEAD_TIME // 10} periods", 0, MAX_LEAD_TIME / 10),
            default="0",
            headings=known.LEAD_TIME_DEVIATION,
            measure="periods",
            vital=True,
        ),
        Field(
            "price_unit",
            "number",
            "The number of units that `unit_cost` is for, where a system prices by the hundred.",
            POSITIVE,
            default="1",
            headings=known.PRICE_UNIT,
        ),
        Field(
            "unit_cost",
            "number",
            "What a unit costs to buy, for `order_value` and the budget.",
            NOT_NEGATIVE,
            default="no value",
            headings=known.UNIT_COST,
            measure="money",
        ),
        Field(
            "unit_price",
            "number",
            "What a unit sells for. It goes with the item's attributes.",
            NOT_NEGATIVE,
            default="no value",
            headings=known.UNIT_PRICE,
            minor=True,
            measure="money",
        ),
        Field(
            "holding_cost",
            "number",
            "The cost of holding a unit for a period.",
            NOT_NEGATIVE,
            default="`--holding-cost`, or 1",
            measure="money",
        ),
        Field(
            "backlog_cost",
            "number",
            "The cost of owing a unit for a period, where a service level or a fill rate sets the order.",
            NOT_NEGATIVE,
            default="what that target implies",
            measure="money",
        ),
        Field(
            "pack_size",
            "number",
            "Orders are whole multiples of it. Give 1 for whole units. Zero counts as empty.",
            NOT_NEGATIVE,
            default="1 where the sales are whole numbers, and otherwise no rounding",
            headings=known.PACK_SIZE,
            measure="quantity",
        ),
        Field(
            "min_order",
            "number",
            "The smallest order.",
            NOT_NEGATIVE,
            default="none",
            headings=known.MIN_ORDER,
            measure="quantity",
        ),
        Field(
            "on_hand",
            "number",
            "The stock on the shelf at the start of the day `as_of`. Below zero it counts as none.",
            default="no order is suggested",
            headings=known.ON_HAND,
            measure="quantity",
            adds_up=True,
            vital=True,
        ),
        Field(
            "on_order",
            "number",
            "The units that are ordered and not yet received.",
            NOT_NEGATIVE,
            default="the item's arrivals",
            headings=known.ON_ORDER,
            measure="quantity",
            adds_up=True,
            vital=True,
        ),
        Field(
            "backlog",
            "number",
            "The units that are owed to customers.",
            NOT_NEGATIVE,
            default="0",
            headings=known.BACKLOG,
            measure="quantity",
            adds_up=True,
            vital=True,
            deducted_from="on_hand",
        ),
        _UNIT,
    ),
    topic="orders",
    exported=True,
    at_most_one_of=(TARGET_SETTINGS, ("lead_days", "lead_time")),
    one_row_a_series=True,
)

SUPPLIERS = InputTable(
    "suppliers",
    "the suppliers' terms: lead time, order days, minimum value and shutdowns",
    (
        Field(
            "supplier",
            "name",
            "The supplier, as the items name it. It has a further row for each further shutdown.",
            cure="Name the supplier, or delete the row",
            headings=known.SUPPLIER_ITSELF,
        ),
        replace(ITEMS.field("lead_days"), default="the item's own lead time"),
        Field(
            "order_days",
            "text",
            "The days of the week on which it takes orders, such as `Mon, Thu` or `Mon-Fri`.",
            default="any day",
            headings=known.ORDER_DAYS,
        ),
        replace(
            ITEMS.field("review_period"),
            meaning="The least periods from one order to the next. It may have a unit, as in `10 days`.",
            limits=Limits(f"a number of periods above 0, up to {MAX_LEAD_TIME // 2}", 0, MAX_LEAD_TIME / 2, "right"),
            default="until the next order day, or else 1",
        ),
        Field(
            "min_value",
            "number",
            "The least value of an order, by `unit_cost`.",
            NOT_NEGATIVE,
            default="none",
            headings=known.MIN_VALUE,
            measure="money",
        ),
        Field(
            "order_cost",
            "number",
            "What each order costs whatever its size, such as freight and handling.",
            NOT_NEGATIVE,
            default="0",
            headings=known.ORDER_COST,
            measure="money",
        ),
        Field("closed_from", "date", "The first day on which it takes no orders.", headings=known.CLOSED_FROM),
        Field("closed_to", "date", "The last such day.", headings=known.CLOSED_TO),
    ),
    topic="orders",
)

ARRIVALS = InputTable(
    "arrivals",
    "open orders: the item, the day of delivery and the quantity",
    (
        SERIES,
        Field(
            "order_date",
            "date",
            "The day on which it was ordered. It counts only where `ds` is empty.",
            headings=known.ORDER_DATE,
        ),
        Field(
            "ds",
            "date",
            "The day of delivery. The order counts from the start of that day.",
            default="`order_date` plus the item's lead time, or else at once",
            headings=known.DELIVERY_DATE,
        ),
        Field(
            "quantity",
            "number",
            "The units that will come.",
            NOT_NEGATIVE,
            cure=FILL_IN,
            headings=known.QUANTITY,
            measure="quantity",
            adds_up=True,
            vital=True,
        ),
        Field(
            "received",
            "number",
            "The units of an ordered `quantity` that have come already.",
            NOT_NEGATIVE,
            default="0",
            headings=known.RECEIVED,
            measure="quantity",
            adds_up=True,
            vital=True,
            deducted_from="quantity",
        ),
        Field(
            "status", "name", "A line that is cancelled or closed is left out.", default="open", headings=known.STATUS
        ),
        _UNIT,
    ),
    topic="orders",
    exported=True,
    by_period="quantity",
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
