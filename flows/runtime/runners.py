"""Where tasks run, and how many are in flight."""

import logging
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
from tasks.process_pool import process_pool

_IN_FLIGHT_PER_WORKER = 2
_SERIES_FOR_A_PROCESS = 500  # fewer do not repay the seconds that it takes to start


@dataclass(frozen=True)
class Workers:
    """A task runner with `count` threads, which compute in a pool of `processes` if that is not 0."""

    runner: TaskRunner[Any]
    count: int
    processes: int = 0

    def run(self, task: Task[..., float], calls: Sequence[dict[str, Any]]) -> Iterator[float]:
        """The result of each call, as it finishes. The first failure ends it."""
        finished: SimpleQueue[PrefectFuture[float]] = SimpleQueue()
        in_flight = 0
        for parameters in calls:
            if in_flight == _IN_FLIGHT_PER_WORKER * self.count:
                yield finished.get().result()
                in_flight -= 1
            self.runner.submit(task, parameters).add_done_callback(finished.put)
            in_flight += 1
        for _ in range(in_flight):
            yield finished.get().result()


@contextmanager
def started_workers(settings: RunSettings, count: int, series: int) -> Iterator[Workers]:
    with _on_dask(settings, count) if settings.runner == "dask" else _on_threads(count, series) as workers:
        yield workers


@contextmanager
def _on_threads(count: int, series: int) -> Iterator[Workers]:
    processes = min(count, series // _SERIES_FOR_A_PROCESS)
    processes = processes if processes > 1 else 0
    with process_pool(processes), ThreadPoolTaskRunner[Any](max_workers=count) as runner:
        yield Workers(runner, count, processes)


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
