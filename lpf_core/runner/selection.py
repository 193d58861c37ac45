"""The steps that a run takes: those that its inputs call for, less those whose outputs an earlier run still has."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from lpf_core.dataflow import Extent
from lpf_core.runner.fingerprints import fingerprint
from lpf_core.runner.inputs import Inputs
from lpf_core.runner.step import Step
from lpf_core.runner.wiring import GROUP_INGEST, INGEST, Batching, Steps, Value, WiredStep
from lpf_core.runner.workspace import Place
from lpf_core.spec.schedule import Schedule

STORED_ESTIMATES = "stored_estimates"


@dataclass(frozen=True)
class LastFit:
    """The whole run whose estimates updates go on with, and the batches in which the latest run has stored them."""

    models: str  # as `model_fingerprint` gives it
    next_tick: int
    schedule: Schedule
    fitted_origins: tuple[int, ...]
    batches: int = 0
    group_batches: int = 0

    @staticmethod
    def of(inputs: Inputs) -> "LastFit":
        spec = inputs.spec
        return LastFit(model_fingerprint(inputs), inputs.ingested.next_tick, spec.schedule, spec.fitted_origins)


@dataclass(frozen=True)
class Provenance:
    """What a run's outputs were made from: the fingerprint of each step's inputs, and the size of the batches."""

    fingerprints: Mapping[str, str]
    batch_size: int
    last_fit: LastFit | None = None
    plan_fingerprints: Mapping[str, str] = field(default_factory=dict)  # without the inputs of the forecast


def model_fingerprint(inputs: Inputs) -> str:
    """A hash of all that stored estimates have their meaning by."""
    parts = list[object]()
    for own in filter(None, (inputs.series, inputs.groups)):
        spec = own.spec
        parts += [spec.settings, spec.calendar, spec.season_length, spec.members, spec.model_versions]
        parts += [
            spec.schedule.steps,
            spec.schedule.origins > 0,
            spec.borrows_seasons,
            own.drivers and own.drivers.terms,
        ]
    return fingerprint(parts)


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
    return _with_lasting_stored(found) if inputs.spec.stores_estimates else found


def _with_lasting_stored(steps: Sequence[WiredStep]) -> list[WiredStep]:
    """The steps, with the outputs stored that an update keeps."""
    lasting = {wired.name for wired in steps if wired.step.lasts}

    def stored(values: tuple[Value, ...]) -> tuple[Value, ...]:
        return tuple(
            value._replace(place=Place.STORED) if value.writer in lasting and value.place == Place.WORK else value
            for value in values
        )

    return [
        wired._replace(
            sources={name: stored(each) for name, each in wired.sources.items()}, outputs=stored(wired.outputs)
        )
        for wired in steps
    ]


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


def step_fingerprints(steps: Sequence[WiredStep], inputs: Inputs, of_plan: bool = False) -> dict[str, str]:
    """For each step, a hash of all the inputs of the run that it depends on, and of the steps between.

    Stored estimates do not count, so that a plan may follow an update. With `of_plan`, no input of the forecast does.
    """
    of_values = {value: "" for wired in steps if of_plan and not wired.in_plan for _, value in wired.reads()}
    found = {}
    for wired in steps:
        reads = [(port, value) for port, value in wired.reads() if value.name != STORED_ESTIMATES]
        for _, value in reads:
            if value not in of_values and value.writer in (INGEST, GROUP_INGEST):
                of_values[value] = fingerprint(inputs.get(value.name, value.writer == GROUP_INGEST))
        step = wired.step
        arguments = [(port.name, of_values[value]) for port, value in reads]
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


def lasting(steps: Sequence[WiredStep], now: Mapping[str, str], earlier: Mapping[str, str]) -> set[str]:
    """The steps that an update need not take, by their fingerprints without the inputs of the forecast."""
    return {
        wired.name
        for wired in steps
        if wired.step.lasts and wired.name in earlier and (not wired.in_plan or now[wired.name] == earlier[wired.name])
    }


def _applies(step: Step, inputs: Inputs) -> bool:
    if any(inputs.get(name) is None for name in step.conditions if isinstance(name, str)):
        return False
    return all(test(inputs.get("spec", step.of_groups)) for test in step.conditions if callable(test))
