"""The table `arrivals`: what is still to come of each line of the open orders."""

from collections.abc import Sequence

import polars as pl

from lpf_core.errors import InputError, listed
from lpf_core.ingest.to_panel import Ingested
from lpf_core.inputs import shapes
from lpf_core.inputs.declaration import ROW
from lpf_core.inputs.exports import ExportedRows, warn_of_resemblances
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.headings import column_flag, is_net
from lpf_core.inputs.items import NO_ORDER
from lpf_core.inputs.quantities import in_units, unit_names, warn_of_mixed_units
from lpf_core.inputs.report import TableReport, quoted
from lpf_core.inputs.sheet import SOURCE
from lpf_core.inputs.units import names_packs
from lpf_core.tables.problems import UNREADABLE

# The states of a line that will bring nothing: it is over, or was never sent
_NOT_OPEN = (
    r"(?i)^(fully )?(cancel|void|closed|complete|done|received|delivered|rejected|propos|draft|rfq|stor(n|ni)|erledigt"
    r"|geschlossen|abgeschlossen|geliefert|annul|clôtur|soldé|reçu|anulad|cerrad|recibid|chius|encerrad|geannuleerd|отмен|закрыт)"
)
_IN_PART = r"(?i)part|teil|parcial"


def open_lines(
    sheets: Sequence[ExportedRows], items: GivenTable | None, sales: Ingested, report: TableReport
) -> tuple[GivenTable, pl.Series]:
    """The lines that are still open, and the items of which some line cannot be read."""
    if items is None:
        raise InputError("The arrivals add to the stock, and none is given. Give the items too, with on_hand.")
    packs = None if names_packs(sales.spelling.values) else items.frame.select("unique_id", "pack_size")
    rows = pl.concat(
        (_lines(sheet, packs, sales.panel.calendar.dtype, report) for sheet in sheets), how="vertical_relaxed"
    )
    usual = items.frame.select("unique_id", "unit").drop_nulls()
    if sales.ledger.units is not None:
        usual = pl.concat([sales.ledger.units, usual.join(sales.ledger.units, on="unique_id", how="anti")])
    warn_of_mixed_units(rows, usual, report)
    unknown = rows.filter(pl.col("quantity").is_null())["unique_id"]
    rows = rows.filter(pl.col("quantity") > 0)
    return GivenTable(rows.drop(ROW, SOURCE), rows.select(ROW, SOURCE), report), unknown


def _lines(sheet: ExportedRows, packs: pl.DataFrame | None, dates: pl.DataType, report: TableReport) -> pl.DataFrame:
    read = sheet.read
    declaration = report.declaration
    _check_columns(sheet, report)
    of_orders = {name: cells.values for name, cells in read.dates.items()} | {"status": read.text("status")}
    of_orders |= shapes.repeated_down(read.sheet.texts, of_orders)
    status = sheet.of(of_orders["status"])
    is_over = (status.str.contains(_NOT_OPEN) & ~status.str.contains(_IN_PART)).fill_null(False)
    report.say_rows(
        f"Left out as {listed(status.filter(is_over).unique().sort().to_list())}", sheet.places.filter(is_over)
    )
    # The row that heads an item's lines has neither a quantity nor a date.
    is_open = ~is_over & ~sheet.is_total & (sheet.of(read.text("quantity")).is_not_null() | sheet.details.is_not_null())
    quantity = in_units(sheet, "quantity", packs, report)
    whose = "for " + quoted(sheet.ids) + ", "
    for name, numbers in read.numbers.items():
        is_wrong = is_open & sheet.of(numbers.wrong | (numbers.text.is_null() & (name == "quantity")))
        report.set_aside(
            UNREADABLE, sheet.places, sheet.ids, is_wrong, whose + sheet.of(read.faults(name, declaration)), NO_ORDER
        )
        quantity = quantity.set(is_wrong, None)
    if "received" in read.numbers:
        quantity = (quantity - in_units(sheet, "received", packs, report).fill_null(0)).clip(0)
    report.say_rows("Left out, as nothing is still to come", sheet.places.filter(is_open & (quantity == 0)))
    for name, cells in read.dates.items():
        is_wrong = is_open & (quantity > 0) & sheet.of(cells.wrong)
        faults = whose + sheet.of(read.faults(name, declaration))
        report.set_aside(UNREADABLE, sheet.places, sheet.ids, is_wrong, faults, "It counts as empty.")
    days = {
        name: sheet.of(of_orders[name]) if name in of_orders else pl.lit(None, dates) for name in ("ds", "order_date")
    }
    return sheet.places.with_columns(sheet.ids, **days, quantity=quantity, unit=unit_names(sheet, "quantity")).filter(
        is_open
    )


def _check_columns(sheet: ExportedRows, report: TableReport) -> None:
    declaration = report.declaration
    columns = sheet.read.columns
    if sheet.names_several:
        raise InputError(
            f"The arrivals name their series only by {listed(list(columns.keys.values()))}, so a line could be for "
            "several. Add the other id columns of the sales."
        )
    if not sheet.read.dates:
        raise InputError(
            "The arrivals need a column ds, the day of delivery. They have: "
            f"{listed(sheet.read.sheet.cells.columns, 30)}. Name it with {column_flag(declaration, 'ds', 'HEADING')}, "
            "or give the sum as on_order in the items."
        )
    given = {*columns.fields, "order_date", "status", "unit"}
    if is_net(sheet.read.heading("quantity"), declaration.field("quantity")):
        given.add("received")
    lacking = [field for field in declaration.fields if field.name not in given and field.kind != "series"]
    warn_of_resemblances(sheet.read, lacking, report)
    if columns.others:
        report.say(f"Columns not used: {listed(columns.others, 30)}")
