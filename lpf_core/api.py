"""A whole run in memory."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import polars as pl

from lpf_core import stages
from lpf_core.assessment import Calibration
from lpf_core.backtest.cube import Cube
from lpf_core.ingest.batches import Batch, sample_panel, split
from lpf_core.ingest.to_panel import Ingested, ingest
from lpf_core.runner.planning import Plan
from lpf_core.settings import Settings
from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.table import Tables

log = logging.getLogger("lpf")
T = TypeVar("T")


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
    ingested = ingest(frame, freq=checked.freq, duplicates=checked.duplicates, gaps=checked.gaps)
    for note in ingested.notes:
        log.info(note)
    return run_in_memory(ingested, checked, items)


def run_in_memory(ingested: Ingested, settings: Settings, items: Any = None) -> Result:
    run = _calibrated_run(ingested, settings, items)
    period, parts = stages.period_type(ingested.panel), run.parts

    def whole(name: str) -> pl.DataFrame:
        frames = [tables[name] for tables in parts if name in tables]
        return pl.concat(frames) if frames else RESULT_TABLES[name].conform([], period)

    parts += _each(
        run.plan, lambda cube, batch: stages.assess(cube, batch, run.calibration, run.plan), run.cubes, run.batches
    )
    parts.append(stages.rank(lambda name: whole(name).lazy(), run.sample, run.calibration, run.plan))
    tables = {name: whole(name) for name in RESULT_TABLES}
    return Result(tables | {"problems": tables["problems"].sort(pl.all())})


def forecasts_in_memory(ingested: Ingested, settings: Settings, items: Any = None) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `forecasts` and `problems` of `run_in_memory`, without the cost of the assessment."""
    run = _calibrated_run(ingested, settings, items)
    forecasts = _each(run.plan, lambda cube: stages.forecasts_only(cube, run.calibration, run.plan), run.cubes)
    return pl.concat(forecasts), pl.concat([tables["problems"] for tables in run.parts]).sort(pl.all())


@dataclass(frozen=True)
class _Run:
    plan: Plan
    batches: list[Batch]
    cubes: list[Cube]
    sample: Cube
    calibration: Calibration
    parts: list[Tables]


def _calibrated_run(ingested: Ingested, settings: Settings, items: Any) -> _Run:
    plan, checked_items = stages.prepare(ingested.panel, settings, items)
    log.info(plan.describe())
    batches = list(split(ingested, checked_items, plan))
    plan = stages.learn_models(sample_panel(ingested.panel, plan), plan)

    def sample_of(cubes: Sequence[Cube]) -> Cube:
        return Cube.concat([batch.sample_of(cube) for batch, cube in zip(batches, cubes, strict=True)])

    cubes, fitted = zip(*_each(plan, lambda batch: stages.fit(batch, plan), batches), strict=True)
    weighting = stages.learn_weights(sample_of(cubes), plan)
    cubes, combined = zip(*_each(plan, lambda cube: stages.combine(cube, weighting, plan), cubes), strict=True)
    sample = sample_of(cubes)
    return _Run(plan, batches, list(cubes), sample, stages.calibrate(sample, plan), [*fitted, *combined])


def _each(plan: Plan, stage: Callable[..., T], *by_batch: Sequence[Any]) -> list[T]:
    with ThreadPoolExecutor(plan.workers) as threads:
        return list(threads.map(stage, *by_batch))
