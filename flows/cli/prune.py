"""`lpf prune`"""

import argparse

from rich.filesize import decimal

from flows.cli.configuration import settings_from
from flows.cli.terminal import show, show_table
from flows.cli.upkeep import add_store_and_retention
from warehouse.database.publishing import publish
from warehouse.store import Store
from warehouse.store.pruning import Expired, find_expired, remove, sizes_of
from warehouse.store.retention import KEPT_DATA_ENDS, Retention


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--dry-run", action="store_true", help="Say what would be deleted, and change nothing.")
    add_store_and_retention(parser)


def run(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments)
    store = Store.existing(settings.store)
    retention = settings.retention(store.retention())
    if arguments.dry_run:
        show(f"Would delete {_describe(find_expired(store, retention), retention)}.")
        return
    with store.locked():
        expired = find_expired(store, retention)
        size = _describe(expired, retention)
        store.set_retention(retention)
        remove(store, expired)
        publish(store)
    show(f"Deleted {size}.")


def _describe(expired: list[Expired], retention: Retention) -> str:
    """Shows the retention and what has expired, and gives its size."""
    show(
        f"Keeping all tables of the last {min(retention.keep_details, retention.keep_runs)} runs, and the forecasts of "
        f"the last {retention.keep_runs} runs and from the last {KEPT_DATA_ENDS} ends of the data."
    )
    sizes = sizes_of(expired)
    if expired:
        rows = [
            (str(entry.run_id or "unfinished work"), len(entry.folders), decimal(size))
            for entry, size in zip(expired, sizes, strict=True)
        ]
        show_table(["run", "folders", "size"], rows)
    return decimal(sum(sizes)) if expired else "nothing"
