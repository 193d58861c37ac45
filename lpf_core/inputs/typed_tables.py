"""The tables that people type. Each row is meant, so one that cannot be used is refused."""

from collections.abc import Iterable
from itertools import combinations

import polars as pl

from lpf_core.errors import listed
from lpf_core.ingest.cell_text import ERROR_CELL
from lpf_core.ingest.ingested import Ingested
from lpf_core.ingest.period_lengths import days_a_period
from lpf_core.ingest.vocabulary import truth_values
from lpf_core.inputs import shapes
from lpf_core.inputs.declaration import Field
from lpf_core.inputs.exports import warn_of_resemblances
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.headings import Match
from lpf_core.inputs.keys import SeriesKeys, joined_key, key_in_words
from lpf_core.inputs.labels import Labels
from lpf_core.inputs.number_cells import Numbers, read_number_cells
from lpf_core.inputs.reading import ReadSheet, one_spelling, place_in, report_cells, report_spellings
from lpf_core.inputs.report import TableReport, errors_where, in_figures, quoted
from lpf_core.inputs.units import names_packs, units_of
from lpf_core.tables.hierarchy import NO_LABEL
from lpf_core.tables.problems import DOUBTFUL

_LIKELY_IN_PERCENT = 10.0  # a larger factor is more often a percentage without its sign
_LEAST_CHANGE = 0.01  # that anyone would type
_LONGER = 1.5  # than a period
_LIKELY_A_CHANGE = 0.5  # a smaller percentage without a sign is more often meant as "so much more"


def typed_table(sheets: Iterable[ReadSheet], sales: Ingested, series: SeriesKeys, report: TableReport) -> GivenTable:
    parts = [_rows(read, sales, series, report) for read in sheets]
    frame = pl.concat((part.frame for part in parts), how="diagonal_relaxed")
    labels = dict.fromkeys(label for part in parts for label in part.labels)
    table = GivenTable(frame, pl.concat(part.places for part in parts), report, tuple(labels))
    for name in report.declaration.names("name"):
        table = table.with_columns(**{name: one_spelling(table[name], report)})
    return table


def _rows(read: ReadSheet, sales: Ingested, series: SeriesKeys, report: TableReport) -> GivenTable:
    declaration = report.declaration
    kept = _meant_rows(read, report)
    keys, errors = _keys(read, series, report)
    columns = []
    for field in declaration.fields:
        column, wrong = (keys["unique_id"], []) if field.kind == "series" else _field(read, field, sales, report)
        columns.append(column)
        errors += wrong
        is_empty = column.is_null() if field.kind == "series" else read.text(field.name).is_null()
        if field.cure:
            errors.append(errors_where(is_empty, f"{field.name} is empty. {field.cure}."))
    labels = [name for name in keys if name != "unique_id"]
    columns += [keys[name] for name in labels]
    for name in read.columns.drivers:
        column, wrong = _driver(read, name, sales, report)
        columns.append(column)
        errors += wrong
    for names in declaration.at_most_one_of:
        for one, other in combinations(names, 2):
            both = read.text(one).is_not_null() & read.text(other).is_not_null()
            errors.append(errors_where(both, f"it has a {one} and a {other}. Keep one."))
    report.refuse(read.sheet.places, [each.filter(kept.gather(each["position"])) for each in errors])
    table = GivenTable(pl.DataFrame(columns), read.sheet.places, report, tuple(labels))
    if "factor" in read.numbers:
        _warn_of_odd_factors(table, read.numbers["factor"], kept)
    if unused := read.columns.others:
        report.say(f"Columns not used: {listed(unused)}")
    if not declaration.names_series:
        warn_of_resemblances(
            read, [field for field in declaration.fields if field.name not in read.columns.fields], report
        )
    report_cells(read, kept, report)
    if declaration.has_keys:
        is_general = pl.DataFrame(keys).select(pl.all_horizontal(pl.all().is_null())).to_series()
        report.say_rows("For all series, as they name none", read.sheet.places.filter(kept & is_general))
    report.say(f"Rows used: {kept.sum():,}")
    return table.filter(kept)


