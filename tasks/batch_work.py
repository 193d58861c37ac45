"""What the tasks for one batch do. It is apart from them so that a worker process need not import Prefect."""

from pathlib import Path

from lpf_core import stages
from tasks.timing import Stopwatch
from warehouse.store.workspace import Workspace


def fit(folder: Path, step: str, batch: int) -> float:
    work, clock = Workspace(folder), Stopwatch()
    series, plan = work.get("series", batch), work.get("plan")
    with clock.running():
        cube, tables = stages.fit(series, plan)
    work.write_tables(tables, step, batch)
    work.put("fitted", cube, batch)
    work.put("fitted-sample", series.sample_of(cube), batch)
    work.mark_done(step, batch)
    return clock.seconds


def combine(folder: Path, step: str, batch: int) -> float:
    work, clock = Workspace(folder), Stopwatch()
    cube, weighting, plan = work.get("fitted", batch), work.get("weighting"), work.get("plan")
    with clock.running():
        cube, tables = stages.combine(cube, weighting, plan)
    work.write_tables(tables, step, batch)
    work.put("combined", cube, batch)
    work.put("combined-sample", work.get("series", batch).sample_of(cube), batch)
    work.mark_done(step, batch)
    work.discard("fitted", batch)
    return clock.seconds


def assess(folder: Path, step: str, batch: int) -> float:
    work, clock = Workspace(folder), Stopwatch()
    cube, series = work.get("combined", batch), work.get("series", batch)
    calibration, plan = work.get("calibration"), work.get("plan")
    with clock.running():
        tables = stages.assess(cube, series, calibration, plan)
    work.write_tables(tables, step, batch)
    work.mark_done(step, batch)
    work.discard("combined", batch)
    return clock.seconds
