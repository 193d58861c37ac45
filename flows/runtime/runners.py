"""Where tasks run, and how many are in flight."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.runtime.errors import ServiceError
from flows.settings import RunSettings
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.process_pool import process_pool

_IN_FLIGHT_PER_WORKER = 2

TaskCall = tuple[Task[..., float], dict[str, Any]]


@dataclass(frozen=True)
class Workers:
    """A task runner with `count` threads, which compute in a pool of `processes` if that is not 0."""

    runner: TaskRunner[Any]
    count: int
    processes: int = 0

    def run(self, chains: Sequence[Sequence[TaskCall]]) -> Iterator[tuple[str, float]]:
        """The name and result of each task, as it finishes. A chain's tasks go in order. The first failure ends it."""
        finished: SimpleQueue[tuple[Sequence[TaskCall], PrefectFuture[float]]] = SimpleQueue()
        waiting = deque(filter(None, chains))
        in_flight = 0
        while waiting or in_flight:
            while waiting and in_flight < _IN_FLIGHT_PER_WORKER * self.count:
                self._submit(waiting.popleft(), finished)
                in_flight += 1
            chain, future = finished.get()
            yield chain[0][0].name, future.result()
            in_flight -= 1
            if chain[1:]:
                waiting.appendleft(chain[1:])

    def _submit(self, chain: Sequence[TaskCall], finished: SimpleQueue[Any]) -> None:
        self.runner.submit(*chain[0]).add_done_callback(lambda future: finished.put((chain, future)))


@contextmanager
def started_workers(settings: RunSettings, pipeline: Pipeline) -> Iterator[Workers]:
    with _on_dask(settings, pipeline.workers) if settings.runner == "dask" else _on_threads(pipeline) as workers:
        yield workers


@contextmanager
def _on_threads(pipeline: Pipeline) -> Iterator[Workers]:
    with process_pool(pipeline.processes), ThreadPoolTaskRunner[Any](max_workers=pipeline.workers) as runner:
        yield Workers(runner, pipeline.workers, pipeline.processes)


@contextmanager
def _on_dask(settings: RunSettings, count: int) -> Iterator[Workers]:
    from distributed import LocalCluster
    from prefect_dask import DaskTaskRunner

    with ExitStack() as stack:
        address = settings.scheduler
        if address is None:
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health page is served regardless
                silence_logs=logging.CRITICAL,
            )
            address = stack.enter_context(cluster).scheduler_address
        runner = stack.enter_context(DaskTaskRunner(address=address))
        try:
            threads = sum(runner.client.nthreads().values())
        except OSError as error:
            raise ServiceError(f"The Dask scheduler at {address} does not answer. Check --scheduler.") from error
        yield Workers(runner, settings.workers or threads or count)
