"""The stored demand forecast of the latest run, and how a run whose forecast would be the same takes it over."""

import os
import shutil
from collections.abc import Collection
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any
from zlib import crc32

from pydantic import BaseModel, ValidationError

import lpf_core
from lpf_core.pipeline import STEPS
from lpf_core.runner.selection import Provenance
from lpf_core.runner.wiring import INGEST
from lpf_core.runner.workspace import Key, Place
from warehouse.durable import flush, replacing
from warehouse.store.folder import Store
from warehouse.store.pruning import discard
from warehouse.store.records import library_versions
from warehouse.store.value_files import decoded
from warehouse.store.workspace import STORED, FileWorkspace, stored_file, writer_of

PLAN_INPUTS = Key("plan_inputs", INGEST, place=Place.STORED)
_MANIFEST = Path(STORED, "manifest.json")


class Manifest(BaseModel):
    """What a run's files were made from, and by which code. `checksums` has those of the steps, by their paths."""

    code: str
    provenance: Provenance
    checksums: dict[str, int]


def write_manifest(work: FileWorkspace, provenance: Provenance) -> None:
    files = [path for path in work.results.rglob("*.parquet") if writer_of(path) in provenance.fingerprints]
    files.append(stored_file(work.results, PLAN_INPUTS))
    checksums = {path.relative_to(work.results).as_posix(): crc32(path.read_bytes()) for path in sorted(files)}
    manifest = Manifest(code=_code(), provenance=provenance, checksums=checksums)
    with replacing(work.results / _MANIFEST, drafts=work.path) as file:
        file.write(manifest.model_dump_json(indent=2).encode())


def read_manifest(run_folder: Path) -> Manifest | None:
    """None for a run that stored no forecast, or that did so with other code or libraries."""
    try:
        manifest = Manifest.model_validate_json((run_folder / _MANIFEST).read_bytes())
    except (FileNotFoundError, ValidationError):
        return None
    return manifest if manifest.code == _code() else None


class DamagedError(Exception):
    """The error for a stored file that is not as its run wrote it."""


def read_stored(run_folder: Path, manifest: Manifest, key: Key) -> Any:
    return decoded(_checked(run_folder, manifest, stored_file(Path(), key).as_posix()))


def read_by_name(run_folder: Path, manifest: Manifest, name: str, batch: int) -> Any:
    """What a step of the series has stored under this name. None if the run did not have that step."""
    for wired in STEPS.wired:
        is_taken = wired.step.stored and not wired.step.of_groups and wired.name in manifest.provenance.fingerprints
        if is_taken and any(value.name == name for value in wired.outputs):
            return read_stored(run_folder, manifest, Key(name, wired.name, batch, Place.STORED))
    return None


def take_over(run_folder: Path, manifest: Manifest, steps: Collection[str], work: FileWorkspace) -> None:
    """Give a workspace what these steps wrote in an earlier run, unless any of it is damaged."""
    names = [name for name in manifest.checksums if writer_of(Path(name)) in steps]
    for name in names:
        _checked(run_folder, manifest, name)
    for name in names:
        _link(run_folder / name, work.results / name)
    if os.name != "nt":  # Windows cannot open a folder
        for folder in {(work.results / name).parent for name in names}:
            flush(folder)


def drop_earlier(store: Store) -> None:
    """Only the latest run's forecast can serve a plan or an update."""
    for record in store.completed()[:-1]:
        if (folder := store.folder(record.run_id) / STORED).exists():
            discard(store, folder)


def _checked(run_folder: Path, manifest: Manifest, name: str) -> bytes:
    path = run_folder / name
    if not path.is_file() or crc32(content := path.read_bytes()) != manifest.checksums.get(name):
        raise DamagedError(f"{path} is missing or damaged, so the stored forecast is not used.")
    return content


def _link(source: Path, target: Path) -> None:
    """No file of a run ever changes, so two runs can share one."""
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:  # the file system has no links
        with source.open("rb") as original, replacing(target) as copy:
            shutil.copyfileobj(original, copy)


@cache
def _code() -> str:
    digest = sha256(repr(library_versions()).encode())
    for path in sorted(Path(lpf_core.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
