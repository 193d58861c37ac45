"""Taking the steps of a run in memory, on threads and in processes."""

from concurrent.futures import ThreadPoolExecutor
from threading import Lock
from typing import Any

from lpf_core.runner.blas_threads import one_blas_thread
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.process_pool import call, process_pool
from lpf_core.runner.stages import Chain
from lpf_core.runner.workspace import BufferedWorkspace, Key, MemoryWorkspace, Workspace


def run_stages(pipeline: Pipeline, work: MemoryWorkspace, processes: int) -> None:
    """Take every step. This process is one of the `processes`, and computes while the others start."""
    here = Lock()
    others = max(processes - 1, 0)

    def take(chain: Chain) -> None:
        if not others:
            _take(pipeline, chain, work)
        elif here.acquire(blocking=not ready()):
            try:
                _take(pipeline, chain, work)
            finally:
                here.release()
        else:
            outputs, spent = call(others, _take_elsewhere, pipeline, chain, work.part(pipeline.keys_read(chain, work)))
            for key, value in outputs.items():
                work.put(key, value)
            work.finish(chain[-1].name, chain[-1].batch, spent)

    with one_blas_thread(), process_pool(others) as ready, ThreadPoolExecutor(processes or pipeline.workers) as threads:
        for stage in pipeline.stages():
            list(threads.map(take, stage))


def run_together(pipeline: Pipeline, chain: Chain, work: Workspace) -> dict[str, float]:
    """Take these steps as one, with what passes between them in memory. Returns the seconds inside each function."""
    buffered = BufferedWorkspace(work)
    seconds = {each.name: pipeline.run(each, buffered) for each in chain}
    buffered.flush(chain[-1].name, chain[-1].batch)
    return seconds


def _take(pipeline: Pipeline, chain: Chain, work: MemoryWorkspace) -> None:
    for each in chain:
        pipeline.run(each, work)


def _take_elsewhere(pipeline: Pipeline, chain: Chain, work: MemoryWorkspace) -> tuple[dict[Key, Any], list[Key]]:
    given = work.keys
    _take(pipeline, chain, work)
    return work.hand_back(given)
