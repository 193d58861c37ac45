"""`lpf publish`"""

import argparse

from flows.cli.configuration import RETENTION, add_settings, settings_from
from flows.cli.terminal import show
from warehouse.publishing import publish, unpublished
from warehouse.store import Store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, ("store", *RETENTION))


def run(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments)
    store = Store.existing(settings.store)
    with store.locked():
        store.set_retention(settings.retention(store.retention()))
        pending = len(unpublished(store))
        publish(store)
    show(f"Published {store.warehouse}, with {pending or 'no'} new run{'s' * (pending > 1)}.")
