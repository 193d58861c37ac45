"""The lines that a store keeps, together with those of an append."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lpf_core.ingest.extra_columns import stacked
from lpf_core.ingest.frequency import floored
from lpf_core.ingest.ledger import STOCK, rows_of_lines
from lpf_core.ingest.periods import period_edges
from lpf_core.ingest.rows import Locate
from lpf_core.ingest.timeline import Timeline
from lpf_core.numeric.arrays import Bools
from lpf_core.panel.calendar import DAY, Calendar, wall_seconds
from warehouse.store.history import History
from warehouse.store.records import Dataset
from warehouse.store.resent_lines import Overlap
from warehouse.store.resent_periods import OldPeriods

_KEY = ["unique_id", "ds"]
_CELL = ["unique_id", "period"]
_VALUED = pl.col("y").is_not_null()
_MONDAY_TO_FRIDAY = np.arange(7) < 5


@dataclass(frozen=True)
class Joined:
    """Stored and new lines as one. `restated` has the periods whose sums were replaced without their stored lines."""

    lines: pl.DataFrame | None
    notes: tuple[str, ...] = ()
    is_correction: bool = False
    restated: frozenset[int] = frozenset()


def stored_place(_row: int) -> str:
    return "the stored history"


def with_opening_lines(stored: History, dataset: Dataset) -> History:
    """A store that kept no lines, as one that keeps them from the end of its sales on.

    The sums of a last part period become lines. Such a store has that period's share of time, which tells how far
    its rows went.
    """
    calendar = dataset.calendar
    valued = stored.rows.filter(_VALUED)
    ticks = calendar.ticks(valued["ds"])
    last = int(ticks.max())
    start, end = period_edges(calendar, last)
    if last not in dataset.part_periods or last == ticks.min():
        return replace(stored, ledger=replace(stored.ledger, since=end))
    since = start + round(dataset.part_periods[last] * (end - start))
    sums = valued.filter(ticks == last)
    if stored.drivers is not None:
        sums = sums.join(stored.drivers, on=_KEY, how="left")
    ds = pl.lit((since - 1) * 10**6).cast(pl.Datetime("us"))
    if calendar.time_zone and not calendar.wall_clock:
        ds = ds.dt.replace_time_zone(calendar.time_zone, ambiguous="earliest")
    lines = sums.with_columns(ds=ds).rename({"in_stock": STOCK}, strict=False)
    return replace(stored, ledger=replace(stored.ledger, lines=lines, since=since))


def join_whole_periods(held: pl.DataFrame | None, new: pl.DataFrame) -> Joined:
    """Where each row is a period: the new ones, and those held back by `as_of` that they do not restate."""
    if held is None:
        return Joined(new)
    held = held.join(new.filter(_VALUED), on=_KEY, how="anti", maintain_order="left")
    new = new.join(held.filter(_VALUED), on=_KEY, how="anti", maintain_order="left")
    return Joined(stacked([held.join(new, on=_KEY, how="anti", maintain_order="left"), new]))


def join_lines(
    kept: pl.DataFrame | None, since: int, sums: pl.DataFrame, new: pl.DataFrame, dataset: Dataset, locate: Locate
) -> Joined:
    """Where rows add up to periods. The store has `kept` all lines from `since` on, and before that only `sums`."""
    calendar = dataset.calendar
    kept = new.clear() if kept is None else kept
    old = placed(kept, calendar)
    given = placed(new, calendar)
    is_recent = pl.col("moment") >= since
    replaced = [_outdated_plans(old, given)]
    ignored = [given["row"].clear()]
    joined = Joined(new)
    repeats_lines = False
    if old.filter(_VALUED, is_recent).height and given.filter(_VALUED, is_recent).height:
        sides = (old.filter(_VALUED, is_recent), given.filter(_VALUED, is_recent))
        changes = Overlap(*sides, locate, not calendar.summed, dataset.transactions).changes()
        # An empty value erases nothing.
        emptied = old.join(given.filter(~_VALUED).join(sides[1], on=_KEY, how="anti"), on=_KEY, how="semi")["row"]
        replaced.append(changes.replaced.filter(~changes.replaced.is_in(emptied.implode())))
        ignored.append(changes.known)
        joined = Joined(new, changes.notes, changes.is_correction)
        repeats_lines = sides[0].sort("moment")["row"][0] in changes.replaced
    early = given.filter(_VALUED, ~is_recent)
    # Else a few rows are doubled, and a single one is a whole period.
    has_parts = calendar.summed or dataset.transactions or 2 * kept.select(_KEY).is_duplicated().sum() > kept.height
    if early.height and has_parts:
        opening = old.filter(_VALUED, ~is_recent)
        known = placed(sums.filter(_VALUED), calendar)
        known = known.join(opening, on="period", how="anti").filter(~is_recent).select(*_CELL, "y")
        totals = pl.concat([known, opening.select(*_CELL, "y")]).group_by(_CELL).agg(sum=pl.col("y").sum())
        weekdays = _open_weekdays(pl.concat([kept.select(*_KEY, "y"), new.select(*_KEY, "y")]))
        found = OldPeriods(early, totals, since, calendar, weekdays, repeats_lines, locate).restatement()
        ignored.append(found.ignored)
        taken = early.filter(~pl.col("row").is_in(found.ignored.implode()))
        replaced.append(opening.join(taken, on=_CELL, how="semi")["row"])
        corrects = joined.is_correction or bool(found.periods)
        joined = Joined(new, (*joined.notes, *found.notes), corrects, found.periods)
    return replace(joined, lines=stacked([_without(kept, replaced), _without(new, ignored)]))


def placed(lines: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """`unique_id, ds, y` with each line's `row`, `moment` and `period`."""
    periods = calendar.ticks(lines["ds"])
    if calendar.summed and lines.height:
        periods = floored(lines["ds"], calendar).ticks
    moments = pl.Series("moment", wall_seconds(lines["ds"]))
    return lines.select(*_KEY, "y", moments, pl.Series("period", periods, pl.Int64)).with_row_index("row")


def _outdated_plans(old: pl.DataFrame, given: pl.DataFrame) -> pl.Series:
    """The stored rows without a value, such as those of future drivers, that the input gives anew or has overtaken."""
    plans = old.filter(~_VALUED)
    restated = plans.join(given, on=_KEY, how="semi")["row"]
    sold = given.filter(_VALUED)
    end = old.filter(_VALUED)["moment"].max()
    if sold.is_empty() or end is None:
        return restated
    overtaken = plans.filter(pl.col("moment") > end, pl.col("moment") <= sold["moment"].max())
    return pl.concat([restated, overtaken.join(sold, on=_CELL, how="semi")["row"]])


def _open_weekdays(lines: pl.DataFrame) -> Bools:
    timeline = Timeline.of(rows_of_lines(lines, stored_place))
    weekdays = timeline.open_weekdays
    days = len(np.unique(timeline.moments // DAY))
    # A few lines do not show that the business is closed on the other days.
    too_few = weekdays.sum() < _MONDAY_TO_FRIDAY.sum() and days < 3 * weekdays.sum()
    return weekdays | _MONDAY_TO_FRIDAY if too_few else weekdays


def _without(lines: pl.DataFrame, rows: list[pl.Series]) -> pl.DataFrame:
    return lines.filter(~pl.int_range(pl.len(), dtype=pl.UInt32).is_in(pl.concat(rows).implode()))
