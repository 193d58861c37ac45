"""Time and peak memory of reading a large clean file, beside polars: python -m tests.benchmarks.ingest_speed"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

MONTHS = 120


def write_files(folder, series):
    months = pl.date_range(date(2015, 1, 1), date(2024, 12, 1), "1mo", eager=True)
    ids = pl.Series([f"SKU-{number:07}" for number in range(series)])
    rows = np.arange(series * MONTHS)
    values = np.random.default_rng(0).gamma(2, 200, len(rows)).round(2)
    frame = pl.DataFrame({"unique_id": ids.gather(rows // MONTHS), "ds": months.gather(rows % MONTHS), "y": values})
    frame.write_csv(folder / "by series.csv")
    frame.write_parquet(folder / "by series.parquet")
    frame[rows.reshape(series, MONTHS).T.ravel()].write_csv(folder / "by date.csv")


def measure(reader, path):
    """Runs in a process of its own, so that the peak is that of one reading."""
    from warehouse.readers import read_input

    plain = pl.read_csv if path.endswith(".csv") else pl.read_parquet
    wall, cpu = time.perf_counter(), time.process_time()
    read_input([path]) if reader == "lpf" else plain(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(json.dumps([time.perf_counter() - wall, time.process_time() - cpu, peak]))


def child(*arguments):
    command = [sys.executable, "-m", __spec__.name, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100_000, help=f"series of {MONTHS} months")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        return measure(*arguments.measure)
    if arguments.write:
        return write_files(arguments.write, arguments.series)
    print(f"{arguments.series * MONTHS:,} rows; the best of {arguments.repeats} runs, and the highest peak\n")
    print(
        "| file | polars, s | lpf, s | ratio | polars, CPU s | lpf, CPU s | ratio | lpf peak, MiB |\n|---|"
        + "---:|" * 7
    )
    with tempfile.TemporaryDirectory() as folder:
        child("--write", folder, "--series", arguments.series)
        for name in ("by series.csv", "by date.csv", "by series.parquet"):
            path = Path(folder) / name
            runs = np.array(
                [
                    [json.loads(child("--measure", reader, path)) for reader in ("polars", "lpf")]
                    for _ in range(arguments.repeats)
                ]
            )
            (wall, cpu, _), (our_wall, our_cpu, _) = runs.min(axis=0)
            print(
                f"| {name} | {wall:.2f} | {our_wall:.2f} | {our_wall / wall:.1f} | {cpu:.2f} | {our_cpu:.2f} | "
                f"{our_cpu / cpu:.1f} | {runs[:, 1, 2].max():,.0f} |"
            )


if __name__ == "__main__":
    main()
