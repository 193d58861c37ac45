"""A task for each stage: read from the workspace, call the stage, write to the workspace.

Each takes the workspace's path, and returns the seconds that it spent in the mathematics. Batches count from 1.
"""

from pathlib import Path

from lpf_core import stages
from lpf_core.cube import Cube
from tasks.retries import step
from tasks.timing import Stopwatch
from warehouse.workspace import Workspace


@step("learn shared models")
def learn_models(folder: Path) -> float:
    work, clock = Workspace(folder), Stopwatch()
    sample, plan = work.get("sample"), work.get("outline").plan
    with clock.running():
        plan = stages.learn_models(sample, plan)
    work.put("plan", plan)
    work.mark_done(learn_models.name)
    return clock.seconds


@step("fit", "fit batch {batch}")
def fit(folder: Path, batch: int) -> float:
    work, clock = Workspace(folder), Stopwatch()
    series, plan = work.get("series", batch), work.get("plan")
    with clock.running():
        cube, tables = stages.fit(series, plan)
    work.write_tables(tables, fit.name, batch)
    work.put("fitted", cube, batch)
    work.put("fitted-sample", series.sample_of(cube), batch)
    work.mark_done(fit.name, batch)
    return clock.seconds


@step("learn panel weights")
def learn_weights(folder: Path) -> float:
    work, clock = Workspace(folder), Stopwatch()
    sample, plan = _sample(work, "fitted-sample"), work.get("plan")
    with clock.running():
        weighting = stages.learn_weights(sample, plan)
    work.put("weighting", weighting)
    work.mark_done(learn_weights.name)
    return clock.seconds


@step("combine", "combine batch {batch}")
def combine(folder: Path, batch: int) -> float:
    work, clock = Workspace(folder), Stopwatch()
    cube, weighting, plan = work.get("fitted", batch), work.get("weighting"), work.get("plan")
    with clock.running():
        cube, tables = stages.combine(cube, weighting, plan)
    work.write_tables(tables, combine.name, batch)
    work.put("combined", cube, batch)
    work.put("combined-sample", work.get("series", batch).sample_of(cube), batch)
    work.mark_done(combine.name, batch)
    work.discard("fitted", batch)
    return clock.seconds


@step("calibrate")
def calibrate(folder: Path) -> float:
    work, clock = Workspace(folder), Stopwatch()
    sample, plan = _sample(work, "combined-sample"), work.get("plan")
    with clock.running():
        calibration = stages.calibrate(sample, plan)
    work.put("calibration", calibration)
    work.mark_done(calibrate.name)
    return clock.seconds


@step("assess", "assess batch {batch}")
def assess(folder: Path, batch: int) -> float:
    work, clock = Workspace(folder), Stopwatch()
    cube, series = work.get("combined", batch), work.get("series", batch)
    calibration, plan = work.get("calibration"), work.get("plan")
    with clock.running():
        tables = stages.assess(cube, series, calibration, plan)
    work.write_tables(tables, assess.name, batch)
    work.mark_done(assess.name, batch)
    work.discard("combined", batch)
    return clock.seconds


@step("rank")
def rank(folder: Path) -> float:
    work, clock = Workspace(folder), Stopwatch()
    sample, calibration, plan = _sample(work, "combined-sample"), work.get("calibration"), work.get("plan")
    period = stages.period_type(sample.panel)
    with clock.running():
        tables = stages.rank(lambda name: work.scan(name, period), sample, calibration, plan)
    work.write_tables(tables, rank.name)
    work.mark_done(rank.name)
    return clock.seconds


def _sample(work: Workspace, name: str) -> Cube:
    return Cube.concat([work.get(name, batch) for batch in work.get("outline").batches])
