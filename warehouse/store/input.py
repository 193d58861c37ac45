"""All that a run is given, read and checked against the store. No later step raises InputError."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.date_forms import ORDERS
from lpf_core.ingest.ledger import digest_of
from lpf_core.inputs.checks import possible_keys
from lpf_core.inputs.declaration import ROW
from lpf_core.judgement.edits import Edit
from lpf_core.panel.calendar import Calendar
from lpf_core.panel.schedules import FiscalMonths
from lpf_core.runner.checks import check_inputs
from lpf_core.runner.fingerprints import fingerprint
from lpf_core.runner.inputs import Inputs
from lpf_core.tables.problems import EDIT, OLD_INPUT
from warehouse.readers.inputs import InputSettings, read_whole
from warehouse.readers.side_files import read_side_files
from warehouse.store.appending import read_onto
from warehouse.store.dropped_overrides import with_dropped_overrides
from warehouse.store.edits import read_edits
from warehouse.store.folder import Store
from warehouse.store.former_actuals import former_actuals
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
    sheets = read_side_files(inputs, settings)
    keys = possible_keys(sheets, settings)
    if settings.append and latest and latest.dataset:
        ingested, notes = read_onto(inputs, settings, keys, store, latest)
    else:
        ingested, notes = read_whole(inputs, settings, keys)
        if stored and not stored.schedule and ingested.panel.calendar.schedule and not settings.freq:
            # The store read these uneven steps as days, weeks or months, and goes on so.
            ingested, notes = read_whole(inputs, settings.model_copy(update={"freq": stored.freq}), keys)
    _check_calendar(ingested.panel.calendar, store, latest)
    edits = read_edits(store)
    shown = []
    if latest and edits:
        sent = store.scan(latest.run_id, "sent_orders", ingested.panel.calendar.dtype)
        shown = sent.filter(status="shown").select("edit_id", "unique_id").collect().rows()
    checked = check_inputs(ingested, settings.for_the_mathematics(), sheets, edits, shown)
    dataset = _describe(checked, edits)
    if latest:
        checked = replace(checked, run=replace(checked.run, former_actuals=former_actuals(checked, store, latest)))
        checked = with_dropped_overrides(checked, dataset, store, latest.run_id)
    return CheckedInput(checked, dataset, (*notes, *checked.notes, checked.describe()))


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


def _describe(inputs: Inputs, edits: Sequence[Edit]) -> Dataset:
    ingested = inputs.ingested
    panel = ingested.panel
    rule = panel.gaps if np.isnan(panel.values).any() else None
    content = [
        (panel.calendar, rule, panel.values, panel.in_stock, panel.offsets, panel.starts),
        (ingested.empty, ingested.part_periods, ingested.keys, ingested.drivers, ingested.labels),
        {name: rows.drop(ROW) for name, rows in inputs.tables.items()},
        inputs.run.problems.filter(pl.col("kind") != EDIT).select("unique_id", "kind").sort(pl.all()),
        *(edit.model_dump_json() for edit in edits),
    ]
    ledger = ingested.ledger
    # Rows that change no period, such as those after as_of, must reach the store all the same.
    kept = [
        digest_of(rows)
        for rows in (ledger.lines, ledger.later, ledger.units, ingested.empty_drivers)
        if rows is not None
    ]
    # Old input is a day older each night, and so is never unchanged.
    too_old = inputs.run.problems.filter(kind=OLD_INPUT)["message"].to_list()
    return Dataset(
        digest=fingerprint([*content, *kept, *ledger.failed, *too_old, *inputs.spec.model_versions.items()]),
        is_old=bool(too_old),
        edits=len(edits),
        model_versions=inputs.spec.model_versions,
        calendar=panel.calendar,
        gaps=rule,
        series=len(panel) + (0 if inputs.run.new_items is None else inputs.run.new_items.height),
        observations=len(panel.values),
        last_tick=int((panel.starts + (panel.lengths - 1) * panel.calendar.stride).max()),
        horizon=inputs.spec.horizon,
        season_length=inputs.spec.season_length,
        part_periods=ingested.part_periods,
        transactions=ingested.transactions,
        date_order=ingested.spelling.date_format if ingested.spelling.date_format in ORDERS else None,
        lines_since=ledger.since,
        appended=ledger.appended,
        input_digests=ledger.digests,
        failed_appends=ledger.failed,
    )
