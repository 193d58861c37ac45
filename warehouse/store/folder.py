"""The store: a folder of finished runs in Parquet, with the warehouse beside them. docs/reference/store.md has more."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from filelock import FileLock, Timeout
from pydantic import ValidationError

from lpf_core.errors import InputError
from lpf_core.tables import RESULT_TABLES
from warehouse.durable import move, replacing
from warehouse.store.records import RunRecord
from warehouse.store.retention import Retention

FORMAT = 1
KILLED = "The process ended without a word: it was killed, ran out of memory or disk, or its machine stopped."

log = logging.getLogger("lpf")


@dataclass(frozen=True)
class Store:
    """The folder of a store. Anyone may read it. Whatever writes holds the lock."""

    path: Path

    @classmethod
    def at(cls, path: Path | str) -> "Store":
        """A store that need not exist yet. Nothing is written."""
        store = cls(Path(path).expanduser().absolute())
        nearest = next(folder for folder in (store.path, *store.path.parents) if folder.exists())
        if not nearest.is_dir():
            raise InputError(f"The store {path} cannot be a folder, as {nearest} is a file. Choose another --store.")
        taken = [own.name for own in (store._runs, store._attempts, store.work, store.warehouse) if own.exists()]
        if store.exists:
            store.retention()  # refuses a newer format
        elif taken:
            raise InputError(
                f"{path} is not an lpf store (it has no store.json) and already holds {taken[0]}. "
                "Choose another --store."
            )
        return store

    @classmethod
    def existing(cls, path: Path | str) -> "Store":
        store = cls.at(path)
        if not store.exists:
            raise InputError(f"There is no store at {path}. Name one with --store, or make one with `lpf run`.")
        return store

    @property
    def exists(self) -> bool:
        return self._manifest.exists()

    @property
    def warehouse(self) -> Path:
        return self.path / "warehouse.duckdb"

    @property
    def work(self) -> Path:
        """Holds all that is unfinished."""
        return self.path / "work"

    @property
    def outbox(self) -> Path:
        return self.path / "outbox.json"

    @property
    def edits(self) -> Path:
        return self.path / "edits.jsonl"

    @property
    def edited_plan(self) -> Path:
        return self.path / "edited_plan.parquet"

    def folder(self, run_id: int) -> Path:
        return self._runs / f"{run_id:06d}"

    def parts(self, run_id: int, table: str) -> list[Path]:
        return parts_in(self.folder(run_id) / table)

    def scan(self, run_id: int, table: str, period: pl.DataType) -> pl.LazyFrame:
        """A run's result table. `period` is the type of its `ds`."""
        parts = self.parts(run_id, table)
        return scan_parts(parts) if parts else RESULT_TABLES[table].conform([], period).lazy()

    def retention(self) -> Retention:
        if not self.exists:
            return Retention()
        try:
            manifest = json.loads(self._manifest.read_bytes())
            if manifest["format"] <= FORMAT:
                return Retention(**manifest)
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f'{self._manifest} is damaged. Restore it, or replace its text with {{"format": {FORMAT}}}.'
            ) from error
        raise InputError(
            f"The store {self.path} has format {manifest['format']}, from a newer release of lpf; this release reads "
            f"up to format {FORMAT}. Upgrade lpf, or choose another --store."
        )

    def set_retention(self, retention: Retention) -> None:
        with replacing(self._manifest) as file:
            file.write(json.dumps({"format": FORMAT} | retention.model_dump(), indent=2).encode())

    @contextmanager
    def locked(self, wait: bool = True) -> Iterator[None]:
        """Create the store if need be, and take its lock or raise TimeoutError. The system frees a dead process's."""
        self.path.mkdir(parents=True, exist_ok=True)
        lock = self._lock()
        try:
            lock.acquire(timeout=1)
        except Timeout:
            if not wait:
                raise
            log.warning(f"Waiting for another lpf process to finish with {self.path}.")
            lock.acquire(poll_interval=0.5)
        try:
            if not self.exists:
                self.set_retention(Retention())
            for folder in (self._runs, self._attempts, self.work):
                folder.mkdir(exist_ok=True)
            self._close_dead_attempts()
            yield
        finally:
            lock.release()

    def records(self) -> list[RunRecord]:
        """Every run, oldest first."""
        # Attempts first: a run that finishes meanwhile is then seen twice, not missed.
        found = _read_records(self._attempts, "*.json") + self.completed()
        return sorted({record.run_id: record for record in found}.values(), key=lambda record: record.run_id)

    def current_records(self) -> list[RunRecord]:
        """`records` for one who does not hold the lock: a run whose process has died shows as failed."""
        try:
            with self._lock().acquire(timeout=0):
                return [_killed(record) if record.status == "running" else record for record in self.records()]
        except OSError:  # the lock is held, or the store is read-only
            return self.records()

    def completed(self) -> list[RunRecord]:
        return sorted(_read_records(self._runs, "*/run.json"), key=lambda record: record.run_id)

    def record(self, run_id: int) -> RunRecord:
        """That of a completed run."""
        for record in _read_records(self.folder(run_id), "run.json"):
            return record
        raise InputError(f"The store {self.path} lacks run {run_id}. `lpf rebuild` makes its warehouse anew.")

    def latest(self) -> RunRecord | None:
        return next(reversed(self.completed()), None)

    def next_run_id(self) -> int:
        return max((record.run_id for record in self.records()), default=0) + 1

    def save(self, record: RunRecord) -> None:
        finished = record.status == "completed"
        _write_record(self.folder(record.run_id) / "run.json" if finished else self._attempt(record.run_id), record)

    def commit(self, results: Path, record: RunRecord) -> None:
        """Make a folder of results a finished run, by one rename."""
        _write_record(results / "run.json", record)
        move(results, self.folder(record.run_id))
        self.withdraw(record.run_id)

    def withdraw(self, run_id: int) -> None:
        """Forget the record of a run that is under way."""
        self._attempt(run_id).unlink(missing_ok=True)

    def _close_dead_attempts(self) -> None:
        for record in _read_records(self._attempts, "*.json"):
            if self.folder(record.run_id).exists():
                self._attempt(record.run_id).unlink()
            elif record.status == "running":
                self.save(_killed(record))

    def _lock(self) -> FileLock:
        return FileLock(self.path / "store.lock", thread_local=False)

    def _attempt(self, run_id: int) -> Path:
        return self._attempts / f"{run_id:06d}.json"

    @property
    def _manifest(self) -> Path:
        return self.path / "store.json"

    @property
    def _runs(self) -> Path:
        return self.path / "runs"

    @property
    def _attempts(self) -> Path:
        return self.path / "attempts"


def parts_in(folder: Path) -> list[Path]:
    """A table's Parquet files, in the order of their series."""
    return sorted(folder.glob("*.parquet"))


def scan_parts(parts: list[Path]) -> pl.LazyFrame:
    return pl.scan_parquet(parts, glob=False, hive_partitioning=False)


def _killed(record: RunRecord) -> RunRecord:
    return record.changed(status="failed", cause=KILLED, report_due=True)


def _write_record(path: Path, record: RunRecord) -> None:
    with replacing(path) as file:
        file.write(record.model_dump_json(indent=2).encode())


def _read_records(folder: Path, pattern: str) -> list[RunRecord]:
    records = []
    for path in folder.glob(pattern):
        try:
            records.append(RunRecord.model_validate_json(path.read_bytes()))
        except FileNotFoundError:  # the attempt has just become a run
            continue
        except ValidationError as error:
            raise InputError(f"The record {path} is damaged. Restore it from a backup, or delete it.") from error
    return records
