"""The plan of only those series that some edits bear on, by the steps of a run and from what that has stored."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from lpf_core.dataflow import TableRows
from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.intervals.rows import forecast_rows, quantile_rows
from lpf_core.judgement.edits import Edit
from lpf_core.judgement.steps import ForecastMatrix, explain_overrides, gather_forecasts, override, take_overrides
from lpf_core.lifecycle.steps import take_life_cycles
from lpf_core.numeric.arrays import Ints
from lpf_core.purchasing.steps import (
    order,
    price_orders,
    project_stock,
    spend_budget,
    sum_purchase_orders,
    use_up_stock,
)
from lpf_core.runner.plan_inputs import EditedInputs, PlanInputs, applied_edit_rows, edit_problems, with_edits
from lpf_core.runner.resources import cores
from lpf_core.runner.scope import Scope, bound_series, scope_of
from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.problems import EDIT
from lpf_core.tables.table import Tables

Reader = Callable[[str, int], Any]  # of a stored value by its name and batch; it gives None if the run has none
Rows = dict[str, TableRows]  # by the name of their table


@dataclass(frozen=True)
class PartialPlan:
    """The result tables of some series under the edits. `purchase_orders` has all orders of their suppliers."""

    ids: pl.Series
    tables: Tables
    doubts: list[str]  # where a file or another edit contradicts one
    is_exact: bool  # or else a run would also move others, which share a budget or an override with them


class StoredPlan:
    """A run's plan, ready to be made again in part."""

    def __init__(self, inputs: PlanInputs, read: Reader, batch_size: int) -> None:
        self.inputs = inputs
        self._read = read
        self._batch_size = batch_size
        self._ids = inputs.labels["unique_id"]
        self._lead_time_errors = read("lead_time_errors", 0)
        self._target_corrections = read("target_corrections", 0)
        stored: ForecastMatrix | None = read("forecast_matrix", 0)
        count = len(self._ids)
        # A run without overrides has stored no matrix. Its rows are then read as edits come to need them.
        self._matrix = stored or ForecastMatrix(np.zeros((count, 1 + inputs.periods.steps)), np.ones(count, np.bool_))
        self._is_read = np.full(count, stored is not None)

    def series_bound_by(self, edit: Edit) -> int:
        """How many series must be planned again for an edit."""
        return int(bound_series(self.inputs, [edit]).sum())

    def replan(
        self,
        edits: Sequence[Edit],
        changed: Sequence[Edit],
        orders: pl.LazyFrame,
        factors: Mapping[str, float] | None = None,
    ) -> PartialPlan:
        """The plan under the `edits`, of the series that those `changed` bear on.

        `orders` are those in force so far. `factors` scale the forecasts of some series before any override.
        """
        edited = with_edits(self.inputs, edits)
        scope = scope_of(self.inputs, changed, edited.overrides)
        rows: Rows = {
            "applied_edits": applied_edit_rows(edited.statuses),
            "sent_orders": [] if edited.sent_orders is None else edited.sent_orders,
        }
        ids = self._ids.gather(scope.series)
        if len(ids):
            forecast, of_overrides = self._overridden(self._forecast(scope.series), edited, scope, factors or {})
            others = orders.filter(~pl.col("unique_id").is_in(ids.implode()))
            rows |= of_overrides | self._published(forecast) | self._orders(forecast, edited, scope, others)
        problems = pl.concat([edit_problems(edited.statuses), self._table("problems", rows.pop("problems", []))])
        tables = {name: self._table(name, parts) for name, parts in rows.items()}
        return PartialPlan(ids, tables, problems.filter(kind=EDIT)["message"].to_list(), scope.is_exact)

    def _table(self, name: str, rows: TableRows) -> pl.DataFrame:
        parts = [rows] if isinstance(rows, pl.DataFrame) else rows
        return RESULT_TABLES[name].conform(parts, self.inputs.as_of.calendar.dtype)

    def _forecast(self, series: Ints) -> DemandForecast:
        """That of some series, with their life cycles and before any override."""
        inputs = self.inputs

        def of_batch(batch: int) -> DemandForecast:
            own = series[series // self._batch_size == batch]
            forecast: DemandForecast = self._read("demand_forecast", batch + 1).take(own % self._batch_size)
            if inputs.sale_times is None:
                return forecast
            launches = self._read("launch_forecast", batch + 1)
            launches = launches and launches.take(own % self._batch_size)
            return take_life_cycles(forecast, inputs.sale_times[own], launches, -inputs.as_of.rest).demand_forecast

        with ThreadPoolExecutor(cores()) as threads:
            return DemandForecast.concat(threads.map(of_batch, np.unique(series // self._batch_size).tolist()))

    def _overridden(
        self, forecast: DemandForecast, edited: EditedInputs, scope: Scope, factors: Mapping[str, float]
    ) -> tuple[DemandForecast, Rows]:
        if not (edited.overrides or factors):
            return forecast, {"applied_overrides": [], "overridden_forecasts": [], "forecast_parts": []}
        overrides = edited.overrides or self.inputs.periods.without_overrides()
        self._fill(scope.series, lambda _: forecast)
        self._fill(np.unique(overrides.members.indices), self._forecast)
        scales = self._ids.replace_strict(factors, default=1.0, return_dtype=pl.Float64).to_numpy()
        spread = override(replace(self._matrix, values=self._matrix.values * scales[:, None]), overrides, None)
        forecast, overridden = take_overrides(forecast, spread.changes.take(scope.series))
        return forecast, {
            "applied_overrides": spread.applied_overrides,
            "overridden_forecasts": overridden,
            "forecast_parts": explain_overrides(forecast) if self.inputs.has_drivers else [],
            "problems": spread.problems,
        }

    def _fill(self, series: Ints, forecast_of: Callable[[Ints], DemandForecast]) -> None:
        """Put some series into the matrix, unless it has them."""
        if not self._is_read[series].all():
            gathered = gather_forecasts([forecast_of(series)], -self.inputs.as_of.rest)
            self._matrix.values[series] = gathered.values
            self._matrix.floored[series] = gathered.floored
            self._is_read[series] = True

    def _published(self, forecast: DemandForecast) -> Rows:
        forecast = forecast.over(forecast.horizon)
        rows = forecast_rows(forecast, self.inputs.interval_levels)
        levels = self.inputs.quantiles
        return {"forecasts": [rows], "quantiles": [quantile_rows(forecast.today, rows, levels)] if levels else []}

    def _orders(self, forecast: DemandForecast, edited: EditedInputs, scope: Scope, others: pl.LazyFrame) -> Rows:
        """`others` are the orders of the series outside the scope, which stand."""
        inputs = self.inputs

        def own(rows: pl.DataFrame | None) -> Any:
            return None if rows is None else rows.filter(pl.col("unique_id").is_in(forecast.ids.implode()))

        stock = own(edited.stock)
        open_orders = own(edited.open_orders)
        last_stock = None
        if inputs.successions is not None:
            coming = None if open_orders is None else [open_orders]
            last_stock = use_up_stock([forecast], [stock], coming, own(inputs.successions), inputs.as_of).last_stock
        proposed = order(
            demand_forecast=forecast,
            item_parameters=inputs.item_parameters.take(scope.series),
            stock=stock,
            open_orders=open_orders,
            last_stock=last_stock,
            day_of_count=inputs.as_of if inputs.has_orders else None,
            supplier_terms=inputs.supplier_terms,
            joint_suppliers=own(inputs.joint_suppliers),
            lead_time_errors=self._lead_time_errors,
            target_corrections=self._target_corrections,
            item_attributes=own(inputs.item_attributes),
        )
        rows: Rows = {"safety_stock": proposed.safety_stock}
        if not proposed.proposals:
            return rows
        allocations = None
        if inputs.budget is not None:
            is_firm = pl.col("unique_id").is_in(edited.stock.drop_nulls("firm_quantity")["unique_id"].implode())
            spent = others.filter(~is_firm).select(pl.sum("order_value")).collect().item()
            cut = others.select(-(pl.col("for_budget") * pl.col("unit_cost")).sum()).collect().item()
            spending = spend_budget([price_orders(proposed.proposals)], inputs.budget, edited.committed + spent)
            allocations = spending.allocations
            rows["budgets"] = self._table("budgets", spending.budgets).with_columns(pl.col("wanted") + cut)
        planned = project_stock(proposed.proposals, allocations, proposed.attributes)
        rows |= {name: parts for name, parts in planned._asdict().items() if name != "problems"}
        if inputs.supplier_terms is not None:
            lines = self._table("orders", planned.orders)
            of_suppliers = others.filter(pl.col("supplier").is_in(lines["supplier"].unique().implode()))
            every = pl.concat([lines.lazy(), of_suppliers], how="diagonal")
            rows["purchase_orders"] = sum_purchase_orders(every, inputs.supplier_terms)
        return rows
