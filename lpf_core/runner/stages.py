"""The order in which a run's steps are taken, and which of them go side by side."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from lpf_core.dataflow import Extent
from lpf_core.numeric.arrays import Ints
from lpf_core.runner.wiring import Batching, Value, WiredStep


class Call(NamedTuple):
    """A step for one batch, or with batch 0 for the whole run. A batch that is `sampled` holds only the sample.

    A call that `regroups` comes before the step's own, and only cuts some batches of that kind into pieces for those.
    """

    step: str
    batch: int = 0
    sampled: bool = False
    regroups: Batching | None = None

    @property
    def name(self) -> str:
        if self.regroups:
            return f"{self.step} (regroup{f' {self.regroups.key}' if self.regroups.key else ''})"
        return f"{self.step} (sample)" if self.sampled else self.step


Chain = list[Call]  # taken in order
Stage = list[Chain]  # taken side by side


def reports_last(steps: Sequence[WiredStep]) -> list[WiredStep]:
    """The steps in the order in which they are taken. One that only sums up the run breaks no chain, and waits."""
    last = list[WiredStep]()
    wanted = set[Value]()
    for wired in reversed(steps):
        if wired.batching is None and wanted.isdisjoint(wired.outputs):
            last.insert(0, wired)
        else:
            wanted.update(value for _, value in wired.reads())
    return [*(wired for wired in steps if wired not in last), *last]


def stages_of(steps: Sequence[WiredStep], batches: Mapping[Batching, int], sample_batches: int) -> list[Stage]:
    """The stages of a run. Each batch goes through adjacent steps without waiting for the other batches.

    With `sample_batches`, the forecast half learns all from those first. Every other batch then goes from the input to
    its stored forecast in one chain, so that only the cubes of the batches under way take up room.
    """
    first = sample_first(steps) if sample_batches else []
    rest = [wired for wired in steps if wired.batching or wired not in first]
    return [*_stages(first, {Batching(): sample_batches}, sampled=True), *_stages(rest, batches, sampled=False)]


def sample_first(steps: Sequence[WiredStep]) -> list[WiredStep]:
    """The steps of the forecast half that can be taken on the sample alone, before any other batch.

    There are none if the sample depends on a step that needs every batch, such as reconciling.
    """
    found = list[WiredStep]()
    wanted = set[Value]()
    for wired in reversed([each for each in steps if not each.in_plan]):
        extents = {port.extent for port in wired.step.parameters}
        needs_all = bool(extents & {Extent.BATCHES, Extent.TABLE}) or wired.batching not in (None, Batching())
        is_wanted = not wanted.isdisjoint(wired.outputs)
        if is_wanted and needs_all:
            return []
        if is_wanted or (wired.batching is None and not needs_all):
            found.insert(0, wired)
            wanted.update(value for _, value in wired.reads())
        else:
            wanted.update(value for port, value in wired.reads() if port.extent == Extent.SAMPLE)
    return found


def regrouping_calls(sources: int, targets: int) -> Ints:
    """For each of so many batches, the call that cuts it for the `targets`.

    There are no more calls than targets. Every call gives each target a piece, and small pieces cost most of the time.
    """
    return 1 + np.arange(sources) * min(sources, targets) // sources


def _stages(steps: Iterable[WiredStep], batches: Mapping[Batching, int], sampled: bool) -> list[Stage]:
    stages = []
    for batching, adjacent in groupby(steps, lambda wired: wired.batching):
        together = list(adjacent)
        names = [wired.name for wired in together]
        readers: dict[Batching, dict[str, None]] = {}
        for wired in together:
            for _, value in wired.regrouped():
                assert value.batching
                readers.setdefault(value.batching, {})[wired.name] = None
        for source, its in readers.items():
            assert batching
            calls = np.unique(regrouping_calls(batches[source], batches[batching])).tolist()
            stages.append([[Call(name, call, regroups=source) for name in its] for call in calls])
        if batching:
            stages.append([[Call(name, batch + 1, sampled) for name in names] for batch in range(batches[batching])])
        else:
            stages += [[[Call(name)]] for name in names]
    return stages
