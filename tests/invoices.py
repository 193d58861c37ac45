"""Invoice lines, and a store that takes in sales without forecasting them."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from flows.settings import RunSettings
from lpf_core.panel.frames import observations
from warehouse.readers.inputs import read_whole
from warehouse.store import Store
from warehouse.store.appending import read_onto
from warehouse.store.history import save_input
from warehouse.store.input import _describe, check_inputs
from warehouse.store.records import RunRecord
from warehouse.store.workspace import FileWorkspace

MONDAY = datetime(2026, 1, 5)
OFFICE = {0: (9, 11, 14, 16), 1: (9, 11, 14, 16), 2: (9, 11, 14, 16), 3: (9, 11, 14, 16), 4: (9, 11)}


def day(number, hour=0):
    """So many days after MONDAY."""
    return MONDAY + timedelta(days=number, hours=hour)


def firm(first, end, hours=OFFICE, ids="A"):
    """28 units on each open day, from the day `first` until `end`. By default it closes at noon on Fridays."""
    rows = [
        (name, day(number, hour), 28 / len(times))
        for number in range(first, end)
        for times in [hours.get(number % 7, ())]
        for hour in times
        for name in ids
    ]
    return pl.DataFrame(rows, schema={"unique_id": pl.String, "ds": pl.Datetime("us"), "y": pl.Float64}, orient="row")


def line(number, hour, units, name="A"):
    return pl.DataFrame({"unique_id": [name], "ds": [day(number, hour)], "y": [float(units)]})


def by_day(lines):
    return lines.group_by("unique_id", pl.col("ds").cast(pl.Date), maintain_order=True).sum()


def random_invoices(seed, days, a_day=3):
    """Invoices of up to three lines on weekdays, with prices and stock. One item is rare, and one comes late."""
    random = np.random.default_rng(seed)
    rows = []
    for number in (number for number in range(-days, 0) if number % 7 < 5):
        for minute in np.sort(random.integers(8 * 60, 17 * 60, random.poisson(a_day))).tolist():
            for name in random.choice(list("ABCD"), random.integers(1, 4), p=[0.5, 0.3, 0.17, 0.03]).tolist():
                if name != "C" or number > -days // 3:
                    sale = (random.integers(1, 400) / 10, random.integers(150, 250) / 100, random.random() > 0.02)
                    rows.append((name, day(number) + timedelta(minutes=minute), *sale))
    return pl.DataFrame(rows, schema=["unique_id", "ds", "y", "price", "shelf"], orient="row")


class SalesStore:
    """Each input is read and stored as a run would, but nothing is forecast."""

    def __init__(self, folder, **settings):
        self.folder = folder
        self.settings = {"id": "unique_id", "value": "y", "horizon": 1, "origins": 0} | settings
        self.store = Store.at(folder / "store")

    def read(self, rows, **settings):
        """As a whole history, which is not stored."""
        return read_whole([self._saved(rows)], RunSettings.parse(self.settings | settings))[0]

    def append(self, rows, fails=False, **settings):
        checked = RunSettings.parse(self.settings | settings | {"append": True})
        inputs = [self._saved(rows)]
        with self.store.locked():
            latest = self.store.latest()
            ingested, notes = (
                read_onto(inputs, checked, (), self.store, latest) if latest else read_whole(inputs, checked)
            )
            plain = checked.for_the_mathematics().model_copy(update={"drivers": ()})
            record = RunRecord(
                run_id=self.store.next_run_id(),
                status="failed" if fails else "completed",
                started_at=MONDAY,
                settings={"append": True},
                dataset=_describe(check_inputs(ingested, plain, {}), ()),
            )
            if fails:
                self.store.save(record)
                return ingested
            work = FileWorkspace(self.store.work / "run")
            save_input(ingested, work)
            work.write(work.results / "observations" / "0.parquet", observations(ingested.panel))
            self.store.commit(work.results, record)
        self.ingested = ingested
        self.notes = "\n".join(notes)
        return ingested

    def sums(self, name="A"):
        """By the number of the day on which each period starts."""
        rows = observations(self.ingested.panel).filter(unique_id=name)
        return {(ds - date(2026, 1, 5)).days: y for ds, y in rows.select(pl.col("ds").cast(pl.Date), "y").rows()}

    def _saved(self, rows):
        if isinstance(rows, str):
            (self.folder / "sales.csv").write_text(rows)
            return str(self.folder / "sales.csv")
        rows.write_parquet(self.folder / "sales.parquet")
        return str(self.folder / "sales.parquet")


def assert_same_sales(one, other):
    assert observations(one.panel).equals(observations(other.panel))
    assert (one.part_periods, one.last_day, one.problems) == (other.part_periods, other.last_day, other.problems)
    assert one.stale.tolist() == other.stale.tolist()
    assert one.keys.equals(other.keys)
    assert one.drivers is other.drivers or one.drivers.equals(other.drivers)
