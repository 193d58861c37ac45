"""The inputs of the orders: the items' parameters, their stock and their open orders, checked."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.ingest.to_panel import Ingested
from lpf_core.inputs.given_table import GivenTable
from lpf_core.intervals.steps import LeadTimeSteps
from lpf_core.inventory.item_parameters import MYOPIC, ItemTable
from lpf_core.inventory.steps import simulated_steps
from lpf_core.numeric.arrays import Ints
from lpf_core.purchasing.as_of import AsOf
from lpf_core.purchasing.buyer import Buyer
from lpf_core.purchasing.checks import check_parameters, with_costs, with_lead_times
from lpf_core.purchasing.position import open_order_rows, stock_rows
from lpf_core.settings import Settings
from lpf_core.spec.run_spec import RunSpec
from lpf_core.spec.schedule import forecast_steps
from lpf_core.tables import RESULT_TABLES

# Attributes stand beside these columns in the orders and the alerts.
_TAKEN = {
    *(column.name for table in ("orders", "item_attributes") for column in RESULT_TABLES[table].columns),
    *("run_id", "rank", "kind", "severity", "ds", "observed", "expected", "is_new", "message"),
}


@dataclass(frozen=True)
class Buying:
    """The items' own `parameters`, and those under which methods are compared: a service level for each."""

    parameters: ItemTable
    simulated: ItemTable
    buyer: Buyer
    has_orders: bool
    timed_spans: Ints  # the periods that bear on each order that is placed or delivered within one
    attributes: pl.DataFrame | None
    notes: list[str]

    @property
    def periods(self) -> int:
        """The periods that must be forecast."""
        return int(max(self.parameters.spans.max(), self.timed_spans.max(initial=1)))

    @property
    def periods_covered(self) -> Ints:
        """For each series, the periods up to the delivery after next."""
        rows = self.parameters.rows
        ends = np.ceil(self.buyer.deliveries(self.parameters) + rows.review_period).astype(np.int64)
        covered = np.zeros(len(self.parameters.ids), dtype=np.int64)
        is_timed = self.buyer.is_within_a_period(self.parameters)
        np.maximum.at(covered, self.parameters.series, np.where(is_timed, ends, rows.lead_time))
        return covered

    def lead_time_steps(self, settings: Settings, spec: RunSpec) -> LeadTimeSteps | None:
        """None where the errors of single periods are all that the plan needs."""
        lead_times = {*np.unique(self.parameters.rows.lead_time).tolist(), *settings.lead_time}
        summed = {forecast_steps(spec.horizon, lead_time) for lead_time in lead_times if lead_time > 1}
        spans = np.unique(self.parameters.spans).tolist() if self.has_orders else []
        on_paths = {forecast_steps(spec.horizon, span) for span in spans}
        replayed = {*on_paths, simulated_steps(spec.horizon, settings)} if spec.schedule.origins else set()
        on_paths |= {forecast_steps(spec.horizon, span) for span in np.unique(self.timed_spans).tolist()}
        if not summed and not on_paths:
            return None
        return LeadTimeSteps(tuple(sorted(summed)), tuple(sorted(on_paths)), tuple(sorted(replayed)))


def check_buying(sales: Ingested, given: Mapping[str, GivenTable], settings: Settings) -> Buying:
    ids = sales.panel.ids
    as_of = AsOf.of(sales, settings.as_of)
    items = given.get("items")
    if items is not None:
        items = with_lead_times(items, sales.panel, settings)
    if settings.budget is not None:
        items = with_costs(items)
    rows = None if items is None else items.frame
    parameters = ItemTable.of(ids, rows, settings.of_plan)
    plain = None if rows is None else rows.drop("fill_rate", "shortage_cost", "lead_time_deviation", "review_period")
    open_orders = None
    if items is not None:
        check_parameters(parameters, items, settings.budget is not None)
        if "arrivals" in given:
            open_orders = open_order_rows(given["arrivals"], items, parameters, sales, as_of)
    buyer = Buyer(stock_rows(items, as_of), open_orders, as_of.time)
    return Buying(
        parameters=parameters,
        simulated=ItemTable.of(ids, plain, settings.of_simulation),
        buyer=buyer,
        has_orders=items is not None or bool((parameters.rows.policy == MYOPIC).any()),
        timed_spans=buyer.periods_needed(parameters.select(buyer.is_within_a_period(parameters))),
        attributes=None if items is None else _attributes(items),
        notes=as_of.describe() if buyer.stock.height else [],
    )


def _attributes(items: GivenTable) -> pl.DataFrame | None:
    """SQL ignores the case of a column's name, so one that a result has too gets an ending."""
    if not items.labels and not items["unit_price"].count():
        return None
    names = {name: f"{name}_attribute" if name.lower() in _TAKEN else name for name in items.labels}
    return items.frame.select("unique_id", "unit_price", *names).rename(names)
