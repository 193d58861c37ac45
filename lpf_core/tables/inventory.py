"""The tables of what to stock and order, and of how stock would have fared."""

from lpf_core.tables.assessment import RANK_TEST
from lpf_core.tables.table import DS, METHOD, SERIES, UNIQUE_ID, Column, Table, numbers

_LEAD_AND_SERVICE = (
    Column("lead_time", "integer", "The periods that an order must cover, the review period included."),
    Column("service_level", "number", "The wanted chance that stock covers the lead time's demand, 0 to 1."),
)
_TARGETED = (
    _LEAD_AND_SERVICE[0],
    Column(
        "service_level",
        "number",
        "The level of the `target`, 0 to 1: the wanted chance that stock covers the lead time's demand, the wanted "
        "fill rate, or under costs the critical ratio, shortage cost over the sum of shortage and holding cost.",
    ),
)
_TARGET = Column("target", "text", "What sets the stock and the order: service_level, fill_rate or costs.")
_ATTRIBUTE = "An attribute: a column of the table `items` that is no field, as text."
_POLICY = Column("policy", "text", "The ordering rule: order_up_to, min_max (s,S) or fixed_lot (r,nQ).")
_ORDER_UP_TO = Column("order_up_to", "number", "Lead-time forecast plus safety stock, in the units of y.")
_ESTIMATES = (
    *numbers(
        textbook_stock="z times the lead time's root times the in-sample one-step RMSE, in the units of y.",
        normal_stock="z times the RMSE of the backtest errors summed over the lead time, in the units of y.",
        in_sample_stock="The quantile of lead-time sums of in-sample one-step errors, in the units of y.",
        out_of_sample_stock="The quantile of lead-time sums of backtest errors, in the units of y.",
    ),
    Column("lead_time_errors", "integer", "The series' own backtest errors over a whole lead time."),
)
_SERVICE = numbers(
    availability="The share of periods that ended with no backlog, 0 to 1.",
    fill_rate="The share of demand met from stock in its own period, 0 to 1.",
)
_RANKING = (
    METHOD,
    _POLICY,
    *_LEAD_AND_SERVICE,
    Column("rank", "integer", "The place by `rms`, from 1 for the best."),
    SERIES,
    *numbers(
        rms="Root mean square of the three ratios below, averaged over series. 1 is average; lower is better.",
        stock_ratio="Mean stock over its mean across methods, averaged over series.",
        order_variance_ratio="Order variance over its mean across methods, averaged over series.",
        availability_ratio="The mean availability across methods over the method's, averaged over series.",
        rms_low="The lowest `rms` under 1,000 other weightings of the three ratios.",
        rms_high="The highest `rms` under those weightings.",
        first_share="The share of those weightings in which the method is the best, 0 to 1.",
        bullwhip="Order variance over demand variance, averaged over series.",
        forecast_change_part="Variance of the lead-time forecast's change over demand variance, averaged over series.",
        covariance_part="Twice the covariance of that change and demand over demand variance, averaged over series.",
    ),
    *RANK_TEST,
)
_SUPPLIER = Column("supplier", "text", "Who sells the item.")
_ORDER_DATE = Column("order_date", "period", "The day on which the order is placed.")
_DELIVERY_DATE = Column("delivery_date", "period", "The day from whose start it is on the shelf.")
_RANKING_KEYS = ("method", "policy", "lead_time", "service_level")

