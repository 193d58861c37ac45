"""A whole run in memory."""

import logging
import warnings
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import polars as pl

from lpf_core.ingest.to_panel import Ingested, ingest
from lpf_core.inventory.items import check_items
from lpf_core.pipeline import STEPS
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.planning import make_plan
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


def forecast(frame: Any, *, items: Any = None, **settings: Any) -> Result:
    """Forecast each series of a polars or pandas frame, or an Arrow table, with `unique_id`, `ds` and `y`.

    The keywords are the settings. `items` is a frame of lead times, service levels, costs and stock by series.
    Raises InputError for bad data or settings.
    """
    checked = Settings.parse(settings)
    if "store" in settings:
        warnings.warn(
            "lpf_core.forecast writes no files, so store is ignored. To keep results, use `lpf run --store`.",
            stacklevel=2,
        )
    ingested = ingest(
        frame, freq=checked.freq, duplicates=checked.duplicates, gaps=checked.gaps, in_stock=checked.in_stock
    )
    for note in ingested.notes:
        log.info(note)
        if note.startswith("Warning: "):
            warnings.warn(note.removeprefix("Warning: "), stacklevel=2)
    return Result(run_in_memory(ingested, checked, items))


def run_in_memory(ingested: Ingested, settings: Settings, items: Any, tables: Collection[str] | None = None) -> Tables:
    """The named result tables, for the cost of the steps that lead to them; by default all."""
    items = check_items(items, ingested.panel.ids)
    plan, work = make_plan(ingested.panel, settings, items), MemoryWorkspace()
    if tables is None or "forecasts" in tables:
        log.info(plan.describe())
    pipeline = Pipeline.of(STEPS, plan, tables)
    pipeline.load(work, ingested, items, plan)
    for step in pipeline.steps:
        with ThreadPoolExecutor(plan.workers) as threads:
            list(threads.map(partial(pipeline.run, step, work), pipeline.batches_of(step)))
    found = {name: pipeline.table(work, name).collect() for name in tables or RESULT_TABLES}
    # The rows of a table without a key would otherwise stand in the order of the steps and batches that wrote them.
    return {name: rows if RESULT_TABLES[name].keys else rows.sort(pl.all()) for name, rows in found.items()}
