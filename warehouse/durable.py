"""Writes that a crash or a power cut leaves either whole or undone."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4


@contextmanager
def replacing(path: Path, drafts: Path | None = None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is written. Until then it lies in `drafts`, or beside `path`."""
    draft = (drafts or path.parent) / f".{uuid4().hex}.draft"
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        move(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def move(source: Path, target: Path) -> None:
    source.replace(target)
    if os.name != "nt":  # Windows cannot open a folder
        flush(target.parent)


def flush(path: Path) -> None:
    # In text mode, Windows would cut a last byte of Ctrl-Z off the file.
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR | getattr(os, "O_BINARY", 0))
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
