"""Decide which columns hold the dates, the values and, perhaps, the ids."""

import re
from collections import Counter
from dataclasses import replace

from lpf_core.errors import InputError, listed
from lpf_core.ingest import vocabulary as words
from lpf_core.ingest.cell_text import clean, folded, is_nameless
from warehouse.readers.columns import CLOCK_CELL, Column, Layout
from warehouse.readers.options import ReadOptions
from warehouse.readers.period_layout import measure_asked, period_layout
from warehouse.readers.table import Table

_VIRTUAL_IDS = ("section", "file", "sheet")
_WITHIN_A_YEAR = (("month", "day", "hour"), ("month", "day"), ("week",), ("month",), ("period",), ("quarter",), ())
_END_COLUMNS = 10  # in a wide table, this many columns at each end are enough to find the currency
_MOST_CLOSING_ROWS = 20  # blank ones and totals, below the header of an export that found nothing
_ALONE = ("date", "period", "time", "day", "week", "month", "quarter", "hour")


class NoRowsError(InputError):
    """The error for a table that is sound, but has no row to use. `excluded` counts those that `where` left out."""

    def __init__(self, message: str, excluded: int = 0) -> None:
        super().__init__(message)
        self.excluded = excluded


def find_layout(table: Table, options: ReadOptions) -> Layout:
    no_rows = f"{table.name} has a header but no rows of data. Export it again."
    if len(table.columns) < 2:
        one_column = f"{table.name} has only one column. It needs dates and values; if it has both, give --separator."
        raise InputError(no_rows if table.sample.is_empty() else one_column)
    virtual = {*_VIRTUAL_IDS, *map(folded, table.groups)}
    ids = [table.column(name, "--id") for name in options.id if table.find(name) or folded(name) not in virtual]
    if _has_no_rows(table):
        raise NoRowsError(no_rows)
    times = [table.column(name, "--time") for name in options.time]
    measure = measure_asked(table, options.value)
    values = [] if measure else [column for name in options.value for column in _columns_named(table, name)]
    if twice := [name for name, count in Counter(ids + times + values).items() if count > 1]:
        raise InputError(
            f"The column {twice[0]!r} is named by more than one of --id, --time and --value. Name it once."
        )
    free = [Column(name, table.sample[name]) for name in table.columns if name not in ids + times + values]
    free = free if values else _with_currency(table, free)
    if not values and (layout := period_layout(table, free, ids if options.id else None, times, measure)):
        return layout
    times = times or _time_columns(table, free, options)
    free = [column for column in free if column.name not in times and not column.tells_time]
    stamps = table.sample[times].drop_nulls()
    dates_repeat = stamps.is_duplicated().sum() > 0.3 * stamps.height
    keys = [column for column in free if _could_be_key(column, dates_repeat)]
    is_long = dates_repeat or bool(ids) or any(key.names_an_id for key in keys)
    values = values or _value_columns(table, [column for column in free if column not in keys], is_long)
    return Layout(
        "long" if len(values) == 1 else "series", times, values, ids if options.id else [key.name for key in keys]
    )


def _has_no_rows(table: Table) -> bool:
    """Whether all that stands below the header is blank, or the line of a total."""
    if table.sample.height > _MOST_CLOSING_ROWS:
        return False
    rows = ([text for cell in row if cell is not None and (text := clean(str(cell)))] for row in table.sample.rows())
    return all(
        not cells or (re.match(words.IS_TOTAL, cells[0]) and not re.search("[1-9]", "".join(cells))) for cells in rows
    )


def _columns_named(table: Table, name: str) -> list[str]:
    """The column that --value names, or all those under one heading."""
    shared = [columns for heading, columns in table.series.items() if folded(heading) == folded(name)]
    return shared[0] if shared and not table.find(name) else [table.column(name, "--value")]


def _with_currency(table: Table, free: list[Column]) -> list[Column]:
    """In a table without plain figures, those with a word beside them are numbers: `Rp 900`, but not the id `P12`."""
    figures = [column for column in free if not column.names_an_id and not column.time_part]
    sought = figures if len(figures) <= 2 * _END_COLUMNS else figures[:_END_COLUMNS] + figures[-_END_COLUMNS:]

    def likeness(column: Column) -> tuple[bool, bool, int]:
        return words.names_a_value(column.name), column.mostly(r".*[ .,].*"), len(set(column.cells))

    best = max(reversed([c for c in sought if c.word or words.names_a_value(c.name)]), key=likeness, default=None)
    if not best or not best.word:
        return free
    times = [column.name for column in free if column.tells_time]
    dates_repeat = bool(times) and table.sample[times].is_duplicated().any()

    def holds_figures(column: Column) -> bool:
        if (
            column.kind != "number"
            or column.word
            or column.tells_time
            or column.holds_coded_dates
            or column.counts_rows
        ):
            return False
        if not dates_repeat:
            return any(cell != "0" for cell in column.cells)
        # A few numbers that tell the rows of each date apart are an id.
        few = len(set(column.cells)) < len(set(best.cells))
        return not few or table.sample[[*times, column.name]].is_duplicated().any()

    return free if any(map(holds_figures, figures)) else [replace(column, currency=best.word) for column in free]


