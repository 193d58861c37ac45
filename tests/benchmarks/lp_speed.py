"""The LP engine beside the textbook programs, in CPU time: python -m tests.benchmarks.lp_speed [--quick]"""

import argparse
import time

import numpy as np

from lpf_core.errors import InputError
from lpf_core.lp import fit_autoregression
from lpf_core.lp.autoregression import LagOptions, fit_growing
from tests.datasets import load, series_of
from tests.lpf_core.lp.textbook import adbd_optimum, sad_optimum

LAGS, ORIGINS = 12, 19


def origins_of(y):
    return range(len(y) - ORIGINS + 1, len(y) + 1)


# name: (ours, the textbook's), each giving the optima
TASKS = {
    "SAD fit": (lambda y: [fit_autoregression(y, LAGS).objective_value], lambda y: [sad_optimum(y, LAGS)]),
    "SAD, 19 origins": (
        lambda y: [fit.objective_value for fit in fit_growing(y, origins_of(y), LagOptions(), LAGS)],
        lambda y: [sad_optimum(y[:end], LAGS) for end in origins_of(y)],
    ),
    "ADBD fit": (
        lambda y: [fit_autoregression(y, LAGS, objective="adbd", bias="errors").objective_value],
        lambda y: [adbd_optimum(y, LAGS)],
    ),
}


def timed(solver, series):
    """Milliseconds a series, and the optima."""
    start = time.process_time()
    optima = [solver(y) for y in series]
    return 1e3 * (time.process_time() - start) / len(series), np.array(optima)


def row(task, series, rounds, textbook=True):
    """Both sides take turns, and each counts with its median round."""
    ours, theirs = TASKS[task]
    rows = f"{np.mean([len(y) for y in series]) - LAGS:,.0f}"
    start = time.process_time()
    try:
        ours(series[0])
    except InputError:
        return f"| {task} | {rows} | | | refused in {1e3 * (time.process_time() - start):.1f} | | |"
    turns = [(timed(ours, series), timed(theirs, series) if textbook else None) for _ in range(rounds)]
    fast, found = np.median([turn[0][0] for turn in turns]), turns[0][0][1]
    if not textbook:
        return f"| {task} | {rows} | {len(series)} | not run | {fast:,.2f} | | |"
    slow, expected = np.median([turn[1][0] for turn in turns]), turns[0][1][1]
    gap = np.abs(found / expected - 1).max()
    return f"| {task} | {rows} | {len(series)} | {slow:,.1f} | {fast:,.2f} | {slow / fast:,.1f} | {gap:.0e} |"


def simulated(rows):
    """A seasonal autoregression with heavy-tailed errors; no M3 series is this long."""
    y = list(100 + np.random.default_rng(rows).standard_t(4, rows + LAGS))
    for t in range(LAGS, len(y)):
        y[t] += 0.5 * (y[t - 1] - 100) + 0.4 * (y[t - LAGS] - 100)
    return [np.array(y)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer series, and no textbook fit of 10,000 rows")
    quick = parser.parse_args().quick
    monthly = [y[:-18] for y in series_of(load("m3_monthly")).values()]

    def sample(count):
        return [monthly[index] for index in np.linspace(0, len(monthly) - 1, count // 4 if quick else count, dtype=int)]

    print("| task | mean rows | series | textbook, ms | lpf, ms | times as fast | largest gap in the optimum |")
    print("|---|---|---|---|---|---|---|")
    for task, count, rounds in (("SAD fit", 200, 5), ("SAD, 19 origins", 40, 3), ("ADBD fit", 16, 1)):
        print(row(task, sample(count), rounds), flush=True)
    for rows in (1_000, 10_000):
        print(row("SAD fit", simulated(rows), 3, textbook=rows == 1_000 or not quick), flush=True)
        print(row("SAD, 19 origins", simulated(rows), 1, textbook=rows == 1_000), flush=True)
    for rows in (1_000, 2_000, 10_000):
        print(row("ADBD fit", simulated(rows), 1, textbook=False), flush=True)


if __name__ == "__main__":
    main()
