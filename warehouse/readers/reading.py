"""Read the user's files into a panel, and say how they were read."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from shlex import quote

import numpy as np
import polars as pl

from lpf_core.errors import InputError, listed
from lpf_core.ingest.cell_text import folded, is_nameless
from lpf_core.ingest.coded import Coded
from lpf_core.ingest.condition import left_out_note
from lpf_core.ingest.date_forms import Grain
from lpf_core.ingest.date_text import DateHints, ReadDates, read_dates
from lpf_core.ingest.duplicates import DuplicateRowsError, DuplicateRule
from lpf_core.ingest.extra_columns import NO_EXTRAS, ExtraColumns, plain_heading, stacked
from lpf_core.ingest.frequency import stored_grid
from lpf_core.ingest.ingested import Ingested, Spelling
from lpf_core.ingest.ledger import ledger_of
from lpf_core.ingest.rows import Rows
from lpf_core.ingest.screening import Screening, lines_without_id
from lpf_core.ingest.to_panel import ingest_rows
from lpf_core.ingest.units import units_by_series
from lpf_core.ingest.vocabulary import mentions, names_a_driver, names_an_end, names_availability
from lpf_core.panel.calendar import DAY, Calendar, normal_freq, wall_seconds
from lpf_core.panel.panel import GapRule
from warehouse.readers.keys import Keys, series_keys
from warehouse.readers.layout import NoRowsError
from warehouse.readers.long_rows import COLUMN_KEY, LongRows, long_rows
from warehouse.readers.opening import opened_tables
from warehouse.readers.options import ReadOptions
from warehouse.readers.report import Report


@dataclass(frozen=True)
class Reading:
    """The input as a panel, and how it was read."""

    ingested: Ingested
    report: Report


@dataclass(frozen=True)
class Appended:
    """New rows for a stored history, and how they were read."""

    rows: Rows | None  # None for a day without sales
    keys: pl.DataFrame | None
    extras: ExtraColumns
    notes: tuple[str, ...]
    screening: Screening
    spelling: Spelling
    week_ending: bool = False  # by the heading of the dates


@dataclass(frozen=True)
class _Read:
    """The rows of an input, the keys of their series, the extra columns that they have, and how they were read."""

    rows: Rows
    keys: pl.DataFrame
    extras: ExtraColumns
    report: Report
    screening: Screening
    spelling: Spelling

    @property
    def week_ending(self) -> bool:
        return any(map(names_an_end, self.report.times))


def read_input(
    inputs: Sequence[str | Path],
    options: ReadOptions | None = None,
    *,
    freq: str | None = None,
    duplicates: DuplicateRule | None = None,
    gaps: GapRule | None = None,
    in_stock: str | None = None,
    extras: ExtraColumns = NO_EXTRAS,
    as_of: date | None = None,
    where: str | None = None,
    strict: bool = False,
    week_ending: bool | None = None,
) -> Reading:
    """Read files, folders, globs or `-` as one data set. `in_stock` names the column that tells of stock."""
    read = _read_rows(inputs, options or ReadOptions(), freq and normal_freq(freq), in_stock, extras, where, strict)
    report = read.report
    if week_ending is None:
        week_ending = read.week_ending
    try:
        ingested = ingest_rows(read.rows, freq, duplicates, gaps, read.extras, as_of, week_ending)
    except DuplicateRowsError as error:
        raise InputError(f"{error}{_other_causes_of_duplicates(read.rows, report)}") from None
    panel = ingested.panel
    ledger = ledger_of(read.rows, panel, duplicates, as_of)
    ingested = replace(ingested, ledger=replace(ledger, keys=read.keys)).with_screening(read.screening)
    first = panel.dates(np.arange(len(panel)), np.zeros_like(panel.lengths))
    last = panel.dates(np.arange(len(panel)), panel.lengths - 1)
    lengths = " to ".join(f"{length:,}" for length in sorted({panel.lengths.min(), panel.lengths.max()}))
    summary = [f"Series: {len(panel):,}, of {lengths} periods", f"Span: {first.min()!s} to {last.max()!s}"]
    no_gaps = [] if np.isnan(panel.values).any() else ["Gaps: none"]
    notes = (*report.notes, ingested.notes[0], *summary, *no_gaps, *ingested.notes[1:])
    keys = read.keys.filter(pl.col("unique_id").is_in(panel.ids.implode()))
    return Reading(replace(ingested, keys=keys, spelling=read.spelling), replace(report, notes=notes))


def read_appended(
    inputs: Sequence[str | Path],
    options: ReadOptions,
    calendar: Calendar,
    *,
    key_columns: Sequence[str] = (),
    in_stock: str | None = None,
    extras: ExtraColumns = NO_EXTRAS,
    where: str | None = None,
    strict: bool = False,
    usual_order: str | None = None,
) -> Appended:
    """Read new rows against the calendar of a stored history. There may be one, or none.

    `key_columns` are those of the stored `Ingested.keys`: a few new rows might suggest other ids. For the
    same reason, `usual_order` is that of day and month in the stored sales.
    """
    if not options.id:
        stored = tuple(name for name in key_columns if name not in ("unique_id", COLUMN_KEY))
        options = options.model_copy(update={"id": stored})
    if calendar.kind == "number" and not options.date_format:
        options = options.model_copy(update={"date_format": "periods"})
    try:
        freq = None if calendar.summed else calendar.freq
        read = _read_rows(inputs, options, freq, in_stock, extras, where, strict, usual_order)
    except _NoSalesError as error:
        spelling = Spelling(date_format=options.date_format or usual_order)
        return Appended(None, None, extras, ("The input has no sales, as on a closed day.",), error.screening, spelling)
    rows = read.rows
    stored_grid(rows.history() if extras.drivers else rows, calendar)  # refuses dates that are not on the calendar
    summary = (f"Series: {len(read.keys):,}", f"Span: {rows.date_text(0)} to {rows.date_text(len(rows.dates) - 1)}")
    notes = (*read.report.lines(), *summary)
    return Appended(rows, read.keys, read.extras, notes, read.screening, read.spelling, read.week_ending)


class _NoSalesError(InputError):
    """The error for an input that has no row to use."""

    def __init__(self, message: str, screening: Screening) -> None:
        super().__init__(message)
        self.screening = screening


def _read_parts(
    inputs: Sequence[str | Path], options: ReadOptions, in_stock: str | None, extras: ExtraColumns, where: str | None
) -> tuple[list[LongRows], tuple[str, ...]]:
    """The tables that have rows to use, and notes on the rows that are left out."""
    parts = []
    errors = []
    notes = []
    with opened_tables(inputs, options) as tables:
        for table in tables:
            try:
                parts.append(long_rows(table, options, in_stock, extras, where))
            except NoRowsError as error:
                errors.append(error)
                notes += [] if error.excluded else [f"{table.name} has a header but no rows."]
    if where:
        notes.append(left_out_note(where, sum(part.excluded for part in parts) + sum(each.excluded for each in errors)))
    if not parts:
        raise _NoSalesError(str(max(errors, key=lambda error: error.excluded)), Screening(tuple(notes)))
    return parts, tuple(notes)


def _read_rows(
    inputs: Sequence[str | Path],
    options: ReadOptions,
    freq: str | None,
    in_stock: str | None,
    extras: ExtraColumns,
    where: str | None,
    strict: bool,
    usual_order: str | None = None,
) -> _Read:
    parts, left_out = _read_parts(inputs, options, in_stock, extras, where)
    _refuse_other_values(parts)
    starts = np.cumsum([0] + [len(part.values) for part in parts]).tolist()

    def place(row: int) -> str:
        at = bisect_right(starts, row) - 1
        return parts[at].place(row - starts[at])

    layout = parts[0].layout
    name = layout.times[0] if len(layout.times) == 1 else ""
    counts: Grain | None = None
    if mentions(name, "week"):
        counts = "week"
    elif mentions(name, "quarter"):
        counts = "quarter"
    dates, written = _dates(
        Coded.concat([part.dates for part in parts]), DateHints(options.date_format, freq, counts, usual_order), place
    )
    keys = series_keys(parts, dates, options)
    dates = _in_zone(dates, keys.ids, options.data_time_zone, place)
    values = parts[0].values if len(parts) == 1 else np.concatenate([part.values for part in parts])
    shares = np.concatenate([part.in_stock for part in parts if part.in_stock is not None]) if in_stock else None
    extras = extras.among(name for part in reversed(parts) for name in part.headings)
    others = stacked([_extra_cells(part, extras) for part in parts]) if extras.settings else None
    rows = Rows.of(keys.ids, dates, values, place, shares, others)
    what = f"the id ({listed(keys.names)})"
    screening = Screening(left_out, lines_without_id(keys.nameless, what, place, strict), _units(parts, keys))
    if keys.nameless.all():
        raise _NoSalesError(f"{place(0)}: {what} is empty, as in every row. Check --id.", screening)
    series = keys.table
    if keys.nameless.any():
        rows = rows.take(np.flatnonzero(~keys.nameless))
        series = series.filter(pl.col("unique_id").is_in(rows.ids.implode()))
    notes = list[str]()
    if not extras.drivers:
        rows, notes = _without_empty_end(rows)
    if getattr(dates.labels.dtype, "time_zone", None) == "UTC" and not options.data_time_zone:
        notes.append("Times are given in UTC. To keep local time, give --data-time-zone.")
    used = {*keys.names, *layout.times, *layout.values, *parts[0].filtered_by}
    headings = parts[0].headings
    unused = tuple(
        name for name in parts[0].columns if name not in {*used, *headings.values()} and not is_nameless(name)
    )
    if not in_stock and layout.shape != "periods" and (likely := next(filter(names_availability, unused), None)):
        notes.append(
            f"The column {likely!r} seems to say when there was stock. --in-stock {quote(likely)} would use it."
        )
    if layout.shape != "periods" and (hinted := list(filter(names_a_driver, unused))):
        notes.append(
            f"{listed(hinted)} may move demand. --drivers {quote(','.join([*extras.drivers, *hinted]))} would use "
            f"{'them' if len(hinted) > 1 else 'it'}, given the future values."
        )
    notes += (
        [
            f"Driver: {headings[name]!r}, as {'categories' if others[name].dtype == pl.String else 'numbers'}"
            for name in extras.drivers
        ]
        if others is not None
        else []
    )
    findings = tuple(part.findings for part in parts)
    spelling = Spelling(tuple(parts[0].columns), layout.values[0], options.date_format or written.order or usual_order)
    return _Read(
        rows,
        series,
        extras,
        Report(
            findings,
            tuple(keys.names),
            tuple(layout.times),
            tuple(layout.values),
            unused,
            written.form,
            tuple(notes),
            parts[0].stock_column,
        ),
        screening,
        spelling,
    )


def _units(parts: Sequence[LongRows], keys: Keys) -> pl.DataFrame | None:
    if not any(part.units for part in parts):
        return None
    units = Coded.concat([part.units or Coded.constant("", len(part.values)) for part in parts])
    named = ~keys.nameless
    return units_by_series(keys.ids.take(named), units.take(named))


def _extra_cells(part: LongRows, extras: ExtraColumns) -> pl.DataFrame:
    """One table's drivers and labels. A label that only other tables have is empty in its rows."""
    own = {plain_heading(column.name): column for column in part.extras}
    empty = pl.repeat(None, len(part.values), dtype=pl.String, eager=True)
    return pl.DataFrame([own.get(plain_heading(name), empty).alias(name) for name in extras.settings])


