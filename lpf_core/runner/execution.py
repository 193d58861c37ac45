"""Taking the steps of a run over a workspace, one step and batch at a time."""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any, Literal

import numpy as np
import polars as pl

from lpf_core.backtest.rows import without_methods_of
from lpf_core.dataflow import Extent
from lpf_core.numeric.arrays import Ints
from lpf_core.runner.inputs import Inputs
from lpf_core.runner.layout import Layout, joined
from lpf_core.runner.resources import batch_size_for, goes_sample_first, processes_for
from lpf_core.runner.selection import (
    LastFit,
    Provenance,
    called_for,
    lasting,
    leading_to,
    present_inputs,
    reusable,
    step_fingerprints,
)
from lpf_core.runner.stages import Call, Chain, Stage, regrouping_calls, reports_last, sample_first, stages_of
from lpf_core.runner.step import Port
from lpf_core.runner.wiring import GROUP_INGEST, INGEST, PROBLEMS, Batching, Steps, Value, WiredStep
from lpf_core.runner.workspace import Key, Part, Place, Workspace
from lpf_core.tables import RESULT_TABLES

RunKind = Literal["fit", "update", "plan"]


class Pipeline:
    """The steps that one run takes, with its batches. It is small, as every task gets a copy.

    `tables` limits the run to what leads to those result tables. With the provenance of an `earlier` run, the steps
    whose inputs are unchanged are `reused`: the workspace must be given their outputs. If the inputs have its
    stored estimates, the run is an update, and the steps that last are reused.
    """

    def __init__(
        self, steps: Steps, inputs: Inputs, tables: Collection[str] | None = None, earlier: Provenance | None = None
    ) -> None:
        spec = inputs.spec
        panel = inputs.ingested.panel
        needed = called_for(steps, inputs)
        fingerprints = {}
        if tables is None:
            fingerprints = step_fingerprints(needed, inputs)
        else:
            needed = leading_to(needed, tables)
        of_plan = step_fingerprints(needed, inputs, of_plan=True) if spec.stores_estimates else {}
        self.kind: RunKind = "fit"
        self.reused = set[str]()
        if earlier and inputs.series.stored_estimates:
            self.kind = "update"
            self.reused = lasting(needed, of_plan, earlier.plan_fingerprints)
        elif earlier and (reused := reusable(needed, fingerprints, earlier.fingerprints)):
            self.kind = "plan"
            self.reused = reused
        self.workers = spec.workers
        self.processes = processes_for(panel, spec, is_whole=self.kind == "fit")
        batch_size = batch_size_for(panel, spec, is_update=self.kind == "update")
        if earlier and self.kind == "plan":
            batch_size = earlier.batch_size
        self.provenance = Provenance(fingerprints, batch_size, plan_fingerprints=of_plan)
        taken = [wired for wired in needed if wired.name not in self.reused]
        self.steps = {wired.name: wired for wired in reports_last(taken)}
        self._inputs = present_inputs(steps, inputs)
        outputs = [*self._inputs, *(value for wired in needed for value in wired.outputs)]
        self._results = [value for value in outputs if value.place == Place.RESULT]
        self._new_items = () if inputs.run.new_items is None else tuple(inputs.run.new_items["unique_id"])
        self._stores = tables is None
        self._period = spec.calendar.dtype
        self._keys = {
            Batching(wired.step.of_groups, wired.step.batched_by) for wired in needed if wired.step.batched_by
        }
        layouts = self._layouts(inputs)
        self._batches = {
            Batching(of_groups, key): int(numbers.max())
            for of_groups, layout in layouts.items()
            for key, numbers in layout.batch_of.items()
        }
        if spec.stores_estimates:
            fit = earlier.last_fit if earlier and earlier.last_fit and self.kind != "fit" else LastFit.of(inputs)
            fit = replace(fit, batches=self._batches[Batching()], group_batches=self._batches.get(Batching(True), 0))
            self.provenance = replace(self.provenance, last_fit=fit)
        ports = (port for wired in steps.wired if wired.in_plan for port in wired.step.parameters)
        self._sampled_by_plans = {port.name for port in ports if port.extent == Extent.SAMPLE}
        self._all_sampled = {of_groups: bool(layout.sampled.all()) for of_groups, layout in layouts.items()}
        self._sample_batches = 0
        if goes_sample_first(panel, spec) and sample_first(list(self.steps.values())):
            self._sample_batches = -(-spec.sample_size // batch_size)

    def stages(self) -> list[Stage]:
        return stages_of(list(self.steps.values()), self._batches, self._sample_batches)

    def load(self, work: Workspace, inputs: Inputs) -> None:
        """Put the inputs where the steps read them, batch by batch."""
        layouts = self._layouts(inputs)
        for of_groups, layout in layouts.items():
            work.put(_layout_key(of_groups), layout)
        for value in self._inputs:
            content = inputs.get(value.name, value.writer == GROUP_INGEST)
            readers = [wired for wired, _ in self._readers(value)]
            if readers or value.place == Place.RESULT:
                self._distribute(work, value, content)
            if value.batching and self._sample_batches and not all(wired.in_plan for wired in readers):
                layout = layouts[False]
                size = self.provenance.batch_size
                sampled = np.flatnonzero(layout.sampled)
                for batch in range(self._sample_batches):
                    part = layout.cut(content, _all_of(layout), sampled[batch * size : (batch + 1) * size])
                    work.put(self._key(value, batch + 1, Part.SAMPLE_BATCH), part)

    def run(self, call: Call, work: Workspace) -> float:
        """Take a step. Returns the seconds inside its function."""
        wired = self.steps[call.step]
        if call.regroups:
            return self._regroup(call, work)
        arguments = self._regrouped(call, work)
        others = [port for port in wired.step.parameters if port.name not in arguments]
        arguments |= {port.name: self._argument(work, call, port) for port in others}
        start = time.perf_counter()
        outputs = wired.step.call(arguments)
        seconds = time.perf_counter() - start
        for value, content in zip(wired.outputs, outputs, strict=True):
            if call.sampled:
                if any(self._readers(value)):
                    work.put(self._key(value, call.batch, Part.SAMPLE_BATCH), content)
            elif value.place == Place.RESULT and wired.step.of_groups:
                self._put(work, value, call.batch, _of_groups(value.name, content, work))
            elif call.batch:
                self._put(work, value, call.batch, content)
            else:
                self._distribute(work, value, content)
        work.finish(call.name, call.batch, [*self._spent(call), *(key for key, _ in self._pieces(call, work))])
        return seconds

    def keys_read(self, chain: Chain, work: Workspace) -> set[Key]:
        """All that a batch's chain may take from the workspace."""
        keys = {_layout_key(False), _layout_key(True)}
        for call in chain:
            wired = self.steps[call.step]
            kinds = [call.regroups] if call.regroups else [None, wired.batching]
            for _, value in wired.reads():
                keys.update(self._own_keys(value, call) if value.batching in kinds else ())
            keys.update(key for key, _ in self._pieces(call, work))
        return keys

    def table(self, work: Workspace, name: str) -> pl.LazyFrame:
        """A result table, in an order that does not depend on the batches."""
        return self._rows(work, name, [value for value in self._results if value.name == name])

    def _rows(self, work: Workspace, name: str, sources: Iterable[Value]) -> pl.LazyFrame:
        declared = RESULT_TABLES[name]
        parts = {value: work.parts(name, value.writer) for value in sources}
        writers = [value for value, written in parts.items() if written]
        if not writers:
            return declared.conform([], self._period).lazy()
        rows = pl.concat([part for value in writers for part in parts[value]])
        if not declared.keys:
            return rows.sort(pl.all())
        leading = list(takewhile(lambda key: key in ("unique_id", "ds"), declared.keys))
        if leading and (len(writers) > 1 or writers[0].batching in self._keys):
            return rows.sort(leading, maintain_order=True)
        return rows

    def _layouts(self, inputs: Inputs) -> dict[bool, Layout]:
        """That of the series, and that of the groups. Those are spread over as many batches."""
        size = self.provenance.batch_size
        keys = {
            of_groups: [each.key for each in self._keys if each.of_groups == of_groups] for of_groups in (False, True)
        }
        layouts = {False: inputs.layout(False, size, keys[False])}
        if inputs.groups:
            batches = int(layouts[False].batch_of[None].max())
            layouts[True] = inputs.layout(True, -(-inputs.groups.keys.height // batches), keys[True])
        return layouts

    def _argument(self, work: Workspace, call: Call, port: Port) -> Any:
        wired = self.steps[call.step]
        if port.extent == Extent.TABLE:
            return self._rows(work, port.name, reversed(wired.sources[port.name]))
        if not wired.sources[port.name]:
            return None
        (value,) = wired.sources[port.name]
        if port.extent != Extent.PLAIN:
            return (work.get(key) for key in self._keys_of_all(wired, port, value))
        (key,) = self._own_keys(value, call)
        return work.get(key)

    def _regroup(self, call: Call, work: Workspace) -> float:
        """Cut batches of what a step takes into a piece for each of the step's own, so that they are read once."""
        start = time.perf_counter()
        wired = self.steps[call.step]
        assert call.regroups
        layout = work.get(_layout_key(wired.step.of_groups))
        members = np.concatenate([layout.members(call.regroups.key, batch) for batch in self._batches_cut(call)])
        held = np.sort(members)
        targets = layout.batch_of[wired.step.batched_by][held]
        contents = {
            port.name: joined([work.get(key) for key in self._own_keys(value, call)], members)
            for port, value in wired.regrouped()
            if value.batching == call.regroups
        }
        for target in np.unique(targets).tolist():
            piece = {name: layout.cut(content, held, held[targets == target]) for name, content in contents.items()}
            work.put(_piece_key(call.step, call.regroups, call.batch, target), piece)
        work.finish(call.name, call.batch, self._spent(call))
        return time.perf_counter() - start

    def _regrouped(self, call: Call, work: Workspace) -> dict[str, Any]:
        """The arguments that come in pieces, joined."""
        parts = defaultdict[str, list[Any]](list)
        series = defaultdict[str, list[Ints]](list)
        for key, held in self._pieces(call, work):
            for name, content in work.get(key).items():
                parts[name].append(content)
                series[name].append(held)
        return {name: joined(parts[name], np.concatenate(series[name])) for name in parts}

    def _pieces(self, call: Call, work: Workspace) -> Iterator[tuple[Key, Ints]]:
        """The pieces that a call takes, each with its series."""
        wired = self.steps[call.step]
        for source in {value.batching for _, value in wired.regrouped() if value.batching and not call.regroups}:
            layout = work.get(_layout_key(wired.step.of_groups))
            wanted = layout.members(wired.step.batched_by, call.batch)
            cut_by = self._regrouping_calls(call.step, source)[layout.batch_of[source.key][wanted] - 1]
            for number in np.unique(cut_by).tolist():
                yield _piece_key(call.step, source, number, call.batch), wanted[cut_by == number]

    def _regrouping_calls(self, step: str, source: Batching) -> Ints:
        target = self.steps[step].batching
        assert target
        return regrouping_calls(self._batches[source], self._batches[target])

    def _batches_cut(self, call: Call) -> list[int]:
        assert call.regroups
        return list(map(int, 1 + np.flatnonzero(self._regrouping_calls(call.step, call.regroups) == call.batch)))

    def _distribute(self, work: Workspace, value: Value, content: Any) -> None:
        """Keep a value of the whole run, cut into batches if it is by series."""
        if not value.batching:
            self._put(work, value, 0, content)
        elif value.batching in self._batches:
            layout = work.get(_layout_key(value.batching.of_groups))
            for batch in range(1, self._batches[value.batching] + 1):
                self._put(work, value, batch, layout.cut(content, _all_of(layout), layout.members(None, batch)))

    def _put(self, work: Workspace, value: Value, batch: int, content: Any) -> None:
        """Keep the results and what is stored, and of the rest only what a later step reads."""
        parts = {self._part(wired, port, value) for wired, port in self._readers(value)}
        if value.place == Place.RESULT:
            frames = [content] if isinstance(content, pl.DataFrame) else content
            if not frames:
                return
            content = RESULT_TABLES[value.name].conform(frames, self._period)
            if self._new_items:
                content = without_methods_of(content, self._new_items)
            parts.add(Part.WHOLE)
        if value.place == Place.STORED and self._stores:
            parts.add(Part.WHOLE)
            if (
                value.name in self._sampled_by_plans
                and value.batching
                and not self._all_sampled[value.batching.of_groups]
            ):
                parts.add(Part.SAMPLED)
        if Part.WHOLE in parts:
            work.put(self._key(value, batch), content)
        if Part.SAMPLED in parts and value.batching:
            layout = work.get(_layout_key(value.batching.of_groups))
            held = layout.members(value.batching.key, batch)
            work.put(self._key(value, batch, Part.SAMPLED), layout.cut(content, held, held[layout.sampled[held]]))

    def _spent(self, call: Call) -> list[Key]:
        """What this call is the last to read, such as a cube. The inputs stay."""
        wired = self.steps[call.step]
        spent = []
        for port, value in () if call.sampled else wired.reads():
            if not value.batching or value.writer in (INGEST, GROUP_INGEST) or self._key(value, 1).place != Place.WORK:
                continue
            part = self._part(wired, port, value)
            readers = [each for each, taken in self._readers(value) if self._part(each, taken, value) == part]
            if part == Part.SAMPLE_BATCH or readers[-1] is not wired:
                continue
            if port.extent != Extent.PLAIN:
                spent += self._keys_of_all(wired, port, value)
            elif value.batching == (call.regroups or wired.batching):
                spent += self._own_keys(value, call)
        return spent

    def _readers(self, value: Value) -> Iterator[tuple[WiredStep, Port]]:
        """The steps that take a value by its name, as against a whole result table."""
        for wired in self.steps.values():
            if value in wired.sources.get(value.name, ()):
                yield from (
                    (wired, port) for port, read in wired.reads() if read == value and port.extent != Extent.TABLE
                )

    def _part(self, reader: WiredStep, port: Port, value: Value) -> Part:
        if port.extent != Extent.SAMPLE or not value.batching or self._all_sampled[value.batching.of_groups]:
            return Part.WHOLE
        return Part.SAMPLE_BATCH if self._sample_batches and not reader.in_plan else Part.SAMPLED

    def _keys_of_all(self, reader: WiredStep, port: Port, value: Value) -> list[Key]:
        assert value.batching
        part = self._part(reader, port, value)
        count = self._sample_batches if part == Part.SAMPLE_BATCH else self._batches[value.batching]
        return [self._key(value, batch + 1, part) for batch in range(count)]

    def _own_keys(self, value: Value, call: Call) -> list[Key]:
        if not value.batching:
            return [self._key(value, 0)]
        if call.regroups:
            return [self._key(value, batch) for batch in self._batches_cut(call)]
        return [self._key(value, call.batch, Part.SAMPLE_BATCH if call.sampled else Part.WHOLE)]

    def _key(self, value: Value, batch: int, part: Part = Part.WHOLE) -> Key:
        is_result = value.place == Place.RESULT and part == Part.WHOLE
        is_stored = value.place == Place.STORED and part != Part.SAMPLE_BATCH and self._stores
        return Key(value.name, value.writer, batch, value.place if is_result or is_stored else Place.WORK, part)


def _layout_key(of_groups: bool) -> Key:
    return Key("layout", GROUP_INGEST if of_groups else INGEST)


def _piece_key(step: str, source: Batching, call: int, target: int) -> Key:
    return Key(f"piece-{source.key or 'plain'}-{call}", step, target)


def _all_of(layout: Layout) -> Ints:
    return np.arange(len(layout.ids))


def _of_groups(table: str, rows: pl.DataFrame | Sequence[pl.DataFrame], work: Workspace) -> Sequence[pl.DataFrame]:
    """The rows that a step of the groups adds to a table: none to those of the series, but its problems by name."""
    frames = [rows] if isinstance(rows, pl.DataFrame) else rows
    if table != PROBLEMS:
        return [] if any(column.name == "unique_id" for column in RESULT_TABLES[table].columns) else frames
    layout = work.get(_layout_key(True))
    name = pl.col("unique_id").replace_strict(layout.ids, layout.names, return_dtype=pl.String)
    message = pl.format("The group {}: {}", name, "message")
    return [frame.with_columns(message=message, unique_id=None) for frame in frames]
