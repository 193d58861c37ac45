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
from lpf_core.runner.inputs import RUN_INPUTS, Inputs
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
    period: pl.DataType

    @staticmethod
    def of(steps: Sequence[Step], plan: Plan, tables: Collection[str] | None = None) -> "Pipeline":
        """The steps that the plan needs or, if `tables` are named, those of them that lead to these tables."""
        kept, wanted = list[Step](), set(tables or ())
        for step in reversed(steps):
            if step.needed(plan) and (tables is None or wanted.intersection(step.writes)):
                kept.insert(0, step)
                wanted.update(step.reads)
        return Pipeline(tuple(kept), plan.batches, plan.calendar.dtype)

    def batches_of(self, step: Step) -> range:
        return self.batches if step.scope == "batch" else range(1)

    def load(self, work: Workspace, inputs: Inputs) -> None:
        """Put the plan and the input, batch by batch, where the first steps read them."""
        for name in RUN_INPUTS:
            work.put(Key(name, INGEST, 0), getattr(inputs, name))
        for batch, parts in enumerate(inputs.batches(), 1):
            self._save(work, parts, INGEST, batch)

    def run(self, step: Step, work: Workspace, batch: int) -> float:
        """Take a step, for one of `batches_of(step)`. Returns the seconds inside its function."""
        arguments = [self._read(work, name, step, batch) for name in step.reads]
        start = time.perf_counter()
        outputs = step.function(*arguments)
        seconds = time.perf_counter() - start
        for name in outputs.keys() - step.writes:
            raise ValueError(f"The step {step.name!r} gave {name!r}. Add that to its `writes`.")
        by_batch = [name for name in outputs if step.scope == "whole" and name not in RESULT_TABLES]
        self._save(work, {name: value for name, value in outputs.items() if name not in by_batch}, step.name, batch)
        for each in self.batches if by_batch else ():
            self._save(work, {name: outputs[name][each - 1] for name in by_batch}, step.name, each)
        work.finish(step.name, batch, self._spent(step, batch))
        return seconds

    def table(self, work: Workspace, name: str) -> pl.LazyFrame:
        """A result table as far as it has been written."""
        return pl.concat(work.parts(name) or [RESULT_TABLES[name].conform([], self.period).lazy()])

    def _read(self, work: Workspace, name: str, step: Step, batch: int) -> Any:
        if _scans(step, name):
            return self.table(work, name)
        writer, by_batch = self._writer(name, step)
        if by_batch and step.scope != "batch":
            return (work.get(Key(name, writer, each, sampled=step.scope != "whole")) for each in self.batches)
        return work.get(Key(name, writer, batch if by_batch else 0))

    def _save(self, work: Workspace, outputs: Outputs, writer: str, batch: int) -> None:
        for name, value in outputs.items():
            if name in RESULT_TABLES:
                if isinstance(value, list) and not value:
                    continue
                value = RESULT_TABLES[name].conform(value if isinstance(value, list) else [value], self.period)
            work.put(Key(name, writer, batch), value)
            if batch and any(step.scope in ("sample", "panel") for step in self._readers(name, writer)):
                of = OF_GROUPS * name.startswith(OF_GROUPS) + "spans"
                spans = outputs[of] if writer == INGEST else work.get(Key(of, INGEST, batch))
                work.put(Key(name, writer, batch, sampled=True), _sampled(value, spans))

    def _spent(self, step: Step, batch: int) -> list[Key]:
        """What this step is the last to read of its batch, such as a cube. The input and the results stay."""
        spent = []
        for name in step.reads if batch else ():
            writer, by_batch = self._writer(name, step)
            last = [reader for reader in self._readers(name, writer) if reader.scope == "batch"][-1]
            if by_batch and last == step and writer != INGEST and name not in RESULT_TABLES:
                spent.append(Key(name, writer, batch))
        return spent

    def _writer(self, name: str, reader: Step) -> tuple[str, bool]:
        """The nearest step before the reader that writes this name, and whether it does so by batch."""
        for step in reversed(self.steps[: self.steps.index(reader)]):
            if name in step.writes:
                return step.name, step.scope in ("batch", "whole")
        if name not in RUN_INPUTS and name.removeprefix(OF_GROUPS) not in BATCH_INPUTS:
            raise ValueError(f"The step {reader.name!r} reads {name!r}, which no step before it writes.")
        return INGEST, name not in RUN_INPUTS

    def _readers(self, name: str, writer: str) -> list[Step]:
        """The steps that read this writer's output by name, as against a whole result table."""
        readers = [step for step in self.steps if name in step.reads and not _scans(step, name)]
        return [step for step in readers if self._writer(name, step)[0] == writer]


def _scans(step: Step, name: str) -> bool:
    return step.scope == "panel" and name in RESULT_TABLES


def _sampled(value: Any, spans: pl.DataFrame) -> Any:
    if value is None or spans["sampled"].all():
        return value
    return part_of(value, np.flatnonzero(spans.sort("unique_id")["sampled"]), spans.filter("sampled")["unique_id"])
