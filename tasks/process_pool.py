"""Processes for the worker threads to compute in.

The kernels release the GIL, but about half of a default run is Python around small linear programs, and threads that
share one interpreter take turns at that. Unlike `multiprocessing`, loky does not run the caller's main script again.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from loky import BrokenProcessPool, get_reusable_executor

_SECONDS_BETWEEN_LOOKS = 0.05


@contextmanager
def process_pool(processes: int) -> Iterator[None]:
    """Ends, on leaving, the processes that `call` has started."""
    try:
        yield
    finally:
        if processes:
            _pool(processes).shutdown()


def call(processes: int, function: Callable[..., float], *arguments: object) -> float:
    """The function's result, from a pool of so many processes, or from this thread if that is 0."""
    if not processes:
        return function(*arguments)
    try:
        return _pool(processes).submit(function, *arguments).result()
    except BrokenProcessPool as error:  # as an OSError it is retried, on a new pool
        raise ChildProcessError("A worker process ended without a result. Was memory short?") from error


def _pool(processes: int) -> Any:
    environment = {"OPENBLAS_NUM_THREADS": "1"}
    return get_reusable_executor(processes, timeout=None, initializer=_follow, initargs=(os.getpid(),), env=environment)


def _follow(parent: int) -> None:
    """Leave Ctrl-C and SIGTERM to the flow, which lets the batches under way finish, and end when it does."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    # After `kill -9` the store's lock is free, so nothing more may be written.
    while os.getppid() == parent:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)
