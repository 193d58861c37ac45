"""`lpf publish`"""

import argparse

from flows.cli.terminal import show
from flows.cli.upkeep import add_store_and_retention, locked_store
from flows.runtime.passwords import load_password
from flows.settings import RunSettings
from warehouse.database.publishing import publish, unpublished
from warehouse.delivery.deliver import deliver
from warehouse.delivery.due import due_targets, held_note


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--accept", action="store_true", help="Send the last run to publish_to, though its input is old or has shrunk."
    )
    add_store_and_retention(parser)


def run(arguments: argparse.Namespace) -> None:
    with locked_store(arguments) as store:
        latest = store.latest()
        if arguments.accept and latest and latest.held:
            latest = latest.changed(held=None)
            store.save(latest)
        elif arguments.accept:
            show("No run is held back, so there is nothing to accept.")
        pending = len(unpublished(store))
        publish(store)
        show(f"Published {store.warehouse}, with {pending or 'no'} new run{'s' * (pending > 1)}.")
        if latest and latest.held:
            show(held_note(latest))
        if latest and due_targets(latest):
            load_password(latest.inputs, RunSettings.parse(latest.settings))
            deliver(store)
