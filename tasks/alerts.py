"""The last task of a run: its report and its alerts, in Prefect."""

from pathlib import Path
from uuid import NAMESPACE_OID, uuid5

from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.client.orchestration import get_client
from prefect.events import Event

from tasks.retries import retried_task
from warehouse.database.reports import QueryResult, Report, latest_report
from warehouse.store import Store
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
    _send_alerts(store, record, found)
    store.save(record.changed(report_due=False))


def _send_alerts(store: Store, record: RunRecord, found: Report) -> None:
    """By a request that the server answers: `emit_event` only queues an event, and hides a failure to deliver it."""
    flow_run = {"prefect.resource.id": f"prefect.flow-run.{record.flow_run_id}", "prefect.resource.role": "flow-run"}
    events = [
        Event.model_validate(
            {
                "event": f"lpf.alert.{kind}",
                "id": uuid5(NAMESPACE_OID, f"{store.path} {record.started_at} {kind}"),  # the same if it is sent again
                "resource": {"prefect.resource.id": f"lpf.store.{store.path.name}", "lpf.store": str(store.path)},
                "related": [flow_run] if record.flow_run_id else [],
                "payload": {
                    "run_id": record.run_id,
                    "count": new,
                    "alerts": [alert for alert in found.new_alerts.as_json() if alert["kind"] == kind],
                },
            }
        )
        for kind, _, new in found.alert_counts.rows
        if new
    ]
    if events:
        with get_client(sync_client=True) as client:
            client.request(
                "POST", "/events", json=[event.model_dump(mode="json") for event in events]
            ).raise_for_status()


def _leave_table(key: str, rows_found: QueryResult, description: str) -> None:
    create_table_artifact(rows_found.as_json()[:_MOST_ARTIFACT_ROWS], key=key, description=description)


def _summary(found: Report, record: RunRecord) -> str:
    alerts = [f"- {kind}: {count:,} ({new:,} new)" for kind, count, new in found.alert_counts.rows]
    times = [f"| {stage.stage} | {stage.seconds:.1f} |" for stage in record.stages]
    # Indented, the notes are a code block: they quote users' text, which must not become markup.
    notes = [f"    {line}" for note in record.notes for line in note.splitlines()]
    sections = [
        [found.headline, found.adjustments],
        ["## Alerts", "", *(alerts or ["None."])],
        ["## Input", "", *notes],
        ["## Time", "", "| stage | seconds |", "|---|---:|", *times],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections)
