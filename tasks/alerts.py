"""Alerts as Prefect's events. Each stays in the store's outbox until its automations have not failed."""

import logging
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import NAMESPACE_OID, UUID, uuid5

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas import State
from prefect.events import Event
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed

from warehouse.store import Store
from warehouse.store.folder import KILLED
from warehouse.store.outbox import Alert, add_to_outbox, read_outbox, unreported_failures, write_outbox
from warehouse.store.records import RunRecord

_TIME_TO_ACT = timedelta(seconds=15)  # for Prefect to act and record it. A slower one gets the alert twice
_EVENTS_KEPT = timedelta(days=7)  # by Prefect, unless it is set otherwise
_MOST_FAILURES = 30  # a month of nights. Every working action gets the alert again with each
_FIRST_HTTP_ERROR = 400

log = logging.getLogger("lpf")


def send_due(store: Store) -> None:
    """Send the alerts that are new or did not arrive, and one for each failed run. The caller holds the lock."""
    for record in unreported_failures(store):
        add_to_outbox(store, [Alert.about_run(record, "failed", f"Run {record.run_id} failed. {record.cause}")])
        if record.cause == KILLED and record.flow_run_id:
            end_flow_run(record.flow_run_id, Crashed(message=KILLED))
        store.save(record.changed(report_due=False))
    if not (alerts := read_outbox(store)):
        return
    with get_client(sync_client=True) as client:
        alerts = [alert for each in alerts if (alert := _followed_up(client, store, each))]
        write_outbox(store, alerts)
        _post(client, [_event(store, alert) for alert in alerts if not alert.sent_at])
        has_automations = client.request("POST", "/automations/count").raise_for_status().json()
    now = datetime.now(UTC)
    write_outbox(
        store, [each.model_copy(update={"sent_at": each.sent_at or now}) for each in alerts if has_automations]
    )


def send_refusal(store: Store, message: str) -> None:
    """Send the alert `failed` for input that was refused before it became a run. Nothing is written to the store."""
    alert = Alert.about_run(RunRecord(run_id=0, started_at=datetime.now(UTC)), "failed", f"No run was made. {message}")
    with get_client(sync_client=True) as client:
        _post(client, [_event(store, alert)])


def end_flow_run(flow_run_id: str, state: State[Any]) -> None:
    """Give a flow run this state, unless it has ended."""
    with get_client(sync_client=True) as client, suppress(ObjectNotFound):
        current = client.read_flow_run(UUID(flow_run_id)).state
        if current and not current.is_final():
            client.set_flow_run_state(UUID(flow_run_id), state, force=True)


def _followed_up(client: SyncPrefectClient, store: Store, alert: Alert) -> Alert | None:
    """The alert to keep: as unsent if it has not arrived, and as it is while that is open. None once it is through."""
    if not alert.sent_at:
        return alert
    age = datetime.now(UTC) - alert.sent_at
    if age < _TIME_TO_ACT:
        return alert
    if age > _EVENTS_KEPT or _has_arrived(client, _event_id(store, alert)):
        return None
    subject = f"The alert {alert.kind} of run {alert.payload['run_id']} did not arrive"
    if alert.failures >= _MOST_FAILURES:
        log.warning(f"{subject} in {_MOST_FAILURES} tries, and is given up. Mend the action of its automation.")
        return None
    log.warning(f"{subject}. Sending it again.")
    return alert.model_copy(update={"failures": alert.failures + 1, "sent_at": None})


def _has_arrived(client: SyncPrefectClient, sent: UUID) -> bool:
    """Whether Prefect has the event, and each automation that it triggered has acted.

    Some failures leave no event of their own, and Prefect counts a webhook as called whatever it answered.
    """
    since = {"occurred": {"since": (datetime.now(UTC) - _EVENTS_KEPT).isoformat()}}
    triggered = set()
    acted = set()
    for event in _events(client, since | {"related": {"id": [f"prefect.event.{sent}"]}}):
        automation = event["resource"]["prefect.resource.id"]
        triggered.add(automation)
        if event["event"].endswith("action.executed") and event["payload"].get("status_code", 0) < _FIRST_HTTP_ERROR:
            acted.add(automation)
    return triggered == acted and bool(_events(client, since | {"id": {"id": [str(sent)]}}))


def _events(client: SyncPrefectClient, conditions: dict[str, Any]) -> list[dict[str, Any]]:
    return list(
        client.request("POST", "/events/filter", json={"filter": conditions}).raise_for_status().json()["events"]
    )


def _post(client: SyncPrefectClient, events: list[Event]) -> None:
    """By a request that the server answers: `emit_event` only queues an event, and hides a failure to deliver it."""
    if events:
        client.request("POST", "/events", json=[event.model_dump(mode="json") for event in events]).raise_for_status()


def _event(store: Store, alert: Alert) -> Event:
    flow_run = {"prefect.resource.id": f"prefect.flow-run.{alert.flow_run_id}", "prefect.resource.role": "flow-run"}
    return Event.model_validate(
        {
            "event": f"lpf.alert.{alert.kind}",
            "id": _event_id(store, alert),
            "resource": _resource(store),
            "related": [flow_run] if alert.flow_run_id else [],
            "payload": alert.payload,
        }
    )


def _event_id(store: Store, alert: Alert) -> UUID:
    """Prefect acts on an id once. So it is the same if a run is repeated, and another after a failure."""
    return uuid5(NAMESPACE_OID, f"{store.path} {alert.run_started_at} {alert.kind}{'+' * alert.failures}")


def _resource(store: Store) -> dict[str, str]:
    return {"prefect.resource.id": f"lpf.store.{store.path.name}", "lpf.store": str(store.path)}
