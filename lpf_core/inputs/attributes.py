"""The attributes of the items: the columns of their tables that are no field."""

from collections.abc import Sequence

import polars as pl

from lpf_core.errors import listed
from lpf_core.ingest.cell_text import ERROR_CELL, folded, is_nameless
from lpf_core.inputs.declaration import ROW
from lpf_core.inputs.exports import ExportedRows
from lpf_core.inputs.report import TableReport

MOST_ATTRIBUTES = 100  # each is a column of the orders, the alerts and the exports


def attribute_columns(sheets: Sequence[ExportedRows], ids: pl.Series, report: TableReport) -> pl.DataFrame:
    """For these items, each column on which some item's rows agree. The table with the finer keys comes first."""
    taken = {ROW, *map(folded, report.declaration.names())}
    found: dict[str, pl.Series] = {}
    unused = []
    for sheet in sorted(sheets, key=lambda each: -each.groups):
        for heading in sheet.read.columns.others:
            is_new = folded(heading) not in found
            if is_nameless(heading) or folded(heading) in taken or (is_new and len(found) == MOST_ATTRIBUTES):
                unused.append(heading)
                continue
            values = _by_item(sheet, heading, ids, report)
            if not values.count():
                unused.append(heading)
                continue
            earlier = found.get(folded(heading), values)
            if count := (earlier != values).sum():
                report.say(
                    f"{heading!r} of {sheet.read.sheet.name} is not used for {count:,} series, which have another."
                )
            found[folded(heading)] = earlier.fill_null(values)
    if found:
        names = [column.name for column in found.values()]
        report.say(f"Columns not used for the orders, and kept as attributes: {listed(names, 30)}")
    if unused:
        report.say(f"Columns not used: {listed(unused, 30)}")
    return pl.DataFrame(list(found.values()))


def _by_item(sheet: ExportedRows, heading: str, ids: pl.Series, report: TableReport) -> pl.Series:
    text = sheet.of(sheet.read.sheet.text(heading))
    is_error = text.str.contains(ERROR_CELL).fill_null(False)
    report.say_rows(f"Read as empty in {heading!r}", sheet.places.filter(is_error))
    rows = pl.DataFrame({"unique_id": sheet.ids, "value": text.set(is_error, None)}).drop_nulls().unique()
    agreed = rows.filter(pl.col("unique_id").is_unique())
    return ids.to_frame().join(agreed, on="unique_id", how="left", maintain_order="left")["value"].alias(heading)
