"""`lpf publish`"""

import argparse

from flows.cli.terminal import show
from flows.cli.upkeep import add_store_and_retention, locked_store
from warehouse.database.publishing import publish, unpublished


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_store_and_retention(parser)


def run(arguments: argparse.Namespace) -> None:
    with locked_store(arguments) as store:
        pending = len(unpublished(store))
        publish(store)
    show(f"Published {store.warehouse}, with {pending or 'no'} new run{'s' * (pending > 1)}.")
