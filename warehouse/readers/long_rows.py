"""One table of any shape to long rows: keys, the text of a date, and a number."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.cell_text import cleaned
from lpf_core.ingest.coded import Coded, Codes, as_text, combinations
from lpf_core.ingest.condition import Condition, Verdict, nothing_left
from lpf_core.ingest.date_parts import joined_dates
from lpf_core.ingest.extra_columns import ExtraColumns
from lpf_core.ingest.limits import MAX_VALUES
from lpf_core.ingest.numbers import Cells, Mark, NumberHints, cells_of, common_mark, read_numbers
from lpf_core.ingest.rows import check_series_count
from lpf_core.ingest.units import unit_column
from lpf_core.ingest.vocabulary import HAS_TOTAL
from lpf_core.numeric.arrays import Bools, Floats
from warehouse.readers.body import Body
from warehouse.readers.columns import SHAPES, Layout
from warehouse.readers.layout import NoRowsError, find_layout
from warehouse.readers.named_columns import driver_cells, stock_shares, without_extras, without_stock
from warehouse.readers.options import ReadOptions
from warehouse.readers.period_names import unnumbered
from warehouse.readers.pivot_labels import filled_down, has_blanks
from warehouse.readers.report import Findings
from warehouse.readers.row_filter import rows_meeting
from warehouse.readers.skipping import data_rows
from warehouse.readers.table import Table, tidied

COLUMN_KEY = "series"  # the key that holds the column's name, where each column is a series
SECTION_KEY = "section"
_COLUMNS_AT_ONCE = 2


@dataclass(frozen=True)
class LongRows:
    """One table as a row for each series and date."""

    findings: Findings
    layout: Layout
    columns: list[str]
    part: str
    keys: dict[str, Coded]
    sections: Coded | None  # the heading above each row
    dates: Coded
    values: Floats
    cells: Codes | None  # each row's cell among the value columns, laid end to end; None: all, in order
    height: int
    first_row: int
    stock_column: str | None
    in_stock: Floats | None
    extras: pl.DataFrame
    headings: dict[str, str]  # of the extras
    units: Coded | None  # of measure
    filtered_by: list[str]  # the columns of `where`
    excluded: int  # the rows that it left out

    def place(self, index: int) -> str:
        column, row = divmod(index if self.cells is None else int(self.cells[index]), self.height)
        place = f"{self.findings.name}, row {self.first_row + row}"
        return place if self.layout.shape == "long" else f"{place}, column {self.layout.values[column]!r}"


def long_rows(
    table: Table, options: ReadOptions, in_stock: str | None, extras: ExtraColumns, where: str | None
) -> LongRows:
    condition = _condition(where, table) if where else None
    if in_stock:
        table, in_stock = without_stock(table, in_stock, options)
    table, headings = without_extras(table, extras, options)
    layout = find_layout(table, options)
    if extras.drivers and layout.shape == "periods":
        raise InputError(
            f"{table.name} has a column for each period, so it cannot hold a driver's value in each of them. "
            "Save it with a row for each series and date, or leave out --drivers."
        )
    if in_stock and layout.shape == "periods":
        raise InputError(
            f"{table.name} has a column for each period, so {in_stock!r} cannot say in which of them there was stock. "
            "Save it with a row for each series and date, or leave out --in-stock."
        )
    table.findings.shape = SHAPES[layout.shape]
    taken = {*layout.times, *layout.values, *map(table.find, options.id)}
    headings = {name: name for name in extras.among(set(table.columns) - taken).settings} | headings
    filtered_by = condition.headings if condition else []
    unit = unit_column(column.name for column in table.sample if column.dtype == pl.String and column.name not in taken)
    body = _load(table, layout, options, in_stock, headings, [*filtered_by, *([unit] if unit else [])])
    hints = NumberHints(options.decimal, table.findings.separator, lambda: _mark_elsewhere(table, layout))

    def meeting(rows: Bools, keys: dict[str, Coded]) -> Verdict:
        assert condition
        filled = {name: keys[name].expand() for name in filtered_by if name in keys and has_blanks(body.labels[name])}
        return rows_meeting(condition, body, rows, filled, options, hints)

    any_date = "%" in (options.date_format or "")
    kept = data_rows(body, any_date, (lambda rows: meeting(rows, {}).holds) if condition else None)
    filled = [*layout.keys, *(layout.times if layout.shape == "periods" else ())]
    labels = {name: filled_down(body, name, kept.rows) for name in filled}
    excluded = 0
    if condition:
        verdict = meeting(kept.rows, labels)
        excluded = int(np.count_nonzero(kept.rows & ~verdict.holds))
        if not verdict.holds.any():
            raise NoRowsError(nothing_left(condition.text), excluded)
        table.findings.notes += verdict.warnings
        kept = replace(kept, rows=verdict.holds)
    width = len(layout.values)
    used = np.tile(kept.rows, width)

    def place(cell: int) -> str:
        return f"{body.place(cell % body.height)}, column {layout.values[cell // body.height]!r}"

    values, table.findings.numbers = read_numbers(body.cells, used, hints, place)
    if layout.shape != "long":
        used &= _cells_of_series(body, kept.rows)
    cells = None if used.all() and width == 1 else np.flatnonzero(used).astype(np.int32)

    def spread(column: Coded) -> Coded:
        return column if cells is None else column.take(cells % body.height)

    def by_column(names: Sequence[str]) -> Coded:
        return Coded.of(pl.Series(names)).take(np.flatnonzero(used) // body.height)

    keys = {name: spread(labels[name]) for name in layout.keys}
    keys |= {name: by_column(groups) for name, groups in layout.groups.items()}
    if layout.shape == "series":
        keys[COLUMN_KEY if COLUMN_KEY not in keys else "column"] = by_column(_series_names(layout.values))
    if layout.shape == "periods":
        dates = joined_dates(
            table.name,
            [
                *((name, spread(labels[name])) for name in layout.times),
                ("period", by_column(layout.periods)),
            ],
        )
    else:
        assert body.dates is not None
        dates = spread(body.dates)
    sections = spread(_sections(body, kept.headings)) if kept.headings.any() else None
    values = values if cells is None else values[cells]
    shares = stock_shares(body, kept.rows)

    def extra(name: str) -> pl.Series:
        heading = headings[name]
        if name in extras.drivers:
            found = driver_cells(
                body.extras[name], kept.rows, hints, lambda row: f"{body.place(row)}, column {heading!r}"
            )
            return found if cells is None else found.gather(cells % body.height)
        coded = keys.get(heading) or spread(tidied(heading, Coded.of(as_text(body.extras[name])), table))
        return as_text(coded.expand()).replace("", None).alias(name)

    return LongRows(
        table.findings,
        layout,
        table.columns,
        table.part,
        keys,
        sections,
        dates,
        values,
        cells,
        body.height,
        table.first_row,
        in_stock,
        shares if shares is None or cells is None else shares[cells % body.height],
        pl.DataFrame([extra(name) for name in headings]),
        headings,
        spread(_coded(body.others[unit], tells_time=False)) if unit else None,
        filtered_by,
        excluded,
    )


def _condition(where: str, table: Table) -> Condition:
    try:
        return Condition.parse(where, table.columns)
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None


def _load(
    table: Table,
    layout: Layout,
    options: ReadOptions,
    in_stock: str | None,
    headings: dict[str, str],
    others: list[str],
) -> Body:
    needed = {*layout.keys, *layout.times, *layout.values, table.columns[0]}
    # A total's label may stand in a column that is otherwise of no use.
    needed |= {
        c.name
        for c in table.sample
        if c.name not in needed and c.dtype == pl.String and c.str.contains(HAS_TOTAL).any()
    }
    names = [name for name in table.columns if name in needed]
    wanted = dict.fromkeys([*names, *headings.values(), *others, *([in_stock] if in_stock else [])])
    repetitive = [
        name for name in layout.keys if table.sample[name].dtype == pl.String and name not in headings.values()
    ]
    repetitive += [
        name
        for name in others
        if name not in (*names, *headings.values(), in_stock) and table.sample[name].dtype == pl.String
    ]
    frame = table.load(list(wanted), _plain_types(table, layout, options) | dict.fromkeys(repetitive, pl.Categorical()))
    other_columns = pl.DataFrame({name: frame[name] for name in others})
    stock = frame[in_stock] if in_stock else None
    extras = pl.DataFrame({name: frame[each] for name, each in headings.items()})
    frame = frame.select(frame[name] for name in names)
    if frame.height * len(layout.values) > MAX_VALUES:
        raise InputError(f"{table.name} has more than the limit of {MAX_VALUES:,} values. Split it by series.")
    for name in layout.keys if options.id or len(layout.keys) == 1 else []:
        check_series_count(frame[name])
    # Side by side, as each column is partly work for one core.
    with ThreadPoolExecutor(_COLUMNS_AT_ONCE) as threads:
        coding = {
            name: threads.submit(_coded, frame.drop_in_place(name), name in layout.times)
            for name in frame.columns
            if name not in layout.values
        }
        cells = _value_cells(frame[layout.values])
    del frame
    labels = {name: coded.result() for name, coded in coding.items()}
    labels |= {
        name: tidied(name, coded, table) for name, coded in labels.items() if not coded.labels.dtype.is_temporal()
    }
    body = Body(table, layout, labels, None, cells, stock, extras, other_columns)
    if layout.shape == "periods":
        return body
    # The year is written once for its months, and the date once for its items.
    for name in layout.times if layout.keys and len(layout.times) == 1 else layout.times[:-1]:
        if has_blanks(labels[name]):
            labels[name] = filled_down(body, name, _likely_data(body))
    return replace(body, dates=joined_dates(table.name, [(name, labels[name]) for name in layout.times]))


def _value_cells(values: pl.DataFrame) -> Cells:
    textual = any(not column.dtype.is_numeric() and column.count() for column in values)
    columns = values.cast(pl.String if textual else pl.Float64).get_columns()
    return cells_of(pl.concat(columns, rechunk=True) if len(columns) > 1 else columns[0].rechunk())


def _coded(column: pl.Series, tells_time: bool) -> Coded:
    kept = (
        column.dtype.is_integer()
        or column.dtype == pl.Categorical
        or (tells_time and column.dtype in (pl.Date, pl.Datetime))
    )
    return Coded.of(column if kept else as_text(column))


def _likely_data(body: Body) -> Bools:
    """Rows with a value, and the other rows of their series, but no totals."""
    numbered = np.logical_or.reduce(body.by_row(body.cells.number))
    return (numbered | body.has_id_of(numbered)) & ~body.matching(HAS_TOTAL)


def _series_names(columns: list[str]) -> list[str]:
    """Without the numbers that tell repeated names apart, so that the repeats count as duplicates."""
    return [unnumbered(name) if unnumbered(name) in columns else name for name in columns]


def _plain_types(table: Table, layout: Layout, options: ReadOptions) -> dict[str, pl.DataType]:
    """Where the first rows show plain numbers, polars is asked for numbers, which spares time and memory."""
    sample = table.sample[layout.values]
    if options.decimal == "comma" or set(sample.dtypes) != {pl.String}:
        return {}
    text = pl.concat(sample.get_columns()).drop_nulls()
    if text.str.contains(r"^-?[0-9]+$").all():
        return dict.fromkeys(layout.values, pl.Int64())
    if (
        text.cast(pl.Float64, strict=False).has_nulls()
        or not text.str.contains(r"\.([0-9]{1,2}|[0-9]{4,})$|^-?(0|[0-9]{4,})\.").any()
    ):
        return {}
    return dict.fromkeys(layout.values, pl.Float64())


def _mark_elsewhere(table: Table, layout: Layout) -> Mark | None:
    others = [name for name in table.columns if name not in {*layout.values, *layout.times, *layout.keys}]
    return common_mark(table.sample[others[:30]])


def _cells_of_series(body: Body, rows: Bools) -> Bools:
    """In a wide table, a blank cell is an absent period, and a series ends at its last value.

    One cell is kept of a series without any value, so that it is reported.
    """
    number = body.by_row(body.cells.number) & rows
    used = number | (~body.by_row(body.cells.blank) & rows)
    if not body.layout.groups:
        return _within_series(number, used, rows, along=0 if body.layout.shape == "periods" else 1).ravel()
    _, groups = combinations([Coded.of(pl.Series(labels)) for labels in body.layout.groups.values()])
    for group in range(groups.max() + 1):
        columns = groups == group
        used[columns] = _within_series(number[columns], used[columns], rows, along=0)
    return used.ravel()


def _within_series(number: Bools, used: Bools, rows: Bools, along: int) -> Bools:
    """The `used` cells from each series' first number to its last. Time runs along the axis `along`."""
    inside = np.logical_or.accumulate(number, axis=along) & np.flip(
        np.logical_or.accumulate(np.flip(number, along), axis=along), along
    )
    used &= inside
    if along == 0:
        used[int(number.any(axis=1).argmax())] |= rows & ~number.any(axis=0)
    else:
        used[:, int(number.any(axis=0).argmax() if number.any() else rows.argmax())] |= ~number.any(axis=1)
    return used


def _sections(body: Body, headings: Bools) -> Coded:
    rows = np.flatnonzero(headings)
    titles = pl.Series([body.table.title, *("".join(body.texts(row)) for row in rows.tolist())])
    # Without footnote marks, which differ from sheet to sheet.
    return Coded.of(cleaned(titles.str.replace(r"\s*\(\d\)$", ""))).take(np.cumsum(headings))
