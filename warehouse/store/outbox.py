"""The alerts that are not yet known to have reached anyone."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from lpf_core.errors import InputError
from warehouse.durable import replacing
from warehouse.store.folder import Store
from warehouse.store.records import RunRecord


class Alert(BaseModel):
    """The alerts of one kind and run. `failures` counts the times that it was sent and did not arrive."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    kind: str
    run_started_at: datetime
    flow_run_id: str | None
    payload: dict[str, Any]
    failures: int = 0
    sent_at: datetime | None = None

    @staticmethod
    def of(record: RunRecord, kind: str, count: int, alerts: Sequence[dict[str, Any]]) -> "Alert":
        payload = {"run_id": record.run_id, "count": count, "alerts": list(alerts)}
        return Alert(kind=kind, run_started_at=record.started_at, flow_run_id=record.flow_run_id, payload=payload)

    @staticmethod
    def about_run(record: RunRecord, kind: str, message: str) -> "Alert":
        empty = dict.fromkeys(["unique_id", "ds", "observed", "expected"])
        return Alert.of(record, kind, 1, [{"kind": kind, "severity": "high", "message": message, **empty}])


def read_outbox(store: Store) -> list[Alert]:
    try:
        return TypeAdapter(list[Alert]).validate_json(store.outbox.read_bytes())
    except FileNotFoundError:
        return []
    except ValidationError as error:
        raise InputError(
            f"{store.outbox} is damaged. Delete it: it holds only alerts that are on their way."
        ) from error


def write_outbox(store: Store, alerts: Sequence[Alert]) -> None:
    if not alerts:
        store.outbox.unlink(missing_ok=True)
        return
    with replacing(store.outbox) as file:
        file.write(TypeAdapter(list[Alert]).dump_json(list(alerts), indent=2))


def add_to_outbox(store: Store, alerts: Sequence[Alert]) -> None:
    """Add those that are not there already."""
    held = {(alert.kind, alert.run_started_at): alert for alert in (*alerts, *read_outbox(store))}
    write_outbox(store, sorted(held.values(), key=lambda alert: alert.run_started_at))


def unreported_failures(store: Store) -> list[RunRecord]:
    return [record for record in store.records() if record.status == "failed" and record.report_due]
