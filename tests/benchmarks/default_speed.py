"""What a default run costs: beside statsforecast's models, on two workers, on a cold cache and as a command."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
from statsforecast.models import AutoETS, Theta

import lpf_core
from tests.benchmarks.model_scores import Holdout, print_header, print_row
from tests.benchmarks.model_speed import run_peer
from tests.benchmarks.scale import write_series
from tests.datasets import SHARED, split

ROUNDS = 3  # of which the best counts, as a neighbour on the machine can slow any one
# run: its peer, and its settings
RUNS = {"default": (AutoETS, {}), "Theta alone": (Theta, {"models": ["theta"], "origins": 0})}
# Prints the seconds in numba's compiler. The set has smooth, seasonal, hard and intermittent series.
TIMED_COMPILE = """
import numpy as np, polars as pl, lpf_core
from numba.core import event
from tests.datasets import frame_of, load, series_of
series = dict(list(series_of(load("m3_monthly")).items())[::30])
series |= {"slow": np.random.default_rng(0).poisson(0.4, 60), "stopped": [5] * 40 + [0] * 20, "new": [3, 4]}
spent = [0.0]
with event.install_timer("numba:compile", spent.append):
    lpf_core.forecast(frame_of(series), horizon=12, season_length=12, workers=1, batch_size=100)
print(sum(spent))
"""


def short_series():
    """600 monthly M3 series, each cut to its last 30 to 100 values, which are numbered from 1."""
    holdout = Holdout.of("m3_monthly", 600)
    ids = holdout.train["unique_id"].unique().sort()
    kept = pl.col("unique_id").replace_strict(ids, np.random.default_rng(0).integers(30, 101, len(ids)))
    place = pl.int_range(pl.len()).over("unique_id")
    rows = holdout.train.filter(pl.len().over("unique_id") - place <= kept)
    return replace(holdout, train=rows.with_columns(ds=place + 1))


def daily_series():
    """Three years of a shop's daily sales of 280 items."""
    sales = pl.read_parquet(SHARED / "data" / "m5_tiny.parquet").select("unique_id", "ds", "y")
    return Holdout(*split(sales, 28), season=7, horizon=28)


def drawn_from(holdout, count):
    ids = holdout.train["unique_id"].unique().sort()
    drawn = pl.col("unique_id").is_in(ids.gather(np.random.default_rng(0).permutation(len(ids))[:count]).implode())
    return replace(holdout, train=holdout.train.filter(drawn), test=holdout.test.filter(drawn))


def cost_row(name, holdout, run, peer_count):
    """One worker does all, as the CPU time of another process would not be counted."""
    peer, settings = RUNS[run]
    sample = drawn_from(holdout, peer_count or None)
    ours = []
    theirs = []
    for _ in range(ROUNDS):  # the first also loads the kernels
        start = time.process_time()
        lpf_core.forecast(holdout.train, horizon=holdout.horizon, season_length=holdout.season, workers=1, **settings)
        ours.append((time.process_time() - start) / len(holdout))
        theirs.append(run_peer(peer, sample)[1] / len(sample))
    figures = (f"{min(ours) * 1e3:.3g}", peer.__name__, f"{min(theirs) * 1e3:.3g}", f"{min(theirs) / min(ours):.1f}")
    print_row(name, run, *figures)


def cost_table(peer_count):
    print_header("series", "run", "CPU ms a series", "peer", "its CPU ms", "times as fast")
    for name, holdout in {"M3 monthly": Holdout.of("m3_monthly"), "short monthly": short_series()}.items():
        cost_row(name, holdout, "default", peer_count)
        cost_row(name, holdout, "Theta alone", 0)
    if (SHARED / "data" / "m5_tiny.parquet").exists():
        cost_row("daily", daily_series(), "default", peer_count)


def workers_table(count):
    with tempfile.TemporaryDirectory() as folder:
        write_series(Path(folder) / "series.parquet", count)
        frame, seconds = pl.read_parquet(Path(folder) / "series.parquet"), {}
    lpf_core.forecast(frame.head(5_000))  # loads the kernels
    for workers in (1, 2) * ROUNDS:
        start = time.perf_counter()
        lpf_core.forecast(frame, workers=workers)
        seconds[workers] = min(seconds.get(workers, np.inf), time.perf_counter() - start)
    print_header("monthly series in `lpf_core.forecast`", "one worker, s", "two workers, s", "times as fast")
    print_row(f"{count:,}", f"{seconds[1]:.1f}", f"{seconds[2]:.1f}", f"{seconds[1] / seconds[2]:.2f}")


def compile_table():
    print_header("default run on an empty kernel cache", "seconds compiling")
    with tempfile.TemporaryDirectory() as cache:
        for name in ("first", "second"):
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            done = subprocess.run(
                [sys.executable, "-c", TIMED_COMPILE], env=environment, capture_output=True, check=True
            )
            print_row(name, f"{float(done.stdout):.1f}")


def command_table():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "series.csv"
        Holdout.of("m3_monthly", 20).train.write_csv(path)
        seconds = []
        for _ in range(6):
            start = time.perf_counter()
            subprocess.run([sys.executable, "-m", "flows.cli", "forecast", path], capture_output=True, check=True)
            seconds.append(time.perf_counter() - start)
    print_header("command", "median seconds, caches warm")
    print_row("`lpf forecast` on 20 monthly series", f"{np.median(seconds[1:]):.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100, help="the size of AutoETS's sample; 0 for every series")
    parser.add_argument("--only", choices=["cost", "workers", "compile", "command"])
    parser.add_argument("--paired", type=int, default=5_000, help="the series for one worker and for two")
    arguments = parser.parse_args()
    tables = {
        "cost": lambda: cost_table(arguments.series),
        "workers": lambda: workers_table(arguments.paired),
        "compile": compile_table,
        "command": command_table,
    }
    for name in [arguments.only] if arguments.only else tables:
        tables[name]()


if __name__ == "__main__":
    main()
