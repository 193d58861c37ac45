"""CPU time a series through `lpf_core.forecast(models=[...], origins=0)`, beside statsforecast in the same run.

Ours is timed on the whole set, ingest and result tables included. A peer is called straight on each array, on a seeded
sample if it is slow; sMAPE is compared on those same series, and on the whole set with the peer's recorded figure.
"""

import argparse
import time
import warnings

import numpy as np
import polars as pl
from statsforecast.models import AutoARIMA, AutoETS, Theta

from tests.benchmarks.model_scores import Holdout, print_header, print_row
from tests.benchmarks.peers import M3_SMAPE
from tests.datasets import series_of

# model: the peer, and its default sample
PEERS = {"ets": (AutoETS, 200), "arima": (AutoARIMA, 60), "theta": (Theta, None)}
SET_NAMES = ["m3_monthly", "m3_quarterly", "m3_yearly"]
REPEATS = 3


def run_peer(peer, holdout):
    """Its forecasts, and the CPU seconds that they took after a first call to warm up."""
    series = series_of(holdout.train.with_columns(pl.col("y").cast(pl.Float64)))
    with warnings.catch_warnings(action="ignore"):
        peer(season_length=holdout.season).forecast(next(iter(series.values())), holdout.horizon)
        start = time.process_time()
        means = [peer(season_length=holdout.season).forecast(y, holdout.horizon)["mean"] for y in series.values()]
        seconds = time.process_time() - start
    return holdout.test.select("unique_id", "ds", forecast=np.concatenate(means)), seconds


def compare(name, model, count):
    peer, default_count = PEERS[model]
    whole, sample = Holdout.of(name), Holdout.of(name, default_count if count is None else count)
    on_sample = sample.errors(sample.forecast(model)[0].forecasts)["smape"]  # also loads the kernels
    runs = [whole.forecast(model) for _ in range(REPEATS)]
    ours = np.median([seconds for _, seconds in runs]) / len(whole)
    forecasts, seconds = run_peer(peer, sample)
    theirs, peer_smape = seconds / len(sample), sample.errors(forecasts)["smape"]
    noise = (on_sample - peer_smape).std() / len(sample) ** 0.5
    recorded = [M3_SMAPE[name][model]] if model in M3_SMAPE[name] else []
    on_whole = whole.errors(runs[0][0].forecasts)["smape"].mean()
    print_row(
        name, model, f"{ours * 1e3:.3f}", f"{theirs * 1e3:.1f}", f"{theirs / ours:.0f}", len(sample),
        f"{on_sample.mean():.2f} / {peer_smape.mean():.2f} ({noise:.2f})",
        " / ".join(f"{smape:.2f}" for smape in (on_whole, *recorded)),
    )  # fmt: skip


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, help="the size of the peers' sample; 0 for every series")
    parser.add_argument("--models", nargs="+", choices=PEERS, default=PEERS)
    parser.add_argument("--sets", nargs="+", choices=SET_NAMES, default=SET_NAMES)
    arguments = parser.parse_args()
    print_header(
        "set", "model", "ms", "peer's ms", "times as fast", "sample",
        "sMAPE on the sample, ours / peer's (standard error of the gap)",
        "sMAPE on the set, ours / recorded",
    )  # fmt: skip
    for name in arguments.sets:
        for model in arguments.models:
            compare(name, model, arguments.series)


if __name__ == "__main__":
    main()
