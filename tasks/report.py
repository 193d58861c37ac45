"""The last task of a run: its report and its alerts, in Prefect."""

from pathlib import Path

from prefect.artifacts import create_markdown_artifact, create_table_artifact

from lpf_core.errors import printable
from tasks.alerts import send_due
from tasks.retries import retried_task
from warehouse.database.reports import QueryResult, Report, latest_report
from warehouse.delivery.due import held_note
from warehouse.store import Store
from warehouse.store.outbox import Alert, add_to_outbox
from warehouse.store.records import RunRecord

_MOST_ARTIFACT_ROWS = 100


@retried_task("report")
def report(store_path: Path) -> None:
    """Leave artifacts in Prefect, and send an event for each kind of new alert."""
    store = Store(store_path)
    record = store.completed()[-1]
    found = latest_report(store)
    create_markdown_artifact(_summary(found, record), key="lpf-summary", description=f"Run {record.run_id}")
    _leave_table("lpf-leaderboard", found.leaderboard, "Methods by backtest error over naive2's; below 1 wins.")
    _leave_table("lpf-problems", found.problems, "What kept a method from a series, or a series from the run.")
    add_to_outbox(store, _new_alerts(record, found))
    send_due(store)
    store.save(record.changed(report_due=False))


def _new_alerts(record: RunRecord, found: Report) -> list[Alert]:
    examples = found.new_alerts.as_json()
    return [
        Alert.of(record, kind, new, [alert for alert in examples if alert["kind"] == kind])
        for kind, _, new in found.alert_counts.rows
        if new
    ]


def _leave_table(key: str, rows_found: QueryResult, description: str) -> None:
    create_table_artifact(rows_found.as_json()[:_MOST_ARTIFACT_ROWS], key=key, description=description)


def _purchase_orders(found: Report) -> list[str]:
    """As a code block, since the suppliers' names are users' text."""
    return [
        f"    {printable(supplier)}: {lines:,} {'line' if lines == 1 else 'lines'}{f', {value:,.2f}' if value else ''}"
        for supplier, lines, value, _ in found.purchase_orders.rows
    ]


def _summary(found: Report, record: RunRecord) -> str:
    alerts = [f"- {kind}: {count:,} ({new:,} new)" for kind, count, new in found.alert_counts.rows]
    times = [f"| {stage.stage} | {stage.seconds:.1f} |" for stage in record.stages]
    # Indented, the notes are a code block: they quote users' text, which must not become markup.
    notes = [f"    {line}" for note in record.notes for line in note.splitlines()]
    orders = [str(found.orders), "", *_purchase_orders(found)]
    sections = [
        ["## Orders", "", *([held_note(record), ""] if record.held else []), *orders],
        ["## Forecast", "", found.headline, found.adjustments, str(found.errors or "")],
        ["## Alerts", "", *(alerts or ["None."])],
        ["## Input", "", *notes],
        ["## Time", "", "| stage | seconds |", "|---|---:|", *times],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections)
