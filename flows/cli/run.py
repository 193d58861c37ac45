"""`lpf run`"""

import argparse
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager

from flows.cli.configuration import EVERYTHING, add_inputs, add_settings, settings_from
from flows.cli.terminal import show, show_table
from flows.runtime.passwords import load_password
from flows.runtime.run import is_due
from flows.settings import RunSettings
from lpf_core.backtest.cube import AUTO, BENCHMARK
from warehouse.database.reports import latest_report
from warehouse.readers.databases import keeping_answers
from warehouse.readers.sources import rereadable
from warehouse.store import Store

_METHODS_SHOWN = 8
_PROBLEMS_SHOWN = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    add_settings(parser, EVERYTHING)


def run(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments)
    load_password(arguments.inputs, settings)
    with rereadable(arguments.inputs) as inputs, keeping_answers():
        if not is_due(inputs, settings):
            return
        with quiet_server():
            from flows.forecasting import forecast

            run_id = forecast(inputs, settings)
    if run_id:
        summarise(settings)


@contextmanager
def quiet_server() -> Iterator[None]:
    """A Prefect server, to which alone Prefect's own log of every task goes."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")  # or each event that is lost is printed whole
    from flows.runtime.server import prefect_server

    with prefect_server("temporary"):
        yield


def summarise(settings: RunSettings) -> None:
    report = latest_report(Store.at(settings.store))
    show(f"\n{report.headline}\n{report.adjustments}")
    if report.purchases:
        show(report.purchases)
    if ranked := report.leaderboard.rows:
        show(f"\nLeaderboard of the backtest. {AUTO} is published; a relative error below 1 beats {BENCHMARK}.\n")
        shown = [row for place, row in enumerate(ranked) if place < _METHODS_SHOWN or row[1] in (AUTO, BENCHMARK)]
        show_table(report.leaderboard.columns, shown)
        if any(row[-1] for row in shown):
            show("\nshare_untrained: of its points, those at which a combination had no errors to learn from yet.")
    problems = report.problems.rows
    show("\nProblems (the table `problems` has each):" if problems else "\nProblems: none.")
    for kind, method, count, example in problems[:_PROBLEMS_SHOWN]:
        whose = f"{count:,} series, " if count else ""  # those of a group or a driver have none
        show(f"  {whose}{f'{method} ' if method else ''}{kind}: {example}")
    if len(problems) > _PROBLEMS_SHOWN:
        show(f"  and {len(problems) - _PROBLEMS_SHOWN:,} more kinds.")
    alerts = ", ".join(f"{count:,} {kind}" for kind, count, _ in report.alert_counts.rows)
    show(f"Alerts (the view `alerts` has each): {alerts}." if alerts else "Alerts: none.")
    where = "" if settings.store == RunSettings.parse({}).store else f" --store {shlex.quote(str(settings.store))}"
    show(f'\nTry: lpf sql "SELECT * FROM latest_forecasts LIMIT 12"{where}')
