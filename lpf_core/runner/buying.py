"""The inputs of the orders: the items' parameters, their stock and their open orders, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs.given_table import GivenTable
from lpf_core.intervals.steps import LeadTimeSteps
from lpf_core.inventory.item_parameters import MYOPIC, ItemTable
from lpf_core.inventory.item_values import item_value_rows, recent_sales
from lpf_core.inventory.steps import simulated_steps
from lpf_core.lifecycle.launch_forecasts import LaunchItems
from lpf_core.lifecycle.life_cycles import LifeCycles
from lpf_core.numeric.arrays import Ints
from lpf_core.purchasing.as_of import AsOf
from lpf_core.purchasing.buyer import Buyer
from lpf_core.purchasing.checks import (
    check_parameters,
    with_costs,
    with_holding_costs,
    with_lead_times,
    with_review_periods,
)
from lpf_core.purchasing.demand import INSTANT
from lpf_core.purchasing.joint_orders import joint_rows, replayed_periods
from lpf_core.purchasing.stock_inputs import open_order_rows, stock_rows
from lpf_core.purchasing.suppliers import SupplierTerms, supplier_terms
from lpf_core.settings import Settings
from lpf_core.spec.run_spec import RunSpec
from lpf_core.spec.schedule import forecast_steps
from lpf_core.tables import RESULT_TABLES

# Attributes stand beside these columns in the orders and the alerts.
_TAKEN = {
    *(column.name for table in ("orders", "item_attributes") for column in RESULT_TABLES[table].columns),
    *("run_id", "rank", "kind", "severity", "ds", "observed", "expected", "is_new", "message", "value_at_stake"),
}


@dataclass(frozen=True)
class Buying:
    """The items' own `parameters`, and those under which methods are compared: a service level for each."""

    parameters: ItemTable
    simulated: ItemTable
    buyer: Buyer
    has_orders: bool
    ordered: ItemTable  # the rows whose stock is given
    attributes: pl.DataFrame | None
    values: pl.DataFrame
    notes: list[str]

    @property
    def labels(self) -> pl.DataFrame | None:
        """The attributes that may name a group."""
        return None if self.attributes is None else self.attributes.drop("unit_price")

    @property
    def periods(self) -> int:
        """The periods that must be forecast."""
        return int(max(self.parameters.spans.max(), self._ordered_periods.max(initial=1)))

    @property
    def periods_covered(self) -> Ints:
        """For each series, the periods up to the delivery after next."""
        covered = np.zeros(len(self.parameters.ids), dtype=np.int64)
        np.maximum.at(covered, self.parameters.series, self.parameters.rows.lead_time)
        ends = np.ceil(self.buyer.next_deliveries(self.ordered)[:, 0] - INSTANT).astype(np.int64)
        covered[self.ordered.series] = 0
        np.maximum.at(covered, self.ordered.series, ends)
        return covered

    @cached_property
    def _ordered_periods(self) -> Ints:
        """The distinct numbers of periods that bear on the orders, today and in the replay."""
        if not len(self.ordered):
            return np.zeros(0, dtype=np.int64)
        return np.union1d(self.buyer.periods_needed(self.ordered), replayed_periods(self.ordered, self.buyer.joint))

    def lead_time_steps(self, settings: Settings, spec: RunSpec) -> LeadTimeSteps | None:
        """None where the errors of single periods are all that the plan needs."""
        lead_times = {*np.unique(self.parameters.rows.lead_time).tolist(), *settings.lead_time}
        summed = {forecast_steps(spec.horizon, lead_time) for lead_time in lead_times if lead_time > 1}
        spans = np.unique(self.parameters.spans).tolist() if self.has_orders else []
        spans += [] if self.buyer.joint is None else self.buyer.joint["periods"].unique().to_list()
        on_paths = {forecast_steps(spec.horizon, span) for span in spans}
        replayed = {*on_paths, simulated_steps(spec.horizon, settings)} if spec.schedule.origins else set()
        on_paths |= {forecast_steps(spec.horizon, span) for span in self._ordered_periods.tolist()}
        if not summed and not on_paths:
            return None
        return LeadTimeSteps(tuple(sorted(summed)), tuple(sorted(on_paths)), tuple(sorted(replayed)))


def check_buying(
    sales: Ingested,
    given: Mapping[str, GivenTable],
    cycles: LifeCycles,
    launches: LaunchItems | None,
    settings: Settings,
) -> Buying:
    ids = sales.panel.ids
    as_of = AsOf.of(sales, settings.as_of)
    items = given.get("items")
    is_young = launches.is_young if launches else np.zeros(len(ids), dtype=np.bool_)
    terms: dict[str, SupplierTerms] = {}
    if "suppliers" in given:
        items, terms = supplier_terms(given["suppliers"], items, as_of)
    if items is not None:
        items = with_lead_times(with_review_periods(items, terms), sales.panel, ids.filter(is_young), settings)
    if settings.budget is not None:
        items = with_costs(items)
    rows = None if items is None else items.frame
    parameters = ItemTable.of(ids, rows, settings.of_plan)
    plain = None if rows is None else rows.drop("fill_rate", "shortage_cost", "lead_time_deviation", "review_period")
    open_orders = None
    joint = None
    if items is not None:
        check_parameters(parameters, items, settings.budget is not None, terms)
        if "arrivals" in given:
            open_orders = open_order_rows(given["arrivals"], items, parameters, sales, as_of)
        if any(each.is_joint for each in terms.values()):
            costed = with_holding_costs(items, terms, settings).frame
            joint = joint_rows(costed, terms, parameters, recent_sales(sales.panel, as_of.year), as_of.year)
    if joint is not None:
        parameters = parameters.on_paths(ids.is_in(joint["unique_id"].implode()).to_numpy()[parameters.series])
    # The errors of a lead time are learned on items that are on sale throughout, and have a history.
    is_changing = np.isfinite(cycles.starts) | np.isfinite(cycles.ends) | is_young
    parameters = parameters.on_paths(is_changing[parameters.series])
    ends = pl.DataFrame({"unique_id": ids, "end": cycles.ends, "hands_on": cycles.hands_on})
    buyer = Buyer(as_of, stock_rows(items, sales, ends), open_orders, terms, joint)
    return Buying(
        parameters=parameters,
        simulated=ItemTable.of(ids, plain, settings.of_simulation),
        buyer=buyer,
        has_orders=items is not None or bool((parameters.rows.policy == MYOPIC).any()),
        ordered=parameters.select(buyer.has_stock(parameters)),
        attributes=None if items is None else _attributes(items),
        values=item_value_rows(sales, rows, as_of.year),
        notes=as_of.describe() if buyer.stock.height else [],
    )


def _attributes(items: GivenTable) -> pl.DataFrame | None:
    """SQL ignores the case of a column's name, so one that a result has too gets an ending."""
    if not items.labels and not items["unit_price"].count():
        return None
    labels = [name for name in items.labels if name != "supplier"]
    names = {name: f"{name}_attribute" if name.lower() in _TAKEN else name for name in labels}
    return items.frame.select("unique_id", "unit_price", "supplier", *names).rename(names)
