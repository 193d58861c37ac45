"""New rows, read onto the history that a store holds."""

from collections.abc import Sequence
from dataclasses import replace

from lpf_core.errors import InputError
from lpf_core.ingest.to_panel import Ingested, ingest
from warehouse.readers import read_appended
from warehouse.readers.inputs import InputSettings
from warehouse.store.folder import Store
from warehouse.store.history import History, load_history, merge, with_keys, with_stored_extras
from warehouse.store.records import RunRecord


def read_onto(
    inputs: Sequence[str], settings: InputSettings, possible_keys: Sequence[str], store: Store, latest: RunRecord
) -> tuple[Ingested, tuple[str, ...]]:
    """The history of the `latest` run with the rows of these inputs, and notes on how they were read."""
    dataset = latest.dataset
    assert dataset
    stored = load_history(store, latest.run_id)
    calendar = dataset.calendar
    if settings.freq and not calendar.is_named_by(settings.freq):
        raise InputError(f"The stored history has frequency {calendar.freq}. Leave out --freq, or --append.")
    new = read_appended(
        inputs,
        settings,
        calendar,
        duplicates=settings.duplicates,
        key_columns=stored.keys.columns,
        in_stock=settings.in_stock,
        extras=settings.extra_columns(possible_keys),
    )
    history, note = merge(stored, History(new.rows, new.keys))
    ingested = ingest(
        history.rows,
        gaps=settings.gaps or dataset.gaps,
        in_stock="in_stock" if "in_stock" in history.rows.columns else None,
        calendar=calendar,
        transactions=dataset.transactions,
    )
    first, last = calendar.ticks(new.rows["ds"].sort()[[0, -1]])
    untouched = {tick: share for tick, share in dataset.part_periods.items() if not first <= tick <= last}
    ingested = replace(ingested, part_periods=untouched | new.part_periods)
    if new.extras is not None:
        ingested = ingested.with_extras(new.extras, new.extra_columns)
    ingested = with_stored_extras(ingested, stored)
    return with_keys(ingested, history.keys), (*new.report.lines(), note, *ingested.notes)
