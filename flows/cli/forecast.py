"""`lpf forecast`"""

import argparse
import logging

import polars as pl

from flows.cli.configuration import EVERYTHING, FLOW, add_inputs, add_settings, settings_from
from flows.cli.csv_output import write_csv
from flows.runtime.passwords import load_password
from lpf_core.demand.summary import count_adjustments, describe_adjustments
from lpf_core.inputs.checks import possible_keys
from lpf_core.tables.problems import bound_warnings
from warehouse.readers.inputs import read_whole
from warehouse.readers.side_files import read_side_files

_TABLES = ("forecasts", "quantiles", "problems", "adjustments")

log = logging.getLogger("lpf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    add_settings(parser, set(EVERYTHING).difference(FLOW))


def run(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments)
    load_password(arguments.inputs, settings)
    sheets = read_side_files(arguments.inputs, settings)
    ingested, notes = read_whole(arguments.inputs, settings, possible_keys(sheets, settings))
    for note in notes:
        log.info(note)
    from lpf_core.api import run_in_memory
    from lpf_core.runner.checks import check_inputs

    inputs = check_inputs(ingested, settings.for_the_mathematics(), sheets)
    for note in (*inputs.notes, inputs.describe()):
        log.info(note)
    tables = run_in_memory(inputs, _TABLES)
    write_csv(_with_quantiles(tables["forecasts"], tables["quantiles"]))
    if tables["adjustments"].height:
        log.info(describe_adjustments(count_adjustments(tables["adjustments"])))
    for message in bound_warnings(tables["problems"]):
        log.info(f"Warning: {message}")
    counts = tables["problems"].group_by("kind").agg(pl.col("unique_id").drop_nulls().n_unique())
    for kind, count in counts.sort("kind").rows():
        whose = f"{count:,} series" if count else "some, of no single series,"
        log.info(f"Problems: {whose} of the kind {kind!r}. `lpf run` keeps each in the table `problems`.")


def _with_quantiles(forecasts: pl.DataFrame, quantiles: pl.DataFrame) -> pl.DataFrame:
    """The forecasts with a column for each quantile, such as q_0_9. Both tables are in one order."""
    by_level = quantiles.partition_by("quantile", as_dict=True)
    return forecasts.with_columns(
        rows["value"].alias(f"q_{level:g}".replace(".", "_")) for (level,), rows in by_level.items()
    )
