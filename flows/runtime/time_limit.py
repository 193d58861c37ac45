"""The limit on the time of a run.

What hangs is mostly a library's call that cannot be interrupted, so the process ends. That is as safe as `kill -9`,
and frees the store's lock for the next night.
"""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_FOR_LAST_WORDS = 30

_at_expiry: list[Callable[[str], None]] = []

log = logging.getLogger("lpf")


@contextmanager
def time_limit(minutes: float) -> Iterator[None]:
    cause = f"The run was stopped after {minutes:g} minutes. If it needs longer, raise timeout_minutes."
    timer = _started(min(60 * minutes, threading.TIMEOUT_MAX), lambda: _expire(cause))
    try:
        yield
    finally:
        timer.cancel()


@contextmanager
def at_expiry(record: Callable[[str], None]) -> Iterator[None]:
    """If the time runs out within, another thread calls this with the cause. The innermost is called first."""
    _at_expiry.append(record)
    try:
        yield
    finally:
        _at_expiry.remove(record)


def _expire(cause: str) -> None:
    _started(_SECONDS_FOR_LAST_WORDS, lambda: os._exit(1))
    try:
        for record in _at_expiry[::-1]:
            record(cause)
    finally:
        log.error(f"Failed: {cause}")
        os._exit(1)


def _started(seconds: float, function: Callable[[], None]) -> threading.Timer:
    timer = threading.Timer(seconds, function)
    timer.daemon = True
    timer.start()
    return timer
