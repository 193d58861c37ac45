"""A whole run in memory."""

import logging
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import polars as pl

from lpf_core import stages
from lpf_core.batches import sample_panel, split
from lpf_core.cube import Cube
from lpf_core.panel.ingest import Ingested, ingest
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
    ingested = ingest(frame, freq=checked.freq, duplicates=checked.duplicates, gaps=checked.gaps)
    for note in ingested.notes:
        log.info(note)
    return run_in_memory(ingested, checked, items)


def run_in_memory(ingested: Ingested, settings: Settings, items: Any = None) -> Result:
    plan, checked_items = stages.prepare(ingested.panel, settings, items)
    log.info(plan.describe())
    batches = list(split(ingested, checked_items, plan))
    plan = stages.learn_models(sample_panel(ingested.panel, plan), plan)
    cubes: dict[int, Cube] = {}
    parts: list[Tables] = []
    period = stages.period_type(ingested.panel)

    def fit(index: int) -> Tables:
        cubes[index], tables = stages.fit(batches[index], plan)
        return tables

    def combine(index: int) -> Tables:
        cubes[index], tables = stages.combine(cubes[index], weighting, plan)
        return tables

    def assess(index: int) -> Tables:
        return stages.assess(cubes.pop(index), batches[index], calibration, plan)

    def sample() -> Cube:
        return Cube.concat([batch.sample_of(cubes[index]) for index, batch in enumerate(batches)])

    def whole(name: str) -> pl.DataFrame:
        frames = [tables[name] for tables in parts if name in tables]
        return pl.concat(frames) if frames else RESULT_TABLES[name].conform([], period)

    with ThreadPoolExecutor(plan.workers) as threads:
        parts += threads.map(fit, range(len(batches)))
        weighting = stages.learn_weights(sample(), plan)
        parts += threads.map(combine, range(len(batches)))
        combined = sample()
        calibration = stages.calibrate(combined, plan)
        parts += threads.map(assess, range(len(batches)))
    parts.append(stages.rank(lambda name: whole(name).lazy(), combined, calibration, plan))
    tables = {name: whole(name) for name in RESULT_TABLES}
    return Result(tables | {"problems": tables["problems"].sort(pl.all())})
