"""A task for each stage: read from the workspace, call the stage, write to the workspace.

Each takes the workspace's path, and returns the seconds that it spent in the mathematics. Batches count from 1.
"""

from pathlib import Path

from lpf_core import stages
from lpf_core.backtest.cube import Cube
from tasks import batch_work
from tasks.process_pool import computed
from tasks.retries import step
from tasks.timing import Stopwatch
from warehouse.store.workspace import Workspace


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
    return computed(batch_work.fit, folder, fit.name, batch)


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
    return computed(batch_work.combine, folder, combine.name, batch)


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
    return computed(batch_work.assess, folder, assess.name, batch)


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
