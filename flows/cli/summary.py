"""The summary that ends a run: the orders and what was set aside, then the errors, the changes and the alerts."""

import shlex
from collections.abc import Sequence
from typing import Any

import polars as pl

from flows.cli.terminal import show, show_table
from flows.settings import RunSettings
from lpf_core.backtest.cube import AUTO, BENCHMARK
from warehouse.database.reports import Report, latest_report
from warehouse.store import Store

_METHODS_SHOWN = 3
_PROBLEMS_SHOWN = 12
_OF_THE_MODELS = ("refitted", "fallback")  # beside the problems that name their method


def summarise(settings: RunSettings) -> None:
    report = latest_report(Store.at(settings.store))
    of_models = [row for row in report.problems.rows if row[1] or row[0] in _OF_THE_MODELS]
    show(f"\n{report.orders}")
    if orders := report.purchase_orders.rows:
        show()
        show_table(report.purchase_orders.columns, orders)
    show()
    _show_problems("Set aside or in doubt", [row for row in report.problems.rows if row not in of_models])
    _show_alerts(report)
    if report.changes.height:
        show("Largest changes since the last run (the view `changes` has each):")
        for unique_id, cause in report.changes.select("unique_id", "cause").rows():
            show(f"  {unique_id}: {cause}")
    show(f"\n{report.headline}\n{report.adjustments}")
    if report.errors:
        show(str(report.errors))
    _show_problems("Problems of the models", of_models)
    if ranked := report.leaderboard.rows:
        show(f"\nLeaderboard of the backtest. {AUTO} is published; a relative error below 1 beats {BENCHMARK}.\n")
        shown = [row for place, row in enumerate(ranked) if place < _METHODS_SHOWN or row[1] in (AUTO, BENCHMARK)]
        show_table(report.leaderboard.columns[:3], [row[:3] for row in shown])
    where = "" if settings.store == RunSettings.parse({}).store else f" --store {shlex.quote(str(settings.store))}"
    show(f'\nTry: lpf sql "SELECT * FROM latest_forecasts LIMIT 12"{where}')


def _show_problems(title: str, problems: Sequence[tuple[Any, ...]]) -> None:
    show(f"{title} (the table `problems` has each):" if problems else f"{title}: none.")
    for kind, method, count, example in problems[:_PROBLEMS_SHOWN]:
        whose = f"{count:,} series, " if count else ""  # those of a group or a driver have none
        show(f"  {whose}{f'{method} ' if method else ''}{kind}: {example}")
    if len(problems) > _PROBLEMS_SHOWN:
        show(f"  and {len(problems) - _PROBLEMS_SHOWN:,} more kinds.")


def _show_alerts(report: Report) -> None:
    counts = ", ".join(f"{count:,} {kind}" for kind, count, _ in report.alert_counts.rows)
    show(f"Alerts (the view `alerts` has each): {counts}." if counts else "Alerts: none.")
    unlisted = report.exceptions.filter(~pl.col("kind").is_in([row[0] for row in report.problems.rows]))
    for unique_id, value, message in unlisted.select("unique_id", "value_at_stake", "message").rows():
        at_stake = "" if value is None else f" ({value:,.2f} at stake)"
        show(f"  {unique_id or 'All'}{at_stake}: {message}")
