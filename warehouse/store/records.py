"""What a store notes about each run."""

from datetime import datetime
from importlib.metadata import version
from typing import Any, Literal

import numpy as np
import polars as pl
from pydantic import BaseModel, ConfigDict

from lpf_core.ingest.ledger import FailedAppend, Span
from lpf_core.panel.calendar import Calendar
from lpf_core.panel.panel import GapRule

_LIBRARIES = ("lpforecast", "duckdb", "highspy", "holidays", "lightgbm", "numba", "numpy", "polars", "prefect", "scipy")


class _Stored(BaseModel):
    """A part of `run.json`. A field that a later release adds needs a default, so that it can read this one's."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class StageTime(_Stored):
    """The time of a step. `compute_seconds` is that inside its function, summed over tasks that ran side by side."""

    stage: str
    seconds: float
    compute_seconds: float = 0.0
    tasks: int = 1


class Dataset(_Stored):
    """What a run saw, and what it chose from that."""

    digest: str
    calendar: Calendar
    gaps: GapRule | None  # None where there was no gap to choose a rule for
    series: int
    observations: int
    last_tick: int
    horizon: int
    season_length: int
    part_periods: dict[int, float] = {}  # the share of a period's usual sales that was in, by its tick
    transactions: bool = False
    date_order: str | None = None  # of day and month, as the sales wrote them
    is_old: bool = False  # by `max_age_days`
    edits: int = 0  # that the store had
    model_versions: dict[str, str] = {}
    # From the ledger, whose rows are in the run's `input/`.
    lines_since: int | None = None
    appended: Span | None = None
    input_digests: tuple[int, ...] = ()
    failed_appends: tuple[FailedAppend, ...] = ()

    @property
    def last_ds(self) -> pl.Series:
        """The latest period of any series, as one value of the type of `ds`."""
        return self.calendar.dates(np.array([self.last_tick]), np.zeros(1, dtype=np.int64))


class RunRecord(_Stored):
    """The record of a run. One that failed on its input has no `dataset`."""

    run_id: int
    status: Literal["running", "completed", "failed"] = "running"
    kind: Literal["fit", "update", "plan"] = "fit"
    cause: str | None = None
    started_at: datetime
    finished_at: datetime | None = None
    inputs: tuple[str, ...] = ()
    settings: dict[str, Any] = {}
    versions: dict[str, str] = {}
    dataset: Dataset | None = None
    notes: tuple[str, ...] = ()
    workers: int | None = None
    resumed_from: int | None = None
    flow_run_id: str | None = None
    report_due: bool = False  # its alerts have not gone to Prefect yet
    held: str | None = None  # the alert that keeps it from `publish_to`
    delivered_to: tuple[str, ...] = ()
    stages: tuple[StageTime, ...] = ()

    @property
    def seconds(self) -> float | None:
        return (self.finished_at - self.started_at).total_seconds() if self.finished_at else None

    @property
    def publish_to(self) -> list[str]:
        return list(self.settings.get("publish_to") or ())

    def changed(self, **fields: Any) -> "RunRecord":
        return self.model_copy(update=fields)


def library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES}
