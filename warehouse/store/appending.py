"""New rows, read onto the history that a store holds."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.as_of import cut_notes
from lpf_core.ingest.extra_columns import ExtraColumns, stacked
from lpf_core.ingest.ingested import Ingested
from lpf_core.ingest.ledger import Ledger, adds_up_rows, digest_of, lines_of, lines_since
from lpf_core.ingest.screening import Screening
from lpf_core.ingest.to_panel import ingest_periods
from lpf_core.panel.calendar import wall_seconds
from warehouse.readers import Appended, read_appended
from warehouse.readers.inputs import InputSettings
from warehouse.store.appended_periods import AppendedPeriods, appended_periods, end_periods
from warehouse.store.folder import Store
from warehouse.store.history import History, joined_keys, load_history, with_keys, with_stored_extras
from warehouse.store.missing_rows import missing_rows
from warehouse.store.records import Dataset, RunRecord
from warehouse.store.stored_lines import Joined, join_lines, join_whole_periods, with_opening_lines

_REMEMBERED_INPUTS = 100  # an older one that is sent again is known by its lines


def read_onto(
    inputs: Sequence[str], settings: InputSettings, possible_keys: Sequence[str], store: Store, latest: RunRecord
) -> tuple[Ingested, tuple[str, ...]]:
    """The history of the `latest` run with the rows of these inputs, and notes on how they were read."""
    dataset = latest.dataset
    assert dataset
    stored = load_history(store, latest)
    calendar = dataset.calendar
    if settings.freq and not calendar.is_named_by(settings.freq):
        raise InputError(f"The stored history has frequency {calendar.freq}. Leave out --freq, or --append.")
    new = read_appended(
        inputs,
        settings,
        calendar,
        key_columns=stored.keys.columns,
        in_stock=settings.in_stock,
        extras=settings.extra_columns(possible_keys),
        where=settings.where,
        strict=settings.strict,
        usual_order=dataset.date_order,
    )
    if settings.week_ending is not None or new.week_ending:
        calendar = calendar.with_week_ending(settings.week_ending is not False)
    keys = joined_keys(stored.keys, new.keys)
    if stored.ledger.since is None and adds_up_rows(calendar, settings.duplicates):
        stored = with_opening_lines(stored, dataset)
    joined, digests = _joined(stored, new, dataset)
    periods = appended_periods(stored, joined, calendar, settings, new)
    ingested = ingest_periods(periods.used, calendar, settings.gaps or dataset.gaps, dataset.transactions)
    if calendar.summed:
        ingested = ingested.with_part_periods(
            end_periods(ingested.panel, periods, stored, joined, dataset, settings.as_of)
        )
    ingested = with_stored_extras(_with_extras(ingested, periods, new.extras), stored)

    attempts = [record for record in store.current_records() if record.run_id > latest.run_id]
    missing = missing_rows(stored, new.rows, attempts, calendar)
    ledger = replace(
        _lines_to_keep(stored, joined, periods, ingested),
        later=periods.later,
        keys=keys,
        appended=missing.appended if periods.has_news else None,
        digests=digests,
        failed=missing.failed,
    )
    screening = Screening(new.screening.notes, (*new.screening.problems, *missing.problems), _units(stored, new))
    ingested = with_keys(replace(ingested, ledger=ledger, spelling=new.spelling).with_screening(screening), keys)
    changed = "corrected" if ledger.since is None else "added to or corrected"
    summary = (
        f"Appended: {periods.added:,} new values, {periods.changed:,} {changed}, "
        f"{keys.height - stored.keys.height:,} new series."
    )
    left_out = cut_notes(periods.cut_sales, settings.as_of) if settings.as_of else ()
    return ingested, (*new.notes, *joined.notes, summary, *left_out, *missing.notes, *ingested.notes)


def _joined(stored: History, new: Appended, dataset: Dataset) -> tuple[Joined, tuple[int, ...]]:
    """The stored lines with the input's, and the digests of the inputs that are in them as they came."""
    ledger = stored.ledger
    if new.rows is None:
        return Joined(ledger.lines), ledger.digests
    lines = lines_of(new.rows, dataset.calendar)
    if ledger.since is None:
        return join_whole_periods(ledger.lines, lines), ()
    digest = digest_of(lines)
    if digest in ledger.digests:
        return Joined(ledger.lines, ("These very rows were appended before, so they add nothing.",)), ledger.digests
    joined = join_lines(ledger.lines, ledger.since, stored.rows, lines, dataset, new.rows.locate)
    digests = (digest,) if joined.is_correction else (*ledger.digests, digest)
    return joined, digests[-_REMEMBERED_INPUTS:]


def _with_extras(ingested: Ingested, periods: AppendedPeriods, extras: ExtraColumns) -> Ingested:
    """With the drivers and labels of the lines. Those that `as_of` holds back give future values."""
    unsold = None if periods.cut_lines is None else periods.cut_lines.with_columns(y=pl.lit(None, pl.Float64))
    parts = [lines for lines in (periods.used_lines, unsold) if lines is not None]
    if not parts:
        return ingested
    lines = stacked(parts)
    drivers = tuple(name for name in extras.drivers if name in lines.columns)
    labels = tuple(label for label in extras.labels if label[0] in lines.columns)
    present = ExtraColumns(drivers, labels, driver_kinds=extras.driver_kinds)
    return ingested.with_extras(lines, present) if present.settings else ingested


def _lines_to_keep(stored: History, joined: Joined, periods: AppendedPeriods, ingested: Ingested) -> Ledger:
    if stored.ledger.since is None:
        return Ledger(periods.cut_lines)
    since = max(stored.ledger.since, lines_since(ingested.panel))
    if joined.lines is None:
        return Ledger(since=since)
    start = periods.lines_start if since == stored.ledger.since else since
    kept = joined.lines.filter(wall_seconds(joined.lines["ds"]) >= start)
    return Ledger(kept if kept.height else None, since)


def _units(stored: History, new: Appended) -> pl.DataFrame | None:
    parts = [units for units in (stored.ledger.units, new.screening.units) if units is not None]
    return pl.concat(parts).unique().sort(pl.all()) if parts else None
