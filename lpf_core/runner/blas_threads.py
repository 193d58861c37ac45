"""One BLAS thread while a run lasts.

Batches are the unit of parallel work. BLAS threads spin as they wait for each other, and beside other work on two
cores that took a default run from 7 seconds of CPU time to 70.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

# The limit holds for the whole process, so of runs that overlap the first sets it and the last lifts it.
_limit = ExitStack()
_runs = 0
_lock = threading.Lock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Holds BLAS to one thread, and gives the caller's own number back on leaving."""
    global _runs
    with _lock:
        if not _runs:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _runs += 1
    try:
        yield
    finally:
        with _lock:
            _runs -= 1
            if not _runs:
                _limit.close()


@cache  # the search through the loaded libraries takes milliseconds
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
