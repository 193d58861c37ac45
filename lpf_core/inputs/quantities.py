"""The quantities of an exported table, in the unit of the sales."""

import polars as pl

from lpf_core.ingest.unit_names import usual_names
from lpf_core.inputs.declaration import ROW
from lpf_core.inputs.exports import ExportedRows
from lpf_core.inputs.report import TableReport, quoted
from lpf_core.inputs.sheet import SOURCE
from lpf_core.inputs.units import units_of
from lpf_core.tables.problems import DOUBTFUL, UNREADABLE


def in_units(sheet: ExportedRows, field: str, packs: pl.DataFrame | None, report: TableReport) -> pl.Series:
    """A field's values, with those that are given in packs times the item's `pack_size` in `packs`."""
    numbers = sheet.read.numbers[field]
    values = sheet.of(numbers.values)
    if field == "pack_size":
        return _without_contents(sheet, values, report)
    in_packs = sheet.of(numbers.units).is_in(units_of(numbers.units, "packs")) & (values != 0)
    in_packs = in_packs.fill_null(False)
    if packs is None or not in_packs.any():
        return values
    sizes = sheet.ids.to_frame().join(packs, on="unique_id", how="left", maintain_order="left")["pack_size"]
    sizes = sizes.replace(0, None)
    message = f"{field} of " + quoted(sheet.ids) + " is in packs, and it has no pack_size. A pack counts as one unit."
    report.warn(DOUBTFUL, sheet.places, sheet.ids, in_packs & sizes.is_null(), message)
    return (values * sizes.fill_null(1.0)).zip_with(in_packs, values)


def _without_contents(sheet: ExportedRows, packs: pl.Series, report: TableReport) -> pl.Series:
    """A pack of 750 ml is what one unit holds, unless the stock is counted in millilitres too."""
    numbers = sheet.read.numbers["pack_size"]
    units = sheet.of(numbers.units)
    is_amount = units.is_in(units_of(units, "amount")).fill_null(False)
    is_content = is_amount & units.ne_missing(unit_names(sheet, "on_hand"))
    fault = "the pack of " + quoted(sheet.ids) + " is in " + units + ", and its stock is not. Give it in units."
    report.set_aside(UNREADABLE, sheet.places, sheet.ids, is_content, fault, "It is not used.")
    return packs.set(is_content, None)


def unit_names(sheet: ExportedRows, field: str) -> pl.Series:
    """Each row's unit of measure: that which a quantity names and that was not converted, or else that of `unit`."""
    names = usual_names(sheet.of(sheet.read.text("unit")))
    if field not in sheet.read.numbers:
        return names
    own = sheet.of(sheet.read.numbers[field].units)
    return own.replace(dict.fromkeys(units_of(own, "count", "packs"), "pieces")).fill_null(names)


def warn_of_mixed_units(rows: pl.DataFrame, usual: pl.DataFrame | None, report: TableReport) -> None:
    """One warning for each `unique_id` with a row whose `unit` is not its `usual` one, or else not its first."""
    rows = rows.drop_nulls("unit").with_columns(first=pl.first("unit").over("unique_id"))
    if usual is not None:
        known = usual.drop_nulls().unique("unique_id", keep="none")
        rows = rows.join(known.rename({"unit": "usual"}), on="unique_id", how="left", maintain_order="left")
        rows = rows.with_columns(first=pl.coalesce("usual", "first"))
    rows = rows.filter(pl.col("unit") != pl.col("first")).filter(pl.col("unique_id").is_first_distinct())
    message = (
        quoted(rows["unique_id"]) + " is counted in " + quoted(rows["unit"]) + " here, and in " + quoted(rows["first"])
        + " elsewhere. The figures are used as they are, so give them in the unit of the sales."
    )  # fmt: skip
    report.warn(DOUBTFUL, rows.select(ROW, SOURCE), rows["unique_id"], rows["unit"].is_not_null(), message)
