"""The order in which a run's steps are taken, and which of them go side by side."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from lpf_core.runner.step import Step


class Call(NamedTuple):
    """A step for one batch, or with batch 0 for the whole run. A batch that is `sampled` holds only the sample."""

    step: Step
    batch: int = 0
    sampled: bool = False

    @property
    def name(self) -> str:
        return self.step.name + " (sample)" * self.sampled


Chain = list[Call]  # taken in order
Stage = list[Chain]  # taken side by side


def stages_of(steps: Sequence[Step], batches: range, sample_batches: range) -> list[Stage]:
    """The stages of a run. Each batch goes through adjacent batch steps without waiting for the other batches.

    With `sample_batches`, all is learned from those first. Every other batch then goes from the input to its results
    in one chain, so that only the cubes of the batches under way take up room.
    """
    if not sample_batches:
        return _stages(steps, batches, sampled=False)
    first = leading_to_samples(steps)
    return [
        *_stages([step for step in steps if step in first or step.scope == "sample"], sample_batches, sampled=True),
        *_stages([step for step in steps if step.scope != "sample"], batches, sampled=False),
    ]


def leading_to_samples(steps: Sequence[Step]) -> list[Step]:
    """The steps, by batch or over the whole, on which the steps that read the sample depend."""
    found = []
    wanted = set[str]()
    for step in reversed(steps):
        by_batch = step.scope in ("batch", "whole")
        if not by_batch or wanted.intersection(step.writes):
            found += [step] * by_batch
            wanted = wanted.difference(step.writes).union(name for name in step.reads if not step.scans(name))
    return found


def _stages(steps: Iterable[Step], batches: range, sampled: bool) -> list[Stage]:
    stages = []
    for by_batch, group in groupby(steps, lambda step: step.scope == "batch"):
        adjacent = list(group)
        if by_batch:
            stages.append([[Call(step, batch, sampled) for step in adjacent] for batch in batches])
        else:
            stages += [[[Call(step)]] for step in adjacent]
    return stages
