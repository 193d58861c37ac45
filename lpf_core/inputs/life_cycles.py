"""The life-cycle fields of the items: the days on sale, and the items that one follows or replaces."""

from collections.abc import Sequence

import polars as pl

from lpf_core.inputs.declaration import ROW
from lpf_core.inputs.exports import ExportedRows
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.purchasing_tables import LIFE_CYCLE_FIELDS
from lpf_core.inputs.reading import ReadSheet
from lpf_core.inputs.report import TableReport, errors_where, quoted
from lpf_core.inputs.sheet import SOURCE

_NO_VALUE = r"(?i)^([-0./: ]*[-./][-0./: ]*|n/a|none|null|false|\(blank\))$"
# Systems write such years for "no date".
_BEFORE_ALL = 1901
_AFTER_ALL = 2099
_NO_YEAR = r"\b(0001|1753|1899|1900|2999|4712|9999)\b"


def life_cycle_cells(read: ReadSheet, period: pl.DataType) -> pl.DataFrame:
    """The fields of each row of a sheet. An end that names a week or a month is its last day."""
    columns = {name: _text(read, name) for name in LIFE_CYCLE_FIELDS}
    for name in ("launch_date", "end_date"):
        dates = read.dates.get(name)
        days = pl.repeat(None, len(columns[name]), dtype=period, eager=True)
        if dates:
            days = (dates.last_days if name == "end_date" else dates.values).set(columns[name].is_null(), None)
        if days.dtype.is_temporal():
            days = days.set(~days.dt.year().is_between(_BEFORE_ALL, _AFTER_ALL).fill_null(False), None)
        columns[name] = days.cast(period)
    return pl.DataFrame(columns)


def unreadable_dates(read: ReadSheet) -> dict[str, pl.Series]:
    return {name: dates.wrong & _text(read, name).is_not_null() for name, dates in read.dates.items()}


def life_cycle_rows(sheets: Sequence[ExportedRows], period: pl.DataType, report: TableReport) -> GivenTable | None:
    """A row for each series that has any of the fields. The table with the finer keys comes first."""
    parts = []
    for sheet in (each for each in sheets if each.read.columns.fields.keys() & set(LIFE_CYCLE_FIELDS)):
        read = sheet.read
        errors = [
            errors_where(sheet.of(is_wrong), sheet.of(read.faults(name, report.declaration)))
            for name, is_wrong in unreadable_dates(read).items()
        ]
        report.refuse(sheet.places, errors)
        cells = life_cycle_cells(read, period)[sheet.positions]
        parts.append(cells.hstack(sheet.places).with_columns(sheet.ids, groups=sheet.groups))
    if not parts:
        return None
    rows = pl.concat(parts).filter(pl.any_horizontal(pl.col(LIFE_CYCLE_FIELDS).is_not_null()))
    for name in LIFE_CYCLE_FIELDS:
        finest = pl.col("groups").filter(pl.col(name).is_not_null()).max().over("unique_id")
        rows = rows.with_columns(pl.when(pl.col("groups") == finest).then(name))
        first = rows.select(pl.col(name).drop_nulls().first().over("unique_id")).to_series()
        fault = quoted(rows["unique_id"]) + f" has another {name} in an earlier row. Keep one."
        report.refuse(rows.select(ROW, SOURCE), [errors_where(rows[name] != first, fault)])
        rows = rows.with_columns(first)
    rows = rows.unique("unique_id", keep="first", maintain_order=True).sort("unique_id")
    if rows.is_empty():
        return None
    return GivenTable(rows.select("unique_id", *LIFE_CYCLE_FIELDS), rows.select(ROW, SOURCE), report)


def _text(read: ReadSheet, name: str) -> pl.Series:
    text = read.text(name)
    is_empty = text.str.contains(_NO_VALUE)
    if name in read.dates:
        is_empty |= text.str.contains(_NO_YEAR) & ~text.str.contains(r"^\d+$")
    return text.set(is_empty.fill_null(False), None)