def _could_be_key(column: Column, dates_repeat: bool) -> bool:
    if words.names_a_remark(column.name) or words.names_a_value(column.name):
        return False
    if column.kind != "number":
        return column.kind != "empty" or column.names_an_id
    padded = any(re.fullmatch(r"0\d+", cell) for cell in column.cells)
    if column.names_an_id:  # though a column of figures may be named after a channel: Store, Online
        return dates_repeat or column.comes_in_runs or padded or words.words_of(column.name)[-1] in ("id", "sku")
    return padded and len(set(column.cells)) <= max(1, len(column.cells) / 4)


def _time_columns(table: Table, free: list[Column], options: ReadOptions) -> list[str]:
    free = [column for column in free if column.kind != "empty"]
    part: dict[str, Column] = {column.time_part: column for column in reversed(free) if column.time_part}
    whole = _date_column(table, free, part)
    if whole and not (whole is part.get("year") and len(part) > 1):
        clock = [column for column in free if column.mostly(CLOCK_CELL) or column is part.get("hour")]
        has_clock = whole.mostly(r".*\d:\d\d.*") and not whole.mostly(r".* 00:00:00.*")
        return [whole.name] if has_clock else [whole.name, *(column.name for column in clock[:1])]
    years = [column for column in free if is_nameless(column.name) and column.mostly(r"(19|20)\d\d")]
    if years and any(column.holds_months for column in free):
        part.setdefault("year", years[0])
    if "year" in part:
        finer = next([part[name] for name in names] for names in _WITHIN_A_YEAR if all(name in part for name in names))
        if finer and finer[0].mostly(r"\d{6}|\d{4}\.\d\d|\d\d\d?\.\d{4}"):
            return [finer[0].name]
        if not finer and (months := [column for column in free if column.holds_months]):
            finer = months[:1]
        return [column.name for column in (part["year"], *finer)]
    guesses = [part[name] for name in _ALONE if name in part]
    if not guesses:  # running numbers, such as those of receipts, pass for serial numbers and so come last
        coded = [column for column in free if column.kind == "number" and column.holds_coded_dates]
        guesses = sorted(coded, key=lambda column: column.mostly(r"\d{5}"))
    guesses = guesses or (free if options.date_format and len(free) == 2 else [])
    if not guesses:
        raise InputError(
            f"{table.name}: no column of dates was found among {listed(table.columns, 30)}. Name it with --time."
        )
    return [guesses[0].name]


def _dates_despite_its_name(column: Column, part: dict[str, Column]) -> bool:
    """Ids can look like dates, so a heading such as Posting code counts only where no other column tells as much."""
    if not (column.names_an_id and column.looks_like_dates):
        return False
    rivals = [other for name, other in part.items() if name not in ("day", "hour", "time")]
    finer = all(len(set(column.cells)) > len(set(other.cells)) and other.mostly(r".{1,4}|\D+") for other in rivals)
    return not rivals or (len(rivals) == 1 and finer and column.mostly(r".*\b(19|20)\d\d\b.*"))


def _date_column(table: Table, free: list[Column], part: dict[str, Column]) -> Column | None:
    """The one column of whole dates or, beside Month and Ship date, the one called just Date."""
    dated = [column for column in free if column.holds_dates or folded(column.name) == "ds"]
    if all(column.is_constant and not column.time_part for column in dated):
        dated += [column for column in free if _dates_despite_its_name(column, part)]
    for preferred in (
        [column for column in dated if folded(column.name) == "ds"],
        [column for column in dated if column.time_part == "date" and len(words.words_of(column.name)) == 1],
        [
            column
            for column in dated
            if column.time_part in ("date", "period") and words.mentions(column.name, "period")
        ],
        [column for column in dated if column.time_part == "date" or (not column.time_part and not column.is_constant)],
    ):
        dated = preferred or dated
    if len(dated) > 1:
        names = listed([column.name for column in dated])
        raise InputError(f"{table.name} has several columns of dates: {names}. Choose with --time.")
    return dated[0] if dated else None


def _value_columns(table: Table, free: list[Column], is_long: bool) -> list[str]:
    numeric = [column for column in free if column.kind == "number" or words.names_a_value(column.name)]
    # Without a name: the index that pandas and R write, or a note beside the table.
    aside = [c for c in numeric if is_nameless(c.name) and (table.findings.header_row or c.counts_rows)]
    names = [column.name for column in [column for column in numeric if column not in aside] or numeric]
    if not names:
        raise InputError(
            f"{table.name}: no column of numbers was found among {listed(table.columns, 30)}. Name it with --value."
        )
    if len(names) == 1:
        return names
    if "y" in names and (is_long or "ds" in table.columns):
        return ["y"]
    rivals = [name for name in names if words.mentions_a_value(name)]
    if len(rivals) == 1 and words.names_a_value(rivals[0]) and rivals[0].lower() != "y":
        return rivals
    if is_long and not any(set(names) <= set(columns) for columns in table.series.values()):
        raise InputError(
            f"{table.name} has several columns of numbers: {listed(names, 30)}. Choose with --value; "
            "repeat it to make each a series."
        )
    totals = {name for name in names if re.match(words.IS_TOTAL, name)} if len(names) > 2 else set()
    empty = {c.name for c in free if c.kind == "empty" and not is_nameless(c.name) and not words.names_a_remark(c.name)}
    return [column.name for column in free if column.name in {*names, *empty} - totals]
