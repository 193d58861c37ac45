"""A purchase order as its supplier is to see it."""

from dataclasses import dataclass
from datetime import date
from zlib import crc32

import polars as pl

from lpf_core.inputs.headings import names_a_suppliers_number
from lpf_core.judgement.edits import Period, SentOrder, as_periods
from warehouse.database.latest import LatestRun
from warehouse.store.edits import read_edits


@dataclass(frozen=True)
class PurchaseOrder:
    """An order's lines. `identifiers` are the headings of their further columns, such as a barcode, from `id_0` on."""

    supplier: str | None
    lines: pl.DataFrame
    identifiers: tuple[str, ...]

    @property
    def order_date(self) -> Period:
        ordered: Period = self.lines["order_date"][0]
        return ordered

    @property
    def number(self) -> str:
        """It follows from the lines, so an order has the same number wherever it is written, until it is changed."""
        day = f"{self.order_date:%Y%m%d}" if isinstance(self.order_date, date) else self.order_date
        content = repr([self.supplier, self.lines.select("unique_id", "quantity").rows()])
        return f"PO-{day}-{crc32(content.encode()):08X}"


def orders_to_send(run: LatestRun) -> list[PurchaseOrder]:
    """Today's, by supplier. The items that have none come last."""
    return _orders(run, _due(run))


def order_to_send(run: LatestRun, supplier: str | None) -> PurchaseOrder | None:
    found = _orders(run, f"{_due(run)} AND supplier IS NOT DISTINCT FROM CAST($name AS VARCHAR)", name=supplier)
    return found[0] if found else None


def sent_order(run: LatestRun, edit_id: int) -> PurchaseOrder:
    """An order as it was sent, with the lines that have come since."""
    edit = read_edits(run.store)[edit_id - 1]
    assert isinstance(edit, SentOrder)
    lines = pl.DataFrame(
        [(edit.supplier, line.unique_id, line.quantity, line.unit_cost) for line in edit.lines],
        {"supplier": pl.String, "unique_id": pl.String, "quantity": pl.Float64, "unit_cost": pl.Float64},
        orient="row",
    ).with_columns(
        order_date=as_periods([edit.order_date] * len(edit.lines), run.calendar),
        delivery_date=as_periods((line.delivery_date for line in edit.lines), run.calendar),
    )
    run.warehouse.register("sent_lines", lines.to_arrow())
    packs = f"SELECT unique_id, pack_size FROM planned_orders WHERE run_id = {run.run_id}"
    [found] = _orders(run, f"FROM sent_lines LEFT JOIN ({packs}) USING (unique_id)")
    return found


def _due(run: LatestRun) -> str:
    return f"""
        SELECT
            unique_id, supplier, order_date, delivery_date, order_quantity AS quantity,
            coalesce(unit_cost, order_value / order_quantity) AS unit_cost, pack_size
        FROM planned_orders WHERE run_id = {run.run_id} AND order_quantity > 0
    """


def _orders(run: LatestRun, lines: str, **parameters: object) -> list[PurchaseOrder]:
    identifiers = tuple(filter(names_a_suppliers_number, run.label_columns))
    columns = [f"{run.label_columns[name]} AS id_{place}" for place, name in enumerate(identifiers)]
    rows = run.frame(
        f"""
        FROM ({lines})
        LEFT JOIN (SELECT unique_id, description FROM {run.items()}) USING (unique_id)
        LEFT JOIN (SELECT {", ".join(["unique_id", *columns])} FROM {run.labelled}) USING (unique_id)
        ORDER BY supplier NULLS LAST, unique_id
        """,
        **parameters,
    )
    return [PurchaseOrder(own["supplier"][0], own, identifiers) for own in rows.partition_by("supplier")]