def _warn_of_odd_factors(table: GivenTable, factors: Numbers, kept: pl.Series) -> None:
    values = factors.values
    in_percent = factors.units.is_not_null()
    the_factor = "the factor " + quoted(factors.text)
    is_small = in_percent & (values <= _LIKELY_A_CHANGE) & (values > 0) & ~factors.text.str.contains(r"^\D")
    table.warn(DOUBTFUL, kept & is_small, the_factor + " cuts the forecast to that share. For so much more, write +.")
    is_odd = (values >= _LIKELY_IN_PERCENT) | (in_percent & (values != 1) & ((values - 1).abs() < _LEAST_CHANGE))
    table.warn(
        DOUBTFUL, kept & is_odd, the_factor + " multiplies the forecast by " + in_figures(values) + ". Check it."
    )


def _meant_rows(read: ReadSheet, report: TableReport) -> pl.Series:
    """The rows without the totals and the footers, and without those that give no value."""
    sheet = read.sheet
    is_undated = pl.repeat(True, sheet.cells.height, eager=True)
    for dates in read.dates.values():
        is_undated &= dates.values.is_null()
    is_total = is_undated & shapes.labelled_totals(sheet.texts, [])
    is_last = shapes.lone_cells(sheet.texts).is_not_null().reverse().cum_min().reverse().cast(pl.Boolean)
    is_footer = is_undated & is_last & ~is_total & (not is_last.all()) & report.declaration.names_series
    report.say_rows("Left out as totals", sheet.places.filter(is_total))
    report.say_rows("Left out as footers", sheet.places.filter(is_footer))
    kept = ~is_total & ~is_footer
    if needed := report.declaration.needs_one_of:
        has_value = pl.repeat(False, sheet.cells.height, eager=True)
        for name in read.numbers.keys() & set(needed):
            has_value |= read.numbers[name].values.is_not_null() | read.numbers[name].wrong
        report.say_rows(f"Left out, as they have no {' or '.join(needed)}", sheet.places.filter(kept & ~has_value))
        kept &= has_value
    return kept


def _keys(read: ReadSheet, series: SeriesKeys, report: TableReport) -> tuple[dict[str, pl.Series], list[pl.DataFrame]]:
    """`unique_id` and the labels that the rows give, and the errors of those that no series has."""
    keys = {"unique_id": pl.repeat(None, read.sheet.cells.height, dtype=pl.String, eager=True).alias("unique_id")}
    errors = []
    for key, heading in read.columns.keys.items():
        text = read.sheet.text(heading)
        labels = series.known(key).matched(text)
        report_spellings(text, labels, report)
        named = "is named " if key == "unique_id" else f"has {key} "
        is_unknown = text.is_not_null() & labels.is_null() & ((text != NO_LABEL) | (key == "unique_id"))
        errors.append(
            errors_where(is_unknown, f"no series {named}" + quoted(text) + ". Correct it, or delete the row.")
        )
        keys[key] = labels.fill_null(text).alias(key)
    parts = [key for key in read.columns.keys if key != "unique_id"]
    if report.declaration.has_keys:
        parts = list(series.id_columns) if set(series.id_columns) <= set(parts) else []
    if parts:
        named_by = pl.DataFrame(keys).select(key=joined_key(parts))
        single = series.by_key(parts).filter(pl.col("key").is_unique())
        ids = named_by.join(single, on="key", how="left", maintain_order="left")["unique_id"]
        keys["unique_id"] = keys["unique_id"].fill_null(ids)
        if report.declaration.by_series:
            message = quoted(key_in_words(named_by["key"])) + " is not one series. Give all id columns of the sales."
            errors.append(errors_where(named_by["key"].is_not_null() & ids.is_null(), message))
            return {"unique_id": keys["unique_id"].fill_null(named_by["key"])}, errors
    return keys, errors


