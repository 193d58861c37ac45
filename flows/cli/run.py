"""`lpf run`"""

import argparse
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager

from flows.cli.configuration import EVERYTHING, add_inputs, add_settings, settings_from
from flows.cli.terminal import show, show_table
from flows.runtime.run import Attempt, begin
from flows.settings import RunSettings
from lpf_core.backtest.cube import AUTO, BENCHMARK
from warehouse.database.reports import latest_report
from warehouse.store import Store

_METHODS_SHOWN, _PROBLEMS_SHOWN = 8, 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    add_settings(parser, EVERYTHING)


def run(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments)
    with begin(arguments.inputs, settings) as attempt:
        if attempt is None:
            return
        with quiet_server():
            finish(attempt, arguments.inputs, settings)
        summarise(attempt.store, settings)


@contextmanager
def quiet_server() -> Iterator[None]:
    """Prefect's own log of every task goes to its server only."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from flows.runtime.server import prefect_server

    with prefect_server("temporary"):
        yield


def finish(attempt: Attempt, inputs: list[str], settings: RunSettings) -> None:
    from flows.forecasting import carry_on

    carry_on(attempt, inputs, settings)


def summarise(store: Store, settings: RunSettings) -> None:
    report = latest_report(store)
    show(f"\n{report.headline}")
    if ranked := report.leaderboard.rows:
        show(f"\nLeaderboard of the backtest. {AUTO} is published; a relative error below 1 beats {BENCHMARK}.\n")
        shown = [row for place, row in enumerate(ranked) if place < _METHODS_SHOWN or row[1] in (AUTO, BENCHMARK)]
        show_table(report.leaderboard.columns, shown)
    problems = report.problems.rows
    show("\nProblems (the table `problems` has each):" if problems else "\nProblems: none.")
    for kind, method, count, example in problems[:_PROBLEMS_SHOWN]:
        show(f"  {count:,} series, {f'{method} ' if method else ''}{kind}: {example}")
    if len(problems) > _PROBLEMS_SHOWN:
        show(f"  and {len(problems) - _PROBLEMS_SHOWN:,} more kinds.")
    alerts = ", ".join(f"{count:,} {kind}" for kind, count, _ in report.alert_counts.rows)
    show(f"Alerts (the view `alerts` has each): {alerts}." if alerts else "Alerts: none.")
    where = "" if settings.store == RunSettings.parse({}).store else f" --store {shlex.quote(str(settings.store))}"
    show(f'\nTry: lpf sql "SELECT * FROM latest_forecasts LIMIT 12"{where}')
