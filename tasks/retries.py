"""Which errors are worth another try."""

import errno
import os
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import duckdb
from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.states import State

P = ParamSpec("P")
R = TypeVar("R")

_DELAYS = [1.0, 5.0, 20.0]
_PERMANENT = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)


def is_transient(error: object) -> bool:
    """Whether an error may pass: trouble with files or the network may, unlike bad input, a bug or a full disk."""
    if isinstance(error, duckdb.IOException):
        return not any(os_text in str(error) for os_text in map(os.strerror, _PERMANENT))
    return isinstance(error, OSError) and error.errno not in _PERMANENT


def _should_retry(_task: Any, _task_run: Any, state: State[Any]) -> bool:
    return is_transient(state.data)


def retried_task(name: str, run_name: str | None = None) -> Callable[[Callable[P, R]], Task[P, R]]:
    """A task that retries transient errors. The workspace keeps its result, so Prefect need not."""
    return task(
        name=name,
        task_run_name=run_name or name,
        retries=len(_DELAYS),
        retry_delay_seconds=_DELAYS,
        retry_condition_fn=_should_retry,
        cache_policy=NO_CACHE,
        persist_result=False,
    )