def _field(read: ReadSheet, field: Field, sales: Ingested, report: TableReport) -> tuple[pl.Series, list[pl.DataFrame]]:
    """A field's column, and its errors."""
    text = read.text(field.name)
    if field.name in read.numbers:
        return _numbers(read, field.name, sales, report)
    if field.name in read.dates:
        return _dates(read, field.name, sales, report)
    if field.name == "end" and "start" in read.dates and not report.declaration.by_period:
        return read.dates["start"].last_days.alias("end"), []
    if field.kind in ("number", "date"):
        return text.cast(pl.Float64 if field.kind == "number" else sales.panel.calendar.dtype), []
    return text, [_error_cells(text)]


def _numbers(read: ReadSheet, name: str, sales: Ingested, report: TableReport) -> tuple[pl.Series, list[pl.DataFrame]]:
    cells = read.numbers[name]
    is_change = cells.text.str.contains(r"^\+|%$").fill_null(False) & (name == "value")
    in_packs = cells.units.is_in(units_of(cells.units, "packs")) & (not names_packs(sales.spelling.values))
    cell = f"{name} is " + quoted(cells.text)
    return cells.values.alias(name), [
        errors_where(cells.wrong & ~is_change, read.faults(name, report.declaration)),
        errors_where(is_change, cell + ". Give the new figure itself, or a change as a factor such as +20%."),
        errors_where(
            in_packs & cells.values.is_not_null(), cell + " " + cells.units + ". Give it in the unit of the sales."
        ),
    ]


def _dates(read: ReadSheet, name: str, sales: Ingested, report: TableReport) -> tuple[pl.Series, list[pl.DataFrame]]:
    """A week or a month may start or end a span. As `ds`, it must be no longer than a period."""
    cells = read.dates[name]
    errors = [errors_where(cells.wrong, read.faults(name, report.declaration))]
    if name == "closed_to":
        return cells.last_days.alias(name), errors
    if name == "end":
        ends = cells.last_days
        if "start" in read.dates and not report.declaration.by_period:
            ends = ends.fill_null(read.dates["start"].last_days)
        return ends.alias(name), errors
    if name == "ds" and cells.days is not None:
        is_longer = cells.days > _LONGER * (days_a_period(sales.panel.calendar.freq) or 1)
        cure = "Give it as start and end." if "start" in report.declaration.names() else "Give a row for each of them."
        errors.append(errors_where(is_longer, "ds is " + quoted(cells.text) + f", which holds several periods. {cure}"))
    return cells.values.alias(name), errors


def _error_cells(text: pl.Series) -> pl.DataFrame:
    return errors_where(text.str.contains(ERROR_CELL), f"{text.name} is " + quoted(text) + ", an error. Correct it.")


def _driver(read: ReadSheet, name: str, sales: Ingested, report: TableReport) -> tuple[pl.Series, list[pl.DataFrame]]:
    """A driver's column, of the kind that the history has, and its errors."""
    assert sales.drivers is not None
    heading = read.columns.drivers[name]
    text = read.sheet.text(heading).alias(name)
    if sales.drivers[name].dtype == pl.String:
        labels = Labels.of(sales.drivers[name]).matched(text).fill_null(text)
        report_spellings(text, labels, report)
        return labels, [_error_cells(text)]
    field = Field(name, "number", "", measure="driver")
    numbers = read_number_cells(read.sheet, Match(heading, None, 0), field, None, place_in(read.sheet, heading, report))
    truths = truth_values(text)
    values = numbers.values.fill_null(truths).alias(name)
    is_wrong = numbers.wrong & truths.is_null()
    report.say_rows(f"Empty in {heading!r}", read.sheet.places.filter(values.is_null() & ~is_wrong))
    return values, [errors_where(is_wrong, f"{name} is " + quoted(text) + ". Give a number.")]
