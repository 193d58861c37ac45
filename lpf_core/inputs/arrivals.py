"""The table `arrivals`: what is still to come of each line of the open orders."""

from collections.abc import Collection, Sequence

import polars as pl

from lpf_core.errors import InputError, listed
from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs import line_states, shapes
from lpf_core.inputs.declaration import ROW
from lpf_core.inputs.exports import ExportedRows, warn_of_resemblances
from lpf_core.inputs.given_table import NO_ORDER, GivenTable
from lpf_core.inputs.headings import ANY_DATE, column_flag, is_net
from lpf_core.inputs.quantities import in_units, unit_names, warn_of_mixed_units
from lpf_core.inputs.report import TableReport, quoted
from lpf_core.inputs.sheet import SOURCE
from lpf_core.inputs.units import names_packs, units_of
from lpf_core.tables.problems import DOUBTFUL, UNREADABLE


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
    # An item that is bought in packs of several is counted in pieces, unless something says otherwise.
    in_pieces = items.frame.filter(pl.col("pack_size") > 1).join(usual, on="unique_id", how="anti")
    in_packs = rows.filter(pl.col("unit").is_in(units_of(rows["unit"], "packs")))
    in_pieces = in_pieces.join(in_packs, on="unique_id", how="semi").select("unique_id", unit=pl.lit("pieces"))
    warn_of_mixed_units(rows, usual if packs is None else pl.concat([usual, in_pieces]), report)
    unknown = rows.filter(pl.col("quantity").is_null())["unique_id"]
    rows = rows.filter(pl.col("quantity") > 0)
    return GivenTable(rows.drop(ROW, SOURCE), rows.select(ROW, SOURCE), report), unknown


def _lines(sheet: ExportedRows, packs: pl.DataFrame | None, dates: pl.DataType, report: TableReport) -> pl.DataFrame:
    read = sheet.read
    declaration = report.declaration
    flagged = _flags(sheet)
    _check_columns(sheet, flagged.keys(), report)
    of_orders = {name: cells.values for name, cells in read.dates.items()} | {"status": read.text("status")}
    if "ds" in read.dates:  # what is due in some month cannot be counted on before its end
        of_orders["ds"] = read.dates["ds"].last_days
    of_orders |= shapes.repeated_down(read.sheet.texts, of_orders)
    status = sheet.of(of_orders["status"])
    is_over = line_states.is_over(status)
    report.say_rows(
        f"Left out as {listed(status.filter(is_over).unique().sort().to_list())}", sheet.places.filter(is_over)
    )
    for heading, flags in flagged.items():
        report.say_rows(f"Left out by {heading!r}", sheet.places.filter(sheet.of(flags)))
        is_over |= sheet.of(flags)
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
    is_first = read.sheet.texts.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    is_repeat = is_open & (quantity > 0) & ~sheet.of(is_first)
    message = "the line of " + quoted(sheet.ids) + " is the same as an earlier one in every cell. Both are counted."
    report.warn(DOUBTFUL, sheet.places, sheet.ids, is_repeat, message)
    days = {
        name: sheet.of(of_orders[name]) if name in of_orders else pl.lit(None, dates) for name in ("ds", "order_date")
    }
    return sheet.places.with_columns(sheet.ids, **days, quantity=quantity, unit=unit_names(sheet, "quantity")).filter(
        is_open
    )


def _flags(sheet: ExportedRows) -> dict[str, pl.Series]:
    found = {heading: line_states.flagged_as_over(sheet.read.sheet, heading) for heading in sheet.read.columns.others}
    return {heading: flags for heading, flags in found.items() if flags is not None}


def _check_columns(sheet: ExportedRows, flags: Collection[str], report: TableReport) -> None:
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
    if "ds" in given and columns.fields["ds"].rank >= ANY_DATE:
        given.remove("ds")  # a bare Date may be that of the order
    lacking = [field for field in declaration.fields if field.name not in given and field.kind != "series"]
    warn_of_resemblances(sheet.read, lacking, report)
    if unused := [heading for heading in columns.others if heading not in flags]:
        report.say(f"Columns not used: {listed(unused, 30)}")
