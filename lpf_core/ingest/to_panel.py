"""Long rows to a panel."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.as_of import cut_by, cut_notes, not_over, nothing_before
from lpf_core.ingest.coded import BLOCK, looked_up
from lpf_core.ingest.duplicates import DuplicateRule, like_transactions, merge_duplicates
from lpf_core.ingest.extra_columns import NO_EXTRAS, ExtraColumns
from lpf_core.ingest.frame_rows import frame_rows
from lpf_core.ingest.frequency import Grid, check_far_dates, find_grid, stored_grid
from lpf_core.ingest.gap_rule import choose_gap_rule
from lpf_core.ingest.ingested import Ingested
from lpf_core.ingest.limits import MAX_SERIES_LENGTH, MAX_VALUES
from lpf_core.ingest.part_periods import first_period, last_period
from lpf_core.ingest.periods import start_of
from lpf_core.ingest.rows import Rows, frame_row, rows_of
from lpf_core.ingest.series_ends import periods_behind, silent_periods, sold_ticks, stale_series
from lpf_core.ingest.timeline import Timeline
from lpf_core.numeric.arrays import Bools, Floats, Ints, offsets_of, ratio
from lpf_core.panel.calendar import Calendar, normal_freq
from lpf_core.panel.panel import GapRule, Panel


def ingest(
    frame: Any,
    *,
    freq: str | None = None,
    duplicates: DuplicateRule | None = None,
    gaps: GapRule | None = None,
    in_stock: str | None = None,
    extras: ExtraColumns = NO_EXTRAS,
    as_of: date | None = None,
    where: str | None = None,
    strict: bool = False,
    week_ending: bool = False,
) -> Ingested:
    """Put a polars or pandas frame or an Arrow table of `unique_id, ds, y` on its calendar.

    A series runs from its first value to its last row, so empty values at its end are gaps.
    """
    rows, screening = frame_rows(frame, in_stock, extras, where, strict)
    return ingest_rows(rows, freq, duplicates, gaps, extras, as_of, week_ending).with_screening(screening)


def ingest_rows(
    rows: Rows,
    freq: str | None,
    duplicates: DuplicateRule | None,
    gaps: GapRule | None,
    extras: ExtraColumns = NO_EXTRAS,
    as_of: date | None = None,
    week_ending: bool = False,
) -> Ingested:
    used = _history(rows, None, extras, as_of)
    warnings = check_far_dates(used, gaps is not None)
    grid = find_grid(used, None if freq is None else normal_freq(freq))
    calendar = grid.calendar.with_week_ending(week_ending)
    grid = replace(grid, calendar=calendar)
    cut_dates = cut_by(rows.dates, calendar, as_of)
    if as_of and not calendar.summed and not_over(used.dates, calendar, as_of).any():
        used = _history(rows, calendar, extras, as_of)
        grid = replace(grid, ticks=calendar.ticks(used.dates))
    ingested = _place(used, grid, duplicates, gaps, transactions=False)
    ingested = replace(ingested, notes=(*ingested.notes, *warnings))
    cut_sales = 0
    if as_of and cut_dates.any():
        cut = looked_up(cut_dates, rows.date)
        cut_sales = int(np.count_nonzero(cut & ~np.isnan(rows.values)))
        ingested = replace(ingested, notes=(*ingested.notes, *cut_notes(cut_sales, as_of)))
        rows = replace(rows, values=np.where(cut, np.nan, rows.values))  # their drivers are future values
    if calendar.summed:
        timeline = Timeline.of(used)
        first, last = sold_ticks(ingested.panel)
        end = last_period(timeline, calendar, last, start_of(as_of) if as_of else None, cut_sales > 0)
        ingested = ingested.with_part_periods(first_period(timeline, calendar, first) | end)
    return ingested.with_extras(rows.with_extras(), extras) if extras.settings else ingested


def _history(rows: Rows, calendar: Calendar | None, extras: ExtraColumns, as_of: date | None) -> Rows:
    """Without the rows that `as_of` leaves out, and those that only hold future drivers."""
    if as_of and (cut_dates := cut_by(rows.dates, calendar, as_of)).any():
        kept = np.flatnonzero(looked_up(~cut_dates, rows.date))
        if np.isnan(rows.values[kept]).all():
            raise nothing_before(as_of)
        rows = rows.take(kept)
    return rows.history() if extras.drivers else rows


def ingest_periods(periods: pl.DataFrame, calendar: Calendar, gaps: GapRule | None, transactions: bool) -> Ingested:
    """The panel of a stored history: `unique_id, ds, y` and perhaps `in_stock`, with one row for a period."""
    rows = rows_of(periods, frame_row, "in_stock" if "in_stock" in periods.columns else None, NO_EXTRAS)
    warnings = check_far_dates(rows, gaps is not None)
    ingested = _place(rows, stored_grid(rows, calendar), None, gaps, transactions)
    return replace(ingested, notes=(*ingested.notes, *warnings))


def period_rows(rows: Rows, calendar: Calendar, duplicates: DuplicateRule | None) -> pl.DataFrame:
    """`unique_id, ds, y` for each period that the rows mention, dated by a stored calendar."""
    grid = stored_grid(rows, calendar)
    ticks, tick = np.unique(grid.ticks, return_inverse=True)
    periods, slots = np.unique(rows.series.astype(np.int64) * len(ticks) + tick[rows.date], return_inverse=True)
    values = np.empty(len(periods))
    values[slots] = rows.values
    if len(periods) < len(slots):
        merge_duplicates(rows, grid, slots, values, duplicates)
    series, at = np.divmod(periods, len(ticks))
    ds = calendar.dates(ticks[at], np.zeros_like(at))
    stock = {} if rows.in_stock is None else {"in_stock": _mean_by_slot(rows.in_stock, slots, len(values))}
    return pl.DataFrame({"unique_id": rows.ids.gather(series), "ds": ds, "y": values, **stock}, nan_to_null=True)


def _place(
    rows: Rows, grid: Grid, duplicates: DuplicateRule | None, gaps: GapRule | None, transactions: bool
) -> Ingested:
    """Write each row into its slot of the panel. Nothing is sorted but the rows that share a slot."""
    calendar = grid.calendar
    known = ~np.isnan(rows.values)
    if not known.any():
        raise InputError("Every value is empty. Check the column of values (--value).")
    complete = known.all()
    first, last_known = rows.extent if complete else rows.bounds(known)
    present = last_known >= 0
    starts = grid.ticks[first]
    lengths = np.where(present, (grid.ticks[rows.extent[1]] - starts) // calendar.stride + 1, 0)
    _check_size(rows, lengths, calendar.freq)
    offsets = offsets_of(lengths)

    # Within a series all ticks leave the same remainder, so whole periods can be counted once for each date.
    periods = grid.ticks // calendar.stride
    shifts = offsets[:-1] - starts // calendar.stride

    def slots_of(block: slice) -> Ints:
        series = rows.series[block]
        slots = periods.take(rows.date[block]) + shifts.take(series)
        if not complete:  # rows before a series' first value go to a spare slot at the end
            slots[~present[series] | (slots < offsets[series])] = offsets[-1]
        return slots

    values, absent, shared = _scattered(rows.values, slots_of, offsets[-1])
    notes = [f"Frequency: {calendar.description}.", *grid.notes]
    transactions = transactions or (calendar.summed and duplicates in (None, "sum"))
    if shared:
        slots = slots_of(slice(None))
        notes += merge_duplicates(rows, grid, slots, values, duplicates)
        transactions = transactions or (duplicates == "sum" and like_transactions(slots))
        del slots
    elif calendar.summed:
        notes.append("Each row is dated at the start of its period.")

    in_stock = None if rows.in_stock is None else _mean_by_slot(rows.in_stock, slots_of(slice(None)), len(values))
    rule = gaps or ("zero" if transactions else "interpolate")
    panel = Panel(
        rows.ids.filter(present), values, offsets_of(lengths[present]), starts[present], calendar, rule, in_stock
    )
    if count := np.count_nonzero(np.isnan(values)):
        rule, reason = (gaps, "as asked") if gaps else choose_gap_rule(panel, absent, transactions)
        panel = replace(panel, gaps=rule)
        filled = "taken as zero" if rule == "zero" else "interpolated"
        notes.append(
            f"Gaps: {count:,} of {len(values):,} periods have no value and are {filled} (--gaps {rule}): {reason}."
        )
    stale = stale_series(panel, grid.ticks[last_known[present]])
    if (behind := silent_periods(panel, transactions)).any():
        panel = panel.extended(behind)
        notes.append(
            f"Extended: {np.count_nonzero(behind):,} series with no row in the last periods had no demand in them."
        )
    if (late := periods_behind(panel, stale) > 0).any():
        notes.append(
            f"Late: {late.sum():,} series lack the last periods, and are forecast for the same dates as the others: "
            f"{_some(panel.ids.filter(late))}."
        )
    empty = tuple(rows.ids.filter(~present))
    if stale.any():
        notes.append(f"Stale: {stale.sum():,} series ended well before the others: {_some(panel.ids.filter(stale))}.")
    if empty:
        names = _some(rows.ids.filter(~present))
        notes.append(f"Left out, unless the items launch them: {len(empty):,} series without any value: {names}.")
    return Ingested(panel, panel.ids.to_frame(), stale, empty, tuple(notes), transactions=transactions)


def _scattered(given: Floats, slots_of: Callable[[slice], Ints], size: int) -> tuple[Floats, Bools, bool]:
    """The values in their slots, the slots that got none, and whether any got several. Slot `size` is thrown away.

    By blocks, as the slots of all rows would take as much memory as the panel.
    """
    values = np.empty(size + 1)
    absent = np.ones(size + 1, dtype=np.bool_)
    placed = 0
    for start in range(0, len(given), BLOCK):
        block = slice(start, start + BLOCK)
        slots = slots_of(block)
        values[slots] = given[block]
        absent[slots] = False
        placed += int(np.count_nonzero(slots < size))
    values[absent] = np.nan
    return values[:-1], absent[:-1], bool(size - np.count_nonzero(absent[:-1]) < placed)


def _mean_by_slot(shares: Floats, slots: Ints, size: int) -> Floats:
    """The mean of the shares that are given for each slot. Adding whole millionths is exact in any order."""
    given = ~np.isnan(shares)
    sums, counts = (np.bincount(slots[given], each, size + 1)[:size] for each in (np.rint(1e6 * shares[given]), None))
    return np.rint(ratio(sums, counts)) / 1e6  # so that a stored mean, read again, stays the same


def _some(ids: pl.Series) -> str:
    return ", ".join(repr(name) for name in ids.head(3)) + (" and more" if len(ids) > 3 else "")


def _check_size(rows: Rows, lengths: Ints, freq: str) -> None:
    longest = int(lengths.argmax())
    hint = "Look for a mistyped date, sum to longer periods with --freq, or leave out old data."
    if lengths[longest] > MAX_SERIES_LENGTH or lengths.min() < 0:
        first, last = (rows.date_text(int(ends[longest])) for ends in rows.extent)
        raise InputError(
            f"The series {rows.ids[longest]!r} runs from {first} to {last}, which is {lengths[longest]:,} periods "
            f"of {freq}; the limit is {MAX_SERIES_LENGTH:,}. {hint}"
        )
    limit = min(MAX_VALUES, max(5_000_000, 200 * len(rows.values)))
    if lengths.sum() > limit:
        raise InputError(
            f"The {len(rows.values):,} rows spread over {lengths.sum():,} periods of {freq}; "
            f"the limit is {limit:,}. {hint}"
        )
