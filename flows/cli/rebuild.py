"""`lpf rebuild`"""

import argparse

from flows.cli.terminal import show
from flows.cli.upkeep import add_store_and_retention, locked_store
from warehouse.database.publishing import rebuild


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_store_and_retention(parser)


def run(arguments: argparse.Namespace) -> None:
    with locked_store(arguments) as store:
        rebuild(store)
    show(f"Rebuilt {store.warehouse} from the Parquet files.")
