"""The rows of a table that another system exported: which of them are data, and of which series."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from lpf_core.errors import InputError, listed
from lpf_core.ingest.vocabulary import IS_TOTAL
from lpf_core.inputs import shapes
from lpf_core.inputs.declaration import IGNORE, Field
from lpf_core.inputs.headings import column_flag, names_a_description, names_a_field, names_a_place, resembled
from lpf_core.inputs.keys import SeriesKeys, joined_key, key_in_words
from lpf_core.inputs.purchasing_tables import LIFE_CYCLE_FIELDS
from lpf_core.inputs.reading import ReadSheet, report_cells, report_spellings
from lpf_core.inputs.report import TableReport, quoted
from lpf_core.tables.problems import NO_ID, NO_SALES


@dataclass(frozen=True)
class ExportedRows:
    """The rows of a sheet that name series. One that names several comes once for each."""

    read: ReadSheet
    ids: pl.Series
    positions: pl.Series  # in the sheet
    details: pl.Series  # the bin, batch or date that tells it from the other rows of its item
    is_total: pl.Series  # whether its quantities only sum up those
    groups: int  # into which the sheet's keys part the series

    @property
    def places(self) -> pl.DataFrame:
        return self.read.sheet.places[self.positions]

    @property
    def names_several(self) -> bool:
        return self.positions.is_duplicated().any()

    def of(self, column: pl.Series) -> pl.Series:
        """A column of the sheet, for these rows."""
        return column.gather(self.positions)


def exported_rows(read: ReadSheet, series: SeriesKeys, unsold: pl.Series, report: TableReport) -> ExportedRows:
    """The rows of data. Sections and totals are left out, and rows that name no series are set aside.

    `unsold` are the ids that the items have and the sales lack. A table that names only those is still the right one.
    """
    sheet = read.sheet
    headings = read.columns.keys or {"unique_id": sheet.cells.columns[0]}  # a sheet without rows may have none
    texts = sheet.texts.drop(shapes.SECTION, strict=False)
    own = {key: heading for key, heading in headings.items() if heading != shapes.SECTION}
    has_id = pl.repeat(bool(own), texts.height, eager=True)
    is_known = has_id
    for key, heading in own.items():
        has_id = has_id & texts[heading].is_not_null()
        is_known = is_known & series.known(key).matched(texts[heading]).is_not_null()
    figures = next((each.values for name, each in read.numbers.items() if report.declaration.field(name).adds_up), None)
    figures = pl.repeat(None, texts.height, dtype=pl.Float64, eager=True) if figures is None else figures
    has_figures = figures.is_not_null()
    for each in (read.numbers | read.dates).values():
        has_figures |= each.values.is_not_null() | each.text.str.starts_with("#").fill_null(False)

    is_total = ~is_known & shapes.labelled_totals(texts, list(own.values()))
    is_heading = ~is_known & ~is_total & (shapes.lone_cells(texts).is_not_null() | ~has_id) & ~has_figures
    is_total |= shapes.unlabelled_totals(texts, figures, ~is_total & ~is_heading, has_id)
    report.say_rows("Left out as totals", sheet.places.filter(is_total))
    report.say_rows("Left out as headings or notes", sheet.places.filter(is_heading))
    is_data = ~is_total & ~is_heading

    details = _details(read)
    cells = {key: sheet.text(heading).set(~is_data, None) for key, heading in headings.items()}
    for key, heading in own.items():
        inner = [texts[other] for other in own.values() if texts.columns.index(other) > texts.columns.index(heading)]
        lines = pl.DataFrame([details, *inner]).select(pl.concat_str(pl.all(), ignore_nulls=True).replace("", None))
        filled = shapes.filled_down(
            texts.filter(is_data), heading, lines.to_series().filter(is_data), ~has_figures.filter(is_data)
        )
        cells[key] = cells[key].scatter(is_data.arg_true(), filled)
        if not inner:
            cells[key] = cells[key].set(_is_named_otherwise(read, texts[heading]), None)
        taken = cells[key].is_not_null() & texts[heading].is_null()
        report.say_rows(f"Taking the {heading!r} of the row above", sheet.places.filter(taken))
    labels = {key: series.known(key).matched(text) for key, text in cells.items()}
    for key, text in cells.items():
        report_spellings(text, labels[key], report)
    keys = pl.DataFrame({key: labels[key].fill_null(text) for key, text in cells.items()}).select(
        key=joined_key(list(cells))
    )
    by_key = series.by_key(list(cells))
    rows = keys.with_row_index("position").join(by_key, on="key", maintain_order="left_right")
    _set_aside_strangers(
        read, keys["key"], is_data & ~keys["key"].is_in(by_key["key"].implode()).fill_null(False), report
    )
    if rows.is_empty() and is_data.any() and not key_in_words(keys["key"]).is_in(unsold.implode()).any():
        raise _nothing_matches(read, keys["key"], series, report)
    is_subtotal = shapes.item_totals(keys["key"], figures, details)
    report.say_rows("Quantities left out, as the totals of their item", sheet.places.filter(is_subtotal))
    is_used = pl.int_range(texts.height, eager=True).is_in(rows["position"].cast(pl.Int64).implode())
    report_cells(read, is_used, report)
    report.say(f"Rows used: {is_used.sum():,}, for {rows['unique_id'].n_unique():,} series")
    positions = rows["position"]
    return ExportedRows(
        read,
        rows["unique_id"],
        positions,
        details.gather(positions),
        is_subtotal.gather(positions),
        by_key["key"].n_unique(),
    )


def _is_named_otherwise(read: ReadSheet, ids: pl.Series) -> pl.Series:
    """The rows without an id whose name or description is not that of the item above them."""
    differs = pl.repeat(False, len(ids), eager=True)
    for heading in read.columns.others:
        if names_a_description(heading):
            names = read.sheet.text(heading)
            above = names.fill_null("").set(ids.is_null(), None).forward_fill().replace("", None)
            differs |= (names != above).fill_null(False)
    return differs & ids.is_null()


def _details(read: ReadSheet) -> pl.Series:
    """Each row's places and dates as one text; null where it has none, or says Total in their place."""
    places = [read.sheet.text(heading) for heading in read.columns.others if names_a_place(heading)]
    columns = [*places, *(dates.text for name, dates in read.dates.items() if name not in LIFE_CYCLE_FIELDS)]
    if not columns:
        return pl.repeat(None, read.sheet.cells.height, dtype=pl.String, eager=True).alias("\0")
    rows = pl.DataFrame(columns)
    is_total = pl.any_horizontal(pl.all().str.contains(IS_TOTAL)).fill_null(False)
    joined = pl.concat_str(pl.all(), separator=" ", ignore_nulls=True).replace("", None)
    return rows.select(pl.when(~is_total).then(joined).alias("\0")).to_series()


