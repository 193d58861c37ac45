"""The views, and the tables that publishing works out for them. Each has its query in a .sql file of its name."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import files


@dataclass(frozen=True)
class Derived:
    """A view. A column without an entry in `meanings` means what it does in the first of `sources` that has it.

    One that is `stored` is a table, filled at each publish, because its query reads too much for a dashboard. If it is
    `by_series` too, its query runs for each range of ids, from the variable `first_id` up to `next_id`.
    """

    name: str
    row: str
    keys: tuple[str, ...]
    sources: tuple[str, ...]
    meanings: Mapping[str, str] = field(default_factory=dict)
    stored: bool = False
    by_series: bool = False

    @property
    def query(self) -> str:
        return (files(__name__) / f"{self.name}.sql").read_text(encoding="utf-8")


_WEIGHTED_ERRORS = {
    "error": "The published forecast's absolute errors over the sales, each times its series' `weight`, in percent.",
    "bias": "The same for forecast less actual, with its sign. Above 0 the forecast was too high.",
    "benchmark_error": "`error` for naive2, in percent.",
    "benchmark_bias": "`bias` for naive2, in percent.",
}

# Each may use those above it.
DERIVED = (
    Derived("latest_run", "The last completed run.", ("run_id",), ("runs",)),
    Derived("latest_series", "A series of the last completed run.", ("unique_id",), ("series",)),
    Derived("latest_forecasts", "A forecast of the last completed run.", ("unique_id", "ds"), ("forecasts",)),
    Derived(
        "latest_safety_stock",
        "A safety stock of the last completed run.",
        ("unique_id", "lead_time", "service_level"),
        ("safety_stock",),
    ),
    Derived(
        "latest_orders",
        "An order of the last completed run, with the item's attributes.",
        ("unique_id", "lead_time", "service_level"),
        ("orders",),
    ),
    Derived(
        "planned_orders",
        "An item's row of `orders` that purchase orders and the plan follow.",
        ("run_id", "unique_id"),
        ("orders",),
    ),
    Derived(
        "leaderboard",
        "A method's backtest accuracy and risk in the last completed run, best first.",
        ("method",),
        ("method_scores", "risk_measures"),
    ),
    Derived(
        "forecast_vs_actual",
        "A past run's forecast whose actual is now known. Stock-outs, closures and part periods are left out.",
        ("run_id", "unique_id", "ds"),
        ("forecasts",),
        {
            "run_id": "The run that made the forecast.",
            "y": "The actual value as the last completed run has it, corrections included.",
            "error": "Actual minus forecast, in the units of y. Above 0 the forecast was too low.",
            "smape": "200 |error| / (|actual| + |forecast|), in percent; 0 where both are 0.",
            "within_80": "Whether the actual lies in the 80% interval.",
            "within_95": "Whether the actual lies in the 95% interval.",
        },
    ),
    Derived(
        "forecast_stages",
        "One stage of the last forecast that was published for a period whose actual is now known.",
        ("unique_id", "ds", "stage"),
        ("forecast_vs_actual", "overridden_forecasts"),
        {
            "stage": "naive (the last value), lpf (before overrides), an outside source, or overridden.",
            "forecast": "The stage's forecast, in the units of y.",
            "earlier_forecast": "That of the stage which it should improve on: naive for lpf, and lpf for the others.",
        },
    ),
    Derived(
        "forecast_value_added",
        "How much one stage of the forecast improved on the one before it, on the actuals known by now.",
        ("scope", "level", "name", "stage"),
        ("forecast_stages", "group_members"),
        {
            "scope": "What the row is of: all, a series, a group of the hierarchy, or a reason for overrides.",
            "name": "That series, group or reason.",
            "points": "The forecasts that are scored.",
            "mae": "Their mean absolute error, in the units of y.",
            "me": "Their mean error, in the units of y. Above 0 they were too low.",
            "earlier_mae": "The mean absolute error of the stage before, on the same points.",
            "value_added": "How far `mae` lies under `earlier_mae`, in percent. Below 0 the stage did harm.",
        },
    ),
    Derived(
        "realised_accuracy",
        "How a past run's forecasts have done against the actuals known by now.",
        ("run_id",),
        ("runs",),
        {
            "scored_forecasts": "The run's forecasts whose actual is known.",
            "realised_smape": "Their mean sMAPE, in percent.",
            "realised_coverage_80": "The share of those actuals within the 80% interval, in percent.",
            "realised_coverage_95": "The share of those actuals within the 95% interval, in percent.",
        },
        stored=True,
    ),
    Derived(
        "realised_errors",
        "How a past run's forecasts of one period did, weighted by sales.",
        ("run_id", "ds"),
        ("forecast_vs_actual",),
        {"series": "The series whose actual is known.", "sales": "Their actuals, each times its `weight`, summed."}
        | _WEIGHTED_ERRORS,
        stored=True,
    ),
    Derived(
        "backtest_errors",
        "How a run's published method did in its backtest, weighted by sales. It is kept with a run's details.",
        ("run_id",),
        ("runs",),
        _WEIGHTED_ERRORS,
        stored=True,
    ),
    Derived(
        "revisions",
        "A series of either of the last two completed runs, and what differs between them. `changes` ranks these.",
        ("unique_id",),
        ("latest_series",),
        {
            "run_id": "The last completed run.",
            "unique_id": "The series.",
            "forecast_before": "The earlier run's forecasts, summed over the periods of both, in the units of y.",
            "forecast_now": "The same sum of the last run, in the units of y.",
            "order_before": "The earlier run's `order_quantity`, in the units of y.",
            "order_now": "That of the last run, in the units of y.",
            "cause": "Why they differ, in words, with the units of y that each cause adds to the forecast.",
        },
        stored=True,
        by_series=True,
    ),
    Derived(
        "changes",
        "A series' forecast and order in the last two completed runs, the largest change first.",
        ("unique_id",),
        ("revisions",),
        {
            "rank": "The place by the change of the forecast and then of the order, each times the series' `weight`.",
            "forecast_value_change": "The forecast's change at `unit_price`, or else at `unit_cost`, in money.",
            "order_value_change": "The order's change at `unit_cost`, in money.",
        },
    ),
    Derived(
        "run_history",
        "A run, finished or failed, with how well it did; newest first.",
        ("run_id",),
        ("runs", "realised_accuracy"),
        {
            "backtest_smape": "Mean backtest sMAPE of the published method, in percent; NULL past the retention.",
            "benchmark_smape": "The same for naive2, in percent.",
            "relative_error": "The published method's backtest error over naive2's. Below 1 it wins.",
            "realised_error": "`error` of `realised_errors` over all its periods, in percent.",
            "realised_benchmark_error": "The same for naive2, in percent.",
            "backtest_error": "`error` of `backtest_errors`, in percent.",
            "backtest_benchmark_error": "The same for naive2, in percent.",
        },
    ),
    Derived(
        "findings",
        "Something that monitoring finds in the last completed run. The view `alerts` ranks these.",
        ("kind", "unique_id"),
        (),
        {
            "run_id": "The last completed run.",
            "unique_id": "The series; NULL where the whole input is meant.",
            "kind": "outlier, bias, jump, stale, missing, shrunk, run_out, excess, expedite or defer; or a kind of "
            "problem with the input, the orders or an edit.",
            "severity": "high, medium or low.",
            "ds": "The period concerned, or the last of several.",
            "observed": "What was found, in the units of y: for run_out the stock on hand, and for shrunk a count.",
            "expected": "What was expected, in the same units: for run_out the demand until an order can arrive.",
            "is_new": "Whether this run is the first to find it. Only new alerts go out as Prefect events.",
            "message": "What happened, in words.",
            "value_at_stake": "The sales that are off or at risk at their price, or the stock too many at its cost. "
            "For any other kind, the series' sales in a mean period. In money.",
        },
        stored=True,
        by_series=True,
    ),
    Derived(
        "alerts",
        "Something that needs attention after the last completed run and is not put off, most money at stake first.",
        ("rank",),
        ("findings", "item_attributes"),
        {
            "rank": "The place, from 1. High ones of the whole input come first, and the others by `value_at_stake`, "
            "then by severity, then by the gap between `observed` and `expected`."
        },
    ),
)
