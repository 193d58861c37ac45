"""The quantities of an exported table, in the unit of the sales."""

import polars as pl

from lpf_core.inputs.declaration import ROW
from lpf_core.inputs.exports import ExportedRows
from lpf_core.inputs.report import TableReport, quoted
from lpf_core.inputs.sheet import SOURCE
from lpf_core.inputs.units import unit_named
from lpf_core.tables.problems import DOUBTFUL


def in_units(sheet: ExportedRows, field: str, packs: pl.DataFrame | None, report: TableReport) -> pl.Series:
    """A field's values, with those that are given in packs times the item's `pack_size` in `packs`."""
    numbers = sheet.read.numbers[field]
    values = sheet.of(numbers.values)
    in_packs = (sheet.of(numbers.units) == "packs").fill_null(False) & (values != 0).fill_null(False)
    if packs is None or not in_packs.any():
        return values
    sizes = sheet.ids.to_frame().join(packs, on="unique_id", how="left", maintain_order="left")["pack_size"]
    sizes = sizes.replace(0, None)
    message = f"{field} of " + quoted(sheet.ids) + " is in packs, and it has no pack_size. A pack counts as one unit."
    report.warn(DOUBTFUL, sheet.places, sheet.ids, in_packs & sizes.is_null(), message)
    return (values * sizes.fill_null(1.0)).zip_with(in_packs, values)


def unit_names(sheet: ExportedRows, field: str) -> pl.Series:
    """Each row's unit of measure: that which a quantity names and that was not converted, or else that of `unit`."""
    text = sheet.of(sheet.read.text("unit")).str.to_lowercase()
    names = text.replace({each: unit.name for each in text.drop_nulls().unique() if (unit := unit_named(each))})
    if field not in sheet.read.numbers:
        return names
    own = sheet.of(sheet.read.numbers[field].units)
    converted = [
        each for each in own.drop_nulls().unique() if (unit := unit_named(each)) and unit.dimension != "amount"
    ]
    return own.replace(dict.fromkeys(converted, "pieces")).fill_null(names)


def warn_of_mixed_units(rows: pl.DataFrame, report: TableReport) -> None:
    """One warning for each `unique_id` whose rows differ in their `unit`, at the first that does."""
    rows = rows.drop_nulls("unit").with_columns(first=pl.first("unit").over("unique_id"))
    rows = rows.filter(pl.col("unit") != pl.col("first")).filter(pl.col("unique_id").is_first_distinct())
    message = (
        quoted(rows["unique_id"]) + " is counted in " + quoted(rows["unit"]) + " here, and in " + quoted(rows["first"])
        + " elsewhere. The figures are used as they are, so give them in the unit of the sales."
    )  # fmt: skip
    report.warn(DOUBTFUL, rows.select(ROW, SOURCE), rows["unique_id"], rows["unit"].is_not_null(), message)
