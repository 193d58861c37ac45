"""A whole run in memory."""

import logging
import warnings
from collections.abc import Collection
from multiprocessing import current_process
from typing import Any

import polars as pl

from lpf_core.ingest.frames import as_polars
from lpf_core.ingest.to_panel import ingest
from lpf_core.pipeline import STEPS
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.in_memory import run_stages
from lpf_core.runner.inputs import Inputs, check_inputs
from lpf_core.runner.workspace import MemoryWorkspace
from lpf_core.settings import Settings
from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.table import Tables

log = logging.getLogger("lpf")


class Result:
    """One polars frame for each result table, as an attribute: `forecasts`, `accuracy`, `safety_stock` and so on."""

    def __init__(self, tables: Tables) -> None:
        vars(self).update(tables)

    def __getattr__(self, name: str) -> pl.DataFrame:
        raise AttributeError(f"A result has no table {name!r}. It has: {', '.join(RESULT_TABLES)}.")

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{name}: {table.height} rows' for name, table in vars(self).items())})"


def forecast(
    frame: Any,
    *,
    items: Any = None,
    arrivals: Any = None,
    future: Any = None,
    events: Any = None,
    overrides: Any = None,
    outside_forecasts: Any = None,
    **settings: Any,
) -> Result:
    """Forecast each series of a polars or pandas frame, or an Arrow table, with `unique_id`, `ds` and `y`.

    The keywords are the settings. These are further frames:

    items               lead times, service levels, costs and stock by series
    arrivals            open orders: `unique_id`, `ds` and `quantity`
    future              the values of the `drivers` in the periods to forecast
    overrides           a planner's `value` or `factor` for a series or a group, with its `ds` and `reason`
    outside_forecasts   `source`, `unique_id`, `cutoff`, `ds` and `forecast` of people and other systems
    events              `name`, `start` and `end` of campaigns and other occasions

    Raises InputError for bad data or settings.
    """
    checked = Settings.parse(settings)
    if "store" in settings:
        warnings.warn(
            "lpf_core.forecast writes no files, so store is ignored. To keep results, use `lpf run --store`.",
            stacklevel=2,
        )
    extras = checked.extra_columns(
        [*_shared_keys(frame, events, "events"), *_shared_keys(frame, overrides, "overrides")]
    )
    ingested = ingest(
        frame,
        freq=checked.freq,
        duplicates=checked.duplicates,
        gaps=checked.gaps,
        in_stock=checked.in_stock,
        extras=extras,
    )
    inputs = check_inputs(
        ingested,
        checked,
        {
            "items": items,
            "arrivals": arrivals,
            "future": future,
            "events": events,
            "overrides": overrides,
            "outside_forecasts": outside_forecasts,
        },
    )
    for note in (*ingested.notes, *inputs.notes):
        log.info(note)
        if note.startswith("Warning: "):
            warnings.warn(note.removeprefix("Warning: "), stacklevel=2)
    return Result(run_in_memory(inputs))


def run_in_memory(inputs: Inputs, tables: Collection[str] | None = None) -> Tables:
    """The named result tables, for the cost of the steps that lead to them; by default all."""
    plan = inputs.plan
    work = MemoryWorkspace()
    if tables is None or "forecasts" in tables:
        log.info(plan.describe())
    pipeline = Pipeline.of(STEPS, plan, tables)
    pipeline.load(work, inputs)
    run_stages(pipeline, work, plan.workers, 0 if current_process().daemon else plan.processes)  # it may start none
    names = list(tables or RESULT_TABLES)
    found = dict(zip(names, pl.collect_all([pipeline.table(work, name) for name in names]), strict=True))
    # The rows of a table without a key would otherwise stand in the order of the steps and batches that wrote them.
    return {name: rows if RESULT_TABLES[name].keys else rows.sort(pl.all()) for name, rows in found.items()}


def _shared_keys(frame: Any, table: Any, name: str) -> list[str]:
    """The columns by which a table names groups of series, if not by `unique_id`."""
    if table is None:
        return []
    own = frame.collect_schema().names() if isinstance(frame, pl.LazyFrame) else getattr(frame, "column_names", None)
    shared = set(as_polars(table, name).columns).intersection(own or getattr(frame, "columns", ()))
    return sorted(shared - {"unique_id", "ds", "y", "name", "start", "end", "value", "factor", "reason", "forecast"})
