"""`lpf check`"""

import argparse
import logging
from dataclasses import replace

import numpy as np

from flows.cli.configuration import READING, add_inputs, add_settings, settings_from
from flows.cli.csv_output import write_csv
from flows.cli.terminal import show
from lpf_core.panel.frames import observations
from warehouse.readers.inputs import read_whole

log = logging.getLogger("lpf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    parser.add_argument("--csv", action="store_true", help="Print the series as unique_id,ds,y; gaps empty or zero.")
    add_settings(parser, READING)


def run(arguments: argparse.Namespace) -> None:
    ingested, notes = read_whole(arguments.inputs, settings_from(arguments))
    for note in notes:
        log.info(note) if arguments.csv else show(note)
    if arguments.csv:
        panel = ingested.panel
        write_csv(observations(replace(panel, values=np.nan_to_num(panel.values)) if panel.gaps == "zero" else panel))
