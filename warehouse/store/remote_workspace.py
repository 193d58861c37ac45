"""A workspace outside the store, in `work_dir`: a folder or an S3 prefix that all workers can reach."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from socket import gethostname

import polars as pl

from warehouse.readers.locations import Location
from warehouse.store.workspace import FileWorkspace

_UPLOADED = "uploaded"
_FILES_AT_ONCE = 8


@dataclass(frozen=True)
class RemoteWorkspace(FileWorkspace):
    """The workspace whose files lie at `location`. Its `path` is that of the one in the store, which it never opens."""

    location: Location = field(kw_only=True)

    @staticmethod
    def of(local: FileWorkspace, work_dir: Path | str, resumes: bool) -> "RemoteWorkspace":
        """The workspace with all that ingest has put into the local one. The store's other work there is removed."""
        own = Location.of(work_dir) / f"lpf-{sha256(f'{gethostname()} {local.path.parent}'.encode()).hexdigest()[:12]}"
        remote = RemoteWorkspace(local.path, local.run_id, location=own / local.path.name)
        if not (resumes and (remote.location / _UPLOADED).exists()):
            own.delete_folder()
            files = [path for path in local.path.rglob("*") if path.is_file()]
            _for_each(files, lambda path: remote._write(path, path.read_bytes()))
            (remote.location / _UPLOADED).write(b"")
        return remote

    def bring_results(self, local: FileWorkspace) -> None:
        """Copy the results and what is stored to the workspace in the store."""
        files = (self.results / name for name in self._at(self.results).names() if name.endswith(".parquet"))
        _for_each((path for path in files if not path.exists()), lambda path: local._write(path, self._read(path)))

    def remove(self) -> None:
        Location(self.location.path.rpartition("/")[0], self.location.s3_options).delete_folder()

    def _at(self, path: Path) -> Location:
        return self.location / path.relative_to(self.path).as_posix()

    def _write(self, path: Path, content: bytes | memoryview) -> None:
        self._at(path).write(content)

    def _read(self, path: Path) -> bytes:
        return self._at(path).read()

    def _exists(self, path: Path) -> bool:
        return self._at(path).exists()

    def _delete(self, path: Path) -> None:
        self._at(path).delete()

    def _parts_in(self, folder: Path) -> list[Path]:
        return [folder / name for name in self._at(folder).names() if name.endswith(".parquet")]

    def _scan(self, files: list[Path]) -> pl.LazyFrame:
        return pl.scan_parquet([self._read(path) for path in files])


def _for_each(files: Iterable[Path], action: Callable[[Path], None]) -> None:
    with ThreadPoolExecutor(_FILES_AT_ONCE) as threads:
        list(threads.map(action, files))
