"""The one way from the sheets of the input tables to their checked rows, for Python and the commands alike."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from lpf_core.errors import InputError, unknown_name
from lpf_core.ingest.cell_text import folded
from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs import INPUT_TABLES, columns
from lpf_core.inputs.arrivals import open_lines
from lpf_core.inputs.exports import exported_rows
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.headings import column_flag, rank_of
from lpf_core.inputs.items import merged_items
from lpf_core.inputs.keys import SeriesKeys
from lpf_core.inputs.life_cycles import life_cycle_rows
from lpf_core.inputs.new_items import with_new_items
from lpf_core.inputs.purchasing_tables import LIFE_CYCLE_FIELDS
from lpf_core.inputs.reading import ReadSheet, read_sheet, tidied
from lpf_core.inputs.report import TableReport
from lpf_core.inputs.sheet import Sheet, stacked_by_headings
from lpf_core.inputs.typed_tables import typed_table
from lpf_core.settings import Settings
from lpf_core.tables.problems import NO_SALES

Sheets = Mapping[str, Sequence[Sheet]]  # by the name of their table


@dataclass(frozen=True)
class CheckedTables:
    """The input tables by their names, and the sales with the attributes that the run takes as labels."""

    given: dict[str, GivenTable]
    sales: Ingested  # with the new items
    life_cycles: GivenTable | None


def possible_keys(sheets: Sheets, settings: Settings) -> list[str]:
    """The further columns to take from the sales if they have them: these tables may name series by them."""
    found = list(settings.attributes)
    for name, parts in sheets.items():
        declaration = INPUT_TABLES[name]
        for sheet in stacked_by_headings(parts):
            if declaration.has_keys:
                sheet = tidied(sheet, settings.drivers, TableReport(declaration, strict=False))
                keys = columns.possible_keys(declaration, sheet, settings.columns.get(name, {}), settings.drivers)
                found += [key for key in keys if key not in settings.labels]
            elif declaration.one_row_a_series:  # the sales need not have a label that the items do
                headings = set(map(folded, sheet.cells.columns))
                found += [label for label in settings.labels if folded(label) in headings]
    return found


def check_tables(sheets: Sheets, sales: Ingested, settings: Settings) -> CheckedTables:
    """The tables, checked against the sales. Each has its report."""
    for name in settings.columns.keys() - INPUT_TABLES.keys():
        raise InputError(
            f"--column: {unknown_name('table', name, INPUT_TABLES)} For the sales, give --id, --time or --value."
        )
    sales = _with_new_items(sheets.get("items", ()), sales, settings)
    series = SeriesKeys.of(sales)
    given, life_cycles = _exported_tables(sheets, sales, series.with_parts(), settings) if sheets else ({}, None)
    items = given.get("items")
    labels = with_attributes(sales.all_labels, items.frame.select("unique_id", *items.labels) if items else None)
    for name, declaration in INPUT_TABLES.items():
        if name in sheets and not declaration.exported:
            steady = labels.drop(sales.changing if declaration.has_drivers else ())
            keys = SeriesKeys(steady, series.id_columns) if declaration.has_keys else series.with_parts()
            report = TableReport(declaration, settings.strict)
            given[name] = typed_table(_read(sheets[name], sales, keys, settings, report), sales, keys, report)
    used = [label for table in given.values() if table.declaration.has_keys for label in table.labels]
    if items and not (used or settings.labels or settings.attributes or life_cycles or "arrivals" in given):
        _warn_if_idle(items)
    return CheckedTables(given, _labelled(sales, labels, used, settings), life_cycles)


def _with_new_items(sheets: Sequence[Sheet], sales: Ingested, settings: Settings) -> Ingested:
    """The items are read once beforehand if they may have new ones, so that every table can name those."""
    declaration = INPUT_TABLES["items"]
    fields = [declaration.field(name) for name in LIFE_CYCLE_FIELDS]
    headings = {heading for sheet in sheets for heading in sheet.cells.columns}
    is_named = set(map(folded, settings.columns.get("items", {}))) & set(map(folded, LIFE_CYCLE_FIELDS))
    if not sheets or not (is_named or any(rank_of(each, field) is not None for each in headings for field in fields)):
        return sales
    series = SeriesKeys.of(sales).with_parts()
    return with_new_items(list(_read(sheets, sales, series, settings, TableReport(declaration, False))), sales, series)


def _warn_if_idle(items: GivenTable) -> None:
    """Items that give no figure and name no group most likely have their stock under an unknown heading."""
    if not any(items[name].count() for name in items.declaration.names("number")) and items.report.problems.is_empty():
        flag = column_flag(items.declaration, "on_hand", "HEADING")
        items.report.doubt(
            f"No column of the items holds stock or terms, so no order is suggested. Name the stock with {flag}, "
            "once for each column if it is in several."
        )


def _exported_tables(
    sheets: Sheets, sales: Ingested, series: SeriesKeys, settings: Settings
) -> tuple[dict[str, GivenTable], GivenTable | None]:
    """The items and the arrivals, and the rows of the items that have a life cycle."""
    given: dict[str, GivenTable] = {}
    life_cycles = None
    for name in ("items", "arrivals"):
        if name not in sheets:
            continue
        report = TableReport(INPUT_TABLES[name], settings.strict)
        problems = given["items"].report.problems if given else report.problems
        unsold = problems.filter(kind=NO_SALES)["unique_id"]
        rows = [
            exported_rows(read, series, unsold, report) for read in _read(sheets[name], sales, series, settings, report)
        ]
        if name == "items":
            given[name] = merged_items(rows, sales, report)
            if life_cycles := life_cycle_rows(rows, sales.panel.calendar.dtype, report):
                frame = given[name].frame.join(life_cycles.frame, on="unique_id", how="left", maintain_order="left")
                given[name] = replace(given[name], frame=frame)
            continue
        given[name], unknown = open_lines(rows, given.get("items"), sales, report)
        is_barred = pl.col("unique_id").is_in(unknown.implode())
        given["items"] = given["items"].with_columns(on_hand=pl.when(~is_barred).then("on_hand"))
    return given, life_cycles


def _read(
    sheets: Sequence[Sheet], sales: Ingested, series: SeriesKeys, settings: Settings, report: TableReport
) -> Iterator[ReadSheet]:
    """The sheets in turn, so that the report tells of one at a time."""
    declaration = report.declaration
    drivers = settings.drivers if declaration.has_drivers else ()
    if declaration.has_drivers and not drivers:
        raise InputError("future holds the values of drivers, and none is named. Name its columns in drivers.")
    further = [*series.labels.columns, *drivers]
    named = columns.check_named(declaration, sheets, settings.columns.get(declaration.name, {}), further)
    for sheet in stacked_by_headings(sheets):
        yield read_sheet(sheet, named, sales, series, drivers, report)


def with_attributes(labels: pl.DataFrame, of_items: pl.DataFrame | None) -> pl.DataFrame:
    """The labels of the sales and the attributes of the items. Where both have one, that of the sales comes first."""
    if of_items is None:
        return labels
    attributes = labels.select("unique_id").join(of_items, on="unique_id", how="left", maintain_order="left")
    own = {folded(name): name for name in labels.columns}
    for name in of_items.columns[1:]:
        known = own.get(folded(name))
        labels = labels.with_columns(labels[known].fill_null(attributes[name]) if known else attributes[name])
    return labels


def _labelled(sales: Ingested, labels: pl.DataFrame, used: Sequence[str], settings: Settings) -> Ingested:
    """The sales with their own labels, and with the attributes that the settings name or that are `used` as keys."""
    spelt = {folded(name): name for name in labels.columns}
    for name, setting in settings.labels.items():
        if folded(name) not in spelt:
            raise unknown_name(f"column for {setting}", name, labels.columns[1:])
    kept = dict.fromkeys([*sales.all_labels.columns, *used, *(spelt[folded(name)] for name in settings.labels)])
    return replace(sales, labels=labels.select(list(kept))) if len(kept) > 1 else sales
