"""Publishing: bring a copy of the warehouse up to date with the Parquet record, then rename it over the old file."""

import glob
import logging
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import mkdtemp

import duckdb
import polars as pl

from lpf_core.tables.table import Table
from warehouse.database import schema
from warehouse.database.derivation import derive
from warehouse.database.edit_table import EDITS, edit_rows
from warehouse.database.run_tables import RUNS, STAGE_TIMES, run_tables
from warehouse.database.sql import OFFLINE, connect, identifier, literal
from warehouse.durable import flush, move
from warehouse.store import Store
from warehouse.store.edits import read_edits
from warehouse.store.records import RunRecord

STORAGE_VERSION = "v1.0.0"  # the drivers of dashboards lag behind DuckDB
_MEMORY_LIMIT = "700MB"
_MOST_THREADS = 4

log = logging.getLogger("lpf")


def publish(store: Store) -> None:
    """Bring the warehouse up to date. The caller holds the store's lock, as for all that follows."""
    with next_warehouse(store):
        pass


def rebuild(store: Store) -> None:
    with _draft(store, start_from=None):
        pass


@contextmanager
def next_warehouse(store: Store) -> Iterator[None]:
    """Load the results, and publish on leaving. Records saved meanwhile are published too."""
    known = {_identity(record) for record in store.completed()}
    published = _published_runs(store)
    # A warehouse with a run that the store lacks was built from another record.
    sound = published is not None and known.issuperset(run for run in published if run[1] == "completed")
    if store.warehouse.exists() and not sound:
        log.warning("The warehouse is unreadable or belongs to other runs. Building it anew from the Parquet files.")
    with _draft(store, start_from=store.warehouse if sound else None):
        yield


def unpublished(store: Store) -> list[RunRecord]:
    published = _published_runs(store) or set()
    return [record for record in store.records() if record.status != "running" and _identity(record) not in published]


def _identity(record: RunRecord) -> tuple[int, str, int]:
    return record.run_id, record.status, int(record.started_at.timestamp())


def _published_runs(store: Store) -> set[tuple[int, str, int]] | None:
    if not store.warehouse.exists():
        return None
    try:
        with connect(store) as warehouse:
            return set(warehouse.sql("SELECT run_id, status, epoch_us(started_at) // 1000000 FROM runs").fetchall())
    except duckdb.Error:
        return None


@contextmanager
def _draft(store: Store, start_from: Path | None) -> Iterator[None]:
    folder = store.work / "warehouse"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    # DuckDB takes a question mark for the start of a query string, and then cannot write its side files.
    scratch = Path(mkdtemp(prefix="lpf-")) if "?" in str(folder.resolve()) else folder
    draft = scratch / store.warehouse.name
    try:
        if start_from:
            shutil.copyfile(start_from, draft)
        completed = store.completed()
        period = completed[-1].dataset.last_ds.dtype if completed and completed[-1].dataset else pl.Date()
        with _open(draft) as warehouse:
            _load_results(warehouse, store, completed, period)
            _load_records(warehouse, store, period)
            derive(warehouse)
            schema.write_comments(warehouse)
            warehouse.execute("CHECKPOINT")
            yield
            _load_records(warehouse, store, period)
            warehouse.execute("CHECKPOINT")
        draft = Path(shutil.move(draft, folder / draft.name))
        flush(draft)  # only now: Windows lets nobody else open a file that DuckDB holds
        if start_from:
            shutil.copymode(start_from, draft)
        # DuckDB would replay a log that someone's writing connection left, and onto the new file.
        Path(f"{store.warehouse}.wal").unlink(missing_ok=True)
        move(draft, store.warehouse)
    finally:
        for each in (folder, scratch):
            shutil.rmtree(each, ignore_errors=True)


