"""`kill -9` of `lpf run --append` at seeded moments, with a reader attached. Any torn or lost run fails it."""

import argparse
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice
from pathlib import Path

from tests.kills import MOMENTS, kill_and_recover
from tests.processes import served


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--stores", type=int, default=2, help="stores that share the kills, side by side")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    moments = list(islice(cycle(MOMENTS), arguments.kills))
    with tempfile.TemporaryDirectory() as scratch, served(Path(scratch) / "prefect", "temporary") as env:

        def one_store(number):
            folder = Path(scratch) / str(number)
            folder.mkdir()
            return kill_and_recover(folder, env, moments[number :: arguments.stores], [arguments.seed, number])

        with ThreadPoolExecutor(arguments.stores) as threads:
            outcomes = list(threads.map(one_store, range(arguments.stores)))
    kills = [kill for of_store, _ in outcomes for kill in of_store]
    print("| the kill landed in | kills | the next run resumed |\n|---|---:|---:|")
    for landed, count in Counter(kill.landed for kill in kills).most_common():
        print(f"| {landed} | {count} | {sum(kill.resumed for kill in kills if kill.landed == landed)} |")
    reads = sum(count for _, count in outcomes)
    print(
        f"\nAfter each of {len(kills)} kills the next run gave the exact results. All {reads:,} reads saw a whole run."
    )


if __name__ == "__main__":
    main()
