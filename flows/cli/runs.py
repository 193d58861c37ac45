"""`lpf runs`"""

import argparse

from flows.cli.configuration import add_settings, settings_from
from flows.cli.terminal import show, show_table
from warehouse.database.publishing import unpublished
from warehouse.delivery.due import due_targets
from warehouse.store import Store
from warehouse.store.records import RunRecord

_RUNS_SHOWN = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--all", action="store_true", help=f"List every run, not only the last {_RUNS_SHOWN}.")
    add_settings(parser, ("store",))


def run(arguments: argparse.Namespace) -> None:
    store = Store.existing(settings_from(arguments).store)
    records = store.current_records()
    pending = {record.run_id for record in unpublished(store)}
    shown = records if arguments.all else records[-_RUNS_SHOWN:]
    columns = ["run_id", "status", "kind", "started", "seconds", "series", "last_ds", "note"]
    show_table(columns, [_row(record, record.run_id in pending) for record in shown])
    if len(shown) < len(records):
        show(f"--all lists the {len(records) - len(shown):,} earlier runs too.")


def _row(record: RunRecord, pending: bool) -> tuple[object, ...]:
    notes = [
        f"Resumed from run {record.resumed_from}." if record.resumed_from else "",
        "Not in the warehouse yet: run `lpf publish`." if pending and record.status == "completed" else "",
        f"Held back from publish_to: {record.held}." if record.held else "",
        f"Not delivered to {', '.join(due)}." if record.status == "completed" and (due := due_targets(record)) else "",
        (record.cause or "").partition("\n")[0],
    ]
    return (
        record.run_id,
        record.status,
        record.kind,
        f"{record.started_at.astimezone():%Y-%m-%d %H:%M:%S}",
        None if record.seconds is None else round(record.seconds),
        record.dataset and record.dataset.series,
        record.dataset and str(record.dataset.last_ds[0]),
        " ".join(filter(None, notes)),
    )
