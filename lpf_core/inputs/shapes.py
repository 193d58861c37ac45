"""The shapes of reports, made plain: a row for each value, without blank rows, sections and totals."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import and_

import numpy as np
import polars as pl

from lpf_core.errors import listed
from lpf_core.ingest.cell_text import clean, folded, is_nameless
from lpf_core.ingest.coded import Coded
from lpf_core.ingest.date_parts import joined_dates
from lpf_core.ingest.date_text import COUNTED, period_of
from lpf_core.ingest.unit_names import unit_named
from lpf_core.ingest.vocabulary import HAS_TOTAL, IS_TOTAL, time_part
from lpf_core.inputs.keys import SeriesKeys
from lpf_core.inputs.report import TableReport
from lpf_core.inputs.sheet import Sheet

SECTION = "section"  # the column that holds the heading above each row
_RULE = r"^[\s=_~+|-]*$"
_FIGURE = r"^\W*\d[\d\s.,']*\W*$"
_ROUNDED = 0.005  # the share by which a total may differ from its rounded parts


def without_blanks(sheet: Sheet, report: TableReport) -> Sheet:
    """The sheet without blank rows, rules, repeats of its header, and empty columns that have no heading."""
    texts = sheet.texts
    repeats = pl.DataFrame([column.eq_missing(clean(column.name)) for column in texts]).sum_horizontal()
    is_header = repeats >= max(min(2, texts.width), texts.width / 2)
    is_blank = _all(column.str.contains(_RULE).fill_null(True) for column in texts)
    report.say_rows("Left out as a repeated header", sheet.places.filter(is_header))
    empty = [column.name for column in texts if is_nameless(column.name) and not column.count()]
    return replace(sheet, cells=sheet.cells.drop(empty if len(empty) < texts.width else [])).filter(
        ~is_header & ~is_blank
    )


def with_whole_dates(sheet: Sheet, report: TableReport) -> Sheet:
    """The sheet with one column for a date that it has in parts, such as a year and a week."""
    parts = {time_part(heading): heading for heading in reversed(sheet.cells.columns)}
    finer = [parts[part] for part in ("month", "day") if part in parts] if "day" in parts and "month" in parts else []
    finer = finer or [parts[part] for part in ("week", "month", "quarter") if part in parts][:1]
    if (
        "year" not in parts
        or "date" in parts
        or not finer
        or any(map(period_of, sheet.text(finer[0]).drop_nulls().unique()))
    ):
        return sheet
    headings = [parts["year"], *finer]
    dates = joined_dates(
        report.declaration.title, [(each, Coded.of(sheet.text(each).fill_null(""))) for each in headings]
    )
    return replace(sheet, cells=sheet.cells.drop(headings).with_columns(dates.expand().alias(" ".join(headings))))


def with_units_beside(sheet: Sheet) -> Sheet:
    """The sheet with each column of times joined to the column of their units that follows it."""
    for figures, units in zip(sheet.cells.columns, sheet.cells.columns[1:], strict=False):
        words = sheet.text(units).drop_nulls().unique()
        is_unit = (unit and unit.dimension == "time" for unit in map(unit_named, words))
        if len(words) and not is_nameless(figures) and re.search(r"(?i)unit|uom|einheit", units) and all(is_unit):
            joined = sheet.text(figures) + " " + sheet.text(units).fill_null("")
            return replace(sheet, cells=sheet.cells.with_columns(joined).drop(units))
    return sheet


def by_rows(sheet: Sheet, field: str, report: TableReport) -> Sheet:
    """A sheet that has a column for each period, with a row for each of its values under the heading `field`."""
    headings = sheet.cells.columns
    periods = [heading for heading in headings if period_of(heading) or re.match(COUNTED, heading)]
    if not periods or any(map(time_part, set(headings) - set(periods))) or field in headings:
        return sheet
    report.say(f"A column for each period: {listed(periods, 4)}")
    return _unpivoted(sheet, periods, "ds", field)


def by_shops(sheet: Sheet, series: SeriesKeys, report: TableReport) -> Sheet:
    """A stock sheet that has a column for each label of an id column, such as each shop, with a row for each."""
    headings = pl.Series(sheet.cells.columns, dtype=pl.String)
    for key in series.id_columns if len(series.id_columns) > 1 else ():
        labels = headings.filter(series.known(key).matched(headings).is_not_null()).to_list()
        if labels and not {folded(key), folded("on_hand")} & set(map(folded, headings)):
            report.say(f"A column of stock for each {key}: {listed(labels, 4)}")
            return _unpivoted(sheet, labels, key, "on_hand")
    return sheet


def _unpivoted(sheet: Sheet, headings: Sequence[str], key: str, field: str) -> Sheet:
    """The sheet with a row for each filled cell under these headings, which go into the column `key`."""
    others = sheet.cells.drop(headings)
    cells = pl.concat(
        others.with_columns(sheet.cells[each].cast(pl.String).alias(field), pl.lit(each).alias(key))
        for each in headings
    )
    long = replace(sheet, cells=cells, places=pl.concat([sheet.places] * len(headings)))
    return long.filter(long.text(field).is_not_null())


def lone_cells(texts: pl.DataFrame) -> pl.Series:
    """The text of each row that has only one cell: the heading of a section, or a footer."""
    count = pl.sum_horizontal(pl.all().is_not_null())
    return texts.select(pl.when(count == 1, texts.width > 1).then(pl.coalesce(pl.all()))).to_series()


def sections(lone: pl.Series) -> pl.Series:
    """For each row with several cells, the heading above it."""
    headings = lone.set(lone.str.contains(HAS_TOTAL).fill_null(False), None)
    return headings.forward_fill().set(lone.is_not_null(), None).alias(SECTION)


def labelled_totals(texts: pl.DataFrame, ids: Sequence[str]) -> pl.Series:
    """The rows that call themselves totals. An item may be called so too, so the caller checks the ids."""
    first = texts.select(pl.coalesce(pl.all())).to_series()
    marks = [first.str.contains(HAS_TOTAL), first.str.contains(r"^\*+$")]
    marks += [texts[heading].str.contains(HAS_TOTAL) for heading in ids]
    marks += [column.str.contains(IS_TOTAL) for column in texts]
    return ~_all(~mark.fill_null(False) for mark in marks)


def unlabelled_totals(texts: pl.DataFrame, figures: pl.Series, is_data: pl.Series, has_id: pl.Series) -> pl.Series:
    """The rows of nothing but figures that sum up all rows of data above them, or those since the last break."""
    is_bare = (
        is_data & ~has_id & figures.is_not_null() & _all(each.str.contains(_FIGURE).fill_null(True) for each in texts)
    )
    sums = np.cumsum(figures.fill_null(0).to_numpy() * (is_data & ~is_bare).to_numpy())
    starts = np.maximum.accumulate(np.where((~is_data | is_bare).to_numpy(), np.arange(len(sums)), -1))
    found = np.zeros(len(sums), dtype=np.bool_)
    for row in is_bare.arg_true():
        before = sums[starts[row - 1]] if row and starts[row - 1] >= 0 else 0.0
        found[row] = row > 0 and np.isclose(figures[row], [sums[row], sums[row] - before], rtol=_ROUNDED).any()
    return pl.Series(found)


def item_totals(keys: pl.Series, figures: pl.Series, details: pl.Series) -> pl.Series:
    """The rows that sum up the other rows of their item, which alone have `details` such as a bin."""
    rows = pl.DataFrame({"key": keys, "figure": figures, "detailed": details.is_not_null()})
    parts = pl.col("figure").filter("detailed").sum().over("key")
    agrees = (pl.col("figure") - parts).abs() <= _ROUNDED * parts.abs()
    is_total = ~pl.col("detailed") & pl.col("detailed").any().over("key") & agrees & pl.col("key").is_not_null()
    return rows.select(is_total.fill_null(False)).to_series()


def filled_down(texts: pl.DataFrame, heading: str, details: pl.Series, is_heading: pl.Series) -> pl.Series:
    """A column of ids that a report writes only on the first row of each item, with the rest filled in.

    A row takes the id above it if nothing stands to its left, and it is another bin or line of that item. A row
    whose id was merely left out has the same cells as any other.
    """
    ids = texts[heading]
    above = ids.forward_fill()
    if not ids.has_nulls() or (ids == ids.shift()).any():
        return ids
    left = [texts[each].is_null() for each in texts.columns[: texts.columns.index(heading)]]
    is_indented = _all([ids.is_null(), above.is_not_null(), *left])
    is_new = pl.DataFrame({"id": above, "details": details}).select(pl.struct(pl.all()).is_first_distinct()).to_series()
    is_listed = is_heading.set(ids.is_null(), None).forward_fill().fill_null(False)
    is_line = is_indented & details.is_not_null() & is_new
    return above.zip_with(is_line | (is_indented & is_listed), ids)


def repeated_down(texts: pl.DataFrame, columns: Mapping[str, pl.Series]) -> dict[str, pl.Series]:
    """Those of some columns that belong to a whole order and stand only on its first line, filled down."""
    opens = texts.to_series(0).is_not_null()
    if opens.all() or not opens[0]:
        return {}
    return {name: each.forward_fill() for name, each in columns.items() if each.is_not_null().equals(opens)}


def _all(conditions: Iterable[pl.Series]) -> pl.Series:
    return reduce(and_, conditions)
