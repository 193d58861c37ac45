"""`lpf rebuild`"""

import argparse

from flows.cli.configuration import RETENTION, add_settings, settings_from
from flows.cli.terminal import show
from warehouse.publishing import rebuild
from warehouse.store import Store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, ("store", *RETENTION))


def run(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments)
    store = Store.existing(settings.store)
    with store.locked():
        store.set_retention(settings.retention(store.retention()))
        rebuild(store)
    show(f"Rebuilt {store.warehouse} from the Parquet files.")
