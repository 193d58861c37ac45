"""The steps that a run takes: those that its inputs call for, less those whose outputs an earlier run still has."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

from lpf_core.dataflow import Extent
from lpf_core.runner.fingerprints import fingerprint
from lpf_core.runner.inputs import Inputs
from lpf_core.runner.step import Step
from lpf_core.runner.wiring import GROUP_INGEST, INGEST, Batching, Steps, Value, WiredStep
from lpf_core.runner.workspace import Place


@dataclass(frozen=True)
class Provenance:
    """What a run's outputs were made from: the fingerprint of each step's inputs, and the size of the batches."""

    fingerprints: Mapping[str, str]
    batch_size: int


def present_inputs(steps: Steps, inputs: Inputs) -> list[Value]:
    return [value for value in steps.inputs if inputs.get(value.name, value.writer == GROUP_INGEST) is not None]


def called_for(steps: Steps, inputs: Inputs) -> list[WiredStep]:
    """The steps whose conditions hold, each parameter with the nearest of its sources that this run has."""
    present = set(present_inputs(steps, inputs))
    found = []
    for wired in steps.wired:
        if not _applies(wired.step, inputs):
            continue
        sources = {}
        for port in wired.step.parameters:
            values = tuple(value for value in wired.sources[port.name] if value in present)
            sources[port.name] = values if port.extent == Extent.TABLE else values[:1]
        found.append(_without_absent_keys(wired._replace(sources=sources), inputs))
        present.update(wired.outputs)
    return found


def _without_absent_keys(wired: WiredStep, inputs: Inputs) -> WiredStep:
    """The step with plain batches in the place of those by an input that the run lacks."""

    def plain(batching: Batching | None) -> Batching | None:
        return Batching(batching.of_groups) if batching and inputs.lacks(batching.key) else batching

    def rebatched(values: tuple[Value, ...]) -> tuple[Value, ...]:
        return tuple(value._replace(batching=plain(value.batching)) for value in values)

    return WiredStep(
        replace(wired.step, batched_by=None) if inputs.lacks(wired.step.batched_by) else wired.step,
        wired.in_plan,
        plain(wired.batching),
        {name: rebatched(values) for name, values in wired.sources.items()},
        rebatched(wired.outputs),
    )


def leading_to(steps: Sequence[WiredStep], tables: Collection[str]) -> list[WiredStep]:
    """Those of the steps that these result tables come from."""
    kept = list[WiredStep]()
    wanted = set[Value]()
    for wired in reversed(steps):
        if any(value in wanted or (value.place == Place.RESULT and value.name in tables) for value in wired.outputs):
            kept.insert(0, wired)
            wanted.update(value for _, value in wired.reads())
    return kept


def step_fingerprints(steps: Sequence[WiredStep], inputs: Inputs) -> dict[str, str]:
    """For each step, a hash of all the inputs of the run that it depends on, and of the steps between."""
    of_values = dict[Value, str]()
    found = {}
    for wired in steps:
        for _, value in wired.reads():
            if value not in of_values and value.writer in (INGEST, GROUP_INGEST):
                of_values[value] = fingerprint(inputs.get(value.name, value.writer == GROUP_INGEST))
        step = wired.step
        arguments = [(port.name, of_values[value]) for port, value in wired.reads()]
        key = inputs.key(step.batched_by, step.of_groups) if step.batched_by else None
        found[step.name] = fingerprint([step.name, _of_outputs(tuple(wired.outputs)), repr(arguments), key])
        of_values.update(dict.fromkeys(wired.outputs, found[step.name]))
    return found


@cache
def _of_outputs(outputs: tuple[Value, ...]) -> str:
    return fingerprint(outputs)


def reusable(steps: Sequence[WiredStep], now: Mapping[str, str], earlier: Mapping[str, str]) -> set[str]:
    """The steps that need not be taken again. There are none unless the whole forecast half is among them."""
    reused = set[str]()
    wanted = set[Value]()  # by a step that is taken, and not kept by the earlier run
    for wired in reversed(steps):
        if now[wired.name] == earlier.get(wired.name) and wanted.isdisjoint(wired.outputs):
            reused.add(wired.name)
        elif wired.in_plan:
            wanted.update(value for _, value in wired.reads() if value.place == Place.WORK)
        else:
            return set()
    return reused


def _applies(step: Step, inputs: Inputs) -> bool:
    if any(inputs.get(name) is None for name in step.conditions if isinstance(name, str)):
        return False
    return all(test(inputs.get("spec", step.of_groups)) for test in step.conditions if callable(test))
