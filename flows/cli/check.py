"""`lpf check`"""

import argparse
import logging
from dataclasses import replace

import numpy as np
import polars as pl

from flows.cli.configuration import READING, add_inputs, add_settings, settings_from
from flows.cli.csv_output import write_csv
from flows.cli.terminal import show, show_table
from flows.runtime.passwords import load_password
from lpf_core.demand.summary import count_adjustments, describe_adjustments
from lpf_core.panel.frames import observations
from lpf_core.settings import Settings
from warehouse.readers.inputs import read_whole

_OF_CLEANING = {"freq", "season_length", "outliers", "non_negative"}
_CHANGES_SHOWN = 5

log = logging.getLogger("lpf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    parser.add_argument("--csv", action="store_true", help="Print the series as unique_id,ds,y; gaps empty or zero.")
    add_settings(parser, (*READING, "season_length"))


def run(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments)
    load_password(arguments.inputs, settings)
    ingested, notes = read_whole(arguments.inputs, settings)
    for note in notes:
        log.info(note) if arguments.csv else show(note)
    if arguments.csv:
        panel = ingested.panel
        write_csv(observations(replace(panel, values=np.nan_to_num(panel.values)) if panel.gaps == "zero" else panel))
        return
    from lpf_core.api import run_in_memory
    from lpf_core.runner.checks import check_inputs

    cleaning = Settings.parse(settings.model_dump(include=_OF_CLEANING) | {"origins": 0})
    adjustments = run_in_memory(check_inputs(ingested, cleaning, {}), ["adjustments"])["adjustments"]
    show(describe_adjustments(count_adjustments(adjustments)))
    if adjustments.height:
        largest = adjustments.sort(
            (pl.col("used") - pl.col("recorded")).abs(), descending=True, nulls_last=True, maintain_order=True
        )
        show("The largest changes (a run keeps all in the table `adjustments`):")
        show_table(largest.columns, largest.head(_CHANGES_SHOWN).rows())
