"""The task that delivers a run to the places of `publish_to`."""

from pathlib import Path

from tasks.retries import retried_task
from warehouse.delivery.deliver import deliver as deliver_due
from warehouse.store import Store


@retried_task("deliver")
def deliver(store_path: Path) -> None:
    """Send the latest run wherever it is due."""
    deliver_due(Store(store_path))