def _other_causes_of_duplicates(rows: Rows, report: Report) -> str:
    hints = [f"The other columns are {listed(report.unused)}."] if report.unused else []
    if rows.dates.dtype == pl.Date and np.ptp(rows.dates.dt.day().to_numpy()) > 3:
        hints.append("To sum transactions to weeks or months, give --freq 1w or 1mo.")
    if rows.dates.dtype == pl.Datetime("us"):
        hints.append("If the clocks went back at that hour, give --data-time-zone.")
    if any(row.reason.startswith("no ") for table in report.tables for row in table.skipped):
        hints.append("If the headings between the rows tell series apart, add --id section.")
    if len(report.tables) > 1:
        hints.append("If each file or sheet holds other series, add --id file or --id sheet.")
    return "".join(f" {hint}" for hint in hints)


def _refuse_other_values(parts: Sequence[LongRows]) -> None:
    """Files with ids must hold the same measure: sales and prices do not make one history."""
    long = [part for part in parts if part.layout.shape == "long" and part.keys]
    for part in long[1:]:
        one = long[0].layout.values[0]
        other = part.layout.values[0]
        if folded(one) != folded(other) and not is_nameless(one) and not is_nameless(other):
            raise InputError(
                f"{part.findings.name} has its values in {other!r}, but {long[0].findings.name} has them in {one!r}. "
                "Give the columns one name, or leave out the file that does not belong."
            )


