"""The wiring of a list of steps: where each takes its arguments from. It is checked when the list is built."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple, get_origin, get_type_hints

import numpy as np
import polars as pl

from lpf_core.dataflow import Extent
from lpf_core.inputs import INPUT_TABLES
from lpf_core.runner.inputs import RunInputs, SeriesInputs
from lpf_core.runner.step import Condition, Port, Step, WiringError, port_of
from lpf_core.runner.workspace import Place
from lpf_core.tables import RESULT_TABLES

INGEST = "ingest"
GROUP_INGEST = "ingest (groups)"
PROBLEMS = "problems"
_OF_ALL_BATCHES = (Extent.SAMPLE, Extent.BATCHES, Extent.TABLE)


class Batching(NamedTuple):
    """A way to cut the series, or the groups, into batches: in their order, or by whole groups of a `key`."""

    of_groups: bool = False
    key: str | None = None


class Value(NamedTuple):
    """An input of the run or an output of a step. Without a `batching`, there is one for the whole run."""

    name: str
    writer: str
    batching: Batching | None
    place: Place


class WiredStep(NamedTuple):
    """A step in its list. `sources` has for each parameter the values that it may take, the nearest first."""

    step: Step
    in_plan: bool
    batching: Batching | None
    sources: dict[str, tuple[Value, ...]]
    outputs: tuple[Value, ...]

    @property
    def name(self) -> str:
        return self.step.name

    def reads(self) -> Iterator[tuple[Port, Value]]:
        return ((port, value) for port in self.step.parameters for value in self.sources[port.name])

    def regrouped(self) -> list[tuple[Port, Value]]:
        """What it takes batch by batch that lies in other batches than its own."""
        plain = ((port, value) for port, value in self.reads() if port.extent == Extent.PLAIN)
        return [(port, value) for port, value in plain if value.batching not in (None, self.batching)]


@dataclass(frozen=True)
class _Written:
    value: Value
    type: Any
    of_groups: bool
    conditions: frozenset[Condition]
    seen_by_plan: bool


class Steps:
    """The steps of a run in their order, in two halves. The plan sees of the forecast only what that has stored."""

    def __init__(self, forecast: Sequence[Step], plan: Sequence[Step]) -> None:
        written = list(_inputs())
        self.inputs = tuple(each.value for each in written)
        optional = {name for each in written for name in each.conditions}
        wired = dict[str, WiredStep]()
        for in_plan, half in ((False, forecast), (True, plan)):
            for step in half:
                if step.name in (*wired, INGEST, GROUP_INGEST):
                    raise WiringError(f"Two steps are named {step.name!r}. Rename one.")
                for name in (each for each in step.conditions - optional if isinstance(each, str)):
                    raise WiringError(
                        f"The step {step.name!r} waits for {name!r}, which is no input that may be absent."
                    )
                sources = {port.name: _sources(step, port, in_plan, written) for port in step.parameters}
                batching = _batching(step, sources)
                outputs = [_output(step, port, batching, in_plan) for port in step.outputs]
                wired[step.name] = WiredStep(step, in_plan, batching, sources, tuple(each.value for each in outputs))
                written += outputs
        self.wired = tuple(wired.values())


def _inputs() -> Iterator[_Written]:
    """All that ingest may write."""
    of_series = [port_of(*each) for each in get_type_hints(SeriesInputs, include_extras=True).items()]
    of_run = [port_of(*each) for each in get_type_hints(RunInputs, include_extras=True).items()]
    for port in of_series:
        yield _input(port, of_groups=True, is_result=False)
    for port in (*of_series, *of_run):
        yield _input(port, of_groups=False, is_result=port.name in RESULT_TABLES)
    for table in INPUT_TABLES.values():
        if any(port.name == table.name for port in (*of_series, *of_run)):
            raise WiringError(f"The input table {table.name!r} has the name of another input. Rename it.")
        extent = Extent.BY_SERIES if table.by_series else Extent.PLAIN
        yield _input(Port(table.name, pl.DataFrame, extent, optional=True), of_groups=False, is_result=False)


def _input(port: Port, of_groups: bool, is_result: bool) -> _Written:
    batching = Batching(of_groups) if port.extent == Extent.BY_SERIES else None
    value = Value(port.name, GROUP_INGEST if of_groups else INGEST, batching, Place.RESULT if is_result else Place.WORK)
    return _Written(value, port.type, of_groups, frozenset([port.name] if port.optional else []), seen_by_plan=True)


def _output(step: Step, port: Port, batching: Batching | None, in_plan: bool) -> _Written:
    place = Place.STORED if step.stored else Place.WORK
    of_groups = step.of_groups
    if port.extent == Extent.ROWS:
        if port.name not in RESULT_TABLES:
            raise WiringError(f"The step {step.name!r} gives rows of {port.name!r}, which is no result table.")
        place = Place.RESULT
    elif port.extent in (Extent.BY_SERIES, Extent.BY_GROUP):
        if batching:
            raise WiringError(f"The step {step.name!r} sees one batch, so it cannot give {port.name!r} for all.")
        _require(step, port, "take")
        of_groups = port.extent == Extent.BY_GROUP
        batching = Batching(of_groups)
    elif port.name in RESULT_TABLES:
        raise WiringError(f"The step {step.name!r} gives the result table {port.name!r}. Annotate that as TableRows.")
    kind = None if place == Place.RESULT else port.type
    value = Value(port.name, step.name, batching, place)
    return _Written(value, kind, of_groups, step.conditions, seen_by_plan=in_plan or place != Place.WORK)


def _sources(step: Step, port: Port, in_plan: bool, written: Sequence[_Written]) -> tuple[Value, ...]:
    """The values that a parameter may take, up to the nearest one that every run with this step has."""
    takes = f"The step {step.name!r} takes {port.name!r}"
    named = [each for each in reversed(written) if each.value.name == port.name]
    if port.extent == Extent.TABLE:
        if port.name not in RESULT_TABLES:
            raise WiringError(f"{takes} as a whole table, and no result table has that name.")
        return tuple(each.value for each in named if each.value.place == Place.RESULT)
    named = [each for each in named if each.type is not None]
    own = [each for each in named if each.of_groups == step.of_groups]
    # A step over all series may gather a value that only the groups have.
    candidates = named if not own and port.extent == Extent.BATCHES else own
    if not candidates:
        likely = get_close_matches(port.name, {each.value.name for each in written if each.type is not None}, 1)
        hint = f" Did you mean {likely[0]!r}?" if likely else ""
        raise WiringError(f"{takes}, which is no input, and which no step before it gives.{hint}")
    found = []
    for each in candidates:
        if not _fits(each.type, port.type):
            raise WiringError(f"{takes} as {port.type}, and {each.value.writer!r} gives {each.type}.")
        if in_plan and not each.seen_by_plan:
            raise WiringError(f"{takes} from {each.value.writer!r}. The plan sees only what the forecast has stored.")
        if port.extent != Extent.PLAIN and not each.value.batching:
            raise WiringError(f"{takes} batch by batch, and {each.value.writer!r} gives one for the whole run.")
        found.append(each.value)
        if each.conditions <= step.conditions:
            return tuple(found)
    if not port.optional:
        raise WiringError(f"{takes}, which some runs lack. Allow None for it, or give the step the same `when`.")
    return tuple(found)


def _batching(step: Step, sources: dict[str, tuple[Value, ...]]) -> Batching | None:
    """A step that takes one batch's part of something is called for each batch, and any other once."""
    batching = Batching(step.of_groups, step.batched_by)
    by_batch = []
    for port in step.parameters:
        batchings = {value.batching for value in sources[port.name]} - {None}
        if port.extent == Extent.SAMPLE:
            _require(step, port, "take")
        if port.extent == Extent.PLAIN and batchings:
            by_batch.append(port.name)
        if port.extent == Extent.PLAIN and batchings - {batching}:
            _require(step, port, "take", "concat")
    if by_batch and any(port.extent in _OF_ALL_BATCHES for port in step.parameters):
        raise WiringError(
            f"The step {step.name!r} is called once for the run, and {by_batch[0]!r} comes in batches. "
            "Take it as Sample[...] or Batches[...]."
        )
    return batching if by_batch else None


def _fits(given: Any, wanted: Any) -> bool:
    are_classes = isinstance(given, type) and isinstance(wanted, type)
    return bool(given == wanted or (are_classes and issubclass(given, wanted)))


def _require(step: Step, port: Port, *methods: str) -> None:
    """Frames and arrays can be cut and joined. Anything else needs methods for that."""
    if port.type is pl.DataFrame or np.ndarray in (port.type, get_origin(port.type)):
        return
    for method in methods:
        if not hasattr(port.type, method):
            raise WiringError(
                f"The step {step.name!r} needs {port.name!r} cut by series, and it has no method {method}."
            )