def _set_aside_strangers(read: ReadSheet, keys: pl.Series, is_stranger: pl.Series, report: TableReport) -> None:
    """One problem for each item without sales, and for each row without an id."""
    places = read.sheet.places
    ids = key_in_words(keys)
    is_first = is_stranger & keys.is_not_null() & keys.is_first_distinct()
    report.set_aside(
        NO_SALES, places, ids, is_first, "no series is named " + quoted(ids) + ".", "The item is set aside."
    )
    report.set_aside(NO_ID, places, ids, is_stranger & keys.is_null(), "its id is empty.", "The row is set aside.")


def _nothing_matches(read: ReadSheet, keys: pl.Series, series: SeriesKeys, report: TableReport) -> InputError:
    given = key_in_words(keys).drop_nulls().unique(maintain_order=True).head(3).to_list()
    return InputError(
        f"None of the {report.declaration.title} names a series of the sales. Under "
        f"{listed(list(read.columns.keys.values()))} they have {listed(given) or 'nothing'}, and the sales have "
        f"{listed(series.labels['unique_id'].head(3).to_list())}. Check that the file is the right one, and that its "
        "ids are spelt as in the sales."
    )


def warn_of_resemblances(read: ReadSheet, lacking: Sequence[Field], report: TableReport) -> None:
    """Warn of each column of figures that was not used, though its heading resembles a field that no column gives."""
    declaration = report.declaration
    for heading in read.columns.others:
        cells = read.sheet.text(heading).drop_nulls()
        has_figures = 2 * cells.str.contains(r"^\W*\d|\d\W*$").sum() > len(cells)
        fitting = [field for field in lacking if has_figures or (field.kind == "text" and len(cells))]
        if not names_a_field(heading, declaration) and (field := resembled(heading, fitting)):
            message = (
                f"The {declaration.title}' column {heading!r} is not used for {field.name}, which no column gives. If "
                f"it holds that, give {column_flag(declaration, field.name, heading)}, and if not, "
                f"{column_flag(declaration, IGNORE, heading)}."
            )
            if report.strict:
                raise InputError(message)
            report.doubt(message)
