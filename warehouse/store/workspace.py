"""The folder of an unfinished run: its results so far, and what its tasks hand to each other."""

import io
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.table import Tables
from warehouse.store.durable import replacing
from warehouse.store.folder import parts_in


@dataclass(frozen=True)
class Workspace:
    """Every file appears whole or not at all, and a step is marked done last. So any step can be taken again."""

    path: Path

    @property
    def results(self) -> Path:
        return self.path / "results"

    def create(self) -> None:
        self.results.mkdir(parents=True, exist_ok=True)

    def put(self, name: str, value: object, batch: int | None = None) -> None:
        with replacing(self._file(name, batch, "pickle")) as file:
            pickle.dump(value, file, protocol=5)

    def get(self, name: str, batch: int | None = None) -> Any:
        with self._file(name, batch, "pickle").open("rb") as file:
            return pickle.load(file)

    def discard(self, name: str, batch: int | None = None) -> None:
        self._file(name, batch, "pickle").unlink(missing_ok=True)

    def mark_done(self, step: str, batch: int | None = None) -> None:
        with replacing(self._file(step, batch, "done")):
            pass

    def is_done(self, step: str, batch: int | None = None) -> bool:
        return self._file(step, batch, "done").exists()

    def write_tables(self, tables: Tables, step: str, batch: int = 0) -> None:
        for name, frame in tables.items():
            self.write(name, f"{batch:07d}-{step}", frame)

    def write(self, folder: str, name: str, frame: pl.DataFrame) -> None:
        # By way of memory, so that a full disk is a plain OSError.
        encoded = io.BytesIO()
        frame.write_parquet(encoded, compression="lz4", statistics=False)
        (self.results / folder).mkdir(exist_ok=True)
        with replacing(self.results / folder / f"{name}.parquet", drafts=self.path) as file:
            file.write(encoded.getbuffer())

    def scan(self, table: str, period: pl.DataType) -> pl.LazyFrame:
        parts = parts_in(self.results / table)
        return scan_parts(parts) if parts else RESULT_TABLES[table].conform([], period).lazy()

    def _file(self, name: str, batch: int | None, suffix: str) -> Path:
        return self.path / (f"{name}.{suffix}" if batch is None else f"{name}-{batch:07d}.{suffix}")


def scan_parts(parts: list[Path]) -> pl.LazyFrame:
    return pl.scan_parquet(parts, glob=False, hive_partitioning=False)
