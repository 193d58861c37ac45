"""Long rows to a panel, and back."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import polars as pl

from lpf_core.arrays import Bools, Floats, Ints, offsets_of, ranges
from lpf_core.errors import InputError, unknown_name
from lpf_core.panel.calendar import Calendar, normal_freq, wall_seconds
from lpf_core.panel.frequency import Grid, find_grid, refuse_stray_dates, stored_grid
from lpf_core.panel.gap_rule import choose_gap_rule
from lpf_core.panel.limits import MAX_SERIES_LENGTH, MAX_VALUES
from lpf_core.panel.panel import GapRule, Panel
from lpf_core.panel.rows import Rows, rows_of

DuplicateRule = Literal["sum", "mean", "last"]


@dataclass(frozen=True)
class Ingested:
    panel: Panel
    keys: pl.DataFrame  # unique_id and the user's key columns, in panel order
    stale: Bools  # the series' last value lies well before the panel's end
    empty: tuple[str, ...]  # ids without any value; they are not in the panel
    notes: tuple[str, ...]


def ingest(
    frame: Any,
    *,
    freq: str | None = None,
    duplicates: DuplicateRule | None = None,
    gaps: GapRule | None = None,
    calendar: Calendar | None = None,
) -> Ingested:
    """Put a polars or pandas frame or an Arrow table of `unique_id, ds, y` on its calendar.

    A series runs from its first value to its last row, so empty values at its end are gaps.
    `calendar` is that of a stored history, and takes the place of `freq`.
    """
    return ingest_rows(rows_of(frame), freq, duplicates, gaps, calendar)


def ingest_rows(
    rows: Rows,
    freq: str | None,
    duplicates: DuplicateRule | None,
    gaps: GapRule | None,
    calendar: Calendar | None = None,
) -> Ingested:
    for name, rule, valid in (
        ("duplicates", duplicates, ("sum", "mean", "last")),
        ("gaps", gaps, ("interpolate", "zero")),
    ):
        if rule is not None and rule not in valid:
            raise unknown_name(f"rule for {name}", str(rule), valid)
    refuse_stray_dates(rows, gaps is not None)
    grid = stored_grid(rows, calendar) if calendar else find_grid(rows, None if freq is None else normal_freq(freq))
    return _place(rows, grid, duplicates, gaps)


def period_rows(rows: Rows, calendar: Calendar, duplicates: DuplicateRule | None) -> pl.DataFrame:
    """`unique_id, ds, y` with one row for each period that the rows mention, dated by a stored calendar."""
    grid = stored_grid(rows, calendar)
    ticks, tick = np.unique(grid.ticks, return_inverse=True)
    periods, slots = np.unique(rows.series.astype(np.int64) * len(ticks) + tick[rows.date], return_inverse=True)
    values = np.empty(len(periods))
    values[slots] = rows.values
    if len(periods) < len(slots):
        _merge(rows, grid, slots, values, duplicates)
    series, at = np.divmod(periods, len(ticks))
    ds = calendar.dates(ticks[at], np.zeros_like(at))
    return pl.DataFrame({"unique_id": rows.ids.gather(series), "ds": ds, "y": pl.Series(values, nan_to_null=True)})


def observations(panel: Panel) -> pl.DataFrame:
    """The panel as `unique_id, ds, y`, with null for a gap."""
    series = np.repeat(np.arange(len(panel), dtype=np.uint32), panel.lengths)
    ds = panel.calendar.dates(panel.starts[series], ranges(np.zeros(len(panel), dtype=np.int64), panel.lengths))
    return pl.DataFrame(
        {"unique_id": panel.ids.gather(series), "ds": ds, "y": pl.Series(panel.values, nan_to_null=True)}
    )


def _place(rows: Rows, grid: Grid, duplicates: DuplicateRule | None, gaps: GapRule | None) -> Ingested:
    """Write each row into its slot of the panel. Nothing is sorted but the rows that share a slot."""
    calendar = grid.calendar
    known = ~np.isnan(rows.values)
    if not known.any():
        raise InputError("Every value is empty. Check the column of values (--value).")
    first, last_known = rows.extent if known.all() else rows.bounds(known)
    present = last_known >= 0
    starts = grid.ticks[first]
    lengths = np.where(present, (grid.ticks[rows.extent[1]] - starts) // calendar.stride + 1, 0)
    _check_size(rows, lengths, calendar.freq)
    offsets = offsets_of(lengths)

    # Within a series all ticks leave the same remainder, so whole periods can be counted once for each date.
    slots = (grid.ticks // calendar.stride)[rows.date]
    slots += (offsets[:-1] - starts // calendar.stride)[rows.series]
    if not known.all():  # rows before a series' first value go to a spare slot at the end
        slots[~present[rows.series] | (slots < offsets[rows.series])] = offsets[-1]
    values = np.full(offsets[-1] + 1, np.nan)
    values[slots] = rows.values
    absent = np.ones(len(values), dtype=np.bool_)
    absent[slots] = False
    values, absent = values[:-1], absent[:-1]

    notes = [f"Frequency: {calendar.description}.", *grid.notes]
    if len(absent) - np.count_nonzero(absent) < np.count_nonzero(slots < len(values)):
        notes += _merge(rows, grid, slots, values, duplicates)
    elif calendar.summed:
        notes.append("Each row is dated at the start of its period.")
    del slots
    panel = Panel(
        rows.ids.filter(present), values, offsets_of(lengths[present]), starts[present], calendar, gaps or "interpolate"
    )
    if count := np.count_nonzero(np.isnan(values)):
        rule, reason = (gaps, "as asked") if gaps else choose_gap_rule(panel, absent)
        panel = replace(panel, gaps=rule)
        filled = "taken as zero" if rule == "zero" else "interpolated"
        notes.append(
            f"Gaps: {count:,} of {len(values):,} periods have no value and are {filled} (--gaps {rule}): {reason}."
        )
    stale = _stale(panel, grid.ticks[last_known[present]])
    if (behind := _slow_movers_behind(panel, stale)).any():
        panel = _extended(panel, behind)
        notes.append(
            f"Extended: {np.count_nonzero(behind):,} slow movers with no row in the last periods had no demand in them."
        )
    empty = tuple(rows.ids.filter(~present))
    if stale.any():
        notes.append(f"Stale: {stale.sum():,} series ended well before the others: {_some(panel.ids.filter(stale))}.")
    if empty:
        notes.append(f"Left out: {len(empty):,} series without any value: {_some(rows.ids.filter(~present))}.")
    notes += _part_periods(rows, grid)
    return Ingested(panel, panel.ids.to_frame(), stale, empty, tuple(notes))


def _some(ids: pl.Series) -> str:
    return ", ".join(repr(name) for name in ids.head(3)) + (", ..." if len(ids) > 3 else "")


def _check_size(rows: Rows, lengths: Ints, freq: str) -> None:
    longest = int(lengths.argmax())
    cure = "Look for a mistyped date, sum to longer periods with --freq, or leave out old data."
    if lengths[longest] > MAX_SERIES_LENGTH or lengths.min() < 0:
        first, last = (rows.date_text(int(ends[longest])) for ends in rows.extent)
        raise InputError(
            f"The series {rows.ids[longest]!r} runs from {first} to {last}, which is {lengths[longest]:,} periods "
            f"of {freq}; the limit is {MAX_SERIES_LENGTH:,}. {cure}"
        )
    limit = min(MAX_VALUES, max(5_000_000, 200 * len(rows.values)))
    if lengths.sum() > limit:
        raise InputError(
            f"The {len(rows.values):,} rows spread over {lengths.sum():,} periods of {freq}; the limit is {limit:,}. {cure}"
        )


def _merge(rows: Rows, grid: Grid, slots: Ints, values: Floats, rule: DuplicateRule | None) -> list[str]:
    """Merge the rows that share a slot into `values`."""
    crowded = np.bincount(slots, minlength=len(values) + 1) > 1
    crowded[-1] = False
    shared = np.flatnonzero(crowded[slots])
    if rule is None and not grid.calendar.summed:
        raise _duplicates_error(rows, shared[np.argsort(slots[shared], kind="stable")], slots)
    values[crowded[:-1]] = np.nan
    table = pl.DataFrame({"slot": slots[shared], "date": rows.date[shared], "y": rows.values[shared]}).drop_nans("y")
    # Adding in order of size makes a sum the same for any order of the rows.
    table = table.sort("slot", "date" if rule == "last" else "y", maintain_order=True)
    if len(table):
        slot, y = table["slot"].to_numpy(), table["y"].to_numpy()
        heads = np.flatnonzero(np.diff(slot, prepend=-1))
        counts = np.diff(heads, append=len(slot))
        merged = y[heads + counts - 1] if rule == "last" else np.add.reduceat(y, heads)
        values[slot[heads]] = merged / counts if rule == "mean" else merged
    how = {"mean": "averaged", "last": "cut to the last"}.get(rule or "sum", "summed")
    dated = ", each dated at its start" if grid.calendar.summed else ""
    return [f"Merged: {len(shared):,} rows were {how} in {crowded.sum():,} periods{dated}."]


def _duplicates_error(rows: Rows, shared: Ints, slots: Ints) -> InputError:
    heads = np.flatnonzero(np.diff(slots[shared], prepend=-1))
    examples = "; ".join(
        f"{rows.ids[int(rows.series[one])]!r} at {rows.date_text(rows.date[one])} ({rows.locate(one)} and {rows.locate(other)})"
        for one, other in zip(shared[heads[:3]].tolist(), shared[heads[:3] + 1].tolist(), strict=True)
    )
    return InputError(
        f"Duplicate rows: a series has more than one row for a period ({len(heads):,} in all), such as {examples}. "
        "Merge them with --duplicates sum, mean or last, or name every column that tells series apart with --id."
    )


def _stale(panel: Panel, last_ticks: Ints) -> Bools:
    calendar = panel.calendar
    if calendar.kind == "number":
        return np.zeros(len(panel), dtype=np.bool_)
    silence = (last_ticks.max() - last_ticks) // calendar.stride
    patience = np.full(len(panel), max(2.0, calendar.horizon / 4))
    if panel.gaps == "zero":  # a slow mover is often silent for long
        known = np.add.reduceat(~np.isnan(panel.values), panel.offsets[:-1], dtype=np.int64)
        patience = np.maximum(patience, 4 * panel.lengths / known)
    return silence > patience


def _slow_movers_behind(panel: Panel, stale: Bools) -> Ints:
    """The periods from each series' end to the panel's, for live series whose zeros are often left out."""
    if panel.gaps != "zero" or panel.calendar.kind == "number":
        return np.zeros(len(panel), dtype=np.int64)
    gaps = np.isnan(panel.values)
    breaks = np.add.reduceat(~gaps & np.append(gaps[1:], False), panel.offsets[:-1], dtype=np.int64)
    ends = panel.starts + panel.lengths * panel.calendar.stride
    return np.where((breaks >= 3) & ~stale, (ends.max() - ends) // panel.calendar.stride, 0)


def _extended(panel: Panel, periods: Ints) -> Panel:
    offsets = offsets_of(panel.lengths + periods)
    values = np.full(offsets[-1], np.nan)
    values[ranges(offsets[:-1], panel.lengths)] = panel.values
    return replace(panel, values=values, offsets=offsets)


def _part_periods(rows: Rows, grid: Grid) -> list[str]:
    """Warn where summed rows cover only part of the first or the last period."""
    if not grid.calendar.summed or len(rows.dates) < 2:
        return []
    seconds = wall_seconds(rows.dates)
    edges = grid.calendar.dates(grid.ticks[[0, -1]], np.array([0, 1]))
    opening, closing = wall_seconds(edges)
    inside = np.diff(seconds)[np.diff(grid.ticks) == 0]
    if not len(inside):
        return []
    # A shop that is shut at night or at weekends leaves that much silence in a whole period too.
    usual = np.quantile(inside if grid.calendar.tick == "second" else np.diff(seconds), 0.9, method="higher")
    ends = [
        ("first", seconds[0] - opening >= usual, "starts", 0),
        ("last", closing - seconds[-1] > usual, "ends", len(seconds) - 1),
    ]
    return [
        f"Warning: the {which} period is only partly covered, as the data {verb} on {rows.date_text(at)}. "
        "Its total is too low; remove its rows unless the period is complete."
        for which, partial, verb, at in ends
        if partial
    ]
