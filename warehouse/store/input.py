"""All that a run is given, read and checked against the store. No later step raises InputError."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from importlib.util import find_spec
from itertools import chain

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.coded import BLOCK
from lpf_core.ingest.side_tables import ROW
from lpf_core.ingest.to_panel import Ingested, ingest
from lpf_core.panel.calendar import Calendar
from lpf_core.panel.schedules import FiscalMonths
from lpf_core.runner.inputs import Inputs, check_inputs
from warehouse.readers import read_appended
from warehouse.readers.inputs import InputSettings, read_whole
from warehouse.readers.side_files import read_side_files
from warehouse.store.folder import Store
from warehouse.store.history import History, load_history, merge, with_keys, with_stored_extras
from warehouse.store.records import Dataset, RunRecord


@dataclass(frozen=True)
class CheckedInput:
    """The inputs of a run, with `notes` on how they came about."""

    inputs: Inputs
    dataset: Dataset
    notes: tuple[str, ...]


def check_input(inputs: Sequence[str], settings: InputSettings, store: Store) -> CheckedInput:
    """Read the input, onto the stored history under `append`. Nothing is written."""
    latest = store.latest()
    if settings.runner == "dask" and not find_spec("prefect_dask"):
        raise InputError("The runner dask needs an extra. In lpf's source folder: pip install '.[dask]'")
    if (stored := latest.dataset.calendar if latest and latest.dataset else None) and stored.time_zone:
        settings = settings.model_copy(update={"data_time_zone": settings.data_time_zone or stored.time_zone})
    if settings.append and latest and latest.dataset:
        ingested, notes = _read_onto(inputs, settings, load_history(store, latest.run_id), latest.dataset)
    else:
        ingested, notes = read_whole(inputs, settings)
        if stored and not stored.schedule and ingested.panel.calendar.schedule and not settings.freq:
            # The store read these uneven steps as days, weeks or months, and goes on so.
            ingested, notes = read_whole(inputs, settings.model_copy(update={"freq": stored.freq}))
    _check_calendar(ingested.panel.calendar, store, latest)
    side_tables = read_side_files(inputs, settings, ingested)
    checked = check_inputs(ingested, settings.for_the_mathematics(), side_tables)
    return CheckedInput(checked, _describe(checked, side_tables), (*notes, *checked.notes, checked.plan.describe()))


def _check_calendar(given: Calendar, store: Store, latest: RunRecord | None) -> None:
    if latest and latest.dataset and _dating(given) != _dating(latest.dataset.calendar):
        raise InputError(
            f"The store {store.path} holds {_dating(latest.dataset.calendar)}, and this input has {_dating(given)}. "
            "A store holds one data set at one frequency: choose another --store."
        )


def _dating(calendar: Calendar) -> str:
    if calendar.kind == "number":
        return "period numbers"
    zone = f" in {calendar.time_zone} time" if calendar.time_zone else ""
    # A longer history may show another rule for the same fiscal months.
    steps = "of fiscal months" if isinstance(calendar.schedule, FiscalMonths) else f"at frequency {calendar.freq}"
    return f"{'dates' if calendar.kind == 'date' else 'times'} {steps}{zone}"


def _read_onto(
    inputs: Sequence[str], settings: InputSettings, stored: History, dataset: Dataset
) -> tuple[Ingested, tuple[str, ...]]:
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
        extras=(extras := settings.extra_columns()),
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
    ingested = with_stored_extras(ingested if new.extras is None else ingested.with_extras(new.extras, extras), stored)
    return with_keys(ingested, history.keys), (*new.report.lines(), note, *ingested.notes)


def _describe(inputs: Inputs, side_tables: Mapping[str, pl.DataFrame]) -> Dataset:
    ingested = inputs.ingested
    panel = inputs.ingested.panel
    plan = inputs.plan
    gaps = np.isnan(panel.values)
    rule = panel.gaps if gaps.any() else None
    digest = sha256(
        repr((panel.calendar.model_dump_json(), rule, ingested.empty, sorted(ingested.part_periods.items()))).encode()
    )
    columns = [panel.values] if panel.in_stock is None else [panel.values, panel.in_stock]
    blocks = (column[start : start + BLOCK] for column in columns for start in range(0, len(column), BLOCK))
    for array in chain((np.where(np.isnan(block), np.nan, block) for block in blocks), [panel.offsets, panel.starts]):
        digest.update(np.ascontiguousarray(array).data)
    others = (rows.drop(ROW) for name, rows in side_tables.items() if name != "items")
    items = inputs.by_series["items"]
    for frame in (
        ingested.keys,
        None if items is None else items.drop(ROW),
        ingested.drivers,
        ingested.labels,
        *others,
    ):
        digest.update(b"" if frame is None else frame.write_csv().encode())
    return Dataset(
        digest=digest.hexdigest(),
        calendar=panel.calendar,
        gaps=rule,
        series=len(panel),
        observations=len(panel.values),
        last_tick=int((panel.starts + (panel.lengths - 1) * panel.calendar.stride).max()),
        horizon=plan.horizon,
        season_length=plan.season_length,
        part_periods=ingested.part_periods,
        transactions=ingested.transactions,
    )
