"""The time and memory of reconciling a crossed hierarchy of 12 levels over 28 steps, beside forecasting its series.

The base forecasts are simulated, with slow movers among them so that the goal program has work. The time to forecast
is that of a default run on a sample of the same daily series, scaled to all of them.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import polars as pl

import lpf_core
from lpf_core.reconcile.hierarchy import hierarchy_of
from lpf_core.reconcile.reconciliation import BaseForecasts, reconcile
from tests.benchmarks.model_scores import print_header, print_row
from tests.datasets import frame_of

STEPS, ORIGINS, DAYS, STORES, SAMPLE = 28, 56, 730, 10, 60


def rates(series):
    return np.random.default_rng(0).lognormal(-0.5, 1.5, series)


def reconciling(series):
    """The groups, the CPU seconds and the peak GiB of a process that does nothing else."""
    random, (item, store) = np.random.default_rng(1), np.divmod(np.arange(series), STORES)
    labels = {"state": store % 3, "store": store, "category": item % 7 % 3, "department": item % 7, "item": item}
    chains = (("state", "store"), ("category", "department", "item"))
    hierarchy = hierarchy_of(pl.DataFrame(labels).cast(pl.String), chains, np.zeros(series, dtype=np.int64))
    matrix = hierarchy.matrix()
    actuals = random.poisson(rates(series)[:, None], (series, ORIGINS)) * 1.0
    actuals, level = np.vstack([matrix @ actuals, actuals]), np.r_[matrix @ rates(series), rates(series)]
    means, everywhere = np.empty((len(level), ORIGINS + 1, STEPS)), np.ones((len(level), ORIGINS + 1), dtype=bool)
    for origin in range(ORIGINS + 1):
        means[:, origin] = (
            level[:, None] + 0.4 * np.sqrt(level)[:, None] * random.normal(size=means[:, 0].shape)
        ).clip(0)
    sizes = np.sqrt(level)[:, None] * everywhere
    nodes, start = (
        BaseForecasts(means, everywhere, np.zeros(means.shape, bool), everywhere, sizes, actuals),
        time.process_time(),
    )
    reconcile(nodes, matrix, np.r_[hierarchy.levels, np.full(series, len(hierarchy.group_of))], STEPS, "auto")
    assert means.min() >= 0
    return matrix.shape[0], time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def forecasting():
    """The CPU seconds for one series."""
    values = np.random.default_rng(2).poisson(rates(SAMPLE)[:, None], (SAMPLE, DAYS))
    frame = frame_of({f"s{index}": y for index, y in enumerate(values)})
    lpf_core.forecast(frame.head(3 * DAYS), horizon=STEPS, season_length=7)  # loads the kernels
    start = time.process_time()
    lpf_core.forecast(frame, horizon=STEPS, season_length=7, workers=1)
    return (time.process_time() - start) / SAMPLE


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, nargs="+", default=[3_000, 30_000])
    rows = []
    for series in parser.parse_args().series:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            rows.append((series, *process.submit(reconciling, series).result()))
    each = forecasting()
    print_header("series", "groups", "CPU seconds", "share of forecasting", "peak GiB")
    for series, groups, seconds, memory in rows:
        print_row(f"{series:,}", f"{groups:,}", f"{seconds:.1f}", f"{seconds / (each * series):.3f}", f"{memory:.2f}")


if __name__ == "__main__":
    main()
