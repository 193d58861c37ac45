"""What a store must keep beside the periods' values, so that later rows can be appended without loss."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from lpf_core.ingest.as_of import cut_by
from lpf_core.ingest.coded import Coded, looked_up
from lpf_core.ingest.duplicates import DuplicateRule
from lpf_core.ingest.rows import Locate, Rows
from lpf_core.ingest.series_ends import sold_ticks
from lpf_core.ingest.usual_sales import EARLIER, reference_span
from lpf_core.panel.calendar import Calendar, wall_seconds
from lpf_core.panel.panel import Panel

STOCK = " in_stock"  # the column of lines with their share in stock; no cleaned heading starts with a space


@dataclass(frozen=True)
class Span:
    """When some sales were made: their first moment, and the whole span in words."""

    first: int
    text: str


@dataclass(frozen=True)
class FailedAppend:
    """A run that failed to append, with the span of the rows that the store still lacks."""

    run_id: int
    span: Span


@dataclass(frozen=True)
class Ledger:
    """Rows of the input as they came, and what else an append must know of earlier ones."""

    lines: pl.DataFrame | None = None  # all rows from `since` on; without that, the rows that `as_of` held back
    since: int | None = None  # a moment; set where several rows add up to a period
    later: pl.DataFrame | None = None  # the periods that `as_of` took out of a stored history
    keys: pl.DataFrame | None = None  # the id columns of all series, also of those that `as_of` held back
    units: pl.DataFrame | None = None  # `unique_id` and `unit`: the units of measure that each series has had
    appended: Span | None = None  # of what this run's input adds
    digests: tuple[int, ...] = ()  # of the inputs that were appended since the last correction
    failed: tuple[FailedAppend, ...] = ()


def adds_up_rows(calendar: Calendar, duplicates: DuplicateRule | None) -> bool:
    """Whether a period may arrive in pieces."""
    return calendar.summed or (duplicates == "sum" and calendar.kind != "number")


def ledger_of(rows: Rows, panel: Panel, duplicates: DuplicateRule | None, as_of: date | None) -> Ledger:
    """The rows that a store must keep: the lines of the last periods, and all that `as_of` holds back."""
    calendar = panel.calendar
    since = lines_since(panel) if adds_up_rows(calendar, duplicates) else None
    kept = cut_by(rows.dates, calendar, as_of) if since is None else wall_seconds(rows.dates) >= since
    if not kept.any():
        return Ledger(since=since)
    return Ledger(lines_of(rows.take(np.flatnonzero(looked_up(kept, rows.date))), calendar), since)


def lines_since(panel: Panel) -> int:
    """The moment from which on a store keeps lines: those by which the last period is judged."""
    return reference_span(panel.calendar, sold_ticks(panel)[1], EARLIER)[0]


def lines_of(rows: Rows, calendar: Calendar) -> pl.DataFrame:
    """The rows as `unique_id, ds, y` and their other columns, with `ds` of one type for all inputs of a calendar."""
    ds = rows.dates
    if calendar.kind != "number":
        ds = ds.cast(pl.Datetime("us", getattr(ds.dtype, "time_zone", None)))
        if calendar.time_zone and getattr(ds.dtype, "time_zone", None):
            ds = ds.dt.convert_time_zone(calendar.time_zone)
        if calendar.wall_clock or not calendar.time_zone:
            ds = ds.dt.replace_time_zone(None)
    lines = rows.with_extras().with_columns(ds=ds.gather(rows.date), y=pl.col("y").fill_nan(None))
    return lines if rows.in_stock is None else lines.with_columns(pl.Series(STOCK, rows.in_stock, nan_to_null=True))


def rows_of_lines(lines: pl.DataFrame, locate: Locate) -> Rows:
    """The lines, of which there must be some, without their drivers and labels."""
    in_stock = lines[STOCK].to_numpy() if STOCK in lines.columns else None
    return Rows.of(Coded.of(lines["unique_id"]), Coded.of(lines["ds"]), lines["y"].to_numpy(), locate, in_stock)


def digest_of(rows: pl.DataFrame) -> int:
    """A hash that does not depend on the order of the rows."""
    return int(rows.hash_rows().to_numpy().sum())
