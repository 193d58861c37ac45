"""How a run is spread over batches and processes. No result depends on it."""

import os

import numpy as np

from lpf_core.combine.registry import build_combinations
from lpf_core.panel.panel import Panel
from lpf_core.spec.run_spec import RunSpec
from lpf_core.spec.schedule import Schedule

_BATCH_BYTES = 24e6
_UPDATE_BATCH_BYTES = 72e6  # it writes no cube, and does so little for a series that the cost of a batch shows
_LARGEST_BATCH = 1_000
_SMALLEST_BATCH = 32
_SAMPLES_TO_GO_FIRST = 8  # the sample is then fitted twice, which adds an eighth at most
_VALUES_FOR_A_PROCESS = 1.5e6  # fitted by some model at some refit: twice the seconds that it takes to start one
_PLAN_SHARE = 0.1  # of a whole run's work; that of an update is much the same


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def series_bytes(panel: Panel, methods: int, schedule: Schedule, steps: int) -> float:
    """The size of a series of mean length in a cube of so many methods, beside `auto`."""
    return float(8 * (methods + 1) * ((schedule.origins + 1) * steps + panel.lengths.mean()))


def processes_for(panel: Panel, spec: RunSpec, is_whole: bool = True) -> int:
    """The processes that are worth their start; 0 if threads will do."""
    values = len(panel.values) * len(spec.members) * len(spec.schedule.refits) * (1 if is_whole else _PLAN_SHARE)
    processes = min(spec.workers, int(values / _VALUES_FOR_A_PROCESS))
    return processes if processes > 1 and not spec.pretrained else 0


def batch_size_for(panel: Panel, spec: RunSpec, is_update: bool = False) -> int:
    if spec.settings.batch_size:
        return spec.settings.batch_size
    methods = len(spec.members) + len(build_combinations(spec.settings, spec.pooled))
    room = _UPDATE_BATCH_BYTES if is_update else _BATCH_BYTES
    fitting = room / series_bytes(panel, methods, spec.schedule, spec.schedule.steps)
    batches = 2 * (spec.workers + processes_for(panel, spec)) if spec.workers > 1 else 1
    fair_share = max(_SMALLEST_BATCH, len(panel) / batches)
    return int(np.ceil(min(fitting, _LARGEST_BATCH, fair_share)))


def goes_sample_first(panel: Panel, spec: RunSpec) -> bool:
    return len(panel) >= _SAMPLES_TO_GO_FIRST * spec.sample_size
