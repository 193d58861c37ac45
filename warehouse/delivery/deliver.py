"""Sending the latest run to each place where it is due."""

import logging
from collections.abc import Iterator

import duckdb
import pyarrow as pa

from lpf_core.errors import InputError
from warehouse.database.sql import connect
from warehouse.delivery.due import due_targets
from warehouse.delivery.parquet_target import write_parquet
from warehouse.readers.addresses import is_address
from warehouse.readers.locations import Location
from warehouse.store import Store

# `runs` comes last, as the sign that all are in.
_TABLES = ("forecasts", "orders", "purchase_orders", "alerts", "runs")
_ROWS_AT_ONCE = 200_000

log = logging.getLogger("lpf")


class DeliveryError(ConnectionError):
    """The error for places that did not get a run. It stays due there."""


def deliver(store: Store) -> None:
    """Send the last completed run, which must be in the warehouse. One place that fails does not stop the others."""
    record = store.completed()[-1]
    failures = []
    for target in due_targets(record):
        try:
            with connect(store) as warehouse:
                _write(target, record.run_id, _tables(warehouse, record.run_id))
        except (OSError, InputError) as error:
            failures.append(f"Run {record.run_id} could not be delivered to {target}. {error}")
        else:
            record = record.changed(delivered_to=(*record.delivered_to, target))
            store.save(record)
            log.info(f"Run {record.run_id} is delivered to {target}.")
    if failures:
        raise DeliveryError(f"{' '.join(failures)} It stays due: the next run or `lpf publish` tries again.")


def _write(target: str, run_id: int, tables: Iterator[tuple[str, pa.RecordBatchReader]]) -> None:
    if is_address(target):
        from warehouse.delivery.postgresql_target import write_postgresql

        write_postgresql(target, tables)
    else:
        write_parquet(Location.of(target), run_id, tables)


def _tables(warehouse: duckdb.DuckDBPyConnection, run_id: int) -> Iterator[tuple[str, pa.RecordBatchReader]]:
    for name in _TABLES:
        yield name, warehouse.sql(f"FROM {name} WHERE run_id = {run_id}").to_arrow_reader(_ROWS_AT_ONCE)
