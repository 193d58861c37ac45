"""All that a run is given, as its steps take it. A step's parameter is named for a field of these classes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from lpf_core.dataflow import BySeries
from lpf_core.drivers.design import Drivers
from lpf_core.errors import InputError
from lpf_core.ingest.extra_columns import plain_heading
from lpf_core.ingest.ingested import Ingested
from lpf_core.ingest.series_ends import periods_behind
from lpf_core.inputs import INPUT_TABLES
from lpf_core.intervals.steps import LeadTimeSteps
from lpf_core.inventory.item_parameters import ItemTable
from lpf_core.judgement.placement import Overrides
from lpf_core.lifecycle.launch_forecasts import LaunchItems
from lpf_core.numeric.arrays import Bools, Ints
from lpf_core.panel.frames import observations
from lpf_core.panel.gaps import actual_values, gap_counts
from lpf_core.panel.panel import Panel
from lpf_core.panel.sample import in_sample
from lpf_core.purchasing.as_of import AsOf
from lpf_core.purchasing.suppliers import SupplierTerms
from lpf_core.reconcile.hierarchy import Hierarchy
from lpf_core.runner.checksums import checksum_rows
from lpf_core.runner.layout import Layout
from lpf_core.runner.plan_inputs import PlanInputs
from lpf_core.runner.stored_batches import StoredBatches
from lpf_core.settings import PlanSettings
from lpf_core.spec.run_spec import RunSpec


@dataclass(frozen=True)
class Observations:
    """A panel whose rows are made batch by batch, as those of all series would take thrice its memory."""

    panel: Panel
    own: Panel | None  # without what successors inherit
    is_new: Bools
    lacks_history: Bools

    def take(self, series: Ints) -> pl.DataFrame:
        rows = _rows(self.panel, series[~self.lacks_history[series]])
        if self.own is None:
            return rows
        own = _rows(self.own, series[~self.is_new[series]]).select("unique_id", "ds", own="y")
        rows = rows.join(own, on=["unique_id", "ds"], how="left", maintain_order="left")
        inherited = pl.when(pl.col("y").ne_missing(pl.col("own"))).then(pl.col("y") - pl.col("own").fill_null(0.0))
        return rows.with_columns(y="own", inherited=inherited).drop("own")


def _rows(panel: Panel, series: Ints) -> pl.DataFrame:
    taken = panel.take(series)
    return observations(replace(taken, values=actual_values(taken)))


@dataclass(frozen=True)
class SeriesInputs:
    """The inputs that the series have, and the groups of a hierarchy too."""

    spec: RunSpec
    observations: BySeries[Observations]
    spans: BySeries[pl.DataFrame]
    part_periods: dict[int, float]
    keys: BySeries[pl.DataFrame]
    drivers: BySeries[Drivers] | None
    likes: pl.DataFrame | None  # each item with each other whose effects it starts from
    checksums: BySeries[pl.DataFrame] | None = None  # in a run that stores its estimates
    stored_estimates: BySeries[StoredBatches] | None = None  # in an update

    @staticmethod
    def of(
        ingested: Ingested, spec: RunSpec, drivers: Drivers | None, likes: pl.DataFrame | None = None
    ) -> "SeriesInputs":
        panel = ingested.panel
        behind = periods_behind(panel, ingested.stale)
        lacks_history = ingested.lacks_history
        extents = panel.ids.to_frame("unique_id").with_columns(
            start=panel.starts,
            length=np.where(lacks_history, 0, panel.lengths),
            gaps_filled=gap_counts(ingested.own or panel),
            behind=behind,
            stale=ingested.stale,
        )
        rows = Observations(panel, ingested.own, ingested.is_new, lacks_history)
        checksums = checksum_rows(panel, behind, ingested.part_periods, drivers) if spec.stores_estimates else None
        return SeriesInputs(spec, rows, extents, ingested.part_periods, ingested.all_labels, drivers, likes, checksums)


@dataclass(frozen=True)
class RunInputs:
    """The other inputs. Each holds only what its steps depend on, so that a change to one leaves the rest alone."""

    problems: pl.DataFrame
    source_forecasts: BySeries[pl.DataFrame] | None
    hierarchy: Hierarchy | None
    group_members: BySeries[pl.DataFrame] | None
    new_items: BySeries[pl.DataFrame] | None  # those without sales of their own
    youth: int | None  # the periods for which an item is a launch; None in a run without launches
    launch_items: LaunchItems | None
    sale_times: BySeries[pl.DataFrame] | None
    sales_end: float  # the time, which is below zero if the last period is not over
    successions: pl.DataFrame | None  # each item with each that it replaces; None unless one with stock has an end
    placed_overrides: Overrides | None
    item_parameters: BySeries[ItemTable]
    lead_time_steps: LeadTimeSteps | None
    stock: BySeries[pl.DataFrame] | None  # None in a run that has no orders to work out
    open_orders: BySeries[pl.DataFrame] | None
    day_of_count: AsOf | None
    supplier_terms: dict[str, SupplierTerms] | None  # None in a run whose items have no supplier
    joint_suppliers: BySeries[pl.DataFrame] | None
    item_attributes: BySeries[pl.DataFrame] | None
    item_values: pl.DataFrame
    budget: float | None
    committed: float  # of the budget, to firm and sent orders
    simulation: PlanSettings  # those under which methods are compared by their stock
    simulated_items: BySeries[ItemTable]
    applied_edits: pl.DataFrame | None
    sent_orders: pl.DataFrame | None
    former_actuals: pl.DataFrame | None = None  # only a store has them


@dataclass(frozen=True)
class Inputs:
    """The checked inputs of a run. `tables` has the rows of each input table that was given."""

    ingested: Ingested
    series: SeriesInputs
    groups: SeriesInputs | None
    run: RunInputs
    plan: PlanInputs
    tables: Mapping[str, pl.DataFrame]
    notes: tuple[str, ...]
    heirs: tuple[str, ...]  # the series that inherit a history, which `ingested` lacks

    @property
    def spec(self) -> RunSpec:
        return self.series.spec

    def get(self, name: str, of_groups: bool = False) -> Any:
        """An input by its name; None if the run lacks it."""
        if of_groups:
            return getattr(self.groups, name, None)
        return {**vars(self.series), **vars(self.run), **self.tables}.get(name)

    def key(self, name: str, of_groups: bool = False) -> pl.Series:
        """Each series' value of a key: a label of the sales, a field of the items, or the input of that name."""
        labels = self.get("keys", of_groups)
        further = [
            rows for table, rows in self.tables.items() if INPUT_TABLES[table].one_row_a_series and not of_groups
        ]
        own = getattr(self.run, name, None)
        for rows in (labels, *further) if own is None else (own,):
            for column in rows.columns:
                if plain_heading(column) == plain_heading(name):
                    values = rows.select("unique_id", key=column)
                    by_series = labels.select("unique_id").join(values, "unique_id", "left", maintain_order="left")
                    return by_series["key"].alias(name)
        raise InputError(f"The run needs each series' {name}. Give it as a column of the ids or of the hierarchy.")

    def lacks(self, name: str | None) -> bool:
        """Whether this is the name of an input that the run does not have."""
        return getattr(self.run, name or "", "") is None

    def layout(self, of_groups: bool, batch_size: int, keys: Sequence[str | None]) -> Layout:
        labels = self.get("keys", of_groups)
        ids = labels["unique_id"]
        names = "'" + labels["group_name"] + "' of " + labels["level"] if of_groups else ids
        whole_groups = [self.key(key, of_groups) for key in keys if key]
        rows: Observations = self.get("observations", of_groups)
        sampled = ~rows.is_new  # so that a new item changes nothing that is learned
        sampled[sampled] = in_sample(ids.filter(sampled), self.spec.sample_size)
        return Layout.of(ids, names, sampled, batch_size, whole_groups)

    def describe(self) -> str:
        """The spec in words, and whether its backtest is long enough for the lead times."""
        spec = self.spec
        origins = spec.schedule.origins
        longest = max(self.run.item_parameters.rows.lead_time.max(), *self.run.simulation.lead_time)
        if not origins or longest <= max(origins / 2, spec.horizon):
            return spec.describe()
        return (
            f"{spec.describe()} A lead time of {longest} has few backtest errors: --origins {2 * longest} would give "
            "it more."
        )
