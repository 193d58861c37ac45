"""Kill `lpf run --append` at seeded moments, with a reader attached, and check what is left."""

import subprocess
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass

import duckdb
import numpy as np
import polars as pl

import lpf_core
from tests.processes import CHEAP_FLAGS, LPF, lpf, until
from tests.stores import CHEAP, assert_same_tables, latest_results, query, sales
from warehouse.database.publishing import unpublished
from warehouse.database.sql import connect
from warehouse.store import Store

SERIES, FIRST_MONTHS = 24, 30
# The file whose appearance starts the countdown to a kill, and the longest countdown in seconds.
MOMENTS = {
    "publish": ("work/warehouse/warehouse.duckdb", 0.6),
    "ingest": ("work/ingest/spans-*.parquet", 0.02),
    "fit": ("work/*/fit-*.done", 0.1),
    "start and read": ("store.json", 1.0),
    "combine": ("work/*/combine-*.done", 0.1),
    "assess": ("work/*/assess-*.done", 0.1),
    "commit": ("work/*/rank by inventory-*.done", 0.01),
}
_WHOLE_RUN = """
    SELECT
        (SELECT count(*) FROM latest_forecasts) = series_count * horizon
        AND (SELECT count(*) FROM latest_safety_stock) = series_count
        AND (SELECT count(*) FROM observations WHERE run_id = latest_run.run_id) = observation_count
        AND (SELECT max(run_id) FROM forecasts) = run_id
        AND (SELECT count(*) FROM leaderboard) > 0
    FROM latest_run
"""


@dataclass(frozen=True)
class Kill:
    """`landed` is where the run was, judged by the files that it left."""

    landed: str
    resumed: bool


def kill_and_recover(folder, env, moments, seed):
    """A Kill for each moment, and the number of reads. Raises AssertionError for a torn or lost run."""
    random, file, store = np.random.default_rng(seed), folder / "new.csv", Store.at(folder / "store")
    arguments = ["run", file, "--append", "--store", store.path, "--batch-size", "6", *CHEAP_FLAGS]
    sales(SERIES, FIRST_MONTHS).write_csv(file)
    _succeed(arguments, env)
    kills = []
    with _reader(store) as reads:
        for months, moment in enumerate(moments, FIRST_MONTHS + 1):
            whole, before = sales(SERIES, months), latest_results(store)
            whole.filter(pl.col("ds") == pl.col("ds").max()).write_csv(file)
            expected, last = vars(lpf_core.forecast(whole, **CHEAP)), store.next_run_id() - 1
            sign, longest = MOMENTS[moment]
            _kill(arguments, env, store.path, sign, random.uniform(0, longest))

            published = query(store, "SELECT run_id FROM latest_run").item() > last
            assert_same_tables(latest_results(store), expected if published else before)
            assert all(record.status != "running" for record in store.current_records())
            landed = "after publishing" if published else _where(store, last)
            _succeed(arguments, env)
            assert_same_tables(latest_results(store), expected)
            assert not unpublished(store)
            kills.append(Kill(landed, store.latest().resumed_from is not None))
    assert reads and all(read is True for read in reads), [read for read in reads if read is not True]
    assert len(store.completed()) == 1 + len(kills)
    return kills, len(reads)


def _succeed(arguments, env):
    done = lpf(*arguments, env=env)
    assert done.returncode == 0, done.stderr


def _kill(arguments, env, folder, sign, delay):
    silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*LPF, *map(str, arguments)], env=env, **silent) as process:
        try:
            until(lambda: process.poll() is not None or _exists(folder, sign), pause=0.002)
            time.sleep(delay)
        finally:
            process.kill()


def _exists(folder, pattern):
    try:
        return any(folder.glob(pattern))
    except FileNotFoundError:  # a folder went while it was searched
        return False


def _where(store, last):
    if store.next_run_id() - 1 == last:
        return "start and read"
    if store.latest().run_id > last:
        return "publish"
    signs = {"rank and commit": "order-*4", "assess": "calibrate-*", "combine": "fit-*4"}
    done = next((name for name, sign in signs.items() if _exists(store.work, f"*/{sign}.done")), "fit")
    return done if store.records()[-1].dataset else "ingest"


@contextmanager
def _reader(store):
    """One connection held throughout, and a new one twice a second. Gives the outcome of each read."""
    reads, finished = [], threading.Event()

    def read():
        with duckdb.connect(store.warehouse, read_only=True) as held:
            while not finished.wait(0.5):
                try:
                    with connect(store) as fresh:
                        reads.extend(warehouse.sql(_WHOLE_RUN).fetchall()[0][0] for warehouse in (held, fresh))
                except duckdb.Error as error:
                    reads.append(error)

    thread = threading.Thread(target=read)
    thread.start()
    try:
        yield reads
    finally:
        finished.set()
        thread.join()
