"""Where the steps of a run leave their outputs for each other."""

from collections.abc import Collection, Iterable
from enum import StrEnum, auto
from typing import Any, NamedTuple, Protocol

import polars as pl


class Place(StrEnum):
    """How long an output is kept."""

    WORK = auto()  # until its last reader is done
    STORED = auto()  # with the run, for a later plan
    RESULT = auto()  # as rows of a result table


class Part(StrEnum):
    """Which series of a batch an output holds."""

    WHOLE = auto()
    SAMPLED = auto()  # those of the batch that are in the sample
    SAMPLE_BATCH = auto()  # the batch is one of the sample, which goes through the steps before all others


class Key(NamedTuple):
    """The address of one output. Batches count from 1, and 0 stands for the whole run."""

    name: str
    step: str
    batch: int = 0
    place: Place = Place.WORK
    part: Part = Part.WHOLE


class Workspace(Protocol):
    """The outputs of a run so far, in memory or in files."""

    def put(self, key: Key, value: Any) -> None: ...

    def get(self, key: Key) -> Any: ...

    def parts(self, table: str, step: str) -> list[pl.LazyFrame]:
        """All that a step has written of a result table."""

    def finish(self, step: str, batch: int, spent: list[Key]) -> None:
        """Note that a step is done for a batch, and then drop the outputs that no later step reads."""


class MemoryWorkspace:
    """The workspace of `lpf_core.forecast`."""

    def __init__(self, outputs: dict[Key, Any] | None = None) -> None:
        self._outputs = outputs or {}

    def put(self, key: Key, value: Any) -> None:
        self._outputs[key] = value

    def get(self, key: Key) -> Any:
        return self._outputs[key]

    def parts(self, table: str, step: str) -> list[pl.LazyFrame]:
        keys = [key for key in self.keys if (key.name, key.step, key.place) == (table, step, Place.RESULT)]
        return [self._outputs[key].lazy() for key in sorted(keys)]

    def finish(self, step: str, batch: int, spent: list[Key]) -> None:
        for key in spent:
            del self._outputs[key]

    def kept(self, steps: Collection[str]) -> "MemoryWorkspace":
        """A workspace with the results and the stored outputs of these steps."""
        return self.part(key for key in self.keys if key.step in steps and key.place != Place.WORK)

    def part(self, keys: Iterable[Key]) -> "MemoryWorkspace":
        """A workspace with those of the outputs that are here."""
        return MemoryWorkspace({key: self._outputs[key] for key in keys if key in self._outputs})

    def hand_back(self, given: Iterable[Key]) -> tuple[dict[Key, Any], list[Key]]:
        """What has been put here since it held the `given` outputs, and which of those are spent."""
        new = {key: self._outputs[key] for key in self._outputs.keys() - given}
        return new, [key for key in given if key not in self._outputs]

    @property
    def keys(self) -> list[Key]:
        return list(self._outputs)


class BufferedWorkspace:
    """A workspace for steps that are taken together. What they only hand to each other never reaches the one behind."""

    def __init__(self, behind: Workspace) -> None:
        self._behind = behind
        self._values = dict[Key, Any]()
        self._unwritten = set[Key]()
        self._spent = list[Key]()

    def put(self, key: Key, value: Any) -> None:
        self._values[key] = value
        if key.place == Place.WORK:
            self._unwritten.add(key)
        else:
            self._behind.put(key, value)

    def get(self, key: Key) -> Any:
        """What comes from behind is not kept, as a step may go through more batches than memory holds."""
        return self._values[key] if key in self._values else self._behind.get(key)

    def parts(self, table: str, step: str) -> list[pl.LazyFrame]:
        return self._behind.parts(table, step)

    def finish(self, step: str, batch: int, spent: list[Key]) -> None:
        self._spent += [key for key in spent if key not in self._unwritten]
        self._unwritten -= set(spent)
        for key in spent:
            self._values.pop(key, None)

    def flush(self, step: str, batch: int) -> None:
        """Write what later steps read, and note that the last of the steps is done."""
        for key in self._unwritten:
            self._behind.put(key, self._values[key])
        self._behind.finish(step, batch, self._spent)
