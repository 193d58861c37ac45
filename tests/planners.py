"""A small business whose planner edits: weekly sales, items with descriptions, three suppliers, and a store."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from tests.stores import run_file
from warehouse.dashboard.editing.drafts import drafted, sent_order_of
from warehouse.dashboard.editing.saving import prepare, save
from warehouse.database.current import connect_current
from warehouse.database.latest import LatestRun
from warehouse.database.purchase_orders import order_to_send
from warehouse.store import Store

MONDAY = date(2026, 3, 2)
ACME, BOLT, ODD = "Acme", "Bolt", '=Ünal/Söhne <b>"*"</b>'
IDS = [str(1001 + number) for number in range(9)]
LONG_NAME = "Extra long stainless steel hexagon head bolt with washer and locking nut, box of twelve"
_MOST_WEEKS = 70
_FIRST_WEEKS = 60


def week(number):
    return MONDAY + timedelta(weeks=number)


class Business:
    """Its files lie in a folder. Items 1001 to 1003 are Acme's, which has a minimum; the next three Bolt's."""

    def __init__(self, folder, **settings):
        self.folder = folder
        self.store = Store.at(folder / "store")
        self.settings = {"models": ["ses"], "horizon": 6, "origins": 8, "id": ["Item"], "value": ["Units"]} | settings
        self.items = pl.DataFrame(
            {
                "Item": IDS,
                "Description": [LONG_NAME, *(f"Part {name}" for name in IDS[1:])],
                "Barcode": [f"00{name}" for name in IDS],
                "Supplier": np.repeat([ACME, BOLT, ODD], 3),
                "On hand": [220, 150, 100] * 3,
                "Pack size": 6,
                "Unit cost": [1.25, 2.5, 4.0] * 3,
                "Unit price": [2.0, 5.0, 9.0] * 3,
            }
        )
        terms = {"supplier": [ACME, BOLT, ODD], "lead_days": 14, "min_value": [500, None, None]}
        self.suppliers = pl.DataFrame(terms)

    def sales(self, weeks=0):
        """Up to the week before that with this number."""
        sold = np.random.default_rng(0).poisson(100, (len(IDS), _MOST_WEEKS))[:, : _FIRST_WEEKS + weeks]
        days = pl.date_range(week(-_FIRST_WEEKS), week(weeks - 1), "1w", eager=True).to_frame("Week")
        items = pl.DataFrame({"Item": IDS, "Category": ["Tools", "Paint", "Garden"] * 3})
        return items.join(days, how="cross").with_columns(Units=sold.ravel())

    def run(self, weeks=0, sales=None, executor=None, **given):
        """Frames among the keywords become files."""
        given = {"items": self.items, "suppliers": self.suppliers} | self.settings | given
        frames = {name: rows for name, rows in given.items() if isinstance(rows, pl.DataFrame)}
        for name, rows in (frames | {"sales": self.sales(weeks) if sales is None else sales}).items():
            rows.write_csv(self.folder / f"{name}.csv")
        files = {name: self.folder / f"{name}.csv" for name in frames}
        return run_file(self.store.path, self.folder / "sales.csv", executor, **given | files)

    def order(self, unique_id):
        return current(self.store, f"FROM latest_orders WHERE unique_id = '{unique_id}'").row(0, named=True)


def current(store, sql):
    """An answer as lpf's own readers get it, with the edits since the last run."""
    with connect_current(store) as warehouse:
        return warehouse.sql(sql).pl()


def draft_of(store, edit):
    with connect_current(store) as warehouse:
        run = LatestRun.of(store, warehouse)
        return drafted(run, edit(run) if callable(edit) else edit)


def make(store, edit):
    """Draft and save an edit, as the dashboard does. Returns the draft."""
    draft = draft_of(store, edit)
    save(store, draft, "Ana", "a test")
    prepare(store, draft.run_id)
    return draft


def sending(supplier):
    return lambda run: sent_order_of(run, order_to_send(run, supplier))


def arrivals(*lines, **columns):
    rows = pl.DataFrame(lines, ["unique_id", "quantity", "ds"], orient="row")
    return rows.with_columns(**{name: pl.Series(values) for name, values in columns.items()})
