"""The attributes of the items: the columns of their tables that are no field."""

from collections.abc import Sequence

import polars as pl

from lpf_core.errors import listed
from lpf_core.ingest.cell_text import ERROR_CELL, folded, is_nameless
from lpf_core.inputs.declaration import ROW
from lpf_core.inputs.exports import ExportedRows
from lpf_core.inputs.headings import names_a_place
from lpf_core.inputs.report import TableReport, listed_rows
from lpf_core.inputs.shapes import SECTION

MOST_ATTRIBUTES = 100  # each is a column of the orders, the alerts and the exports
_GAPS_SHOWN = 4


def attribute_columns(sheets: Sequence[ExportedRows], ids: pl.Series, report: TableReport) -> pl.DataFrame:
    """For these items, each column on which some item's rows agree. The table with the finer keys comes first."""
    taken = {ROW, *map(folded, report.declaration.names())}
    found: dict[str, pl.Series] = {}
    unused = []
    varying: list[str] = []
    gaps = []
    for sheet in sorted(sheets, key=lambda each: -each.groups):
        for heading in (each for each in sheet.read.columns.others if folded(each) != "supplier"):
            is_new = folded(heading) not in found
            if is_nameless(heading) or folded(heading) in taken or (is_new and len(found) == MOST_ATTRIBUTES):
                unused.append(heading)
                continue
            text = sheet.of(sheet.read.sheet.text(heading))
            text = text.set(text.str.contains(ERROR_CELL).fill_null(False), None)
            values = _by_item(sheet.ids, text, ids)
            if text.count() and text.has_nulls() and heading != SECTION:
                gaps.append((heading, sheet.places.filter(text.is_null())))
            is_bin = names_a_place(heading) and values.count() < sheet.ids.filter(text.is_not_null()).n_unique()
            if is_bin or not values.count():
                (varying if text.count() else unused).append(heading)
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
    gaps.sort(key=lambda gap: gap[1].height)
    if gaps:
        more = f"; and in {len(gaps) - _GAPS_SHOWN} more columns" if len(gaps) > _GAPS_SHOWN else ""
        shown = "; ".join(f"{heading!r} in {listed_rows(rows, _GAPS_SHOWN)}" for heading, rows in gaps[:_GAPS_SHOWN])
        report.say(f"Attributes that are empty: {shown}{more}")
    if varying:
        report.say(f"Columns that only tell the rows of an item apart: {listed(varying, 30)}")
    if unused:
        report.say(f"Columns not used: {listed(unused, 30)}")
    return pl.DataFrame(list(found.values()))


def _by_item(owners: pl.Series, text: pl.Series, ids: pl.Series) -> pl.Series:
    rows = pl.DataFrame({"unique_id": owners, "value": text}).drop_nulls().unique()
    agreed = rows.filter(pl.col("unique_id").is_unique())
    return ids.to_frame().join(agreed, on="unique_id", how="left", maintain_order="left")["value"].alias(text.name)
