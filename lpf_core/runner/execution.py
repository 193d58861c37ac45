"""Running a list of steps over a workspace, one step and batch at a time."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from lpf_core.backtest.plan import Plan
from lpf_core.ingest.batches import BATCH_INPUTS, part_of
from lpf_core.runner.groups import OF_GROUPS
from lpf_core.runner.inputs import RUN_INPUTS, UNLEARNED, Inputs
from lpf_core.runner.stages import Call, Chain, Stage, leading_to_samples, stages_of
from lpf_core.runner.step import Step
from lpf_core.runner.workspace import Key, Workspace
from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.table import Outputs

INGEST = "ingest"


@dataclass(frozen=True)
class Pipeline:
    """The steps of one run, in order. `period` is the type of its `ds`."""

    steps: tuple[Step, ...]
    batches: range
    sample_batches: range  # none where the sample is cut from the outputs of the batches
    period: pl.DataType

    @staticmethod
    def of(steps: Sequence[Step], plan: Plan, tables: Collection[str] | None = None) -> "Pipeline":
        """The steps that the plan needs or, if `tables` are named, those of them that lead to these tables."""
        kept = list[Step]()
        wanted = set(tables or ())
        for step in reversed(steps):
            if step.needed(plan) and (tables is None or wanted.intersection(step.writes)):
                kept.insert(0, step)
                wanted.update(step.reads)
        # A step over the whole, such as reconciling, needs every batch before the sample can go on.
        apart = all(step.scope == "batch" for step in leading_to_samples(kept))
        return Pipeline(tuple(kept), plan.batches, plan.sample_batches if apart else range(0), plan.calendar.dtype)

    def stages(self) -> list[Stage]:
        return stages_of(self.steps, self.batches, self.sample_batches)

    def load(self, work: Workspace, inputs: Inputs) -> None:
        """Put the plan and the input, batch by batch, where the first steps read them."""
        for name in RUN_INPUTS:
            work.put(Key(name, INGEST, 0), getattr(inputs, name))
        self._save(work, dict.fromkeys(UNLEARNED), INGEST, 0)
        for batch, parts in enumerate(inputs.batches(), 1):
            self._save(work, parts, INGEST, batch)
        for batch, parts in zip(self.sample_batches, inputs.sample_batches(), strict=False):
            self._save(work, parts, INGEST, batch, sampled=True)

    def run(self, call: Call, work: Workspace) -> float:
        """Take a step. Returns the seconds inside its function."""
        step, batch, sampled = call
        arguments = [self._read(work, name, call) for name in step.reads]
        start = time.perf_counter()
        outputs = step.function(*arguments)
        seconds = time.perf_counter() - start
        for name in outputs.keys() - step.writes:
            raise ValueError(f"The step {step.name!r} gave {name!r}. Add that to its `writes`.")
        by_batch = [name for name in outputs if step.scope == "whole" and name not in RESULT_TABLES]
        self._save(work, {name: outputs[name] for name in outputs if name not in by_batch}, step.name, batch, sampled)
        for each in self.batches if by_batch else ():
            self._save(work, {name: outputs[name][each - 1] for name in by_batch}, step.name, each)
        work.finish(call.name, batch, self._spent(call))
        return seconds

    def keys_read(self, chain: Chain) -> set[Key]:
        """All that a batch's chain may take from the workspace."""
        spans = {Key(of + "spans", INGEST, chain[0].batch) for of in ("", OF_GROUPS)}
        return spans.union(self._key(name, call) for call in chain for name in call.step.reads)

    def table(self, work: Workspace, name: str) -> pl.LazyFrame:
        """A result table as far as it has been written."""
        return pl.concat(work.parts(name) or [RESULT_TABLES[name].conform([], self.period).lazy()])

    def _read(self, work: Workspace, name: str, call: Call) -> Any:
        if call.step.scans(name):
            return self.table(work, name)
        writer, by_batch = self._writer(name, call.step)
        if call.batch or not by_batch:
            return work.get(self._key(name, call))
        sampled = call.step.scope != "whole"
        batches = self.sample_batches if sampled and self.sample_batches else self.batches
        return (work.get(Key(name, writer, each, sampled)) for each in batches)

    def _key(self, name: str, call: Call) -> Key:
        writer, by_batch = self._writer(name, call.step)
        return Key(name, writer, call.batch, call.sampled) if by_batch else Key(name, writer, 0)

    def _save(self, work: Workspace, outputs: Outputs, writer: str, batch: int, sampled: bool = False) -> None:
        """Keep the results, and of the rest only what a later step reads."""
        for name, value in outputs.items():
            scopes = {step.scope for step in self._readers(name, writer)}
            is_result = name in RESULT_TABLES
            if is_result:
                if isinstance(value, list) and not value:
                    continue
                value = RESULT_TABLES[name].conform(value if isinstance(value, list) else [value], self.period)
            if scopes or (is_result and not sampled) or name.endswith("spans"):
                work.put(Key(name, writer, batch, sampled), value)
            if batch and not self.sample_batches and scopes & {"sample", "panel"}:
                of = OF_GROUPS * name.startswith(OF_GROUPS) + "spans"
                spans = outputs[of] if writer == INGEST else work.get(Key(of, INGEST, batch))
                work.put(Key(name, writer, batch, sampled=True), _sampled(value, spans))

    def _spent(self, call: Call) -> list[Key]:
        """What this call is the last to read of its batch, such as a cube. The input and the results stay."""
        spent = []
        for name in call.step.reads if call.batch and not call.sampled else ():
            key = self._key(name, call)
            last = [reader for reader in self._readers(name, key.step) if reader.scope in ("batch", "whole")][-1]
            if key.batch and last == call.step and key.step != INGEST and name not in RESULT_TABLES:
                spent.append(key)
        return spent

    def _writer(self, name: str, reader: Step) -> tuple[str, bool]:
        """The nearest step before the reader that writes this name, and whether it does so by batch."""
        for step in reversed(self.steps[: self.steps.index(reader)]):
            if name in step.writes:
                return step.name, step.scope in ("batch", "whole")
        of_run = name in RUN_INPUTS or name in UNLEARNED
        if not of_run and name.removeprefix(OF_GROUPS) not in BATCH_INPUTS:
            raise ValueError(f"The step {reader.name!r} reads {name!r}, which no step before it writes.")
        return INGEST, not of_run

    def _readers(self, name: str, writer: str) -> list[Step]:
        """The steps that read this writer's output by name, as against a whole result table."""
        readers = [step for step in self.steps if name in step.reads and not step.scans(name)]
        return [step for step in readers if self._writer(name, step)[0] == writer]


def _sampled(value: Any, spans: pl.DataFrame) -> Any:
    if value is None or spans["sampled"].all():
        return value
    return part_of(value, np.flatnonzero(spans.sort("unique_id")["sampled"]), spans.filter("sampled")["unique_id"])
