"""The task that takes a step of the pipeline."""

from functools import cache

from prefect import Task

from lpf_core.runner import process_pool
from lpf_core.runner.blas_threads import one_blas_thread
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.stages import Call
from tasks.retries import retried_task
from warehouse.store.workspace import FileWorkspace


@cache
def task_for(name: str, by_batch: bool) -> Task[..., float]:
    """The task of a step. Its runs are named like `fit batch 12`."""
    return retried_task(name, name + " batch {batch}" if by_batch else name)(_run_step)


def _run_step(pipeline: Pipeline, call: Call, work: FileWorkspace, batch: int, processes: int) -> float:
    if work.is_done(call.name, batch):  # Dask repeats the tasks of a worker that died, and their inputs may be gone
        return 0.0
    with one_blas_thread():
        return process_pool.call(processes if batch else 0, pipeline.run, call, work)
