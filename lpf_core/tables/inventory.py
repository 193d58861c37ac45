"""The tables of what to stock, and of how stock would have fared."""

from lpf_core.tables.assessment import RANK_TEST
from lpf_core.tables.table import METHOD, SERIES, UNIQUE_ID, Column, Table, numbers

_LEAD_AND_SERVICE = (
    Column("lead_time", "integer", "The periods that an order must cover, the review period included."),
    Column("service_level", "number", "The wanted chance that stock covers the lead time's demand, 0 to 1."),
)
TARGETED = (
    _LEAD_AND_SERVICE[0],
    Column(
        "service_level",
        "number",
        "The level of the `target`, 0 to 1: the wanted chance that stock covers the lead time's demand, the wanted "
        "fill rate, or under costs the critical ratio, shortage cost over the sum of shortage and holding cost.",
    ),
)
TARGET = Column("target", "text", "What sets the stock and the order: service_level, fill_rate or costs.")
_POLICY = Column("policy", "text", "The ordering rule: order_up_to, min_max (s,S) or fixed_lot (r,nQ).")
ORDER_UP_TO = Column("order_up_to", "number", "Lead-time forecast plus safety stock, in the units of y.")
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
_RANKING_KEYS = ("method", "policy", "lead_time", "service_level")

TABLES = (
    Table(
        "safety_stock",
        "The stock to hold of a series for one lead time and service level, with the simpler estimates beside it.",
        ("unique_id", "lead_time", "service_level"),
        (
            UNIQUE_ID,
            *TARGETED,
            *numbers(
                lead_time_forecast="The published forecasts summed over the lead time, in the units of y.",
                safety_stock="The published safety stock, calibrated on the panel's errors, in the units of y.",
            ),
            ORDER_UP_TO,
            *_ESTIMATES,
            TARGET,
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
