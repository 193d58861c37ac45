"""The checks that follow from a table's declaration."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import combinations

import polars as pl

from lpf_core.errors import InputError, unknown_name
from lpf_core.ingest.extra_columns import driver_column, plain_heading
from lpf_core.ingest.to_panel import Ingested
from lpf_core.inputs.declaration import ANY_NUMBER, ROW, Field, InputTable, Limits
from lpf_core.inputs.given_table import GivenTable, errors_where

_LIKELY_SLIP = 0.8  # the likeness of an unknown heading to a field that is lacking


def check_table(declaration: InputTable, frame: pl.DataFrame, ingested: Ingested, drivers: Sequence[str]) -> GivenTable:
    """The table with every field in its own type, null where it is empty. A cell that cannot be used is refused."""
    labels = ingested.all_labels
    keys = declaration.possible_keys(labels.columns)
    drivers = drivers if declaration.further_columns == "drivers" else ()
    table = _with_known_headings(declaration, frame, [*keys, *drivers])
    if declaration.needs_one_of:
        filled = pl.DataFrame([table.stripped(name).is_not_null() for name in declaration.needs_one_of])
        table = table.filter(filled.select(pl.any_horizontal(pl.all())).to_series())
    columns = [table.labels(name, labels[name]) for name in keys if name in table]
    errors = []
    for field in declaration.fields:
        column, wrong = _checked_field(table, field, ingested.panel.ids)
        columns.append(column)
        errors += wrong
    for name in drivers:
        if name in table and ingested.drivers is not None:
            column, wrong = _checked_driver(table, name, ingested.drivers[name].dtype)
            columns.append(column)
            errors += wrong
    checked = replace(table, frame=pl.DataFrame(columns))
    table.refuse_all([errors_where(pl.Series(dtype=pl.Boolean), ""), *errors, *_errors_across_cells(checked)])
    dates = [table.dates(name, ingested.panel.calendar) for name in declaration.names("date")]
    return replace(checked, frame=checked.frame.with_columns(dates))


def _with_known_headings(declaration: InputTable, frame: pl.DataFrame, further: Sequence[str]) -> GivenTable:
    """Headings match in any case and spacing. A likely slip is refused, but not among drivers, which may be many."""
    title = declaration.title
    allowed = [*declaration.names(), *further]
    known = {plain_heading(column): column for column in (ROW, *declaration.remarks, *further, *declaration.names())}
    found = {heading: known.get(plain_heading(heading)) for heading in frame.columns}
    names = [column for column in found.values() if column]
    unknown = [heading for heading, column in found.items() if not column]
    for column in names:
        if names.count(column) > 1:
            raise InputError(f"The {title} have two columns for {column}. Keep one.")
    lacking = [column for column in allowed if column not in names]
    for heading in unknown:
        if declaration.further_columns != "drivers" and get_close_matches(
            plain_heading(heading), lacking, 1, _LIKELY_SLIP
        ):
            raise unknown_name(f"{title} column", heading, lacking)
    if set(names) - {ROW} == {"unique_id"} and not any(
        each.cure for each in declaration.fields if each.name in lacking
    ):
        raise InputError(f"The {title} say nothing about their series. Add any of: {', '.join(lacking)}.")
    for field in declaration.fields:
        if field.cure and field.name not in names:
            headings = ", ".join(heading for heading in frame.columns if heading != ROW)
            raise InputError(f"The {title} need a column {field.name}. They have: {headings}.")
    cells = pl.DataFrame([frame[heading].alias(column) for heading, column in found.items() if column])
    for column, kind in cells.schema.items():
        if kind.is_nested() or kind in (pl.Object, pl.Binary, pl.Duration):
            raise InputError(f"The {title} column {column} holds {kind}. Give plain numbers or text.")
    rows = cells[ROW] if ROW in names else pl.int_range(1, frame.height + 1, eager=True)
    others = pl.DataFrame([frame[heading] for heading in unknown])
    return GivenTable(declaration, cells.drop(ROW, strict=False), rows, others)


def _checked_field(table: GivenTable, field: Field, ids: pl.Series) -> tuple[pl.Series, list[pl.DataFrame]]:
    """The field's column and its errors. Dates stay text, as the form of each is settled by all of them."""
    column = table.labels(field.name, ids) if field.kind == "series" else table.stripped(field.name)
    errors = []
    if field.cure:
        errors.append(errors_where(column.is_null(), f"{field.name} is empty. {field.cure}."))
    if field.kind == "series" and field.cure:
        message = "no series is named '" + column + "'. Correct the id, or delete the row."
        errors.append(errors_where(~column.is_in(ids.implode()), message))
    if field.kind == "number":
        column, wrong = _numbers(column, field.limits, "." if field.cure else ", or leave it empty.")
        errors.append(wrong)
    return column, errors


def _checked_driver(table: GivenTable, name: str, kind: pl.DataType) -> tuple[pl.Series, list[pl.DataFrame]]:
    """A driver's column, of the kind that the history has, and its errors."""
    if kind == pl.String:
        return driver_column(table.text(name)), []
    numbers, wrong = _numbers(table.stripped(name).replace({"true": "1", "false": "0"}), ANY_NUMBER, ".")
    return numbers, [wrong]


def _numbers(text: pl.Series, limits: Limits, ending: str) -> tuple[pl.Series, pl.DataFrame]:
    numbers = text.cast(pl.Float64, strict=False)
    if limits.percent:
        percent = text.str.extract(r"^(.*?)\s*%$").cast(pl.Float64, strict=False)
        numbers = numbers.fill_null((percent / 100).round(10))
    sound = numbers.is_between(limits.least, limits.most, limits.closed)
    if limits.whole:
        sound &= numbers % 1 == 0
    message = f"{text.name} is '" + text.str.strip_suffix(".0") + f"'. Give {limits.wanted}{ending}"
    return numbers, errors_where(text.is_not_null() & ~sound.fill_null(False), message)


def _errors_across_cells(table: GivenTable) -> list[pl.DataFrame]:
    errors = []
    if table.declaration.one_row_a_series:
        ids = table["unique_id"]
        firsts = pl.DataFrame([ids, table.rows.alias(ROW)]).select(pl.first(ROW).over("unique_id")).to_series()
        message = "'" + ids + "' is already in row " + firsts.cast(pl.String) + ". Keep one row for each series."
        errors.append(errors_where(ids.is_not_null() & ~ids.is_first_distinct(), message))
    for one, other in combinations(table.declaration.at_most_one_of, 2):
        both = table[one].is_not_null() & table[other].is_not_null()
        errors.append(errors_where(both, f"it has a {one} and a {other}. Keep one."))
    return errors
