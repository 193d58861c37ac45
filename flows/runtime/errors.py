"""Why a run stopped, in words."""

import signal

import duckdb

from lpf_core.errors import InputError


class ServiceError(RuntimeError):
    """The Prefect server or the Dask scheduler cannot be had. The message names the cure."""


class Terminated(KeyboardInterrupt):
    """SIGTERM. As an interrupt, it unwinds everything just as Ctrl-C does."""


STORAGE_FAULTS = (OSError, duckdb.Error)


def cause_of(fault: BaseException) -> str:
    # Inside a flow, Prefect raises its own exception for SIGTERM.
    if isinstance(fault, Terminated) or getattr(fault, "signal", None) == signal.SIGTERM:
        return "Stopped by SIGTERM."
    if isinstance(fault, KeyboardInterrupt):
        return "Stopped by Ctrl-C."
    text = str(fault).encode(errors="replace").decode().strip()
    if isinstance(fault, (InputError, ServiceError, *STORAGE_FAULTS)):
        return text
    return f"{type(fault).__name__}: {text}" if text else type(fault).__name__