def _dates(texts: Coded, hints: DateHints, place: Callable[[int], str]) -> tuple[Coded, ReadDates]:
    if texts.labels.dtype != pl.String:
        return texts, ReadDates(texts.labels, "dates, stored as such")
    read = read_dates(texts.labels, hints, lambda label: place(texts.first_row(label)))
    return texts.relabel(read.values), read


def _in_zone(dates: Coded, ids: Coded, zone: str | None, place: Callable[[int], str]) -> Coded:
    """Times in the zone that the user gave; and plain dates where every time is a midnight without a zone."""
    labels = dates.labels
    if not isinstance(labels.dtype, pl.Datetime):
        return dates
    if labels.dtype.time_zone:
        return dates.relabel(labels.dt.convert_time_zone(zone)) if zone else dates
    if not (wall_seconds(labels) % DAY).any():
        return dates.relabel(labels.cast(pl.Date))
    if zone is None:
        return dates
    # When the clocks go back an hour comes twice: a series' first row of that hour is the earlier one.
    rows = pl.DataFrame({"id": ids.codes, "ds": dates.expand()})
    which = pl.when(pl.struct("id", "ds").is_first_distinct()).then(pl.lit("earliest")).otherwise(pl.lit("latest"))
    zoned = rows.select(pl.col("ds").dt.replace_time_zone(zone, ambiguous=which, non_existent="null")).to_series()
    if zoned.has_nulls():
        row = zoned.is_null().arg_true()[0]
        raise InputError(
            f"{place(row)}: {dates[row]} does not exist in {zone}, as the clocks skip it. Check --data-time-zone."
        )
    return Coded.of(zoned)


def _without_empty_end(rows: Rows) -> tuple[Rows, list[str]]:
    """Last periods in which no series has a value are a template waiting to be filled, not history."""
    known = ~np.isnan(rows.values)
    if known.all() or not known.any() or (last := int(rows.date[known].max())) == len(rows.dates) - 1:
        return rows, []
    count = len(rows.dates) - 1 - last
    note = f"Left out: the last {count:,} dates, from {rows.dates[last + 1]}, which have no value in any series."
    return rows.take(np.flatnonzero(rows.date <= last)), [note]
