"""The tables of a planner's review: what items are worth, what forecasts are judged by, and what became of edits."""

from lpf_core.tables.table import DS, UNIQUE_ID, Column, Table, numbers

EDIT_ID = Column("edit_id", "integer", "The edit. Edits are numbered from 1, in order.")

TABLES = (
    Table(
        "item_values",
        "What a series is worth.",
        ("unique_id",),
        (
            UNIQUE_ID,
            *numbers(
                unit_cost="What a unit costs to buy, in money.",
                unit_price="What a unit sells for, in money.",
                weight="What a unit counts for beside other series: its price, or else its cost, or else the median "
                "of the others'. 1 if no series has either.",
                mean_sales="Its sales in a mean period of its last year, in the units of y. NULL if it is new.",
            ),
            Column(
                "abc_class",
                "text",
                "By `mean_sales` times `weight`, largest first: A for the series that make up 80% of the total, B for "
                "the next 15%, and C for the rest and for those that are stale. NULL if it is new.",
            ),
        ),
    ),
    Table(
        "benchmark_forecasts",
        "The forecast of the benchmark, naive2, for a future period. A run without a backtest has none.",
        ("unique_id", "ds"),
        (UNIQUE_ID, DS, *numbers(forecast="In the units of y.")),
    ),
    Table(
        "former_actuals",
        "An actual of a series that has left the input, kept so that the errors of past runs do not change.",
        ("unique_id", "ds"),
        (UNIQUE_ID, DS, *numbers(y="The value as the last run with the series had it, corrections included.")),
    ),
    Table(
        "applied_edits",
        "An edit of a forecast, a past value or an order that is not undone, and what the run made of it.",
        ("edit_id",),
        (
            EDIT_ID,
            Column("status", "text", "applied; past; waiting, for a later period; or unused, for want of its series."),
            Column("message", "text", "Why, or where a file says otherwise."),
        ),
    ),
    Table(
        "sent_orders",
        "A line of a purchase order that was marked as sent, and whose date of delivery has not passed.",
        ("edit_id", "unique_id"),
        (
            EDIT_ID,
            UNIQUE_ID,
            Column("supplier", "text", "To whom it was sent."),
            Column("order_date", "period", "The day on which it was placed."),
            Column("delivery_date", "period", "The day from whose start it should be on the shelf."),
            *numbers(quantity="What was ordered, in the units of y.", value="What that costs, in money."),
            Column("status", "text", "open: the run counts it as on order. shown: the files have had it, and count."),
        ),
    ),
)
