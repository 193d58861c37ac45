"""Progress on standard error: bars on a terminal, plain lines in a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

_SECONDS_BETWEEN_LINES = 30

log = logging.getLogger("lpf")


@contextmanager
def progress(step: str, total: int) -> Iterator[Callable[[], None]]:
    """Gives the function to call for each finished task."""
    with _bar(step, total) if sys.stderr.isatty() else _lines(step, total) as advance:
        yield advance


@contextmanager
def _bar(step: str, total: int) -> Iterator[Callable[[], None]]:
    columns = (
        TextColumn(f"{step:<20}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bars:
        bar = bars.add_task(step, total=total)
        yield lambda: bars.advance(bar)


@contextmanager
def _lines(step: str, total: int) -> Iterator[Callable[[], None]]:
    done = 0
    last_line = time.monotonic()

    def advance() -> None:
        nonlocal done, last_line
        done += 1
        if done < total and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            log.info(f"{step}: {done:,} of {total:,} tasks")

    yield advance
