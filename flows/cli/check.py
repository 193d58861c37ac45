"""`lpf check`"""

import argparse
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import polars as pl

from flows.cli.configuration import EVERYTHING, FLOW, add_inputs, add_settings, settings_from
from flows.cli.csv_output import write_csv
from flows.cli.terminal import show, show_table
from flows.runtime.passwords import load_password
from lpf_core.demand.summary import count_adjustments, describe_adjustments
from lpf_core.errors import InputError
from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs import INPUT_TABLES
from lpf_core.inputs.checks import Sheets, check_tables, possible_keys
from lpf_core.panel.frames import observations
from lpf_core.settings import Settings
from warehouse.readers.inputs import read_whole
from warehouse.readers.side_files import read_side_files

_OF_CLEANING = {"freq", "season_length", "outliers", "non_negative", "as_of", "columns"}
_CHANGES_SHOWN = 5
_SALES = "sales"

log = logging.getLogger("lpf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    parser.add_argument("--csv", action="store_true", help="Print the series as unique_id,ds,y; gaps empty or zero.")
    parser.add_argument(
        "--show",
        choices=[_SALES, *INPUT_TABLES],
        type=lambda name: name.replace("-", "_"),
        metavar="TABLE",
        help=f"Print a table as lpf understands it, as CSV: {', '.join([_SALES, *INPUT_TABLES])}.",
    )
    add_settings(parser, set(EVERYTHING).difference(FLOW))


def run(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments)
    shown = arguments.show or (_SALES if arguments.csv else None)
    if shown in INPUT_TABLES and shown not in settings.side_files:
        raise InputError(f"--show {shown} needs that table. Give it with --{shown.replace('_', '-')}.")
    load_password(arguments.inputs, settings)
    # Sales of any kind may be checked in a folder whose settings file names the tables of others.
    is_asked = shown in INPUT_TABLES or settings.strict or bool(INPUT_TABLES.keys() & vars(arguments).keys())
    faults: list[str] = []
    sheets: Sheets = {}
    keys: list[str] = []
    with _noted(faults, is_asked):
        sheets = read_side_files(arguments.inputs, settings)
        keys = possible_keys(sheets, settings)
    ingested, notes = read_whole(arguments.inputs, settings, keys)
    for note in notes:
        log.info(note) if shown else show(note)
    if shown == _SALES:
        panel = ingested.panel
        write_csv(observations(replace(panel, values=np.nan_to_num(panel.values)) if panel.gaps == "zero" else panel))
    elif shown:
        tables = check_tables(sheets, ingested, settings).given
        for note in (note for table in tables.values() for note in table.report.notes()):
            log.info(note)
        write_csv(tables[shown].frame)
    else:
        from lpf_core.runner.checks import check_inputs

        if sheets and not faults:
            with _noted(faults, is_asked):
                for note in check_inputs(ingested, settings.for_the_mathematics(), sheets).notes:
                    show(note)
        for fault in faults:
            show(f"Warning: a run with the tables of the settings file would be refused. {fault}")
        _show_adjustments(ingested, settings, {} if faults else sheets)


@contextmanager
def _noted(faults: list[str], is_raised: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if is_raised:
            raise
        faults.append(str(error))


def _show_adjustments(ingested: Ingested, settings: Settings, sheets: Sheets) -> None:
    from lpf_core.api import run_in_memory
    from lpf_core.runner.checks import check_inputs

    cleaning = Settings.parse(settings.model_dump(include=_OF_CLEANING) | {"origins": 0})
    corrections = {name: each for name, each in sheets.items() if name == "corrections"}
    adjustments = run_in_memory(check_inputs(ingested, cleaning, corrections), ["adjustments"])["adjustments"]
    show(describe_adjustments(count_adjustments(adjustments)))
    if adjustments.height:
        largest = adjustments.sort(
            (pl.col("used") - pl.col("recorded")).abs(), descending=True, nulls_last=True, maintain_order=True
        )
        show("The largest changes (a run keeps all in the table `adjustments`):")
        show_table(largest.columns, largest.head(_CHANGES_SHOWN).rows())
