"""Kill `lpf run --append`, or fill its disk, at seeded moments with a reader attached, and check what is left."""

import json
import resource
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import duckdb
import numpy as np
import polars as pl

from lpf_core.pipeline import STEPS
from tests.processes import LPF, PATIENCE, lpf_here, until
from tests.stores import CHEAP, assert_same_tables, latest_results, query, run_file, sales
from warehouse.database.publishing import unpublished
from warehouse.database.sql import connect
from warehouse.store import Store

FIRST_MONTHS, AHEAD = 30, CHEAP["horizon"]
PLAIN = CHEAP | {"batch_size": 6}
# Most steps run under these.
PLANNING = PLAIN | {
    "drivers": "price", "hierarchy": "region", "budget": 500, "choose_by": "risk",
    **{name: f"{name}.csv" for name in ("items", "overrides", "outside_forecasts")},
}  # fmt: skip
# Beside the steps: the file whose appearance starts the countdown, and the longest countdown in seconds.
OTHER_MOMENTS = {
    "start and read": ("store.json", 1.0),
    "ingest": ("work/ingest/spans-*.parquet", 0.02),
    "commit": ("work/*/rank by inventory-*.done", 0.01),
    "publish": ("work/warehouse/warehouse.duckdb", 0.6),
}
_SECONDS_INTO_A_STEP = 0.02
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
class Outcome:
    """`landed` is where the run was, judged by the files that it left."""

    fault: str
    landed: str
    resumed: bool


def kill(process):
    process.kill()


def fill_disk(process):
    """From here on no file can grow. A limit on the process does that without the rights to mount a small disk."""
    with suppress(ProcessLookupError):
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, 0))


def break_and_recover(folder, env, faults, seed, settings=PLAIN, series=12):
    """An Outcome for each (fault, moment), and the number of reads. Raises AssertionError for a torn or lost run."""
    random, file, store = np.random.default_rng(seed), folder / "new.csv", Store.at(folder / "store")
    settings = _in_folder(folder, settings)
    (folder / "lpf.toml").write_text("\n".join(f"{name} = {_toml(value)}" for name, value in settings.items()))
    arguments = ["run", file, "--store", store.path, "--config", folder / "lpf.toml"]
    _write_inputs(folder, series, FIRST_MONTHS, FIRST_MONTHS)
    lpf_here(*arguments, env=env)
    expected, outcomes = latest_results(run_file(folder / "unbroken", file, **settings)), []
    steps = _steps(store)
    with _reader(store) as reads:
        for months, (fault, moment) in enumerate(faults, FIRST_MONTHS + 1):
            _write_inputs(folder, series, months, 1)
            before, expected = expected, latest_results(run_file(folder / "unbroken", file, **settings))
            last, (sign, longest) = store.next_run_id() - 1, _countdown(moment, steps)
            _break(arguments, env, store.path, fault, sign, random.uniform(0, longest))

            published = query(store, "SELECT run_id FROM latest_run").item() > last
            assert_same_tables(latest_results(store), expected if published else before)
            assert all(record.status != "running" for record in store.current_records())
            landed = "after publishing" if published else _where(store, last, steps)
            lpf_here(*arguments, env=env)
            assert_same_tables(latest_results(store), expected)
            assert not unpublished(store)
            outcomes.append(Outcome(fault.__name__, landed, store.latest().resumed_from is not None))
    assert reads and all(read is True for read in reads), [read for read in reads if read is not True]
    assert len(store.completed()) == 1 + len(outcomes)
    return outcomes, len(reads)


def steps_taken(folder, settings):
    _write_inputs(folder, 12, FIRST_MONTHS, FIRST_MONTHS)
    return _steps(run_file(folder / "store", folder / "new.csv", **_in_folder(folder, settings)))


def _steps(store):
    return [stage.stage for stage in store.latest().stages if stage.stage in {step.name for step in STEPS.wired}]


def _in_folder(folder, settings):
    files = {name: str(folder / each) for name, each in settings.items() if str(each).endswith(".csv")}
    return settings | files | {"id": ["unique_id"], "value": ["y"], "append": True}


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {_toml(each)}" for name, each in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def _write_inputs(folder, series, months, new):
    """The `new` last months, with the prices of those ahead, and the files beside them. One item is a slow mover."""
    place, number = pl.int_range(pl.len()).over("unique_id"), pl.col("unique_id").str.tail(3).cast(pl.Int64)
    rows = sales(series, months + AHEAD).with_columns(
        y=pl.when(place < months).then(pl.when(number == 0).then(place % 3).otherwise("y")),
        region=pl.format("region {}", number // 2),
        price=2 - 0.5 * ((place + number) % 5 == 0),
    )
    rows.filter(place >= months - new).write_csv(folder / "new.csv")
    first = rows.filter(place == months)
    first.select("unique_id", on_hand=100, unit_cost=1).write_csv(folder / "items.csv")
    first.head(1).select("region", "ds", factor=1.1, reason=pl.lit("a fair")).write_csv(folder / "overrides.csv")
    outside = first.select("unique_id", "ds", source=pl.lit("team"), cutoff=rows["ds"][months - 1], forecast=300)
    outside.write_csv(folder / "outside_forecasts.csv")


def _countdown(moment, steps):
    if moment in OTHER_MOMENTS:
        return OTHER_MOMENTS[moment]
    earlier = steps[: steps.index(moment)]
    return f"work/*/{earlier[-1]}-*.done" if earlier else "work/*/claimed-by", _SECONDS_INTO_A_STEP


def _break(arguments, env, folder, fault, sign, delay):
    silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*LPF, *map(str, arguments)], env=env, **silent) as process:
        try:
            until(lambda: process.poll() is not None or _exists(folder, sign), pause=0.005)
            time.sleep(delay)
            fault(process)
            process.wait(PATIENCE)
        finally:
            process.kill()


def _exists(folder, pattern):
    try:
        return any(folder.glob(pattern))
    except FileNotFoundError:  # a folder went while it was searched
        return False


def _where(store, last, steps):
    if store.next_run_id() - 1 == last:
        return "start and read"
    if store.latest().run_id > last:
        return "publish"
    if not store.records()[-1].dataset:
        return "ingest"
    return next((name for name in steps if not _exists(store.work, f"*/{name}-*.done")), "commit")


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
