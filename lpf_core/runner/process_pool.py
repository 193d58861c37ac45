"""Processes for the worker threads to compute in.

The kernels release the GIL, but much of a default run is Python around small arrays and programs, and threads that
share one interpreter take turns at that. Unlike `multiprocessing`, loky does not run the caller's main script again.
"""

import os
import signal
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, TypeVar

import psutil
from loky import BrokenProcessPool, ProcessPoolExecutor

R = TypeVar("R")

_SECONDS_BETWEEN_LOOKS = 0.05

# By their size, for all threads. loky's own reusable pool is one for each thread that asks.
_pools: dict[int, Any] = {}
_users = Counter[int]()
_lock = threading.Lock()


@contextmanager
def process_pool(processes: int) -> Iterator[Callable[[], bool]]:
    """Starts the processes for `call`, and ends them on leaving. Gives a test of whether any is ready."""
    with _lock:
        _users[processes] += 1
    try:
        starts = [_pool(processes).submit(_import_steps) for _ in range(processes)]
        yield lambda: any(start.done() for start in starts)
    finally:
        with _lock:
            _users[processes] -= 1
            if not _users[processes] and processes in _pools:
                _pools.pop(processes).shutdown()


def call(processes: int, function: Callable[..., R], *arguments: object) -> R:
    """The function's result, from a pool of so many processes, or from this thread if that is 0."""
    if not processes:
        return function(*arguments)
    pool = _pool(processes)
    try:
        return pool.submit(function, *arguments).result()
    except BrokenProcessPool as error:  # as an OSError it is retried, on a new pool
        with _lock:
            if _pools.get(processes) is pool:
                del _pools[processes]
        raise ChildProcessError("A worker process ended without a result. Was memory short?") from error


def _pool(processes: int) -> Any:
    with _lock:
        if processes not in _pools:
            _pools[processes] = ProcessPoolExecutor(
                processes, initializer=_follow, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
            )
        return _pools[processes]


def _import_steps() -> None:
    import_module("lpf_core.pipeline")


def _follow(parent: int) -> None:
    """Leave Ctrl-C and SIGTERM to the run, which lets the batches under way finish, and end when it does."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    # After `kill -9` the store's lock is free, so nothing more may be written.
    # It need not be the direct parent: on Windows a virtual environment's launcher stands between.
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)
