"""`kill -9` and a full disk in the steps of `lpf run --append`, with a reader attached. Nothing may tear."""

import argparse
import logging
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, islice
from multiprocessing import get_context
from pathlib import Path

from lpf_core.models.defaults import SERIES_FOR_A_PANEL
from lpf_core.pipeline import STEPS
from tests.kills import OTHER_MOMENTS, PLAIN, PLANNING, break_and_recover, fill_disk, kill, steps_taken
from tests.processes import served

_ALL_MODELS = {"models": ["default", {"model": "chronos", "source": "amazon/chronos-bolt-small"}], "batch_size": 30}
# The steps that need a store of their own, with its settings and its number of series
APART = [
    (
        ["learn shared models", "run pretrained model", "learn shared models (groups)"],
        PLANNING | _ALL_MODELS,
        2 * SERIES_FOR_A_PANEL,
    ),
    (["learn cost shift"], PLAIN | {"under_cost": 2}, 12),
    (["choose by inventory"], PLAIN | {"choose_by": "inventory"}, 12),
]
TRIES_A_STORE = 12
KILLS_TO_A_FULL_DISK = 3


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=100)
    parser.add_argument("--stores", type=int, default=2, help="stores that are worked on side by side")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    apart = [moment for own, *_ in APART for moment in own]
    with tempfile.TemporaryDirectory() as scratch:
        usual = [*OTHER_MOMENTS, *steps_taken(Path(scratch), PLANNING)]
    moments, faults = (
        list(islice(cycle(usual), arguments.tries - len(apart))),
        cycle([kill] * KILLS_TO_A_FULL_DISK + [fill_disk]),
    )
    parts = APART + [(moments[at : at + TRIES_A_STORE], PLANNING, 12) for at in range(0, len(moments), TRIES_A_STORE)]
    parts = [([(next(faults), moment) for moment in own], *more) for own, *more in parts]
    with (
        tempfile.TemporaryDirectory() as scratch,
        served(Path(scratch) / "prefect", "temporary") as env,
        ProcessPoolExecutor(arguments.stores, get_context("spawn"), logging.disable) as pool,
    ):
        jobs = [
            pool.submit(
                break_and_recover, Path(tempfile.mkdtemp(dir=scratch)), env, own, [arguments.seed, place], *more
            )
            for place, (own, *more) in enumerate(parts)
        ]
        found = [job.result() for job in jobs]
    outcomes = [outcome for of_store, _ in found for outcome in of_store]
    print("| fault | tries | places where it landed | the next run resumed |\n|---|---:|---:|---:|")
    for fault, count in Counter(outcome.fault for outcome in outcomes).items():
        own = [outcome for outcome in outcomes if outcome.fault == fault]
        print(f"| {fault} | {count} | {len({each.landed for each in own})} | {sum(each.resumed for each in own)} |")
    missed = sorted({*moments, *apart} - {outcome.landed for outcome in outcomes})
    print(f"\nAimed at {len({*moments, *apart})} places. Over before the fault came: {', '.join(missed) or 'none'}.")
    print(f"Not aimed at: {', '.join(step.name for step in STEPS.wired if step.name not in {*moments, *apart})}.")
    reads = sum(count for _, count in found)
    print(f"After each of {len(outcomes)} faults the next run gave exact results. All {reads:,} reads saw a whole run.")


if __name__ == "__main__":
    main()
