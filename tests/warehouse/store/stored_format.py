"""Writes the store that later releases must open: python -m tests.warehouse.store.stored_format

Run it at a release, and never for that release again.
"""

import contextlib
import tarfile
import tempfile
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path

import polars as pl

from flows.runtime.run import begin
from flows.settings import RunSettings
from lpf_core.errors import InputError
from lpf_core.judgement.edits import Correction, FirmOrder, Override, Snooze, Undo
from tasks.ingest import ingest
from tests.planners import make, sending
from tests.stores import CHEAP, run_frame, sales
from warehouse.store import FORMAT

FOLDER = Path(__file__).with_name("formats")
SETTINGS = {"id": ["shop", "item"], "gaps": "zero", "levels": [50]}
PLANNING = SETTINGS | {"drivers": "price", "in_stock": "shelf", "hierarchy": "shop", "shortage_cost": 5}  # from 0.3.0
ITEM, OTHER = "north/item 000", "north/item 001"
ITEMS = "shop,item,on_hand,supplier,lead_days\nnorth,item 000,50,Miller,31\nnorth,item 001,0,Baker,31\n"  # from 0.4.0


def stored_sales(months, settings):
    """Three series, one with a gap. Under `PLANNING` they have stock-outs, and prices that reach beyond the sales."""
    ahead, place = CHEAP["horizon"] if "drivers" in settings else 0, pl.int_range(pl.len()).over("item")
    rows = sales(series=3, months=months + ahead).rename({"unique_id": "item"}).with_columns(shop=pl.lit("north"))
    if ahead:
        rows = rows.with_columns(
            y=pl.when(place < months).then("y"), price=2 - 0.5 * (place % 5 == 0), shelf=place != 9
        )
    return rows.filter(pl.int_range(pl.len()) != 5)


def month(number):
    return date(2022, number, 1)


def make_edits(store):
    """One of each kind. The sales end in June."""
    make(store, Override(labels={"shop": "north"}, start=month(9), end=month(10), value=900))
    make(store, Override(labels={"unique_id": ITEM}, start=month(10), end=month(10), value=1))
    make(store, Undo(undoes=2))
    make(store, Correction(unique_id=ITEM, ds=month(3), value=123))
    make(store, FirmOrder(unique_id=ITEM, order_date=month(7), delivery_date=month(8), quantity=444))
    make(store, sending("Miller"))
    make(store, Snooze(alert="run_out", unique_id=OTHER, until=datetime(2100, 1, 1, tzinfo=UTC)))


def without_owner(entry):
    return entry.replace(uid=0, gid=0, uname="", gname="", deep=False)


def main():
    FOLDER.mkdir(exist_ok=True)
    # Relative paths, so that none of this machine's gets into the records.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        store, items = Path("store"), Path("items.csv")
        items.write_text(ITEMS)
        make_edits(run_frame(store, stored_sales(30, PLANNING), items=items, **PLANNING))
        with contextlib.suppress(InputError), begin(["absent.parquet"], RunSettings(store=store), ingest.fn):
            pass
        last = run_frame(store, stored_sales(31, PLANNING), items=items, **PLANNING)
        make(last, FirmOrder(unique_id=OTHER, order_date=month(8), delivery_date=month(9), quantity=77))
        for file in store.rglob("*"):
            assert file.is_dir() or scratch.encode() not in file.read_bytes(), file
        with tarfile.open(FOLDER / f"format-{FORMAT}-release-{version('lpforecast')}.tar.xz", "w:xz") as archive:
            archive.add(store, filter=without_owner)


if __name__ == "__main__":
    main()