def _open(path: Path) -> duckdb.DuckDBPyConnection:
    """A draft is thrown away after a crash, so it needs no write-ahead log."""
    warehouse = duckdb.connect(config={**OFFLINE, "memory_limit": _MEMORY_LIMIT, "temp_directory": f"{path}.tmp"})
    options = f"STORAGE_VERSION {literal(STORAGE_VERSION)}, RECOVERY_MODE no_wal_writes"
    warehouse.execute(f"ATTACH {literal(path)} AS warehouse ({options}); USE warehouse")
    threads = min(_MOST_THREADS, pl.thread_pool_size())
    warehouse.execute(f"SET threads = {threads}; SET enable_progress_bar = false; SET TimeZone = 'UTC'")
    return warehouse


def _load_results(
    warehouse: duckdb.DuckDBPyConnection, store: Store, completed: Sequence[RunRecord], period: pl.DataType
) -> None:
    retention = store.retention()
    for table in schema.RESULTS:
        kept = sorted(retention.runs_of(table.name, completed))
        parts = {run_id: files for run_id in kept if (files := store.parts(run_id, table.name))}
        columns = schema.column_types(table, period)
        if table.extra:
            columns |= _extra_columns(warehouse, table, [files[0] for files in parts.values()])
        schema.ensure_table(warehouse, table, columns)
        name = identifier(table.name)
        present = {run_id for (run_id,) in warehouse.sql(f"SELECT DISTINCT run_id FROM {name}").fetchall()}
        for run_id in sorted(present - parts.keys()):
            warehouse.execute(f"DELETE FROM {name} WHERE run_id = {run_id}")
        for run_id in sorted(parts.keys() - present):
            # An older run may lack columns, have some that are no longer declared, or spell one otherwise.
            spelled = {column.casefold(): column for column in columns}
            shared = [
                f"#{place} AS {identifier(spelled[column.casefold()])}"
                for place, column in enumerate(_columns_of(warehouse, parts[run_id][0]), 1)
                if column.casefold() in spelled
            ]
            # Rows arrive in the order of their ids, so a look-up by series skips most row groups.
            warehouse.execute(
                f"INSERT INTO {name} BY NAME SELECT {run_id} AS run_id, {', '.join(shared)} "
                f"FROM {_read_parquet(parts[run_id])}"
            )


def _load_records(warehouse: duckdb.DuckDBPyConnection, store: Store, period: pl.DataType) -> None:
    frames = run_tables([record for record in store.records() if record.status != "running"], period)
    edits = read_edits(store)
    latest = store.latest()
    taken = latest.dataset.edits if latest and latest.dataset else 0
    frames[EDITS.name] = edit_rows(edits, range(taken + 1, len(edits) + 1))
    for table in (RUNS, STAGE_TIMES, EDITS):
        schema.ensure_table(warehouse, table, schema.column_types(table, period))
        warehouse.execute(f"DELETE FROM {table.name}")
        warehouse.from_arrow(frames[table.name].to_arrow()).insert_into(table.name)


def _extra_columns(warehouse: duckdb.DuckDBPyConnection, table: Table, files: Sequence[Path]) -> dict[str, str]:
    """The further columns of any of these runs, as text where runs differ in type. The first spelling stands."""
    declared = {column.name for column in table.columns}
    extra = dict[str, tuple[str, str]]()
    for file in files:
        for name, sql_type in _columns_of(warehouse, file).items():
            if name.casefold() not in declared:
                spelling, earlier = extra.get(name.casefold(), (name, sql_type))
                extra[name.casefold()] = spelling, sql_type if sql_type == earlier else "VARCHAR"
    return dict(extra.values())


def _columns_of(warehouse: duckdb.DuckDBPyConnection, file: Path) -> dict[str, str]:
    """The types of a file's columns, under names that differ in more than case. DuckDB sees to that for ASCII only."""
    columns = {}
    taken = {"run_id"}
    for name, sql_type, *_ in warehouse.sql(f"DESCRIBE FROM {_read_parquet([file])}").fetchall():
        while name.casefold() in taken:
            name += "_1"
        taken.add(name.casefold())
        columns[name] = sql_type
    return columns


def _read_parquet(files: Sequence[Path]) -> str:
    return f"read_parquet([{', '.join(literal(glob.escape(str(file))) for file in files)}], hive_partitioning = false)"
