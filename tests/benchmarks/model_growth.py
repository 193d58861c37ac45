"""How each model's time and memory grow from 1,000 to 10,000 values, and how much a second thread gains."""

import argparse
import cProfile
import gc
import time
import tracemalloc

import numpy as np
from numba.core.registry import CPUDispatcher

from lpf_core.models import Windows
from lpf_core.models.defaults import every_model_name
from lpf_core.models.registry import build_model
from tests.benchmarks.model_scores import Holdout, print_header, print_row
from tests.datasets import series_of

LENGTHS = (1_000, 10_000)
SEASONS = (12, 52, 365)
HORIZON = 18
THREADED = ["ets", "ets_weighted", "mapa", "bagged_ets", "arima"]


def seasonal_series(length, season, count):
    random = np.random.default_rng(0)
    level = 100 * np.exp(np.cumsum(random.normal(0, 0.003, (count, length)), axis=1))
    pattern = (
        1 + 0.3 * np.sin(2 * np.pi * np.arange(length) / season) + np.resize(random.normal(0, 0.05, season), length)
    )
    return Windows.of(level * pattern * random.lognormal(0, 0.05, (count, length)), season)


def cost(name, windows):
    """CPU seconds and peak bytes a series, to learn, fit and forecast."""

    def work():
        for model in build_model(name).members(name).values():
            learned = model.learn([windows], HORIZON)
            learned.forecast(learned.fit(windows), windows, HORIZON)

    def seconds():
        start = time.process_time()
        work()
        return time.process_time() - start

    least = seconds()
    if least < 0.2:
        least = min(seconds() for _ in range(3))
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return least / len(windows), peak / len(windows)


def growth_table(names, count, lengths):
    print_header("model", *(f"season {season}: ms, growth; MB, growth" for season in SEASONS))
    for name in names:
        cost(name, seasonal_series(100, SEASONS[0], 1))  # loads the kernels
        cells = []
        for season in SEASONS:
            (short_time, short_peak), (seconds, peak) = (cost(name, seasonal_series(n, season, count)) for n in lengths)
            cells.append(
                f"{seconds * 1e3:.2f}, x{seconds / short_time:.1f}; {peak / 1e6:.2f}, x{peak / short_peak:.1f}"
            )
        print_row(name, *cells)


def kernel_share(name, windows):
    """The share of a fit's and forecast's CPU time in compiled kernels, which a busy machine does not distort."""
    model, profile = build_model(name), cProfile.Profile(time.thread_time)
    profile.runcall(lambda: model.forecast(model.fit(windows), windows, HORIZON))
    kernels = {found.py_func.__code__ for found in gc.get_objects() if type(found) is CPUDispatcher}
    entries = profile.getstats()
    return sum(entry.inlinetime for entry in entries if entry.code in kernels) / sum(e.inlinetime for e in entries)


def thread_table(names, count):
    holdout = Holdout.of("m3_monthly", count)
    windows = Windows.of(list(series_of(holdout.train).values()), holdout.season)

    def wall_seconds(name, workers):
        start = time.perf_counter()
        holdout.forecast(name, workers)
        return time.perf_counter() - start

    print_header("model", "one thread, s", "two threads, s", "times as fast", "model's time in kernels")
    for name in names:
        one, two = np.min([[wall_seconds(name, workers) for workers in (1, 2)] for _ in range(3)], axis=0)
        print_row(name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", f"{kernel_share(name, windows):.0%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, help="series at each length (default 4), and for the threads (all)")
    parser.add_argument("--models", nargs="+")
    parser.add_argument("--lengths", nargs=2, type=int, default=LENGTHS)
    parser.add_argument("--only", choices=["length", "threads"])
    arguments = parser.parse_args()
    if arguments.only != "threads":
        growth_table(arguments.models or every_model_name(), arguments.series or 4, arguments.lengths)
    if arguments.only != "length":
        thread_table(arguments.models or THREADED, arguments.series)


if __name__ == "__main__":
    main()
