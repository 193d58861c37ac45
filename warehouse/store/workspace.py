"""The folder of an unfinished run: its results so far, and what its steps hand to each other."""

import io
import pickle
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from lpf_core.runner.workspace import Key, Part, Place
from warehouse.durable import replacing
from warehouse.store.folder import parts_in, scan_parts
from warehouse.store.value_files import decoded, encoded

STORED = "demand_forecast"  # the folder of a run that holds what a later plan needs


@dataclass(frozen=True)
class FileWorkspace:
    """The workspace of the flow. Frames and what is stored are Parquet. Anything else, such as a cube, is a pickle.

    Every file appears whole or not at all, and a step is marked done last. So any step can be taken again.
    """

    path: Path
    run_id: int | None = None  # if given, it can be written only while that run has claimed it

    def claim(self) -> None:
        self._write(self._claim_file, str(self.run_id).encode())

    def release(self) -> None:
        self._delete(self._claim_file)

    @property
    def results(self) -> Path:
        return self.path / "results"

    def put(self, key: Key, value: Any) -> None:
        self._check_claim()
        if key.place == Place.STORED:
            self._write(self._file(key, "parquet"), encoded(value).getbuffer())
        elif isinstance(value, pl.DataFrame):
            self.write(self._file(key, "parquet"), value)
        else:
            self._write(self._file(key, "pickle"), pickle.dumps(value, protocol=5))

    def get(self, key: Key) -> Any:
        if key.place == Place.STORED:
            return decoded(self._read(self._file(key, "parquet")))
        if self._exists(frame := self._file(key, "parquet")):
            return self._scan([frame]).collect()
        return pickle.loads(self._read(self._file(key, "pickle")))

    def parts(self, table: str, step: str) -> list[pl.LazyFrame]:
        files = [path for path in self._parts_in(self.results / table) if writer_of(path) == step]
        return [self._scan(files)] if files else []

    def finish(self, step: str, batch: int, spent: list[Key]) -> None:
        self._check_claim()
        self._write(self._mark(step, batch), b"")
        for key in spent:
            for suffix in ("pickle", "parquet"):
                self._delete(self._file(key, suffix))

    def is_done(self, step: str, batch: int) -> bool:
        return self._exists(self._mark(step, batch))

    def write(self, path: Path, frame: pl.DataFrame) -> None:
        # By way of memory, so that a full disk is a plain OSError.
        content = io.BytesIO()
        frame.write_parquet(content, compression="lz4", statistics=False)
        self._write(path, content.getbuffer())

    def _write(self, path: Path, content: bytes | memoryview) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, drafts=self.path) as file:
            file.write(content)

    def _read(self, path: Path) -> bytes:
        return path.read_bytes()

    def _exists(self, path: Path) -> bool:
        return path.exists()

    def _delete(self, path: Path) -> None:
        path.unlink(missing_ok=True)

    def _parts_in(self, folder: Path) -> list[Path]:
        return parts_in(folder)

    def _scan(self, files: list[Path]) -> pl.LazyFrame:
        return scan_parts(files)

    def _check_claim(self) -> None:
        """A task on a Dask cluster may outlive its run, and the store's lock with it."""
        with suppress(FileNotFoundError):
            if self.run_id is None or self._read(self._claim_file).decode() == str(self.run_id):
                return
        raise RuntimeError(f"Run {self.run_id} has ended, so its task may not write to {self.path}.")

    @property
    def _claim_file(self) -> Path:
        return self.path / "claimed-by"

    def _file(self, key: Key, suffix: str) -> Path:
        if key.place == Place.WORK:
            return self.path / "-".join(_names(key, suffix))
        return (
            stored_file(self.results, key) if key.place == Place.STORED else self.results.joinpath(*_names(key, suffix))
        )

    def _mark(self, step: str, batch: int) -> Path:
        return self.path / f"{step}-{batch:07d}.done"


def stored_file(results: Path, key: Key) -> Path:
    return results.joinpath(STORED, *_names(key, "parquet"))


def _names(key: Key, suffix: str) -> tuple[str, str]:
    return key.name if key.part == Part.WHOLE else f"{key.name}-{key.part}", f"{key.batch:07d}-{key.step}.{suffix}"


def writer_of(path: Path) -> str:
    """The step that wrote a file of a run."""
    return path.stem.partition("-")[2]
