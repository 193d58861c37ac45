"""Taking the steps of a run as tasks."""

import logging
import time
from collections import Counter

from flows.runtime.progress import progress
from flows.runtime.run import Run
from flows.runtime.runners import Workers
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.stages import Chain, Stage
from tasks.ingest import PIPELINE
from tasks.steps import task_for
from warehouse.store.records import StageTime
from warehouse.store.workspace import FileWorkspace

log = logging.getLogger("lpf")


def run_steps(run: Run, work: FileWorkspace, workers: Workers) -> None:
    """Take each step for the batches that it has not finished, and commit the run."""
    pipeline = work.get(PIPELINE)  # that of the try whose work this is
    work.claim()
    for stage in pipeline.stages():
        _run_stage(run, pipeline, stage, work, workers)
    run.commit(work, pipeline.provenance)


def _run_stage(run: Run, pipeline: Pipeline, stage: Stage, work: FileWorkspace, workers: Workers) -> None:
    """The steps of a stage overlap, so they share its time by the clock as they share its time of computing."""
    names = [call.name for call in stage[0]]
    shared = {"pipeline": pipeline, "work": work, "processes": workers.processes}
    chains = [
        [
            (task_for(_title(calls), calls[0].batch > 0), shared | {"calls": calls, "batch": calls[0].batch})
            for calls in _by_task(pipeline, chain)
            if not work.is_done(calls[-1].name, calls[-1].batch)
        ]
        for chain in stage
    ]
    title = _title(stage[0])
    start = time.perf_counter()
    computing = dict.fromkeys(names, 0.0)
    tasks = Counter[str]()
    with progress(title, sum(map(len, chains))) as advance:
        for taken in workers.run(chains):
            for name, seconds in taken.items():
                computing[name] += seconds
                tasks[name] += 1
            advance()
    seconds = time.perf_counter() - start
    batches = sum(map(bool, chains))
    if batches:
        log.info(f"{title}: {f'{batches:,} batches in ' if batches > 1 else ''}{seconds:.1f} s")
    for_each_second = seconds / (sum(computing.values()) or 1.0)
    run.timed(
        *(
            StageTime(stage=name, seconds=own * for_each_second, compute_seconds=own, tasks=tasks[name])
            for name, own in computing.items()
        )
    )


def _by_task(pipeline: Pipeline, chain: Chain) -> list[Chain]:
    """The steps of an update are so short that a task for each, with its files, would cost more than they do."""
    return [chain] if pipeline.kind == "update" else [[call] for call in chain]


def _title(chain: Chain) -> str:
    return chain[0].name if len(chain) == 1 else f"{chain[0].name} to {chain[-1].name}"