TABLES = (
    Table(
        "safety_stock",
        "The stock to hold of a series for one lead time and service level, with the simpler estimates beside it.",
        ("unique_id", "lead_time", "service_level"),
        (
            UNIQUE_ID,
            *_TARGETED,
            *numbers(
                lead_time_forecast="The published forecasts summed over the lead time, in the units of y.",
                safety_stock="The published safety stock, calibrated on the panel's errors, in the units of y.",
            ),
            _ORDER_UP_TO,
            *_ESTIMATES,
            _TARGET,
        ),
    ),
    Table(
        "method_safety_stock",
        "The estimates of safety stock for a series from one studied method's own errors.",
        ("unique_id", "method", "lead_time", "service_level"),
        (
            UNIQUE_ID,
            METHOD,
            *_LEAD_AND_SERVICE,
            *numbers(lead_time_forecast="The method's forecasts summed over the lead time, in the units of y."),
            *_ESTIMATES,
        ),
    ),
    Table(
        "orders",
        "The suggested order for an item whose stock on hand was given.",
        ("unique_id", "lead_time", "service_level"),
        (
            UNIQUE_ID,
            *_TARGETED,
            _ORDER_UP_TO,
            *numbers(
                on_hand="The stock on hand, in the units of y.",
                on_order="The stock ordered and not yet received, in the units of y.",
                backlog="The demand still owed to customers, in the units of y.",
                rest_of_period="The demand expected from `as_of` to the end of its period, in the units of y.",
                shortfall="The need: `demand_to_cover` + `safety_stock` + `backlog` - `on_hand` - `receipts` + "
                "`late_receipts` - `lost_before_delivery`. Below zero, the item has stock to spare.",
                pack_size="The multiple in which the item is ordered, in the units of y.",
                min_order="The smallest order, in the units of y.",
                order_quantity="What to order today: `shortfall` + `surplus` - `postponed` + `for_packs` + "
                "`for_minimum` + `for_budget`, in the units of y.",
                order_value="`order_quantity` times the item's `unit_cost`, in money.",
                before_budget="What `order_quantity` would be without the budget, in the units of y.",
                expected_cost="Holding and shortage cost from this delivery to the next, in money.",
                expected_fill_rate="The share of that stretch's demand that is expected to be met at once, 0 to 1.",
                stock_out_chance="The chance of a shortage in that stretch, 0 to 1.",
                run_out_chance="The chance of a shortage in the worst period before the order can arrive, 0 to 1.",
                excess_stock="Stock on hand and on order beyond a year's expected demand, in the units of y.",
            ),
            _TARGET,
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
            *_TARGETED,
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
            _TARGET,
            *numbers(ordering_cost="The part of `cost` that is the item's share of its supplier's `order_cost`."),
        ),
    ),
    Table(
        "inventory_simulations",
        "How a series' stock would have fared over the backtest, ordering by one method's forecasts.",
        ("unique_id", *_RANKING_KEYS),
        (
            UNIQUE_ID,
            METHOD,
            _POLICY,
            *_LEAD_AND_SERVICE,
            Column("periods", "integer", "The periods scored, after the warm-up."),
            *numbers(
                mean_stock="Mean stock on hand at the end of a period, in the units of y.",
                mean_backlog="Mean demand waiting at the end of a period, in the units of y.",
                cost="Holding plus backlog cost in a mean period, in the money of `holding_cost`.",
            ),
            *_SERVICE,
            *numbers(
                order_variance="The variance of the orders, in the units of y, squared.",
                inventory_variance="The variance of stock less backlog, in the units of y, squared.",
                demand_variance="The variance of demand, in the units of y, squared.",
                forecast_change_variance="The variance of the lead-time forecast's change, in the units of y, squared.",
                covariance="The covariance of demand and that change, in the units of y, squared.",
                rms="Stock, order variance and availability against the other methods'. 1 is average; lower is better.",
            ),
        ),
    ),
    Table(
        "inventory_ranks",
        "A method's place by simulated stock, order variance and availability, over the sample of series.",
        _RANKING_KEYS,
        _RANKING,
    ),
    Table(
        "inventory_ranks_by_class",
        "The same as `inventory_ranks`, for one class of series.",
        ("class", *_RANKING_KEYS),
        (
            Column(
                "class",
                "text",
                "A class of `series`; or, where `ets` ran, ets_level, ets_trend, ets_season or ets_trend_season.",
            ),
            *_RANKING,
        ),
    ),
    Table(
        "inventory_tradeoffs",
        "A point on a simulated curve of stock against service, averaged over the sample of series.",
        ("method", "estimate", "policy", "lead_time", "service_level"),
        (
            METHOD,
            Column(
                "estimate", "text", "The safety stock: normal; for `auto` also calibrated (published) and textbook."
            ),
            _POLICY,
            *_LEAD_AND_SERVICE,
            SERIES,
            *numbers(
                stock_periods="Mean stock on hand, in periods of the series' mean demand.",
                backlog_periods="Mean backlog, in periods of the series' mean demand.",
            ),
            *_SERVICE,
        ),
    ),
)
