"""Which runs are held back, and where a run has yet to be delivered."""

from warehouse.store import Store
from warehouse.store.records import RunRecord

_LEAST_SHARE = 0.8  # of the series and of the values, as for the alert `shrunk` in findings.sql


def reason_to_hold(store: Store, record: RunRecord) -> str | None:
    """The alert that keeps a run from `publish_to`. It is set beside the last run that was not held."""
    if not record.publish_to or not record.dataset:
        return None
    now = record.dataset
    if now.is_old:
        return "old_input"
    before = next((each.dataset for each in reversed(store.completed()) if not each.held), None)
    if before and min(now.series / before.series, now.observations / before.observations) < _LEAST_SHARE:
        return "shrunk"
    return None


def due_targets(record: RunRecord) -> list[str]:
    return [] if record.held else [target for target in record.publish_to if target not in record.delivered_to]


def held_note(record: RunRecord) -> str:
    return (
        f"Run {record.run_id} is held back from publish_to, because of the alert {record.held}. If its input is "
        "right, `lpf publish --accept` sends it."
    )
