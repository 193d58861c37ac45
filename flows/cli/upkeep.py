"""What the commands that look after a store share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from flows.cli.configuration import RETENTION, add_settings, settings_from
from warehouse.store import Store


def add_store_and_retention(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, ("store", *RETENTION))


@contextmanager
def locked_store(arguments: argparse.Namespace) -> Iterator[Store]:
    """The store, locked, and with any new retention saved."""
    settings = settings_from(arguments)
    store = Store.existing(settings.store)
    with store.locked():
        store.set_retention(settings.retention(store.retention()))
        yield store
