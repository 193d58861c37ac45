"""The tables of what to order, from whom and when, and of how such orders would have fared."""

from lpf_core.tables.inventory import ORDER_UP_TO, TARGET, TARGETED
from lpf_core.tables.table import DS, UNIQUE_ID, Column, Table, numbers

_ATTRIBUTE = "An attribute: a column of the table `items` that is no field, as text."
_SUPPLIER = Column("supplier", "text", "Who sells the item.")
_ORDER_DATE = Column("order_date", "period", "The day on which the order is placed.")
_DELIVERY_DATE = Column("delivery_date", "period", "The day from whose start it is on the shelf.")

TABLES = (
    Table(
        "orders",
        "The suggested order for an item whose stock on hand was given.",
        ("unique_id", "lead_time", "service_level"),
        (
            UNIQUE_ID,
            *TARGETED,
            ORDER_UP_TO,
            *numbers(
                on_hand="The stock on hand, in the units of y.",
                on_order="The stock ordered and not yet received, in the units of y.",
                backlog="The demand still owed to customers, in the units of y.",
                rest_of_period="The demand expected from `as_of` to the end of its period, in the units of y.",
                shortfall="The need: `demand_to_cover` + `safety_stock` + `backlog` - `on_hand` - "
                "`inherited_stock` - `receipts` + `late_receipts` - `lost_before_delivery`. "
                "Below zero, the item has stock to spare.",
                pack_size="The multiple in which the item is ordered, in the units of y.",
                min_order="The smallest order, in the units of y.",
                order_quantity="What to order today: `shortfall` + `surplus` - `postponed` + `for_packs` + "
                "`for_minimum` + `for_budget` + `for_planner`, in the units of y.",
                order_value="`order_quantity` times the item's `unit_cost`, in money.",
                before_budget="What `order_quantity` would be without the budget, in the units of y.",
                expected_cost="Holding and shortage cost from this delivery to the next, in money.",
                expected_fill_rate="The share of that stretch's demand that is expected to be met at once, 0 to 1.",
                stock_out_chance="The chance of a shortage in that stretch, 0 to 1.",
                run_out_chance="The chance of a shortage in the worst period before the order can arrive, 0 to 1.",
                excess_stock="Stock on hand and on order beyond a year's expected demand, in the units of y.",
            ),
            TARGET,
            Column("explanation", "text", "Why the order is what it is, in words."),
            _SUPPLIER,
            Column("order_date", "period", "`as_of`, or NULL if no order can be placed on that day."),
            Column("delivery_date", "period", "The day from whose start today's order would be on the shelf."),
            Column("next_delivery_date", "period", "That of the next order, until which this one must last."),
            *numbers(
                demand_to_cover="The expected demand from `as_of` until `next_delivery_date`, in the units of y.",
                safety_stock="What the target needs beyond that demand, in the units of y.",
                receipts="The open orders that are due before `next_delivery_date`, in the units of y.",
                late_receipts="What of those cannot help, as it comes after the shortage, in the units of y.",
                lost_before_delivery="The demand expected to be lost before `delivery_date`, in the units of y.",
                surplus="The stock to spare, where `shortfall` is below zero, in the units of y.",
                postponed="The need that waits for a later order or for a review, in the units of y.",
                for_packs="What packs and the item's minimum order add or take, in the units of y.",
                for_minimum="What is added to reach the supplier's minimum value, in the units of y.",
                for_budget="What the budget takes, as a figure below zero, in the units of y.",
                inherited_stock="What is expected to be left of the items that it replaces, in the units of y.",
                left_at_end="The stock and open orders expected to be left at its `end_date`, in the units of y.",
                for_planner="What an edit adds or takes, by a firm quantity or a sent order, in the units of y.",
                demand_before_delivery="The demand expected until the order can arrive, in the units of y.",
                short_before_delivery="What of that is expected to find no stock, in the units of y.",
                unit_cost="What a unit costs to buy, in money.",
            ),
            Column(
                "is_planned",
                "flag",
                "Whether purchase orders and the plan follow this row. Of an item's several, they follow that with "
                "the shortest lead time and the lowest service level.",
            ),
        ),
        extra=_ATTRIBUTE,
    ),
    Table(
        "purchase_orders",
        "An order to send to a supplier on the day `as_of`. Its lines are in `orders`.",
        ("supplier",),
        (
            _SUPPLIER,
            _ORDER_DATE,
            Column("delivery_date", "period", "The day from whose start its last line is on the shelf."),
            Column("lines", "integer", "The items in it."),
            *numbers(value="What they cost by `unit_cost`, in money."),
            Column("explanation", "text", "Why the order is what it is, in words."),
            *numbers(
                min_value="The least that the supplier takes, in money.",
                budget_cut="What the budget has taken off it, lines that it took whole included, in money.",
            ),
        ),
    ),
    Table(
        "purchase_plan",
        "Today's order of an item, or a later one that arrives within the horizon, if demand comes as expected.",
        ("unique_id", "order_date"),
        (
            UNIQUE_ID,
            _ORDER_DATE,
            _SUPPLIER,
            _DELIVERY_DATE,
            *numbers(quantity="What is ordered, in the units of y.", value="`quantity` times `unit_cost`, in money."),
        ),
    ),
    Table(
        "reschedules",
        "An item's open orders of one day that should come earlier or later.",
        ("unique_id", "due_date"),
        (
            UNIQUE_ID,
            Column("due_date", "period", "The day on which they are due."),
            *numbers(quantity="What is due, in the units of y."),
            Column("action", "text", "expedite, as the item is likely to run out first; or defer."),
            Column("needed_date", "period", "The day on which they are needed. NULL if that is not within a year."),
        ),
    ),
    Table(
        "item_attributes",
        "An item of the table `items`, with its other columns.",
        ("unique_id",),
        (UNIQUE_ID, *numbers(unit_price="What a unit sells for, in money."), _SUPPLIER),
        extra=_ATTRIBUTE,
    ),
    Table(
        "stock_projections",
        "An item's stock in a future period, at its first lead time. Only the planned figures count later orders.",
        ("unique_id", "ds"),
        (
            UNIQUE_ID,
            DS,
            Column(
                "step", "integer", "Periods ahead of the last known value, from 1; 0 for the rest of a part period."
            ),
            *numbers(
                arrivals="The open orders that come in it, in the units of y.",
                order_arriving="The suggested order, in the period in which it is due, in the units of y.",
                expected_demand="The mean of the simulated demand, in the units of y.",
                expected_stock="The mean stock on hand at its end, in the units of y.",
                expected_short="The mean demand that is not met in it, in the units of y.",
                stock_out_chance="The chance that some demand goes unmet in it, 0 to 1.",
                planned_receipts="The later orders of `purchase_plan` that come in it, in the units of y.",
                planned_stock="The stock expected at its end with all of `purchase_plan`, in the units of y.",
            ),
        ),
    ),
    Table(
        "budgets",
        "The budget of a run that has one.",
        ("budget",),
        numbers(
            budget="The most that all orders may cost, in money.",
            wanted="What they would cost without it, in money.",
            spent="What they cost, in money.",
            marginal_saving="The holding and shortage cost that one more unit of money would save.",
        ),
    ),
    Table(
        "order_simulations",
        "How a series' stock would have fared over the backtest under one rule of ordering, on its own terms.",
        ("unique_id", "lead_time", "service_level", "rule"),
        (
            UNIQUE_ID,
            *TARGETED,
            Column(
                "rule", "text", "published; cover (a period more than the lead time, at the recent mean); textbook."
            ),
            Column("periods", "integer", "The periods scored, after the warm-up."),
            *numbers(
                mean_demand="The demand of a mean period, in the units of y.",
                mean_stock="Mean stock on hand at the end of a period, in the units of y.",
                mean_short="The demand of a mean period that was not met in it, in the units of y.",
                cost="Holding, shortage and ordering cost in a mean period, in the money of `holding_cost`.",
                fill_rate="The share of demand met from stock in its own period, 0 to 1.",
            ),
            TARGET,
            *numbers(ordering_cost="The part of `cost` that is the item's share of its supplier's `order_cost`."),
        ),
    ),
)
