"""Taking the steps of a run as tasks."""

import logging
import time

from flows.runtime.progress import progress
from flows.runtime.run import Run
from flows.runtime.runners import Workers
from lpf_core.pipeline import STEPS
from lpf_core.runner.execution import INGEST, Pipeline
from lpf_core.runner.workspace import Key
from tasks.steps import task_for
from warehouse.store.records import StageTime
from warehouse.store.workspace import FileWorkspace

log = logging.getLogger("lpf")


def run_steps(run: Run, work: FileWorkspace, workers: Workers) -> None:
    """Take each step for the batches that it has not finished, and commit the run."""
    pipeline = Pipeline.of(STEPS, work.get(Key("plan", INGEST, 0)))
    for step in pipeline.steps:
        shared = {"pipeline": pipeline, "step": step, "folder": work.path, "processes": workers.processes}
        calls = [shared | {"batch": batch} for batch in pipeline.batches_of(step) if not work.is_done(step.name, batch)]
        start, computing = time.perf_counter(), 0.0
        with progress(step.name, len(calls)) as advance:
            for seconds in workers.run(task_for(step), calls):
                computing += seconds
                advance()
        seconds = time.perf_counter() - start
        if calls:
            log.info(f"{step.name}: {f'{len(calls):,} batches in ' if len(calls) > 1 else ''}{seconds:.1f} s")
        run.timed(StageTime(stage=step.name, seconds=seconds, compute_seconds=computing, tasks=len(calls)))
    run.commit(work)
