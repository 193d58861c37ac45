"""The task that takes a step of the pipeline, or several for one batch."""

from functools import cache

from prefect import Task

from lpf_core.runner import process_pool
from lpf_core.runner.blas_threads import one_blas_thread
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.in_memory import run_together
from lpf_core.runner.stages import Chain
from tasks.retries import retried_task
from warehouse.store.workspace import FileWorkspace


@cache
def task_for(name: str, by_batch: bool) -> Task[..., dict[str, float]]:
    """The task of a step. Its runs are named like `fit batch 12`, and give the seconds of computing of each step."""
    return retried_task(name, name + " batch {batch}" if by_batch else name)(_run_steps)


def _run_steps(pipeline: Pipeline, calls: Chain, work: FileWorkspace, batch: int, processes: int) -> dict[str, float]:
    if work.is_done(calls[-1].name, batch):  # Dask repeats the tasks of a worker that died, whose inputs may be gone
        return {}
    with one_blas_thread():
        return process_pool.call(processes if batch else 0, run_together, pipeline, calls, work)
