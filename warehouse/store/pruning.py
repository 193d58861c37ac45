"""Freeing the disk of what the retention no longer keeps."""

import shutil
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from warehouse.durable import move
from warehouse.store.folder import Store
from warehouse.store.retention import Retention


@dataclass(frozen=True)
class Expired:
    """Folders that can go: tables of one run, or unfinished work where `run_id` is None."""

    run_id: int | None
    folders: tuple[Path, ...]


def sizes_of(expired: list[Expired]) -> list[int]:
    """The bytes that removing each in turn frees. A file that runs share is freed with the last of them."""
    removed = Counter[int]()
    sizes = []
    for entry in expired:
        sizes.append(0)
        for file in (path.stat() for folder in entry.folders for path in folder.rglob("*") if path.is_file()):
            removed[file.st_ino] += 1
            if removed[file.st_ino] >= file.st_nlink:
                sizes[-1] += file.st_size
    return sizes


def find_expired(store: Store, retention: Retention) -> list[Expired]:
    """The latest run holds the whole history and always stays, as does the record of every run."""
    completed = store.completed()
    tables = {run.run_id: _folders_in(store.folder(run.run_id)) for run in completed}
    names = {folder.name for folders in tables.values() for folder in folders}
    kept = {name: retention.runs_of(name, completed) for name in names}
    expired = [
        Expired(run_id, tuple(folder for folder in folders if run_id not in kept[folder.name]))
        for run_id, folders in tables.items()
    ]
    return [entry for entry in (*expired, Expired(None, _folders_in(store.work))) if entry.folders]


def remove(store: Store, expired: list[Expired]) -> None:
    for entry in expired:
        for folder in entry.folders:
            discard(store, folder)


def discard(store: Store, folder: Path) -> None:
    """By way of a rename, so that a crash leaves no half of it in place."""
    doomed = store.work / "discarded"
    shutil.rmtree(doomed, ignore_errors=True)
    if folder.exists():
        move(folder, doomed)
        shutil.rmtree(doomed, ignore_errors=True)


def _folders_in(parent: Path) -> tuple[Path, ...]:
    return tuple(sorted(path for path in parent.glob("*") if path.is_dir()))
