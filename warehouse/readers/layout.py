"""Decide which columns hold the dates, the values and, perhaps, the ids."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.panel.date_forms import month_named
from lpf_core.panel.date_text import period_of
from warehouse.readers import vocabulary as words
from warehouse.readers.header import CellKind, kind_of
from warehouse.readers.options import ReadOptions
from warehouse.readers.period_names import is_year, is_yearless, period_names
from warehouse.readers.report import listed
from warehouse.readers.table import Table, cleaned, folded, is_nameless

Shape = Literal["long", "series", "periods"]
SHAPES = {"long": "a row for each value", "series": "a column for each series", "periods": "a column for each period"}
VIRTUAL_IDS = ("section", "file", "sheet")


@dataclass(frozen=True)
class Layout:
    shape: Shape
    times: list[str]
    values: list[str]
    keys: list[str]  # the ids if the user named them; otherwise the columns among which they are to be found
    periods: list[str] = field(default_factory=list)  # for a column for each period, the text of each


@dataclass(frozen=True)
class _Column:
    name: str
    sample: pl.Series

    @cached_property
    def cells(self) -> list[str]:
        cells = cleaned(self.sample.drop_nulls().gather_every(len(self.sample) // 200 + 1))
        return [cell for cell in cells if cell != self.name and kind_of(cell) != "empty"]

    @cached_property
    def kind(self) -> CellKind:
        if self.sample.dtype in (pl.Date, pl.Datetime):
            return "date"
        if self.sample.dtype.is_float():
            return "number"
        counts = Counter(map(kind_of, self.cells))
        if counts["number"] and counts["date"] + counts["text"] <= counts["number"]:
            return "number"
        return counts.most_common(1)[0][0] if counts else "empty"

    def mostly(self, pattern: str) -> bool:
        return sum(bool(re.fullmatch(pattern, cell)) for cell in self.cells) > 0.7 * len(self.cells)

    @property
    def holds_months(self) -> bool:
        return sum(bool(month_named(cell)) for cell in self.cells) > 0.7 * len(self.cells)

    @property
    def holds_coded_dates(self) -> bool:
        """Years, 202401 or serial numbers, told from figures by their even steps."""
        if not self.mostly(r"(19|20)\d\d(\.?\d\d|\d{4})?|[34]\d{4}|\d\d\.(19|20)\d\d"):
            return False
        steps = np.diff(np.unique([float(cell) for cell in self.cells if re.fullmatch(r"\d+(\.\d+)?", cell)]))
        return len(steps) > 1 and np.isin(steps.round(2), (0.01, 1, 7, 28, 29, 30, 31, 100)).mean() >= 0.6


def find_layout(table: Table, options: ReadOptions) -> Layout:
    if table.sample.is_empty():
        raise InputError(f"{table.name} has a header but no rows of data. Export it again.")
    if len(table.columns) < 2 and not table.constants:
        raise InputError(
            f"{table.name} has only one column. It needs dates and values; if it has both, give --separator."
        )
    ids = [
        table.column(name, "--id")
        for name in options.id
        if table.find(name) or name not in (*VIRTUAL_IDS, *table.constants)
    ]
    times = [table.column(name, "--time") for name in options.time if table.find(name) or name not in table.constants]
    values = [table.column(name, "--value") for name in options.value]
    if twice := [name for name, count in Counter(ids + times + values).items() if count > 1]:
        raise InputError(
            f"The column {twice[0]!r} is named by more than one of --id, --time and --value. Name it once."
        )
    free = [_Column(name, table.sample[name]) for name in table.columns if name not in ids + times + values]
    if not values and (layout := _by_period(table, free, ids, times, options)):
        return layout
    times = times or _time_columns(table, free, options)
    free = [column for column in free if column.name not in times and not _tells_time(column)]
    repeated = table.sample[times].drop_nulls().is_duplicated().mean() or 0
    keys = [
        column for column in free if _could_be_key(column, dates_repeat=isinstance(repeated, float) and repeated > 0.3)
    ]
    values = values or _value_columns(table, [column for column in free if column not in keys], bool(ids or keys))
    return Layout(
        "long" if len(values) == 1 else "series", times, values, ids if options.id else [key.name for key in keys]
    )


def _tells_time(column: _Column) -> bool:
    return (column.kind == "date" and not words.names_an_id(column.name)) or bool(words.time_part(column.name))


def _could_be_key(column: _Column, dates_repeat: bool) -> bool:
    if words.names_a_remark(column.name) or (column.kind == "empty" and not words.names_an_id(column.name)):
        return False
    if column.kind != "number":
        return not words.names_a_value(column.name)
    if any(re.fullmatch(r"0\d+", cell) for cell in column.cells) and len(set(column.cells)) < len(column.cells) / 2:
        return not words.names_a_value(column.name)
    named = words.names_an_id(column.name)
    return named and (
        dates_repeat
        or len(set(column.cells)) <= max(1, len(column.cells) / 4)
        or words.words_of(column.name)[-1] in ("id", "sku")
    )


def _time_columns(table: Table, free: list[_Column], options: ReadOptions) -> list[str]:
    free = [column for column in free if column.kind != "empty"]
    part = {found: column for column in reversed(free) if (found := words.time_part(column.name))}
    dated = [column for column in free if column.kind == "date" and not words.names_an_id(column.name)]
    dated += [
        column
        for column in free
        if column.kind == "number" and words.mentions(column.name, "date") and column.mostly(r"\d{5,13}(\.\d+)?")
    ]
    whole = [c for c in dated if folded(c.name) == "ds"] or dated
    if len(whole) > 1:  # Date beside Month and Ship date
        plainly = [c for c in whole if len(words.words_of(c.name)) == 1 and words.time_part(c.name) == "date"]
        whole = plainly or [c for c in whole if words.time_part(c.name) in (None, "date")] or whole
    if len(whole) > 1:
        raise InputError(
            f"{table.name} has several columns of dates: {listed([c.name for c in whole])}. Choose with --time."
        )
    if whole and not (whole[0] is part.get("year") and len(part) > 1):
        clock = [
            c
            for c in free
            if c is not whole[0]
            and (c.mostly(r"(?i)(1899-12-3\d )?\d\d?:\d\d(:[\d.]+)?( ?[ap]m)?") or c is part.get("hour"))
        ]
        return [whole[0].name, *(column.name for column in clock[:1])]
    if "year" in part or "year" in map(str.lower, table.constants):
        for finer in (("month", "day", "hour"), ("month", "day"), ("week",), ("month",), ("period",), ("quarter",), ()):
            if all(name in part for name in finer):
                columns = [part[name] for name in finer]
                if columns and columns[0].mostly(r"\d{6}|\d{4}\.\d\d|\d\d\d?\.\d{4}"):
                    return [columns[0].name]
                return [column.name for column in [part.get("year"), *columns] if column]
    named = [
        part[name] for name in ("date", "period", "time", "day", "week", "month", "quarter", "hour") if name in part
    ]
    guesses = named or [column for column in free if column.kind == "number" and column.holds_coded_dates][:1]
    if not guesses and options.date_format:
        guesses = free[:1]
    if not guesses:
        raise InputError(
            f"{table.name}: no column of dates was found among {listed(table.columns, 30)}. Name it with --time."
        )
    return [guesses[0].name]


def _value_columns(table: Table, free: list[_Column], has_keys: bool) -> list[str]:
    numeric = [c for c in free if c.kind == "number" or words.names_a_value(c.name)]
    numeric = [column for column in numeric if not is_nameless(column.name) or not _is_row_counter(column)] or numeric
    if table.findings.header_row:
        numeric = [column for column in numeric if not is_nameless(column.name)] or numeric
    names = [column.name for column in numeric]
    if not names:
        raise InputError(
            f"{table.name}: no column of numbers was found among {listed(table.columns, 30)}. Name it with --value."
        )
    named = [name for name in names if name == "y" and (has_keys or "x" not in names)] or [
        name for name in names if words.names_a_value(name)
    ]
    rivals = [name for name in names if words.mentions_a_value(name) or name.removesuffix(" (2)") in named]
    if len(names) == 1 or (len(named) == 1 and (rivals == named or named == ["y"])):
        return named or names
    if (
        has_keys
        and any(words.is_known_name(column) for column in table.columns if words.names_an_id(column))
        or (has_keys and _dates_repeat(table))
    ):
        raise InputError(f"{table.name} has several columns of numbers: {listed(names, 30)}. Choose with --value.")
    totals = [name for name in names if re.match(words.IS_TOTAL, name)] if len(names) > 2 else []
    empty = [
        column.name
        for column in free
        if column.kind == "empty" and not is_nameless(column.name) and not words.names_a_remark(column.name)
    ]
    return [column.name for column in free if column.name in {*names, *empty} - {*totals}]


def _dates_repeat(table: Table) -> bool:
    dated = [name for name in table.columns[:30] if _tells_time(_Column(name, table.sample[name]))]
    return not dated or table.sample[dated].drop_nulls().is_duplicated().sum() > 0.3 * table.sample.height


def _is_row_counter(column: _Column) -> bool:
    counts = column.sample.cast(pl.Int64, strict=False).drop_nulls()
    return len(counts) > 2 and counts[0] in (0, 1) and bool((counts.diff().drop_nulls() == 1).all())


def _by_period(
    table: Table, free: list[_Column], ids: list[str], times: list[str], options: ReadOptions
) -> Layout | None:
    periods = period_names([column.name for column in free])
    if not periods and options.date_format and not times:
        periods = {at: c.name for at, c in enumerate(free) if re.search(r"\d", c.name) and kind_of(c.name) != "text"}
    if not periods:
        return None
    others = [column for at, column in enumerate(free) if at not in periods]
    texts = list(periods.values())
    named = {words.time_part(column.name): column for column in others}
    timed = [_Column(name, table.sample[name]) for name in times]
    if is_yearless(texts) or (
        all(text.isdigit() and int(text) <= 53 for text in texts) and "year" in named and len(set(named) - {None}) == 1
    ):
        years = (
            timed
            or [
                c
                for c in others
                if c is named.get("year") or (c.cells and sum(map(is_year, c.cells)) > 0.7 * len(c.cells))
            ][:1]
        )
        if not years and not any(column.kind == "date" for column in others):
            raise InputError(
                f"{table.name}: the columns {listed(texts, 4)} name no year. Add it to them, or add a column Year."
            )
        if not years or years[0].kind == "date":
            return None
        times = [years[0].name]
        counted = [free[at].name for at in periods]
        periods = dict(zip(periods, counted, strict=True))
    elif (
        all(map(is_year, texts))
        and (
            within := [
                c for c in timed or others if c.holds_months or words.time_part(c.name) in ("month", "week", "quarter")
            ]
        )
        and within[0].kind != "date"
    ):
        times = [within[0].name]
    elif times or (
        any(map(_tells_time, others)) and (len(periods) < 2 or not any(kind_of(text) == "date" for text in texts))
    ):
        return None
    periods = _finest(table, free, periods)
    first, last = min(periods), max(periods)
    for at, column in enumerate(free):
        between = first < at < last and at not in periods and column.kind == "number"
        if between and not (
            period_of(column.name) or re.search(rf"{words.HAS_TOTAL}|^[qh]\d|ytd|%|avg|average", column.name)
        ):
            raise InputError(
                f"{table.name}: the column {column.name!r} lies among the periods, but is no date. Correct or remove it."
            )
    keys = [
        column.name for at, column in enumerate(free)
        if at not in periods and column.name not in times and column.kind != "empty" and not words.names_a_remark(column.name)
        and (column.kind == "text" or words.names_an_id(column.name) or (at == 0 and not words.names_a_total(column.name) and not (first > 1 and _is_row_counter(column))))
    ]  # fmt: skip
    return Layout(
        "periods", times, [free[at].name for at in periods], ids if options.id else keys, list(periods.values())
    )


def _finest(table: Table, free: list[_Column], periods: dict[int, str]) -> dict[int, str]:
    """Leave out the quarters and years that sum up the months between them."""
    sizes = {"quarter": 1, "half": 2, "year": 3}
    size = {at: sizes.get(period.grain, 0) if (period := period_of(text)) else 0 for at, text in periods.items()}
    finest = min(size.values())
    if coarse := [free[at].name for at in periods if size[at] > finest]:
        table.findings.notes.append(f"Skipped columns that sum up shorter periods: {listed(coarse)}")
    return {at: text for at, text in periods.items() if size[at] == finest}
