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
def progress(stage: str, total: int) -> Iterator[Callable[[], None]]:
    """Gives the function to call for each finished task."""
    with _bar(stage, total) if sys.stderr.isatty() else _lines(stage, total) as advance:
        yield advance


@contextmanager
def _bar(stage: str, total: int) -> Iterator[Callable[[], None]]:
    columns = (
        TextColumn(f"{stage:<20}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bars:
        bar = bars.add_task(stage, total=total)
        yield lambda: bars.advance(bar)


@contextmanager
def _lines(stage: str, total: int) -> Iterator[Callable[[], None]]:
    done, last_line = 0, time.monotonic()

    def advance() -> None:
        nonlocal done, last_line
        done += 1
        if done < total and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            log.info(f"{stage}: {done:,} of {total:,} batches")

    yield advance
