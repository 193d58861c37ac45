"""The task that publishes a run to the warehouse."""

import time
from datetime import UTC, datetime
from pathlib import Path

from tasks.retries import retried_task
from warehouse.database.publishing import next_warehouse
from warehouse.store import Store
from warehouse.store.records import StageTime


@retried_task("publish")
def publish(store_path: Path) -> None:
    """Publish the latest run, and note how long that took."""
    store = Store(store_path)
    start = time.perf_counter()
    record = store.completed()[-1]
    with next_warehouse(store):
        earlier = tuple(stage for stage in record.stages if stage.stage != publish.name)
        stages = (*earlier, StageTime(stage=publish.name, seconds=time.perf_counter() - start))
        store.save(record.changed(stages=stages, finished_at=datetime.now(UTC)))
