"""`lpf run` with default settings on many monthly series: growth, memory, a second worker, and overhead."""

import argparse
import itertools
import os
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import psutil
import pyarrow.parquet as pq

from lpf_core.pipeline import STEPS
from tests.datasets import load, series_of
from tests.processes import LPF, served
from warehouse.store import Store
from warehouse.store.records import RunRecord

BY_BATCH = [step.name + kind for step in STEPS.wired if step.batching for kind in ("", " (sample)")]
WRITTEN_AT_ONCE = 2_000


@dataclass(frozen=True)
class Measured:
    record: RunRecord
    seconds: float
    peak_bytes: int
    work_bytes: int
    parquet_bytes: int
    warehouse_bytes: int

    @property
    def computation(self):
        """Seconds by the clock that the mathematics and the reading of the input would need alone."""
        return sum(
            stage.seconds
            if stage.stage == "ingest"
            else stage.compute_seconds / (self.record.workers if stage.stage in BY_BATCH else 1)
            for stage in self.record.stages
        )


def write_series(path, count):
    """M3's monthly series in turn, each with its own scale and 3% noise, all ending in one month."""
    real, random = list(series_of(load("m3_monthly")).values()), np.random.default_rng(0)
    real = [real[index] for index in random.permutation(len(real))]
    writer = None
    for first in range(0, count, WRITTEN_AT_ONCE):
        numbers = np.arange(first, min(first + WRITTEN_AT_ONCE, count))
        series = [real[number % len(real)] * random.lognormal() for number in numbers]
        values = np.concatenate(series)
        months = np.concatenate([np.arange(1 - len(one), 1) for one in series]) + np.datetime64("2025-12")
        table = pl.DataFrame(
            {
                "unique_id": "item" + pl.Series(np.repeat(numbers, [len(one) for one in series])).cast(pl.String),
                "ds": months.astype("M8[D]"),
                "y": (values * random.lognormal(0, 0.03, len(values))).round(2),
            }
        ).to_arrow()
        writer = writer or pq.ParquetWriter(path, table.schema)
        writer.write_table(table)
    writer.close()


def peaks(process, work):
    """Waits for the process. The most memory that it held, alone or with its workers, and the most in `work`."""
    memory, disk, parent, ticks = 0, 0, psutil.Process(process.pid), itertools.count()
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        with suppress(psutil.Error):
            if (tick := next(ticks)) % 10 == 0:
                memory = max(memory, sum(one.memory_full_info().pss for one in [parent, *parent.children()]))
        if tick % 50 == 0:
            disk = max(
                disk, int(subprocess.run(["du", "-sb", work], capture_output=True).stdout.partition(b"\t")[0] or 0)
            )
        time.sleep(0.1)
    process.returncode = ended[1]
    return max(memory, ended[2].ru_maxrss * 1024), disk


def measure(scratch, env, count, workers, flags=()):
    file, store = scratch / f"{count}.parquet", Store.at(scratch / f"store-{count}-{workers}")
    if not file.exists():
        write_series(file, count)
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        command = [*LPF, "run", file, "--store", store.path, "--workers", str(workers), *flags]
        process = subprocess.Popen(command, env=env, stdout=log, stderr=log, cwd=scratch)
        memory, disk = peaks(process, store.work)
        seconds = time.perf_counter() - start
        log.seek(0)
        assert process.returncode == 0, log.read()
    parquet_bytes = sum(path.stat().st_size for path in store.path.rglob("*.parquet"))
    return Measured(store.latest(), seconds, memory, disk, parquet_bytes, store.warehouse.stat().st_size)


def report(runs, small, large, paired):
    print("| series | workers | seconds | computation | overhead | peak GiB | work MB | Parquet MB | warehouse MB |")
    print("|---:|---:|---:|---:|---:|---:|---:|---:|---:|")
    for (count, workers), run in runs.items():
        times = f"{run.seconds:.1f} | {run.computation:.1f} | {run.seconds / run.computation - 1:.0%}"
        sizes = f"{run.peak_bytes / 2**30:.2f} | " + " | ".join(
            f"{size / 1e6:,.0f}" for size in (run.work_bytes, run.parquet_bytes, run.warehouse_bytes)
        )
        print(f"| {count:,} | {workers} | {times} | {sizes} |")
    largest, stages = runs[large, 2], runs[large, 2].record.stages
    print(f"\n| stage at {large:,} series | tasks | seconds | in the mathematics, over all tasks |")
    print("|---|---:|---:|---:|")
    for stage in stages:
        print(f"| {stage.stage} | {stage.tasks} | {stage.seconds:.1f} | {stage.compute_seconds:.1f} |")
    print(f"| start, report and exit | | {largest.seconds - sum(stage.seconds for stage in stages):.1f} | |")
    if len(runs) == 1:
        return
    print(f"\n{large:,} series take {largest.seconds / runs[small, 2].seconds:.1f} times as long as {small:,}.")
    print(f"They take {largest.peak_bytes / runs[small, 2].peak_bytes:.2f} times the memory.")
    gain = runs[paired, 1].seconds / runs[paired, 2].seconds
    print(f"At {paired:,} series two workers are {gain:.2f} times as fast as one.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", type=int, default=10_000)
    parser.add_argument("--large", type=int, default=100_000)
    parser.add_argument("--paired", type=int, help="the size to run on one worker too; default: the large one")
    parser.add_argument("--only", type=int, help="run this size alone, on two workers")
    parser.add_argument("--keep", type=Path, help="a new folder in which the inputs and stores stay")
    arguments, flags = parser.parse_known_args()  # any others are for `lpf run`
    small, large = arguments.only or arguments.small, arguments.only or arguments.large
    paired = arguments.paired or large
    sizes = dict.fromkeys([(large, 2)] if arguments.only else [(small, 2), (large, 2), (paired, 2), (paired, 1)])
    with tempfile.TemporaryDirectory() as folder, served(Path(folder) / "prefect", "temporary") as env:
        scratch = (arguments.keep or Path(folder)).absolute()
        scratch.mkdir(parents=True, exist_ok=True)
        measure(scratch, env, 97, 2)  # compiles the kernels
        report({size: measure(scratch, env, *size, flags) for size in sizes}, small, large, paired)


if __name__ == "__main__":
    main()
