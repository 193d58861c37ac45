"""Alerts on real series, replayed a period at a time with default settings, and how many planted faults they find.

Every alert on the unaltered data counts as false, though the series hold real shocks too.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import polars as pl

from lpf_core.panel.sample import in_sample
from tests.datasets import SETS, load, split
from tests.stores import query, run_file

KINDS = ("outlier", "bias", "jump")
PERIODS_FOR_A_BIAS = 6
PLANTED_FACTOR = 3


def replay(name, series, periods, scratch):
    """A row of the table."""
    whole, (season_length, horizon) = load(name), SETS[name]
    ids = whole["unique_id"].unique().sort()
    ids = ids.filter(in_sample(ids, series))
    whole = whole.filter(pl.col("unique_id").is_in(ids.implode()))

    def alerts_after(frame):
        frame.write_parquet(scratch / "input.parquet")
        settings = {"season_length": season_length, "horizon": min(horizon, 12), "workers": 1}
        return query(run_file(scratch / name, scratch / "input.parquet", **settings), "FROM alerts")

    counts = Counter()
    for hidden in range(periods, -1, -1):
        counts.update(alerts_after(split(whole, hidden)[0]).filter("is_new")["kind"])
    chances = dict.fromkeys(KINDS, periods) | {"bias": periods + 1 - PERIODS_FOR_A_BIAS}
    rates = [f"{counts[kind] / (len(ids) * chances[kind]):.2%}" for kind in KINDS]

    known, last = split(whole, 1)
    planted = last.filter(pl.col("y") > 0).gather_every(5)["unique_id"].implode()
    y = pl.when(pl.col("unique_id").is_in(planted)).then(pl.col("y") * PLANTED_FACTOR).otherwise("y")
    found = alerts_after(pl.concat([known, last.with_columns(y=y)])).filter(
        pl.col("unique_id").is_in(planted), kind="outlier"
    )
    return [name, str(len(ids)), *rates, f"{found.height} of {planted.list.len().item()}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--sets", nargs="+", default=["m3_monthly", "hospital", "pbs", "carparts", "raf", "jewelry", "nn5"]
    )
    parser.add_argument("--series", type=int, default=200)
    parser.add_argument("--periods", type=int, default=8, choices=range(PERIODS_FOR_A_BIAS, 13))
    arguments = parser.parse_args()
    print(f"| set | series | {' | '.join(KINDS)} | tripled values found |\n|---|{'---:|' * (len(KINDS) + 2)}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.sets:
            print(f"| {' | '.join(replay(name, arguments.series, arguments.periods, Path(scratch)))} |", flush=True)


if __name__ == "__main__":
    main()
