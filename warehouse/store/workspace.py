"""The folder of an unfinished run: its results so far, and what its steps hand to each other."""

import io
import pickle
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from lpf_core.runner.workspace import Key, Part, Place
from warehouse.store.durable import replacing
from warehouse.store.folder import parts_in
from warehouse.store.value_files import encoded, read_value

STORED = "demand_forecast"  # the folder of a run that holds what a later plan needs


@dataclass(frozen=True)
class FileWorkspace:
    """The workspace of the flow. Frames and what is stored are Parquet. Anything else, such as a cube, is a pickle.

    Every file appears whole or not at all, and a step is marked done last. So any step can be taken again.
    """

    path: Path
    run_id: int | None = None  # if given, it can be written only while that run has claimed it

    def claim(self) -> None:
        with replacing(self._claim_file) as file:
            file.write(str(self.run_id).encode())

    def release(self) -> None:
        self._claim_file.unlink(missing_ok=True)

    @property
    def results(self) -> Path:
        return self.path / "results"

    def put(self, key: Key, value: Any) -> None:
        self._check_claim()
        if key.place == Place.STORED:
            self._write_bytes(self._file(key, "parquet"), encoded(value))
        elif isinstance(value, pl.DataFrame):
            self.write(self._file(key, "parquet"), value)
        else:
            with replacing(self._file(key, "pickle")) as file:
                pickle.dump(value, file, protocol=5)

    def get(self, key: Key) -> Any:
        if key.place == Place.STORED:
            return read_value(self._file(key, "parquet"))
        if (frame := self._file(key, "parquet")).exists():
            return scan_parts([frame]).collect()
        with self._file(key, "pickle").open("rb") as file:
            return pickle.load(file)

    def parts(self, table: str, step: str) -> list[pl.LazyFrame]:
        files = [path for path in parts_in(self.results / table) if writer_of(path) == step]
        return [scan_parts(files)] if files else []

    def finish(self, step: str, batch: int, spent: list[Key]) -> None:
        self._check_claim()
        with replacing(self._mark(step, batch)):
            pass
        for key in spent:
            for suffix in ("pickle", "parquet"):
                self._file(key, suffix).unlink(missing_ok=True)

    def is_done(self, step: str, batch: int) -> bool:
        return self._mark(step, batch).exists()

    def write(self, path: Path, frame: pl.DataFrame) -> None:
        # By way of memory, so that a full disk is a plain OSError.
        content = io.BytesIO()
        frame.write_parquet(content, compression="lz4", statistics=False)
        self._write_bytes(path, content)

    def _write_bytes(self, path: Path, content: io.BytesIO) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, drafts=self.path) as file:
            file.write(content.getbuffer())

    def _check_claim(self) -> None:
        """A task on a Dask cluster may outlive its run, and the store's lock with it."""
        with suppress(FileNotFoundError):
            if self.run_id is None or self._claim_file.read_text() == str(self.run_id):
                return
        raise RuntimeError(f"Run {self.run_id} has ended, so its task may not write to {self.path}.")

    @property
    def _claim_file(self) -> Path:
        return self.path / "claimed-by"

    def _file(self, key: Key, suffix: str) -> Path:
        name = f"{key.batch:07d}-{key.step}.{suffix}"
        held = key.name if key.part == Part.WHOLE else f"{key.name}-{key.part}"
        if key.place == Place.RESULT:
            return self.results / held / name
        if key.place == Place.STORED:
            return self.results / STORED / held / name
        return self.path / f"{held}-{name}"

    def _mark(self, step: str, batch: int) -> Path:
        return self.path / f"{step}-{batch:07d}.done"


def writer_of(path: Path) -> str:
    """The step that wrote a file of a run."""
    return path.stem.partition("-")[2]


def scan_parts(parts: list[Path]) -> pl.LazyFrame:
    return pl.scan_parquet(parts, glob=False, hive_partitioning=False)
