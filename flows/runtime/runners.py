"""Where tasks run, and how many are in flight."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.runtime.errors import ServiceError
from flows.settings import RunSettings
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.process_pool import process_pool

_IN_FLIGHT_PER_WORKER = 2
SECONDS_WITHOUT_WORKERS = 300.0  # enough for a cluster to start new machines
_LOOKS = 10  # in that time

TaskCall = tuple[Task[..., Any], dict[str, Any]]
Finished = tuple[Sequence[TaskCall], PrefectFuture[Any]]


@dataclass(frozen=True)
class Workers:
    """A task runner with `count` threads, which compute in a pool of `processes` if that is not 0."""

    runner: TaskRunner[Any]
    count: int
    processes: int = 0
    is_staffed: Callable[[], bool] = lambda: True  # whether any worker is left

    def run(self, chains: Sequence[Sequence[TaskCall]]) -> Iterator[Any]:
        """The result of each task, as it finishes. A chain's tasks go in order. The first failure ends it."""
        finished = SimpleQueue[Finished]()
        waiting = deque(filter(None, chains))
        in_flight = 0
        while waiting or in_flight:
            while waiting and in_flight < _IN_FLIGHT_PER_WORKER * self.count:
                self._submit(waiting.popleft(), finished)
                in_flight += 1
            chain, future = self._next(finished)
            yield future.result()
            in_flight -= 1
            if chain[1:]:
                waiting.appendleft(chain[1:])

    def _next(self, finished: SimpleQueue[Finished]) -> Finished:
        staffed_at = time.monotonic()
        while time.monotonic() - staffed_at < SECONDS_WITHOUT_WORKERS:
            with suppress(Empty):
                return finished.get(timeout=SECONDS_WITHOUT_WORKERS / _LOOKS)
            if self.is_staffed():
                staffed_at = time.monotonic()
        raise ServiceError(
            f"The Dask cluster has had no worker for {SECONDS_WITHOUT_WORKERS:g} seconds. Start some, and give the "
            "same command again: it goes on from the finished batches."
        )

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
        yield Workers(runner, settings.workers or threads or count, is_staffed=partial(_has_workers, runner.client))


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.nthreads())
    except (OSError, RuntimeError, AttributeError):  # the scheduler is gone, and the client may have closed
        return False
