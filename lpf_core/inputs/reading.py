"""One sheet of an input table, with its columns found and its cells read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from lpf_core.errors import listed
from lpf_core.ingest.date_forms import ORDERS
from lpf_core.ingest.date_text import ORDER_NAMES, Place
from lpf_core.ingest.ingested import Ingested
from lpf_core.ingest.period_lengths import days_a_period
from lpf_core.inputs import shapes
from lpf_core.inputs.columns import Columns, Named, check_columns, describe, find_columns
from lpf_core.inputs.date_cells import Dates, order_shown, read_date_cells
from lpf_core.inputs.declaration import InputTable
from lpf_core.inputs.headings import Match
from lpf_core.inputs.keys import SeriesKeys
from lpf_core.inputs.labels import same_name
from lpf_core.inputs.number_cells import Numbers, read_number_cells
from lpf_core.inputs.purchasing_tables import LIFE_CYCLE_FIELDS
from lpf_core.inputs.report import TableReport, quoted
from lpf_core.inputs.sheet import Sheet

_DAY_AND_MONTH = r"^\d\d?[./-]\d\d?[./-](\d\d|\d{4})( |$)"


@dataclass(frozen=True)
class ReadSheet:
    """A sheet, what its columns hold, and its numbers and dates by their fields."""

    sheet: Sheet
    columns: Columns
    numbers: dict[str, Numbers]
    dates: dict[str, Dates]

    def heading(self, field: str) -> str:
        return self.columns.fields[field].heading

    def text(self, field: str) -> pl.Series:
        """A field's cells; all null if it has no column."""
        if cells := (self.numbers | self.dates).get(field):
            return cells.text.alias(field)
        if field in self.columns.fields:
            return self.sheet.text(self.heading(field)).alias(field)
        return pl.repeat(None, self.sheet.cells.height, dtype=pl.String, eager=True).alias(field)

    def faults(self, field: str, declaration: InputTable) -> pl.Series:
        """For each row, what is wrong with a number or date if it cannot be read, and the cure."""
        declared = declaration.field(field)
        wanted = "a date with its year, or a period as the sales have them"
        if declared.kind == "number":
            wanted = declared.wanted or declared.limits.wanted
        return f"{field} is " + quoted(self.text(field).str.strip_suffix(".0")) + f". Give {wanted}."


def tidied(sheet: Sheet, drivers: Sequence[str], report: TableReport) -> Sheet:
    """The sheet with a row for each value, and a column for each date and length of time."""
    declaration = report.declaration
    sheet = shapes.without_blanks(sheet, report)
    if declaration.one_row_a_series:
        return shapes.with_units_beside(sheet)
    if not declaration.names_series:
        return sheet
    values = drivers[0] if declaration.has_drivers and len(drivers) == 1 else declaration.by_period
    return shapes.with_whole_dates(shapes.by_rows(sheet, values, report) if values else sheet, report)


def read_sheet(
    sheet: Sheet, named: Named, sales: Ingested, series: SeriesKeys, drivers: Sequence[str], report: TableReport
) -> ReadSheet:
    declaration = report.declaration
    report.lines += [
        f"{declaration.title.capitalize()}: {sheet.name or 'a frame'}",
        *(f"  {each}" for each in sheet.notes),
    ]
    period = days_a_period(sales.panel.calendar.freq)
    sheet = tidied(sheet, drivers, report)
    if declaration.one_row_a_series and not named.get("on_hand"):
        sheet = shapes.by_shops(sheet, series, report)
    sheet, columns = find_columns(sheet, named, series, drivers, period, report)
    check_columns(sheet, columns, series, [*drivers, *sales.spelling.headings], report)
    of_kind = {kind: columns.fields.keys() & set(declaration.names(kind)) for kind in ("number", "date")}
    numbers = {
        name: read_number_cells(sheet, match, declaration.field(name), period, place_in(sheet, match.heading, report))
        for name, match in columns.fields.items()
        if name in of_kind["number"]
    }
    dates = _dates(
        sheet, {name: each for name, each in columns.fields.items() if name in of_kind["date"]}, sales, report
    )
    units = {name: cells.description for name, cells in (numbers | dates).items()}
    for name in numbers:
        if declaration.field(name).measure == "periods" and not units[name]:
            units[name] = f"periods of {sales.panel.calendar.freq}"
    report.say(f"Columns: {describe(columns, units)}")
    if columns.ignored:
        report.say(f"Columns ignored, as asked: {listed(columns.ignored)}")
    return ReadSheet(sheet, columns, numbers, dates)


def place_in(sheet: Sheet, heading: str, report: TableReport) -> Place:
    return lambda position: f"{report.places(sheet.places[position]).item()}, column {heading!r}"


def _dates(sheet: Sheet, matches: Mapping[str, Match], sales: Ingested, report: TableReport) -> dict[str, Dates]:
    """The dates of a table share a form: the one that they show, or else that of the sales."""
    usual = sales.spelling.date_format
    columns = (column.filter(column.str.contains(_DAY_AND_MONTH)) for column in sheet.texts if matches)
    shown = order_shown([cell for column in columns for cell in column.unique()])
    if shown and usual in ORDERS and shown != usual:
        title = report.declaration.title
        report.doubt(
            f"The dates of the {title} are read {ORDER_NAMES[shown]}, as some can be read in no other way, but those "
            f"of the sales are {ORDER_NAMES[usual]}. Check them."
        )
    form = usual if usual and usual not in ORDERS else shown or usual
    by_period = not report.declaration.exported and report.declaration.names_series
    return {
        name: read_date_cells(sheet, match, sales.panel, form, by_period, place_in(sheet, match.heading, report))
        for name, match in matches.items()
    }


def report_cells(read: ReadSheet, kept: pl.Series, report: TableReport) -> None:
    """Say which cells of the rows that are `kept` are empty, or were read as empty."""
    places = read.sheet.places
    alternatives = {name for names in report.declaration.at_most_one_of for name in names}
    for name, match in read.columns.fields.items():
        if (name not in alternatives or report.declaration.exported) and name not in LIFE_CYCLE_FIELDS:
            report.say_rows(f"Empty in {match.heading!r}", places.filter(kept & read.text(name).is_null()))
    for name, numbers in read.numbers.items():
        report.say_rows(f"Read as empty in {read.heading(name)!r}", places.filter(kept & numbers.worded))


def report_spellings(text: pl.Series, labels: pl.Series, report: TableReport) -> None:
    """Say how many cells stand for a label that is spelt otherwise."""
    differs = (text != labels).fill_null(False)
    if differs.any():
        count = text.filter(differs).n_unique()
        more = f", and {count - 1:,} more likewise" if count > 1 else ""
        report.say(f"{text.filter(differs)[0][:60]!r} is taken for {labels.filter(differs)[0][:60]!r}{more}.")


def one_spelling(names: pl.Series, report: TableReport) -> pl.Series:
    """The names, each as it is most often spelt."""
    rows = pl.DataFrame({"name": names, "same": same_name(names)})
    usual = rows.select(pl.col("name").mode().min().over("same")).to_series()
    report_spellings(names, usual, report)
    return usual
