"""The history that a store holds, for a run that adds to it."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.extra_columns import by_period, stacked
from lpf_core.ingest.ingested import Ingested
from lpf_core.ingest.ledger import Ledger
from lpf_core.panel.frames import observations
from warehouse.store.folder import Store, scan_parts
from warehouse.store.records import RunRecord
from warehouse.store.workspace import FileWorkspace

# Beside `observations`, a run keeps what that table does not show of its input.
INPUT = "input"
_PERIOD = ["unique_id", "ds"]
_EXTRAS = {"drivers": _PERIOD, "empty_drivers": _PERIOD, "labels": ["unique_id"]}  # with their keys
_OF_THE_LEDGER = ("lines", "later", "units")


@dataclass(frozen=True)
class History:
    """A stored history: rows of `unique_id, ds, y`, null where no value was given, and each series' id columns."""

    rows: pl.DataFrame
    keys: pl.DataFrame
    ledger: Ledger
    drivers: pl.DataFrame | None = None
    empty_drivers: pl.DataFrame | None = None
    labels: pl.DataFrame | None = None


def save_input(ingested: Ingested, workspace: FileWorkspace, heirs: tuple[str, ...] = ()) -> None:
    panel = ingested.panel
    gappy = np.flatnonzero(np.logical_or.reduceat(np.isnan(panel.values), panel.offsets[:-1]))
    blanks = observations(panel.take(gappy)).filter(pl.col("y").is_null()).select(_PERIOD)
    first = np.zeros(len(ingested.empty), dtype=np.int64)
    empty = pl.DataFrame([pl.Series("unique_id", ingested.empty, pl.String), panel.dates(first, first)])
    workspace.write(workspace.results / INPUT / "blanks.parquet", pl.concat([blanks, empty]))
    ledger = ingested.ledger
    frames = {name: getattr(ingested, name) for name in _EXTRAS} | {
        name: getattr(ledger, name) for name in _OF_THE_LEDGER
    }
    frames["keys"] = ingested.keys if ledger.keys is None else ledger.keys
    if heirs:  # `observations` shows them with what they inherit
        frames["heirs"] = pl.DataFrame({"unique_id": heirs})
        frames["own"] = observations(panel.take(np.flatnonzero(panel.ids.is_in(heirs))))
    for name, rows in frames.items():
        if rows is not None:
            workspace.write(workspace.results / INPUT / f"{name}.parquet", rows)


def load_history(store: Store, run: RunRecord) -> History:
    """All the periods that a run held, also those that its `as_of` left out."""
    folder = store.folder(run.run_id) / INPUT
    dataset = run.dataset
    assert dataset

    def load(name: str) -> pl.DataFrame | None:
        path = folder / f"{name}.parquet"
        return scan_parts([path]).collect() if path.exists() else None

    blanks = scan_parts([folder / "blanks.parquet"]).collect()
    rows = scan_parts(store.parts(run.run_id, "observations")).drop("corrected", "inherited", strict=False).collect()
    if (heirs := load("heirs")) is not None and (own := load("own")) is not None:
        rows = pl.concat([rows.join(heirs, on="unique_id", how="anti"), own], how="diagonal")
    if not blanks.is_empty():
        emptied = blanks.join(rows.drop("y"), on=_PERIOD, how="left")
        rows = pl.concat([rows.join(blanks, on=_PERIOD, how="anti"), emptied], how="diagonal")
    if (later := load("later")) is not None:
        rows = pl.concat([rows.join(later, on=_PERIOD, how="anti"), later], how="diagonal")
    ledger = Ledger(
        load("lines"),
        dataset.lines_since,
        units=load("units"),
        digests=dataset.input_digests,
        failed=dataset.failed_appends,
    )
    return History(rows, scan_parts([folder / "keys.parquet"]).collect(), ledger, *map(load, _EXTRAS))


def joined_keys(stored: pl.DataFrame, new: pl.DataFrame | None) -> pl.DataFrame:
    """The id columns of the stored series, and of the new ones."""
    if new is None:
        return stored
    if [name.casefold() for name in stored.columns] != [name.casefold() for name in new.columns]:
        have, other = (", ".join(keys.columns[1:]) or "unique_id" for keys in (stored, new))
        raise InputError(
            f"The store tells series apart by {have}, and the new rows by {other}. "
            "Give the same --id columns, in the same order."
        )
    arrivals = new.join(stored, on="unique_id", how="anti")
    arrivals.columns = stored.columns
    return pl.concat([stored, arrivals])


def merge(stored: pl.DataFrame, new: pl.DataFrame) -> tuple[pl.DataFrame, int, int]:
    """The periods of both, and how many values are new and how many changed. An empty one never erases a known one."""
    if new.is_empty():
        return stored, 0, 0
    # Either side may lack `in_stock`.
    shape = pl.concat([stored.clear(), new.clear()], how="diagonal")
    old, given = (pl.concat([shape, each], how="diagonal") for each in (stored, new))
    touched = pl.col("ds") >= new["ds"].min()
    recent = old.filter(touched).join(given, on=_PERIOD, how="full", coalesce=True, suffix="_new")
    added = recent.filter(pl.col("y").is_null(), pl.col("y_new").is_not_null()).height
    changed = recent.filter(pl.col("y") != pl.col("y_new")).height
    latest = (pl.coalesce(f"{name}_new", name).alias(name) for name in shape.columns if name not in _PERIOD)
    return pl.concat([old.filter(~touched), recent.select(*_PERIOD, *latest)], how="diagonal"), added, changed


def with_keys(ingested: Ingested, keys: pl.DataFrame) -> Ingested:
    ids = ingested.panel.ids.to_frame("unique_id")
    return replace(ingested, keys=ids.join(keys, on="unique_id", how="left", maintain_order="left"))


def with_stored_extras(ingested: Ingested, stored: History) -> Ingested:
    """The input with the stored drivers and labels under its own, asked for or not. An empty number erases none."""
    if stored.empty_drivers is not None:  # planned for items that had not sold yet
        has_sold = pl.col("unique_id").is_in(ingested.panel.ids.implode())
        planned = by_period(stored.empty_drivers.filter(has_sold), ingested.panel, ingested.driver_kinds)
        drivers = planned if stored.drivers is None else stacked([stored.drivers, planned])
        stored = replace(stored, drivers=drivers, empty_drivers=stored.empty_drivers.filter(~has_sold))
    for name, keys in _EXTRAS.items():
        old = getattr(stored, name)
        new = getattr(ingested, name)
        if old is not None and new is not None:
            # An empty category is a value: the event that was planned did not take place.
            emptied = [
                column
                for column in new.columns
                if name != "labels" and column not in keys and pl.String in (old.schema.get(column), new.schema[column])
            ]
            rows = stacked([old, new])
            latest = (
                pl.col(each).last() if each in emptied else pl.col(each).drop_nulls().last()
                for each in rows.columns
                if each not in keys
            )
            old = rows.group_by(keys).agg(latest).sort(keys)
        ingested = ingested if old is None else replace(ingested, **{name: old})
    return ingested
