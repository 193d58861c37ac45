"""The steps that judge the methods by their inventory."""

from dataclasses import replace
from functools import partial
from typing import Annotated, NamedTuple

from lpf_core.backtest.cube import LEARNED, Cube
from lpf_core.combine.steps import Weighting, with_combinations
from lpf_core.dataflow import Sample, TableRows, WholeTable
from lpf_core.intervals.calibration import ROLLING_CELLS
from lpf_core.intervals.demand_forecast import DemandForecast, ErrorModels
from lpf_core.inventory.backtest import InventoryBacktest
from lpf_core.inventory.choice import choices, mean_rms, risks
from lpf_core.inventory.item_parameters import ItemTable
from lpf_core.inventory.ranking import ranking_tables
from lpf_core.inventory.safety_stock import method_stock_rows
from lpf_core.inventory.tradeoffs import tradeoff_rows
from lpf_core.settings import PlanSettings
from lpf_core.spec.run_spec import RunSpec
from lpf_core.spec.schedule import forecast_steps


def chooses_by_risk(spec: RunSpec) -> bool:
    return spec.settings.choose_by == "risk"


def choose_by_risk(cube: Sample[Cube], weighting: Weighting, spec: RunSpec) -> Annotated[Weighting, "weighting"]:
    """Choose the method to publish at each origin, by its risk measure."""
    return replace(weighting, choices=choices(_candidates(cube, spec.horizon, weighting, spec), risks))


def chooses_by_inventory(spec: RunSpec) -> bool:
    return spec.settings.choose_by == "inventory"


def choose_by_inventory(
    cube: Sample[Cube], weighting: Weighting, simulation: PlanSettings, spec: RunSpec
) -> Annotated[Weighting, "weighting"]:
    """Choose the method to publish at each origin, by its simulated inventory."""
    candidates = _candidates(cube, simulated_steps(spec.horizon, simulation), weighting, spec)
    return replace(weighting, choices=choices(candidates, partial(mean_rms, settings=simulation)))


def _candidates(sample: Sample[Cube], steps: int, weighting: Weighting, spec: RunSpec) -> Cube:
    parts = (with_combinations(part.first_steps(steps), weighting, LEARNED, spec)[0] for part in sample)
    return Cube.concat(parts).thinned()


class Simulations(NamedTuple):
    inventory_simulations: TableRows
    method_safety_stock: TableRows


def simulate_methods(
    demand_forecast: DemandForecast, simulated_items: ItemTable, simulation: PlanSettings
) -> Simulations:
    """Estimate each studied method's safety stock, and simulate its stock over the backtest under one rule for all."""
    simulations = []
    stocks = []
    for steps, chosen in simulated_items.by_steps(demand_forecast.horizon, simulated_items.rows.lead_time):
        items = simulated_items.select(chosen)
        cube = demand_forecast.over(steps).cube
        backtest = InventoryBacktest.of(cube, items, simulation)
        simulations += [backtest.rows(cube.methods, policy) for policy in simulation.policies or ()]
        stocks += [method_stock_rows(cube, method, items) for method in cube.methods]
    return Simulations(simulations, stocks)


class InventoryRanks(NamedTuple):
    inventory_ranks: TableRows = ()
    inventory_ranks_by_class: TableRows = ()


def rank_by_inventory(
    demand_forecast: Sample[DemandForecast], parameters: WholeTable, simulation: PlanSettings, spec: RunSpec
) -> InventoryRanks:
    """Rank the methods by their simulated inventory."""
    steps = simulated_steps(spec.horizon, simulation)
    cube = Cube.concat(part.over(steps).cube for part in demand_forecast).thinned()
    return InventoryRanks(**ranking_tables(cube, parameters, simulation))


def trace_tradeoffs(
    demand_forecast: Sample[DemandForecast],
    lead_time_errors: dict[int, ErrorModels] | None,
    simulation: PlanSettings,
    spec: RunSpec,
) -> Annotated[TableRows, "inventory_tradeoffs"]:
    """Trace the simulated stock against the service that it gives."""
    steps = simulated_steps(spec.horizon, simulation)
    sample = DemandForecast.concat(part.over(steps, lead_time_errors) for part in demand_forecast)
    return tradeoff_rows(sample.thinned(ROLLING_CELLS), simulation)


def simulated_steps(horizon: int, simulation: PlanSettings) -> int:
    """The steps that the lead times of the settings need."""
    return forecast_steps(horizon, max(simulation.lead_time))
