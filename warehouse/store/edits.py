"""The record of a store's edits: a line of JSON for each, to which lines are only ever added."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache, lru_cache

from filelock import FileLock
from pydantic import TypeAdapter, ValidationError

from lpf_core.errors import InputError
from lpf_core.judgement.edits import Edit
from warehouse.durable import flush
from warehouse.store.folder import Store


def read_edits(store: Store) -> tuple[Edit, ...]:
    """Every edit, oldest first."""
    return _parsed(store, _whole_lines(store))


@contextmanager
def edits_locked(store: Store) -> Iterator[None]:
    """The record has a lock of its own, so that no planner waits for a run."""
    with FileLock(store.path / "edits.lock"):
        yield


def append_edit(store: Store, edit: Edit) -> Edit:
    """The edit with its number and time, once it is on the disk. The caller holds the record's lock."""
    lines = _whole_lines(store)
    numbered = edit.model_copy(update={"edit_id": len(_parsed(store, lines)) + 1, "made_at": datetime.now(UTC)})
    with store.edits.open("ab") as file:
        file.truncate(len(lines))
        file.write(numbered.model_dump_json().encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())
    if not lines and os.name != "nt":  # Windows cannot open a folder
        flush(store.path)
    return numbered


def _whole_lines(store: Store) -> bytes:
    """A line without its end is one that a crash has cut, and of which no planner was told that it is saved."""
    try:
        content = store.edits.read_bytes()
    except FileNotFoundError:
        return b""
    return content[: content.rfind(b"\n") + 1]


@lru_cache(maxsize=1)
def _parsed(store: Store, lines: bytes) -> tuple[Edit, ...]:
    edits = []
    for number, line in enumerate(lines.split(b"\n")[:-1], 1):
        try:
            edit = _adapter().validate_json(line)
        except ValidationError:
            edit = None
        if edit is None or edit.edit_id != number:
            raise InputError(
                f"Line {number} of {store.edits} is not edit {number}. Restore the file from a backup or, if a newer "
                "release of lpf wrote it, upgrade. To take an edit back, undo it in the dashboard."
            )
        edits.append(edit)
    return tuple(edits)


@cache
def _adapter() -> TypeAdapter[Edit]:
    return TypeAdapter(Edit)
